"""Gridded inventories, gridinv's or in the style of EDGAR, CEDS or MEIC, as kilograms in each cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from pyproj import CRS

from gridinv.core.choices import choose, match
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.core.sphere import RADIUS
from gridinv.core.units import FluxUnit, flux_unit
from gridinv.grid import Grid
from gridinv.gridded.selection import (
    Selection,
    StoredVariable,
    modelled_in,
    pick_steps,
    pick_variable,
    pick_variables,
    stored_variables,
)
from gridinv.io.rasters import Raster
from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.netcdf import find_axis, gridded_variables, is_netcdf, open_array, open_netcdf
from gridinv.io.rasters.slices import labels
from gridinv.io.rasters.time_axis import UNDATED, Step, time_steps
from gridinv.recipe.proxies import RasterSpec


@dataclass(frozen=True, eq=False)
class GriddedInventory:
    label: str
    grid: Grid
    kg: np.ndarray
    year: int | None
    species: str | None = None  # where the file says
    unit: str = "kg"
    is_ours: bool = False
    months: tuple[int, ...] = (0,)  # of each step that was added; 0 for a whole year
    modelled: tuple[str, ...] = ()  # the modelled proxies that placed it, where the file says
    possible_month: int = 0  # of a single date without bounds that was taken for a year

    def warn_unless_whole_year(self, notes: Notes) -> None:
        if UNDATED in self.months:
            count = len(self.months)
            said = f"{self.label}: with no time axis and a unit per month, a file counts as one month."
            hint = " Give all twelve months, or --month."
            notes.add(said + hint * bool(count % 12), Level.WARNING if count % 12 else Level.INFO)
        elif self.possible_month:
            notes.add(
                f"{self.label}: has one date and no time bounds, so it counts as all of {self.year}. If it "
                f"holds only month {self.possible_month}, add time bounds or give --month.",
                Level.INFO if self.possible_month in (1, 7) else Level.WARNING,  # the usual dates of a year
            )
        elif 0 not in self.months and len(held := sorted(set(self.months))) < 12:
            notes.add(f"{self.label}: has only the months {listing(held, 12)}, and not a whole year.")


def read_inventory(paths: Sequence[Path], selection: Selection, notes: Notes) -> GriddedInventory:
    """One file, or the sum of several on one grid, as MEIC has one for each month and sector."""
    total = _read_file(paths[0], selection, notes)
    for path in paths[1:]:
        more = _read_file(path, selection, notes)
        if more.grid != total.grid or more.year != total.year:
            raise InputError(
                f"{path.name}: has another {'grid' if more.grid != total.grid else 'year'} than "
                f"{paths[0].name}, so the two cannot be added. Narrow the pattern."
            )
        if len({more.possible_month, total.possible_month} - {0}) == 2:  # a file for each month
            return read_inventory(paths, replace(selection, monthly=True), notes)
        total = replace(
            total, label=f"{len(paths)} files", kg=total.kg + more.kg, months=total.months + more.months
        )
    if len(paths) > 1:
        notes.add(
            f"These {len(paths)} files are added up: {listing(path.name for path in paths)}.", Level.INFO
        )
    if not selection.month:
        total.warn_unless_whole_year(notes)
    return total


def _read_file(path: Path, selection: Selection, notes: Notes) -> GriddedInventory:
    try:
        netcdf = is_netcdf(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    if netcdf:
        with open_netcdf(path) as dataset:
            return read_dataset(dataset, path.name, selection, notes)
    raster = open_gdal(path, RasterSpec(raster=path, kind="count", band=1), Notes())
    with rasterio.open(path) as file:
        tags, units, bands = file.tags(), file.units, [file.tags(band) for band in file.indexes]
    layers = dict(enumerate(bands, 1)) if "gridinv_version" in tags else {}
    variables = stored_variables(tags, layers, path.name)
    if ours := pick_variables(variables, path.name, selection):
        chosen = [variable.name for variable in ours]
    else:
        numbers = map(str, range(1, len(bands) + 1))
        chosen = choose("band", selection.variable, numbers, path.name, f"--variable{selection.flag}", "only")
        _no_sectors(path.name, selection, notes)

    stated = units[int(chosen[0]) - 1]
    if ours and stated:  # a weighted sum's unit names a substance
        stated = stated.replace(ours[0].unit, "kg", 1)
    unit = _unit(stated, path.name, selection, bool(ours))
    if ours:
        year, _, month = tags["period"].partition("-")
        steps = [Step({}, int(year), int(month or 0))]
    else:
        steps = [_only_step(path.name, {}, unit, selection, notes)]
    step = pick_steps(steps, path.name, selection)[0]
    stores = (replace(raster, store=replace(raster.store, band=int(band))) for band in chosen)  # type: ignore[type-var]
    values = np.sum([_values(one, notes) for one in stores], axis=0) * step.kg(unit, selection.year)
    grid = _grid(raster)
    kg = values * grid.cell_area if unit.per_area else values
    return _inventory(path.name, grid, kg, [step], ours)


def read_dataset(dataset: xr.Dataset, label: str, selection: Selection, notes: Notes) -> GriddedInventory:
    return NetcdfInventory(dataset, label, notes).read(selection)


class NetcdfInventory:
    """An open NetCDF file or Dataset, whether gridinv or another program wrote it."""

    def __init__(self, dataset: xr.Dataset, label: str, notes: Notes) -> None:
        attributes = {name: own.attrs for name, own in dataset.variables.items()}
        self.variables = stored_variables(dataset.attrs, attributes, label)
        self.dataset, self._label, self._notes = _without_stale_bounds(dataset, label, notes), label, notes
        self._arrays = gridded_variables(self.dataset, label)
        self._grids: dict[Grid, Grid] = {}  # so that the areas of a grid's cells are computed once

    def read(self, selection: Selection) -> GriddedInventory:
        dataset, label, notes = self.dataset, self._label, self._notes
        if selection.variable or not self.variables:
            selection = replace(selection, variable=pick_variable(self._arrays, label, selection))
        ours, total = pick_variables(self.variables, label, selection), np.zeros(())
        # The fluxes on a model's longitude-latitude grid refer to that model's sphere.
        radius = dataset["crs"].attrs.get("earth_radius", RADIUS) if ours and "crs" in dataset else RADIUS
        for name in [variable.name for variable in ours] or [str(selection.variable)]:
            array = self._arrays[match("variable", name, self._arrays, label)]
            unit = _unit(array.attrs.get("units"), f'{label}, variable "{name}"', selection, bool(ours))
            steps = time_steps(array, dataset, label)
            steps = steps or [_only_step(label, {**dataset.attrs, **array.attrs}, unit, selection, notes)]
            if steps[0].ambiguous and (selection.month or selection.monthly):
                steps = [steps[0].as_month()]
                notes.add(f"{label}: has one date and no time bounds, and counts as that month.", Level.INFO)
            steps = pick_steps(steps, label, selection)
            select = {} if ours else _sectors(array, steps[0], label, selection, notes)
            spec = RasterSpec(raster=array, kind="count", select=select)
            for step in steps:
                (raster,) = open_array(array.isel(step.index), dataset, label, spec, Notes()).values()
                grid = _grid(raster, float(radius))
                grid = self._grids.setdefault(grid, grid)
                values = _values(raster, notes) * step.kg(unit, selection.year)
                total = total + (values * grid.cell_area if unit.per_area else values)
        return _inventory(label, grid, total, steps, ours)


def _inventory(
    label: str, grid: Grid, kg: np.ndarray, steps: Sequence[Step], ours: Sequence[StoredVariable]
) -> GriddedInventory:
    """The mass, with what the file says of the steps and of gridinv's layers that were added up."""
    first, months = steps[0], tuple(step.month for step in steps)
    species, unit = (ours[0].species, ours[0].unit) if ours else (None, "kg")
    month = first.date.month if first.ambiguous else 0
    return GriddedInventory(
        label, grid, kg, first.year, species, unit, bool(ours), months, modelled_in(ours), month
    )


