"""Rasters of any format and storage order, as one lazy value that is read a window at a time."""

from gridinv.io.rasters.raster import Extremes, Raster

__all__ = ["Extremes", "Raster"]
