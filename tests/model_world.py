"""A small test case for the model writers: regions A and B are adjacent squares of one degree."""

from datetime import date
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd

from gridinv import pipeline
from gridinv.core.problems import Notes
from gridinv.recipe.loading import RecipeFile, validate
from gridinv.writers import formats
from tests.world import regions, span, totals

DAY = date(2019, 7, 1)
#: Five by four cells of 60 km around both regions, so far from the true latitudes that areas are 12 % off.
GEOGRID = {
    **{"e_we": 6, "e_sn": 5, "dx": 60000, "dy": 60000, "map_proj": "'lambert'"},
    **{"ref_lat": 20.5, "ref_lon": 101, "truelat1": 30, "truelat2": 60, "stand_lon": 101},
}


def namelist(folder, max_dom=1, **changes):
    lines = "".join(f" {key} = {value},\n" for key, value in (GEOGRID | changes).items() if value is not None)
    (folder / "namelist.wps").write_text(f"&share\n max_dom = {max_dom},\n/\n\n&geogrid\n{lines}/\n")
    return folder / "namelist.wps"


def centres(grid):
    return grid.to_lonlat(*np.meshgrid(grid.x, grid.y))


def lambert_scale(lat, lat1=30, lat2=60):
    """The map factor on a sphere, by Snyder's formulas 15-2 to 15-4."""
    lat, lat1, lat2 = (np.radians(np.asarray(angle, dtype=float)) for angle in (lat, lat1, lat2))
    tan, tan1, tan2 = (np.tan(np.pi / 4 + angle / 2) for angle in (lat, lat1, lat2))
    cone = np.log(np.cos(lat1) / np.cos(lat2)) / np.log(tan2 / tan1)
    return np.cos(lat1) / np.cos(lat) * (tan1 / tan) ** cone


def hourly(sector="s", **kg):
    """Annual totals of region A for 2019, given as kg per hour of each species."""
    return pd.concat([totals(sector, species, A=rate * 8.76) for species, rate in kg.items()])


def planned(table, grid, sector=None, **sections):
    keys = {
        "regions": {"path": regions(A=span(0, 1), B=span(1, 2))},
        "totals": {"path": table},
        "sectors": {"*": {"proxy": "area", **(sector or {})}},
        "time": {"utc_offset": 8},
        "grids": {"g": grid},
    }
    return pipeline.plan_run(RecipeFile(validate(keys | sections, "recipe"), "recipe"), Notes(), cache=False)


def write(folder, format, table, sector=None, sections=None, **grid):
    """Write one format, on the grid of the two regions or, for WRF, on GEOGRID."""
    if not {"wrf", "griddesc", "geos_chem", "resolution"} & set(grid):
        grid |= {"wrf": namelist(folder)} if format == "wrfchem" else {"resolution": 1}
    if format != "hemco":
        grid.setdefault("days", DAY)
    plan = planned(table, grid, sector, **(sections or {}))
    formats.prepare(format, plan.grids["g"], plan.context)(folder)
    return SimpleNamespace(folder=folder / format, plan=plan, warnings="\n".join(plan.context.notes.warnings))


def values(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return {name: variable[...] for name, variable in file.variables.items()}


def cmaq_hours(out, day=DAY):
    """Moles of a gas or grams of a particle in each hour, as (hours, layers, rows, columns), by species."""
    variables = values(out.folder / f"emissions_{day:%Y%m%d}.nc")
    return {name: rates.astype(float) * 3600 for name, rates in variables.items() if name != "TFLAG"}


def amounts(folder, totals, **keys):
    """Moles or grams in the first hour of CMAQ's file, and the warnings."""
    out = write(folder, "cmaq", totals, **keys)
    return {name: hours[0].sum() for name, hours in cmaq_hours(out).items()}, out.warnings


def table(*rows, columns="species model_species factor molar_mass sector format"):
    return pd.DataFrame([dict(zip(columns.split(), row, strict=False)) for row in rows])