def _unit(stated: object, label: str, selection: Selection, ours: bool) -> FluxUnit:
    """A --unit that is meant for the other side must not change a file of gridinv."""
    text = (stated or selection.unit) if ours else (selection.unit or stated)
    remedy = f'Say what it holds, as in --unit{selection.flag} "t/cell/month" or "kg m-2 s-1".'
    if not text:
        raise InputError(f"{label}: states no unit. {remedy}")
    try:
        return flux_unit(str(text))
    except InputError as error:
        raise InputError(f"{label}: the unit {error}. {remedy}") from None


def _only_step(
    label: str, attributes: dict[str, object], unit: FluxUnit, selection: Selection, notes: Notes
) -> Step:
    """The time of a file with no time axis: a year, unless its unit says a month."""
    years = set(re.findall(r"(?<![0-9A-Za-z])(?:19|20)[0-9]{2}(?![0-9])", str(attributes.get("year", label))))
    year = int(years.pop()) if len(years) == 1 else None
    if unit.per != "month" and selection.month:
        notes.add(f"{label}: has no time axis, and is taken to be of month {selection.month}.")
    return Step({}, year, selection.month or (UNDATED if unit.per == "month" else 0))


def _sectors(
    array: xr.DataArray, step: Step, label: str, selection: Selection, notes: Notes
) -> dict[str, list[str]]:
    """What to add up along the dimensions that are neither place nor time."""
    axes = [array[name].dims[0] for axis in "xy" if (name := find_axis(array, axis))]
    others = [dim for dim in array.dims if dim not in (*axes, *step.index) and array.sizes[dim] > 1]
    select = {str(dim): labels(array, dim) for dim in others}
    for dim, layers in select.items():
        if not re.search("sector|categor|source", dim, re.IGNORECASE):
            notes.add(f"{label}: its {len(layers)} layers along {dim} are added up.")
        elif selection.sectors:
            return select | {dim: list(selection.sectors)}
    _no_sectors(label, selection, notes)
    return select


