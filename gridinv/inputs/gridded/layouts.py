"""The fields in one file of a gridded inventory, with what the file says of each. No pixel is read here.

MEIC and EDGAR have a file for each field. MIX, HTAP and CAMS have a variable for each sector, CEDS has a
dimension of sectors, and a GeoTIFF has a band for each.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product, takewhile
from pathlib import Path
from typing import Any, cast

import numpy as np
import rasterio
import xarray as xr

from gridinv.core.choices import choose
from gridinv.core.names import species_in
from gridinv.core.problems import InputError, Notes, listing
from gridinv.io.rasters import Raster
from gridinv.io.rasters.deflated import DeflatedStore
from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.netcdf import (
    ArrayStore,
    describes_cells,
    find_axis,
    gridded_variables,
    is_netcdf,
    lazy_netcdf,
    open_array,
)
from gridinv.io.rasters.slices import slice_names
from gridinv.io.rasters.time_axis import Step, time_steps, year_in
from gridinv.io.tables.dates import parse_month, parse_year
from gridinv.io.tables.patterns import is_pattern, match_names
from gridinv.recipe.gridded import GriddedSpec
from gridinv.recipe.proxies import RasterSpec

#: The sector of a field whose file names none.
ALL_SECTORS = "all sectors"


@dataclass(frozen=True, eq=False)
class StoredField:
    """One horizontal field. Its species is "" if that is not known."""

    raster: Raster
    variable: str  # or band
    species: str
    sector: str
    step: Step
    unit: str


@dataclass(frozen=True)
class _Variable:
    """A variable or band, and the attributes of it and of its file."""

    name: str
    attrs: Mapping[Hashable, object]
    slices: Sequence[tuple[Raster, str, Step | None]]  # each with its name along a dimension of sectors


def stored_fields(
    source: Path | xr.DataArray | xr.Dataset,
    label: str,
    keys: Mapping[str, str],
    spec: GriddedSpec,
    notes: Notes,
) -> list[StoredField]:
    """The fields of a file or of data in memory. ``keys`` holds the placeholders in its path."""
    if not isinstance(source, Path):
        dataset = (
            source.to_dataset(name=source.name or "values") if isinstance(source, xr.DataArray) else source
        )
        variables = list(_netcdf_variables(dataset, None, label, spec, notes))
    elif is_netcdf(source):
        with lazy_netcdf(source, label, DeflatedStore) as (dataset, close):
            variables = list(_netcdf_variables(dataset, close, label, spec, notes))
    else:
        variables = list(_bands(source, label, spec, notes))

    named = [{**keys, **own} for _, own in variables]
    species = [own.get("species") or _species(v, label) for (v, _), own in zip(variables, named, strict=True)]
    fields = []
    for (variable, _), own, name in zip(variables, named, species, strict=True):
        siblings = [other.name for (other, _), its in zip(variables, species, strict=True) if its == name]
        # In gridinv's own files, a variable that states a medium and no sector is the sum of the sectors.
        unnamed = "total" if "medium" in variable.attrs else _own_part(variable.name, siblings)
        sector = str(variable.attrs.get("sector") or unnamed)
        year = own.get("year") or year_in(str(variable.attrs.get("year", Path(label).name)))
        for raster, entry, step in variable.slices:
            sector_name = entry or own.get("sector") or sector or ALL_SECTORS
            step = _dated(step or Step({}, None, 0), {**own, "year": str(year or "")}, spec.set, label)
            unit = str(variable.attrs.get("units") or "")
            stated = spec.set.get("species", name), spec.set.get("sector", sector_name)
            fields.append(StoredField(raster, variable.name, *stated, step, unit))
    return fields


def _species(variable: _Variable, label: str) -> str:
    """The species that a variable's attributes, its name or its file's name give, or ""."""
    stated = (variable.attrs.get(key) for key in ("species", "substance"))
    if name := next((text for text in stated if isinstance(text, str)), ""):
        return name
    if as_in_ceds := re.match(r"(.+?)_em_", variable.name):
        return as_in_ceds[1]
    name = species_in(variable.name, Path(label).name)
    return "" if " " in name else name


def _own_part(name: str, siblings: Sequence[str]) -> str:
    """A variable's name without the words that it shares with the others at either end.

    >>> _own_part("SO2_POWER", ["SO2_POWER", "SO2_INDUSTRY"]), _own_part("z", ["z"])
    ('POWER', '')
    """
    words = [sibling.split("_") for sibling in siblings]
    columns = (zip(*(own[::order] for own in words), strict=False) for order in (1, -1))
    start, end = (len(list(takewhile(lambda column: len(set(column)) == 1, side))) for side in columns)
    return "_".join(name.split("_")[start : -end or None]) or (name if len(siblings) > 1 else "")


def _dated(step: Step, named: Mapping[str, str], given: Mapping[Any, str], label: str) -> Step:
    """A time step with the year and month of `set`. Those in a name serve where the file has none."""
    year = given.get("year") or (None if step.year else named.get("year"))
    month = given.get("month") or named.get("month")
    number = parse_month(month) if month else 0
    if number is None or (year and not parse_year(year)):
        raise InputError(
            f'{label}: "{month if number is None else year}" is not a date. Write one as 2019 or 7.'
        )
    if number and not step.month:
        step = Step(step.index, step.year, number)
    return replace(step, year=parse_year(year)) if year else step


def _chosen(names: Sequence[str], spec: GriddedSpec, label: str, notes: Notes) -> dict[str, dict[str, str]]:
    """The names that the key `variable` selects, each with the text of its placeholders."""
    chosen: dict[str, dict[str, str]] = {}
    for wanted in spec.variable:
        if not is_pattern(wanted):
            chosen[choose("variable", wanted, names, label, "`variable`", "only")[0]] = {}
        elif matches := match_names(wanted, names, notes):
            chosen |= matches
        else:
            raise InputError(f'{label}: no variable matches "{wanted}". It has {listing(names, 20)}.')
    return chosen


def _netcdf_variables(
    dataset: xr.Dataset, close: Callable[[], None] | None, label: str, spec: GriddedSpec, notes: Notes
) -> Iterator[tuple[_Variable, dict[str, str]]]:
    arrays = gridded_variables(dataset, label)
    amounts = [name for name in arrays if not describes_cells(arrays[name])]
    chosen = _chosen(list(arrays), spec, label, notes) or {name: {} for name in amounts or arrays}
    units = Counter(str(arrays[name].attrs.get("units", "")) for name in chosen)
    if len(units) > 1 and not spec.variable:
        raise InputError(
            f"{label}: its variables {listing(chosen, 20)} have different units, so they may repeat each "
            f'other. Name those to read, as in variable = ["{next(iter(chosen))}"].'
        )
    for name, keys in chosen.items():
        array = arrays[name]
        steps: Sequence[Step | None] = time_steps(array, dataset, label) or [None]
        axes = [array[axis].dims[0] for letter in "xy" if (axis := find_axis(array, letter))]
        others = [dim for dim in array.dims if dim not in axes]
        sectors = [dim for dim in others if re.search("(?i)sector|categor|source", str(dim))][:1]
        entries = slice_names(array, sectors[0]) if sectors else [""]
        for dim in others:
            if dim not in (*sectors, *(steps[0].index if steps[0] else ())) and array.sizes[dim] > 1:
                notes.add(f"{label}: the {array.sizes[dim]} entries of its dimension {dim} are added up.")
        # Opened with all its slices, the variable is parsed once, however many fields it has.
        numbered = array.assign_coords({dim: np.arange(array.sizes[dim]) for dim in others})
        select = {str(dim): list(map(str, range(array.sizes[dim]))) for dim in others}
        options = RasterSpec(raster=array, kind="count", select=select, nodata=spec.nodata)
        (whole,) = open_array(numbered, dataset, label, options, notes, close).values()
        store, slices = cast(ArrayStore, whole.store), []
        for (number, entry), step in product(enumerate(entries), steps):
            index = {**dict.fromkeys(sectors, number), **(step.index if step else {})}
            slices.append((replace(whole, store=store.at(index)), entry, step))
        yield _Variable(name, {**dataset.attrs, **array.attrs}, slices), keys


def _bands(
    path: Path, label: str, spec: GriddedSpec, notes: Notes
) -> Iterator[tuple[_Variable, dict[str, str]]]:
    def open_band(band: int) -> Raster:
        raster = open_gdal(path, RasterSpec(raster=path, kind="count", band=band, nodata=spec.nodata))
        return replace(raster, label=label)

    open_band(1)  # raises the error of a file that cannot be read
    with rasterio.open(path.absolute()) as file:
        attrs = [{"units": unit, **file.tags(), **file.tags(band)} for band, unit in enumerate(file.units, 1)]
        described = len(set(filter(None, file.descriptions))) == file.count
        names = list(file.descriptions if described else map(str, file.indexes))
    if len(names) > 1 and not (described or spec.variable):
        raise InputError(
            f"{label}: its {len(names)} bands have no names. Choose one, as in variable = 1, in a section of "
            "its own, and say what it holds with `set`."
        )
    for name, keys in (_chosen(names, spec, label, notes) or {name: {} for name in names}).items():
        band = names.index(name)
        yield _Variable(name, attrs[band], [(open_band(band + 1), "", None)]), keys
