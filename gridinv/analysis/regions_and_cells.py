"""Emissions beside area, population and GDP, for data that is in memory."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gridinv.allocation.regional import NOT_REPORTED
from gridinv.analysis.columns import grouped, keys_of, need
from gridinv.analysis.per_capita_and_intensity import indicators
from gridinv.analysis.population_gdp import GLOBE, Divisors, RegionOverlay, find_divisors
from gridinv.core.problems import InputError, Notes, raise_problems
from gridinv.grid import Grid
from gridinv.gridded.reading import read_dataset
from gridinv.gridded.regridding import footprint
from gridinv.gridded.selection import Selection
from gridinv.inputs.proxies.catalogue import Proxies
from gridinv.inputs.regions import Regions, read_regions
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.time_axis import time_steps
from gridinv.recipe.loading import validate
from gridinv.weights.calculator import WeightCalculator

#: A built-in proxy's name, a table of regions, a raster, or None for no value.
Source: TypeAlias = str | pd.DataFrame | xr.DataArray | None


def air_totals(dataset: xr.Dataset, balance: pd.DataFrame) -> pd.DataFrame:
    """The emission_kg to air of each region, species, sector and year, from what a run or allocate returns.

    The balance has the totals, and the dataset says which sectors go to air.
    """
    need(balance, "grid", "region", "species", "sector", "year", "input_kg", "note")
    air = {
        variable.attrs.get("sector") for variable in _variables(dataset) if variable.attrs["medium"] == "air"
    }
    rows = balance[balance["grid"].isin(balance["grid"][:1]) & balance["sector"].isin(air)]
    rows = rows[~rows["note"].map(str).str.endswith(NOT_REPORTED)]
    rows = rows[["region", "species", "sector", "year", "input_kg"]].reset_index(drop=True)
    return rows.rename(columns={"input_kg": "emission_kg"})


def by_region(
    table: pd.DataFrame,
    regions: gpd.GeoDataFrame | None = None,
    *,
    population: Source = "population",
    gdp: Source = "gdp",
) -> pd.DataFrame:
    """The columns of analysis/regions.csv, for a table of region, year and emission_kg. Sectors are added up.

    ``regions`` has a ``name`` column, or is None for the bundled provinces. ``population`` and ``gdp`` are
    each a built-in proxy's name (modelled, of 2020), a table of region, year and value, a DataArray whose
    ``attrs["kind"]`` is "count" or "density" (per km²), or None. ``attrs["origin"]`` says what was used.
    """
    need(table, "region", "year", "emission_kg")
    notes = Notes()
    outlines = _read_regions(regions, notes)
    names = table["region"].astype(str).to_numpy()
    at = outlines.find_all(names)
    raise_problems(f"{outlines.not_found(name)} Correct it, or drop its rows." for name in set(names[at < 0]))
    table = table.assign(region=np.array(outlines.names, dtype=object)[at])
    rows = grouped(table, keys_of(table, "sector"))["emission_kg"].sum(min_count=1).reset_index()
    at, years = outlines.find_all(rows["region"].to_numpy()), rows["year"].to_numpy(int)
    among, (held, step) = np.isin(np.arange(len(outlines)), at), np.unique(years, return_inverse=True)
    overlay, found = _divide(outlines, GLOBE, held.tolist(), among, notes, population=population, gdp=gdp)
    amounts = {
        what: np.reshape([own.by_year[year].by_region for year in held], (-1, len(outlines)))[step, at]
        for what, own in found.items()
    }
    notes.warn()
    rows = indicators(rows.assign(area_km2=overlay.km2[at], **amounts))
    rows.attrs["origin"] = " ".join(own.origin for own in found.values())
    return rows


def by_cell(
    dataset: xr.Dataset,
    species: str,
    regions: gpd.GeoDataFrame | None = None,
    *,
    sector: str | None = None,
    population: Source = "population",
    gdp: Source = "gdp",
) -> xr.Dataset:
    """The figures of ``by_region`` in each cell and year of a gridinv dataset, for a total or one sector.

    Only the people and GDP inside ``regions`` count. With none given, a raster counts everywhere, and all
    else within the bundled provinces.
    """
    years = sorted({step.year or 0 for step in time_steps(_variables(dataset)[0], dataset, "The dataset")})
    if not years:
        raise InputError("The dataset has no time. Keep its time and time_bnds.")
    notes = Notes()
    selections = (Selection(species, [sector] if sector else [], year) for year in years)
    fields = [read_dataset(dataset, "The dataset", selection, notes) for selection in selections]
    for field in fields:
        field.warn_unless_whole_year(notes)
    grid, outlines = fields[0].grid, _read_regions(regions, notes)
    whole = Regions("the grid", ("the grid",), footprint(grid), np.ones(1, dtype=bool))
    dims = ("year", "lat", "lon") if grid.crs is None else ("year", "y", "x")
    arrays: dict[str, Any] = {
        "emission_kg": (dims, np.array([field.kg for field in fields])),
        "area_km2": (dims[1:], grid.cell_area / 1e6),
    }
    for what, source in {"population": population, "gdp": gdp}.items():
        within = whole if regions is None and isinstance(source, xr.DataArray) else outlines
        among = shapely.intersects(within.shapes, whole.shapes[0])
        for own in _divide(within, grid, years, among, notes, **{what: source})[1].values():
            flat = [one.by_cell(grid, among & ~np.isnan(one.by_region)) for one in own.by_year.values()]
            arrays[what] = (dims, np.reshape(flat, (-1, *grid.shape)), {"origin": own.origin})
    notes.warn()
    coords = {"species": fields[0].species, **dict(zip(dims, (years, grid.y, grid.x), strict=True))}
    cells = xr.Dataset(arrays, coords)
    # Left to itself, xarray would give each indicator the attributes of its divisor.
    with xr.set_options(keep_attrs=False):
        return indicators(cells)


def _read_regions(regions: gpd.GeoDataFrame | None, notes: Notes) -> Regions:
    keys = {} if regions is None else {"regions": {"path": regions}}
    return read_regions(validate(keys, "analysis").regions, InputFiles(), notes)


def _variables(dataset: xr.Dataset) -> list[xr.DataArray]:
    held = dataset.data_vars.values() if isinstance(dataset, xr.Dataset) else ()
    if not (variables := [variable for variable in held if {"species", "medium"} <= set(variable.attrs)]):
        raise InputError(
            "The dataset has no variable with the attributes species and medium. Give a whole Dataset from "
            "gridinv.run, gridinv.allocate or an emissions.nc, whose attributes are kept."
        )
    return variables


def _divide(
    regions: Regions, grid: Grid, years: list[int], among: np.ndarray, notes: Notes, **sources: Source
) -> tuple[RegionOverlay, Mapping[str, Divisors]]:
    keys: dict[str, dict[str, Any]] = {"proxies": {}, "analysis": {}}
    for what, source in sources.items():
        if isinstance(source, xr.DataArray):
            if source.attrs.get("kind") not in ("count", "density"):
                raise InputError(
                    f'{what}: set attrs["kind"] to "count" (an amount in each pixel) or "density" (per km²).'
                )
            keys["proxies"][what] = {"raster": source, "kind": source.attrs["kind"]}
        elif isinstance(source, str | pd.DataFrame):
            keys["analysis"][what] = {"proxy" if isinstance(source, str) else "path": source}
        elif source is not None:
            raise InputError(
                f"{what} must be a name, a DataFrame or a DataArray, not a {type(source).__name__}."
            )
    recipe, files = validate(keys, "analysis"), InputFiles()
    overlay = RegionOverlay(
        regions,
        Proxies(recipe.proxies, regions, files, notes),
        WeightCalculator(regions, [grid], notes).weights,
        files,
        notes,
    )
    return overlay, {
        what: find_divisors(what, getattr(recipe.analysis_keys, what), overlay, years, among)
        for what, source in sources.items()
        if source is not None
    }
