"""Straight lines by least squares, and the regressions of emission density that rest on them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from gridinv.analysis.columns import grouped, keys_of, need
from gridinv.core.problems import InputError

COLUMNS = ["predictor", "scale", "count", "slope", "intercept", "r2"]
BUILT_IN = "partly built in"


def fit_line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """Slope, intercept and R². Two points always lie on a line, so R² takes three.

    >>> fit_line(np.array([0, 1, 2]), np.array([0, 3, 3]))
    (1.5, 0.5, 0.75)
    """
    if x.size < 2 or not varies(x):
        return np.nan, np.nan, np.nan
    middle = x.mean(), y.mean()
    dx, dy = x - middle[0], y - middle[1]
    xx, xy, yy = (float(np.einsum("i,i", a, b)) for a, b in ((dx, dx), (dx, dy), (dy, dy)))
    r2 = min(xy / xx * xy / yy, 1.0) if x.size > 2 and varies(y) else np.nan
    return xy / xx, float(middle[1] - xy / xx * middle[0]), r2


def varies(values: np.ndarray) -> bool:
    """Whether values differ by more than rounding, whose noise would correlate with anything."""
    low, high = values.min(), values.max()
    return bool(high - low > 1e-9 * max(abs(low), abs(high)))


def fit_densities(
    kg: np.ndarray, km2: np.ndarray, predictors: Mapping[str, np.ndarray]
) -> Iterator[tuple[object, ...]]:
    """Rows of COLUMNS."""
    for name, amount in predictors.items():
        held = np.isfinite(kg) & np.isfinite(amount) & (km2 > 0)
        x, y = amount[held] / km2[held], kg[held] / km2[held]
        positive = (x > 0) & (y > 0)
        yield name, "linear", x.size, *fit_line(x, y)
        yield name, "log", int(positive.sum()), *fit_line(np.log10(x[positive]), np.log10(y[positive]))


def regressions(figures: pd.DataFrame | xr.Dataset) -> pd.DataFrame:
    """Emission density on population density and on GDP density, over the regions or cells of each year.

    Each is fitted on a "linear" scale, and on a "log" scale (base 10) that leaves out zeros.

    >>> table = pd.DataFrame({"emission_kg": [2, 8, 18], "area_km2": 1, "population": [1, 2, 3]})
    >>> regressions(table).set_index("scale").loc["log", ["slope", "r2"]].astype(float).round(9).tolist()
    [2.0, 1.0]
    """
    need(figures, "emission_kg", "area_km2")
    predictors = [name for name in ("population", "gdp") if name in figures]
    if not predictors:
        raise InputError("The figures have no population or gdp to regress on. Add one or both.")
    if isinstance(figures, xr.Dataset):
        table = figures[["emission_kg", "area_km2", *predictors]].to_dataframe().reset_index()
        how = "placed the mass"
    else:
        table, how = figures, "split a national total"
    keys, rows = keys_of(table, "region", "group", "class"), []
    for key, own in grouped(table, keys):
        kg, km2, *amounts = (own[name].to_numpy(float) for name in ("emission_kg", "area_km2", *predictors))
        fits = fit_densities(kg, km2, dict(zip(predictors, amounts, strict=True)))
        rows += [(*(key if keys else ()), *fit) for fit in fits]
    note = f"Where this, or a proxy made from the same data, {how}, the correlation is {BUILT_IN}."
    return pd.DataFrame(rows, columns=[*keys, *COLUMNS]).assign(note=note)
