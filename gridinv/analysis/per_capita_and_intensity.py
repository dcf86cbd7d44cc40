"""Emissions over area, population and GDP, and over their own sum."""

from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from gridinv.analysis.columns import need
from gridinv.core.problems import InputError

Figures = TypeVar("Figures", pd.DataFrame, xr.Dataset)

#: Each indicator, and what it divides emission_kg by.
INDICATORS = {"density_kg_per_km2": "area_km2", "per_capita_kg": "population", "intensity_kg_per_gdp": "gdp"}
AMOUNTS = ["emission_kg", *INDICATORS.values()]


def indicators(figures: Figures) -> Figures:
    """Add density, emission per capita and intensity, for those of area_km2, population and gdp it has.

    Where a divisor is 0 or missing there is no value.

    >>> indicators(pd.DataFrame({"emission_kg": [6.0, 6.0], "population": [3, 0]}))["per_capita_kg"].tolist()
    [2.0, nan]
    """
    need(figures, "emission_kg")
    held = {name: figures[by] for name, by in INDICATORS.items() if by in figures}
    if not held:
        raise InputError("The figures have no area_km2, population or gdp to divide by. Add one or more.")
    ratios: dict[str, Any] = {name: figures["emission_kg"] / by.where(by > 0) for name, by in held.items()}
    return figures.assign(**ratios)
