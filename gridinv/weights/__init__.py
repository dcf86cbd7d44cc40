"""Spatial weights: the share of each region's proxy (spatial surrogate) that lies in each cell.

Start with ``calculator``. It looks in ``cache``, and otherwise calls ``measure``, for which ``kinds`` has a
module for each kind of proxy. The geometry is in ``overlay``. Nothing here reads a recipe or prints.
"""
