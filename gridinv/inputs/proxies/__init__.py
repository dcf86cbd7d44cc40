"""Spatial proxies (surrogates): a reader for each kind, and a catalogue that gives their data by year."""
