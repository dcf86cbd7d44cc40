"""uncertainty.csv, and each grid's uncertainty.nc: percentiles of the totals, and of each cell's flux."""

from collections.abc import Mapping
from functools import partial
from itertools import groupby
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.variables import EmissionVariable, Inventory
from gridinv.core.periods import periods
from gridinv.core.problems import raise_problems, suggestion
from gridinv.core.safe_names import grid_folders
from gridinv.grid import Grid
from gridinv.uncertainty.monte_carlo import Sampler
from gridinv.uncertainty.percentiles import PERCENTILES, Multiples, by_cell, by_sector
from gridinv.writers import cf
from gridinv.writers.context import RunContext
from gridinv.writers.csv_files import write_csv
from gridinv.writers.formats import Writer
from gridinv.writers.netcdf import add_field, create

_ENDINGS = ("p2_5", "p25", "median", "p75", "p97_5")
_COLUMNS = [f"{name}_kg" for name in ("total", "mean", *_ENDINGS)]
_CAVEAT = (
    "Percentiles of each year's mean flux. They hold the uncertainty of the totals, and not that of the "
    "proxies. Percentiles of cells do not add up to those of a region."
)


def prepare(sampler: Sampler, grids: Mapping[str, GriddedInventory], context: RunContext) -> Writer:
    names = list(grids if sampler.spec.grids is None else dict.fromkeys(sampler.spec.grids))
    raise_problems(
        f'{context.file.label}: uncertainty.grids: there is no grid "{name}". {suggestion(name, grids)}'
        for name in names
        if name not in grids
    )
    inventory, folders = next(iter(grids.values())).inventory, grid_folders(grids)
    return partial(_write, sampler, inventory, {folders[name]: grids[name] for name in names}, context)


def _write(
    sampler: Sampler,
    inventory: Inventory,
    by_folder: Mapping[str, GriddedInventory],
    context: RunContext,
    out: Path,
) -> None:
    draws = sampler.spec.draws
    multiples = sampler.multiples(draws)
    write_csv(_table(inventory, multiples, context), out / "uncertainty.csv")
    if draws > sampler.spec.grid_draws:  # these are the first of the same draws
        draws = sampler.spec.grid_draws
        multiples = sampler.multiples(draws)
    attributes = {"monte_carlo_draws": np.int32(draws), "monte_carlo_seed": str(sampler.spec.seed)}
    for folder, gridded in by_folder.items():
        (out / folder).mkdir(exist_ok=True)
        _write_percentiles(gridded, context, multiples, attributes, out / folder / "uncertainty.nc")


def _table(inventory: Inventory, multiples: Multiples, context: RunContext) -> pd.DataFrame:
    regions = np.array([*inventory.regions.names, "All regions"], dtype=object)
    by_species = [(name, list(own)) for name, own in groupby(inventory.variables, lambda one: one.species)]
    # Year by year, so that the parts of a species find its draws still in the cache.
    steps = [(year, *own) for year in inventory.years for own in by_species]
    keys, numbers = [], []
    for year, species, variables in context.progress.steps(steps, "drawing totals"):
        for sector, kg in by_sector(variables, year, multiples):
            held = kg[:, 0] > 0
            keys += [(region, sector or "All sectors", species, year) for region in regions[held]]
            # The draws are float32, and further digits would only be its rounding.
            numbers += [[row[0], *(float(f"{value:.6g}") for value in row[1:])] for row in kg[held]]
    frame = pd.DataFrame(keys, columns=["region", "sector", "species", "year"])
    frame[_COLUMNS] = np.array(numbers)
    for name, column in (("low_percent", "p2_5_kg"), ("high_percent", "p97_5_kg")):
        frame[name] = (100 * (frame[column] / frame["total_kg"] - 1)).round(2) + 0.0  # never -0.0
    return frame


def _write_percentiles(
    gridded: GriddedInventory, context: RunContext, multiples: Multiples, attributes: dict, path: Path
) -> None:
    allocation, years = gridded.allocation, periods(gridded.inventory.years, "year")
    grid, provenance = allocation.grid, context.provenance()
    provenance |= {**attributes, "comment": f"{_CAVEAT} {provenance.get('comment', '')}".strip()}
    # What does not go to air is in no species' total, and so has layers of its own.
    variables = {
        key: variable
        for key, variable in cf.name_variables(gridded.inventory.variables).items()
        if variable.sector is None or variable.medium != "air"
    }
    with create(path, cf.skeleton(grid, years).assign_attrs(provenance)) as file:
        fields = {variable: _add_fields(file, key, variable, grid) for key, variable in variables.items()}
        steps = [(step, period, variable) for step, period in enumerate(years) for variable in fields]
        for step, period, variable in context.progress.steps(steps, f"percentiles of {gridded.name}"):
            masses = by_cell(allocation, variable, period.year, multiples)
            for field, kg in zip(fields[variable], masses, strict=True):
                field[step] = (kg.reshape(grid.shape) / period.seconds / grid.cell_area).astype(np.float32)


def _add_fields(
    file: netCDF4.Dataset, key: str, variable: EmissionVariable, grid: Grid
) -> list[netCDF4.Variable]:
    """A variable for each percentile. CF wants a further dimension before time, and CDO cannot read that."""
    fields, plain = [], cf.attributes(variable, grid)
    for ending, rank in zip(_ENDINGS, PERCENTILES, strict=True):
        about = {**plain, "long_name": f"percentile {rank:g} of {plain['long_name']}", "percentile": rank}
        fields.append(add_field(file, f"{key}_{ending}", cf.dimensions(grid), about))
    return fields
