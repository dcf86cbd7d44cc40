"""Proxies, a module for each kind, and the catalogue that hands out each year's version of them."""
