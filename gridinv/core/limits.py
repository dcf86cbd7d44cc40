"""Size limits that are checked before memory is allocated. They are far above normal use."""

#: Cells of one grid. China at 0.01° has 23 million; the globe at 0.05° has 26 million.
CELLS = 100_000_000
#: Bytes of one grid's fields before compression.
OUTPUT_BYTES = 2 * 10**12
#: Proxies in a chain of ``refine``.
REFINE_DEPTH = 4
#: Non-empty pixels inside the regions, in a coarse raster that is refined.
COARSE_PIXELS = 1_000_000
#: Bytes of the cache. Above this size, the least recently used entries are deleted.
CACHE_BYTES = 5 * 10**9
