"""Spatial and temporal allocation of the totals, and their speciation.

``regional`` divides each total among regions, point sources and proxies. ``speciation`` derives component
species and weighted sums, and builds the inventory of ``variables``. ``spatial`` allocates it to a grid, and
``temporal`` to months and hours. ``mass_balance`` checks that mass is conserved, and ``gridded_inventory``
holds the result for the writers.
"""
