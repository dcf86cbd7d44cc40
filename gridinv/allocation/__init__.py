"""Allocation: totals times weights, in space and time.

``regional`` divides each total among regions, point sources and proxies. ``speciation`` adds the species that
are made from others. ``spatial`` puts them on a grid, and ``temporal`` divides them among months and hours.
``mass_balance`` accounts for every kilogram, and ``plan`` holds the result for the writers.
"""
