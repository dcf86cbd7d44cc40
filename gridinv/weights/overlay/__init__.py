"""The exact overlay of regions, grid cells and raster pixels. docs/overlay.md explains the method."""
