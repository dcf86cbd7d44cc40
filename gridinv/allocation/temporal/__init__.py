"""Temporal allocation: profiles by month, weekday and hour."""
