"""Proxies in, weights out: the geometry. Nothing here opens a file by name or prints.

``calculator`` is the way in. It asks ``measure``, for which ``kinds`` has a module for each kind of proxy,
how much of a proxy each zone has in each cell. For a raster, ``cell_pieces`` cuts the zones into cells,
``windows`` chooses what to read, and ``tiles`` overlays each window by ``pixels`` and ``integrals``.
"""
