"""Density, per capita emission, intensity, shares, trends and regressions, on pandas and xarray."""

from gridinv.analysis.groups import by_group, sector_shares
from gridinv.analysis.per_capita_and_intensity import indicators
from gridinv.analysis.regions_and_cells import air_totals, by_cell, by_region
from gridinv.analysis.regression import regressions
from gridinv.analysis.time_series import cumulative, trends
from gridinv.analysis.urban_rural import by_class

__all__ = [
    "air_totals",
    "by_cell",
    "by_class",
    "by_group",
    "by_region",
    "cumulative",
    "indicators",
    "regressions",
    "sector_shares",
    "trends",
]
