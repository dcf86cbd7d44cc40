"""Rasters of any format and storage order, which are read lazily, one window at a time."""

from gridinv.io.rasters.raster import Extremes, Raster

__all__ = ["Extremes", "Raster"]
