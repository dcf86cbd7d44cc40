"""The Python interface: ``run`` for a whole recipe, and ``allocate`` for data in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from gridinv import pipeline
from gridinv.core.parallel import scheduled
from gridinv.core.problems import InputError, Notes
from gridinv.grid import Grid
from gridinv.plan import make_plan
from gridinv.recipe.loading import RecipeFile, load_recipe, validate
from gridinv.writers.dataset import lazy_dataset


@dataclass(frozen=True)
class Result:
    """The results of a run."""

    datasets: dict[str, xr.Dataset]  #: by the grid's name: the variables of emissions.nc, lazy and in float64
    balance: pd.DataFrame  #: the rows of balance.csv
    warnings: list[str]  #: the worst first
    files: list[Path]


def run(
    recipe: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> Result:
    """Run a recipe and write its outputs, as ``gridinv run`` does.

    ``recipe`` is a TOML file, or its keys as a dict, in which a DataFrame or DataArray may stand for a path.
    Tasks run in ``workers`` threads, on the dask ``scheduler`` at an address, or on the active Client.
    Raises InputError for bad input, before anything is written.
    """
    notes = Notes()
    if isinstance(recipe, Mapping):
        file = RecipeFile(validate(recipe, "recipe"), "recipe")
    else:
        file = load_recipe(Path(recipe))
    with scheduled(workers, scheduler):
        plan = pipeline.plan_run(file, notes, cache, progress)
        folder = pipeline.default_out(file) if out is None else Path(out)
        files = pipeline.write_outputs(pipeline.prepare_outputs(plan), folder, notes)
    notes.warn()
    datasets = {
        name: lazy_dataset(gridded, plan.context.provenance()) for name, gridded in plan.grids.items()
    }
    return Result(datasets, plan.balance, notes.warnings, files)


def allocate(
    totals: pd.DataFrame | None,
    regions: gpd.GeoDataFrame | Mapping[str, Any] | None,
    proxies: Mapping[str, Any] | None,
    grid: Grid,
    *,
    sectors: Mapping[str, Any] | None = None,
    **sections: Any,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Allocate totals to a grid, with no files. Returns a lazy Dataset of fluxes, and the balance.

    ``regions`` has a ``name`` column, or is None for the bundled provinces. A proxy is a DataArray whose
    ``attrs["kind"]`` is "count" or "density", a table of points, a GeoDataFrame, or the keys of a recipe's
    proxy as a dict. ``sectors`` gives each sector a proxy's name or the keys of a recipe's sector; without it
    a single proxy is used for all. Any other recipe section is a keyword, such as ``sources`` or ``time``.

    >>> totals = pd.DataFrame([["Hainan", "ships", "SO2", 2020, 7, "t"]],
    ...                       columns=["region", "sector", "species", "year", "value", "unit"])
    >>> grid = Grid.from_bounds((108, 18, 112, 21), 0.5)
    >>> dataset, balance = allocate(totals, None, None, grid, sectors={"ships": "area"})
    >>> round(float((dataset["SO2"] * dataset["cell_area"]).sum()) * 366 * 86400, 6)
    7000.0
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, as from Grid.from_bounds, not a {type(grid).__name__}.")
    if "grids" in sections:
        raise InputError("allocate takes one grid. For several, use gridinv.run.")
    proxies = proxies or {}
    if not isinstance(proxies, Mapping):
        raise InputError('proxies must be a dict of names and proxies, such as {"people": array}.')
    if sectors is None:
        sectors = {"*": next(iter(proxies))} if len(proxies) == 1 else {}
    keys = {
        **{
            key: _section(value)
            for key, value in {"totals": [] if totals is None else totals, **sections}.items()
        },
        "regions": {} if regions is None else _section(regions),
        "proxies": {name: _proxy(proxy) for name, proxy in proxies.items()},
        "sectors": {name: {"proxy": use} if isinstance(use, str) else use for name, use in sectors.items()},
        "grids": {"grid": {"resolution": 1}},  # the grid itself takes its place below
    }
    notes = Notes()
    inputs = pipeline.read(RecipeFile(validate(keys, "allocate"), "allocate"), notes)
    with scheduled(None, None):
        plan = make_plan(replace(inputs, targets={"grid": replace(inputs.targets["grid"], grid=grid)}), notes)
    inputs.files.audit()
    notes.warn()
    return lazy_dataset(plan.grids["grid"], plan.context.provenance()), plan.balance


def _section(value: object) -> object:
    """A recipe section from an argument, in which a DataFrame takes the place of a path."""
    if isinstance(value, list | tuple):
        return [_section(item) for item in value]
    return {"path": value} if isinstance(value, pd.DataFrame) else value


def _proxy(proxy: object) -> object:
    """The recipe section of a proxy that is given as an array or a table."""
    if isinstance(proxy, xr.DataArray):
        return {"raster": proxy, "kind": proxy.attrs.get("kind")}
    if isinstance(proxy, gpd.GeoDataFrame):
        dimension = shapely.get_dimensions(proxy.geometry.to_numpy()).max(initial=0)
        return {("points", "lines", "polygons")[dimension]: proxy}
    return {"points": proxy} if isinstance(proxy, pd.DataFrame) else proxy
