"""The regions: reading their boundaries, and matching the names in tables to them."""

from gridinv.inputs.regions.china import BEYOND_MAINLAND
from gridinv.inputs.regions.matching import NATION, UNKNOWN, Regions
from gridinv.inputs.regions.reading import read_regions, with_regions

__all__ = ["BEYOND_MAINLAND", "NATION", "UNKNOWN", "Regions", "read_regions", "with_regions"]
