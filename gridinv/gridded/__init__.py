"""Inventories that are on a grid already: reading, selecting from and regridding them."""