def _no_sectors(label: str, selection: Selection, notes: Notes) -> None:
    if selection.sectors:
        notes.add(
            f"{label}: has no sectors to choose from, so all of it is taken for {listing(selection.sectors)}."
        )


def _without_stale_bounds(dataset: xr.Dataset, label: str, notes: Notes) -> xr.Dataset:
    """Whoever moves a grid's centres seldom moves its bounds."""
    for name, coord in dataset.coords.items():
        bounds = coord.attrs.get("bounds")
        if (
            coord.ndim == 1
            and bounds in dataset.variables
            and str(name).lower()[:3] in ("lon", "lat", "x", "y")
        ):
            low, high = np.sort(dataset[bounds].to_numpy()).T
            if ((coord <= low) | (coord >= high))[1:-1].any() or ((coord < low) | (coord > high)).any():
                notes.add(f"{label}: {name} does not lie inside {bounds}, so those bounds are ignored.")
                dataset = dataset.drop_vars(bounds)
    return dataset


def _values(raster: Raster, notes: Notes) -> np.ndarray:
    values = raster.store.read(slice(0, raster.y_edges.size - 1), slice(0, raster.x_edges.size - 1))
    if (odd := (values < 0) | (values >= 1e19)).any():
        notes.add(f"{raster.label}: negative or huge values, such as {values[odd][0]:.6g}, count as 0.")
    return np.where(odd | np.isnan(values), 0, values)


def _grid(raster: Raster, radius: float = RADIUS) -> Grid:
    if raster.projection is None:
        return Grid(raster.x_edges, raster.y_edges, None, radius)
    earth = CRS(raster.projection.crs).ellipsoid
    radius = earth.semi_major_metre if earth and earth.semi_major_metre == earth.semi_minor_metre else RADIUS
    return Grid(raster.x_edges, raster.y_edges, raster.projection.crs, radius)
