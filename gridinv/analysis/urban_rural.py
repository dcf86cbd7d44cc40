"""Cities, towns and rural land, told apart by the population density of cells."""

import numpy as np
import pandas as pd
import xarray as xr

from gridinv.analysis.columns import need
from gridinv.analysis.per_capita_and_intensity import AMOUNTS, indicators
from gridinv.core.problems import InputError
from gridinv.recipe.analysis import CITY_FROM, TOWN_FROM

CLASSES = ("city", "town", "rural", "unknown")


def classify(population: np.ndarray, km2: np.ndarray, town_from: float, city_from: float) -> np.ndarray:
    """Each cell's position in CLASSES."""
    density = population / km2 * (1 + 1e-12)  # rounding must not drop a cell that is on a threshold
    return np.select([density >= city_from, density >= town_from, density >= 0], [0, 1, 2], 3)


def class_sums(position: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum in each class. "unknown" holds the sea and other countries too, so it has none."""
    return np.append(np.bincount(position, values, len(CLASSES))[:-1], np.nan)


def by_class(
    cells: xr.Dataset, *, town_from: float = TOWN_FROM, city_from: float = CITY_FROM
) -> pd.DataFrame:
    """Add up what ``by_cell`` returns into city, town and rural, from so many persons per km².

    Mass in cells that have no figure for population is in a fourth class, "unknown".
    """
    need(cells, "emission_kg", "area_km2", "population")
    if not 0 < town_from < city_from:
        raise InputError(f"town_from ({town_from:g}) must be above 0 and below city_from ({city_from:g}).")
    amounts, frames = [name for name in AMOUNTS if name in cells], []
    steps = [cells.isel(year=at) for at in range(cells.sizes["year"])] if "year" in cells.dims else [cells]
    for step in steps:
        arrays = xr.broadcast(*(step[name] for name in amounts))
        flat = {name: array.to_numpy().ravel() for name, array in zip(amounts, arrays, strict=True)}
        position = classify(flat["population"], flat["area_km2"], town_from, city_from)
        sums = {name: class_sums(position, values) for name, values in flat.items()}
        sums["emission_kg"] = np.bincount(position, np.nan_to_num(flat["emission_kg"]), len(CLASSES))
        about = {key: step[key].item() for key in ("species", "year") if key in step.coords}
        frames.append(pd.DataFrame({"class": CLASSES, **about, **sums}))
    return indicators(without_empty_unknown(pd.concat(frames)))


def without_empty_unknown(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["class"] != "unknown") | (table["emission_kg"] != 0)].reset_index(drop=True)
