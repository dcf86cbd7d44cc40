"""``run`` for a whole recipe, and ``allocate`` for data in memory."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from gridinv import pipeline
from gridinv.api.arguments import (
    PathOrText,
    RecipeSource,
    as_proxy,
    as_regions,
    as_section,
    recipe_file,
    require,
    require_grid,
)
from gridinv.api.result import Result, with_tables
from gridinv.core.parallel import scheduled
from gridinv.core.problems import InputError, in_python
from gridinv.grid import Grid
from gridinv.plan import make_plan
from gridinv.recipe.loading import RecipeFile, validate
from gridinv.writers.dataset import lazy_dataset

#: The sections of a recipe that ask for what only ``run`` gives.
_ONLY_RUN = {"grids": "takes one grid", "uncertainty": "gives no intervals"}
_ONLY_RUN |= {"analysis": "gives no analysis", "report": "writes no report"}


def run(
    recipe: RecipeSource,
    out: PathOrText | None = None,
    *,
    scenario: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> Result:
    """Run a recipe and write its outputs, as ``gridinv run`` does.

    Parameters
    ----------
    recipe
        A TOML file, a folder with a recipe.toml, or the keys as a dict. In a dict, a DataFrame or a DataArray
        may stand for a path.
    out
        The output folder. The default is outputs/, the recipe's name, and the scenario.
    scenario
        One of the recipe's scenarios.
    workers
        The number of threads. By default an active dask Client does the work, or else a thread for each core.
    scheduler
        The address of a dask cluster, in place of ``workers``.
    cache
        Whether weights are read from the cache, and kept in it.
    progress
        Whether progress bars are shown.

    Returns
    -------
    Result
        Its datasets are lazy, and in float64.

    Raises
    ------
    InputError
        For bad input, before anything is written.

    Examples
    --------
    >>> totals = pd.DataFrame([["Hainan", "ships", "SO2", 2020, 7, "t"]],
    ...                       columns=["region", "sector", "species", "year", "value", "unit"])
    >>> recipe = {"totals": {"path": totals}, "sectors": {"ships": {"proxy": "area"}},
    ...           "grids": {"coarse": {"resolution": 2}}, "report": False}
    >>> result = gridinv.run(recipe, "outputs/ships")
    >>> result.balance["gridded_kg"].round().tolist()
    [7000.0]
    """
    file = recipe_file(recipe, scenario)
    folder = pipeline.default_out(file) if out is None else Path(out)
    with in_python() as notes, scheduled(workers, scheduler):
        plan = pipeline.plan_run(file, notes, cache, progress)
        files = pipeline.write_outputs(pipeline.prepare_outputs(plan), folder, notes)
    provenance = plan.context.provenance()
    datasets = {name: lazy_dataset(gridded, provenance) for name, gridded in plan.grids.items()}
    return with_tables(Result(datasets, plan.balance, notes.warnings, files), folder)


def allocate(
    totals: pd.DataFrame | None,
    regions: gpd.GeoDataFrame | Mapping[str, Any] | PathOrText | None,
    proxies: Mapping[str, Any] | None,
    grid: Grid,
    *,
    sectors: Mapping[str, Any] | None = None,
    **sections: Any,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Allocate totals to a grid, with no files and no cache.

    Parameters
    ----------
    totals
        A table with region, sector, species, year, value and unit, or in any layout that a recipe can read.
    regions
        Polygons with a column of names, their file, or the keys of [regions]. None means the bundled
        provinces.
    proxies
        Each proxy by its name: a DataArray whose ``attrs["kind"]`` is "count" or "density", a table of
        points, a GeoDataFrame, or the keys of a recipe's proxy. The built-in proxies need no entry.
    grid
        The grid.
    sectors
        For each sector, a proxy's name or the keys of a recipe's sector. Without it, a lone proxy serves all.
    **sections
        Other sections of a recipe, such as ``sources``, ``profiles``, ``gridded`` or ``time``.

    Returns
    -------
    tuple
        A lazy Dataset with the variables of emissions.nc, and the mass balance.

    Examples
    --------
    >>> totals = pd.DataFrame([["Hainan", "ships", "SO2", 2020, 7, "t"]],
    ...                       columns=["region", "sector", "species", "year", "value", "unit"])
    >>> grid = gridinv.Grid.from_bounds((108, 18, 112, 21), 0.5)
    >>> dataset, balance = gridinv.allocate(totals, None, None, grid, sectors={"ships": "area"})
    >>> round(float(gridinv.to_mass(dataset, "t").sum()), 6)
    7.0
    """
    require_grid(grid)
    for key, reason in _ONLY_RUN.items():
        if sections.get(key) not in (None, False):
            raise InputError(f"allocate {reason}, so it cannot follow `{key}`. Use gridinv.run.")
    proxies = proxies or {}
    require("proxies", proxies, Mapping, 'a dict of names and proxies, such as {"people": array}')
    if sectors is None:
        sectors = {"*": next(iter(proxies))} if len(proxies) == 1 else {}
    tables = {"totals": [] if totals is None else totals, **sections}
    keys = {
        **{key: as_section(value) for key, value in tables.items()},
        "regions": as_regions(regions),
        "proxies": {name: as_proxy(proxy) for name, proxy in proxies.items()},
        "sectors": {name: {"proxy": use} if isinstance(use, str) else use for name, use in sectors.items()},
        "grids": {"grid": {"resolution": 1}},  # the grid itself takes its place below
    }
    with in_python() as notes, scheduled(None, None):
        inputs = pipeline.read(RecipeFile(validate(keys, "allocate"), "allocate"), notes)
        plan = make_plan(replace(inputs, targets={"grid": replace(inputs.targets["grid"], grid=grid)}), notes)
        inputs.files.audit()
    return lazy_dataset(plan.grids["grid"], plan.context.provenance()), plan.balance
