"""The fields that a recipe selects from its gridded inventories, each with its keys and its size in kg."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridinv.core.names import is_total, normalise_name, species_identity
from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Level, Notes, Problems, listing
from gridinv.core.units import FluxUnit, flux_unit, moles_as_grams, split_substance
from gridinv.grid import Grid
from gridinv.inputs.gridded.layouts import StoredField, stored_fields
from gridinv.inputs.molar_masses import MolarMasses
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters import Raster
from gridinv.io.rasters.raster import WARP
from gridinv.io.rasters.record import RasterReading
from gridinv.io.sidecars import raster_files
from gridinv.io.tables import read_table
from gridinv.io.tables.matching import is_wanted
from gridinv.io.tables.patterns import fixed_folder, matching_files
from gridinv.recipe.base import TableOptions
from gridinv.recipe.gridded import GriddedSpec


@dataclass(frozen=True, eq=False)
class Field:
    """The emission of one species from one sector in one year or month, as a lazy raster."""

    raster: Raster
    grid: Grid
    species: str
    sector: str
    month: int  # 0 for a whole year
    data_year: int | None
    kg: dict[int, float]  # the mass of a value of 1, or of 1 on a m², by each year of the run that it serves
    per_area: bool
    is_sum: bool  # whether it is the sum of other fields, and so only a cross-check


@dataclass(frozen=True, eq=False)
class GriddedInput:
    """One ``[[gridded]]`` section."""

    label: str
    spec: GriddedSpec
    fields: list[Field]
    reading: RasterReading


def read_gridded(
    specs: Sequence[GriddedSpec], totals: pd.DataFrame, masses: MolarMasses, files: InputFiles, notes: Notes
) -> list[GriddedInput]:
    """Select the fields for the years of the totals or, without totals, for those of the first inventory."""
    problems, inputs, years = Problems(), list[GriddedInput](), sorted(totals["year"].unique().tolist())
    # A species or sector keeps the spelling in which it first appears.
    spellings = {
        "species": {species_identity(name): name for name in totals["species"].unique()},
        "sector": {normalise_name(name): name for name in totals["sector"].unique()},
    }
    for spec in specs:
        with problems.gather():
            inputs.append(_read(spec, years, spellings, masses, files, notes))
            years = years or sorted({year for field in inputs[0].fields for year in field.kg})
    problems.stop()
    return inputs


def _read(
    spec: GriddedSpec,
    years: list[int],
    spellings: Mapping[str, dict[str, str]],
    masses: MolarMasses,
    files: InputFiles,
    notes: Notes,
) -> GriddedInput:
    if not isinstance(spec.path, Path | xr.DataArray | xr.Dataset):
        raise InputError(
            f"gridded: path must be a path, DataArray or Dataset, not a {type(spec.path).__name__}."
        )
    label = spec.path.name if isinstance(spec.path, Path) else "the gridded array"
    sources: Mapping[str, tuple[Any, dict[str, str]]] = (
        _files(spec, years, notes) if isinstance(spec.path, Path) else {label: (spec.path, {})}
    )
    stored = [
        f for name, (data, keys) in sources.items() for f in stored_fields(data, name, keys, spec, notes)
    ]
    selected = _select(stored, spec, label, notes)
    years = years or sorted({field.step.year for field in selected if field.step.year})
    if not years:
        raise InputError(f"{label}: states no year. Give it with set = {{ year = 2019 }}.")

    groups = defaultdict[tuple[str, str], list[StoredField]](list)
    for field in selected:
        species = spellings["species"].setdefault(species_identity(field.species), field.species)
        groups[species, spellings["sector"].setdefault(normalise_name(field.sector), field.sector)].append(
            field
        )
    fields, grids, units = [], dict[Grid, Grid](), dict[tuple[str, str], FluxUnit]()
    for (species, sector), group in groups.items():
        is_sum = is_total(sector) and any(own == species and not is_total(other) for own, other in groups)
        serving = {year: nearest({field.step.year for field in group}, year) for year in years}
        for field in (field for field in group if field.step.year in serving.values()):
            if (field.unit, species) not in units:
                units[field.unit, species] = _unit(field, spec, masses, notes)
            unit, step, grid = units[field.unit, species], field.step, _grid(field.raster)
            if unit.per == "month" and not step.month:
                raise InputError(
                    f"{field.raster.label}: its unit is per month, but it states no month. Write {{month}} "
                    "in the "
                    "path, or give set = { month = 7 }."
                )
            kg = {year: spec.scale * step.kg(unit, year) for year in years if serving[year] == step.year}
            raster = replace(field.raster, negative_is_zero=spec.negative == "zero", check_outlier=False)
            keys = species, sector, step.month, step.year
            fields.append(Field(raster, grids.setdefault(grid, grid), *keys, kg, unit.per_area, is_sum))

    for name in dict.fromkeys(field.raster.label for field in fields):
        if isinstance(path := sources[name][0], Path):
            files.use_dataset(path, [] if path.suffix == ".nc" else raster_files(path)[0])
    _warn_of_gaps(fields, label, notes)
    reading = RasterReading("gridded", label, _facts(stored, fields, spec))
    files.readings.append(reading)
    return GriddedInput(label, spec, fields, reading)


def _files(spec: GriddedSpec, years: list[int], notes: Notes) -> dict[str, tuple[Path, dict[str, str]]]:
    """The files and placeholders of a section by name, without those of years that are not needed."""
    matches, folder = matching_files(spec.path, notes), fixed_folder(spec.path)
    if not spec.path.exists() and not any(matches.values()):
        InputFiles().use(spec.path)  # raises the error of a missing file
    by_year = TableOptions(where={"year": spec.where["year"]} if "year" in spec.where else {})
    matches = {name: keys for name, keys in matches.items() if is_wanted(keys, by_year)} or matches
    series = defaultdict[tuple[str, ...], dict[str, int]](dict)
    for name, keys in matches.items():
        series[tuple(keys[key] for key in keys if key not in ("year", "month"))][name] = int(
            keys.get("year", 0)
        )
    needed = [
        name
        for own in series.values()
        for name, year in own.items()
        if not years or "year" in spec.exclude or year in {nearest(set(own.values()), each) for each in years}
    ]
    return {Path(name).relative_to(folder).as_posix(): (Path(name), matches[name]) for name in sorted(needed)}


def _select(stored: list[StoredField], spec: GriddedSpec, label: str, notes: Notes) -> list[StoredField]:
    """Apply `rename`, `where` and `exclude`, as to a table with a row for each field."""
    if unknown := next((field for field in stored if not field.species), None):
        raise InputError(
            f'{unknown.raster.label}: the species of "{unknown.variable}" is not known. Write {{species}} in '
            '`path` or in `variable`, or give set = { species = "..." }.'
        )
    rows = [(f.species, f.sector, str(f.step.year or ""), str(f.step.month or "")) for f in stored]
    options = TableOptions(**spec.model_dump(include={"rename", "where", "exclude"}))
    table = read_table(
        pd.DataFrame(rows, columns=["species", "sector", "year", "month"]), options, notes, label=label
    )
    # Fields that `rename` gives one name are added up, but two files must not hold the same field.
    firsts: dict[tuple[object, ...], StoredField] = {}
    for row in table.rows - 1:
        field = stored[row]
        first = firsts.setdefault((*rows[row], field.step.date), field)
        if first.raster.label != field.raster.label:
            notes.add(
                f"{label}: several files hold {field.species} of {field.sector} for the same time, and are "
                "added up. If they repeat each other, write out more of the path.",
                Level.SERIOUS,
            )
    named = zip(table.rows - 1, table.text("species"), table.text("sector"), strict=True)
    return [replace(stored[row], species=species, sector=sector) for row, species, sector in named]


def _unit(field: StoredField, spec: GriddedSpec, masses: MolarMasses, notes: Notes) -> FluxUnit:
    """The unit of a field in kg. The key `unit` replaces the file's, but never makes a mass of moles."""
    label, remedy = field.raster.label, 'Give the unit, as in unit = "t/cell/month" or "kg m-2 s-1".'

    def parse(text: str) -> FluxUnit:
        parts = split_substance(text)
        if parts and species_identity(parts[1]) == species_identity(field.species):
            text = parts[0] + parts[2]
        text, moles = moles_as_grams(text) or (text, None)
        unit = flux_unit(text)
        return replace(unit, kg=unit.kg * moles * masses(field.species, label)) if moles else unit

    if not (text := spec.unit or field.unit):
        raise InputError(f"{label}: states no unit. {remedy}")
    if moles_as_grams(field.unit) and not moles_as_grams(text):
        raise InputError(
            f'{label}: its unit "{field.unit}" counts moles, but `unit` gives the mass "{text}". Give `unit` '
            "in moles, and read files in moles and in mass from separate sections."
        )
    try:
        unit = parse(text)
    except InputError as error:
        raise error if moles_as_grams(text) else InputError(f"{label}: the unit {error}. {remedy}") from None
    with suppress(InputError):
        if replace(own := parse(field.unit), per=own.per or unit.per) != unit:
            notes.add(f'{label}: states the unit "{field.unit}", but is read in "{text}", as `unit` says.')
    return unit


def _grid(raster: Raster) -> Grid:
    if raster.projection is not None:
        raise InputError(f"{raster.label}: a gridded inventory must be in longitude and latitude. {WARP}")
    return Grid(raster.x_edges, raster.y_edges)


def _warn_of_gaps(fields: Sequence[Field], label: str, notes: Notes) -> None:
    """Warn of years that another year serves, and of months that are absent."""
    other = sorted({(year, f.data_year) for f in fields for year in f.kg if f.data_year not in (None, year)})
    if other:
        pairs = listing(f"{data_year} for {year}" for year, data_year in other)
        notes.add(f"{label}: has no data for some years, so the nearest is used: {pairs}.")
    months = defaultdict[tuple[str, str, int | None], set[int]](set)
    for field in fields:
        months[field.species, field.sector, field.data_year].add(field.month)
    if short := {key: own for key, own in months.items() if 0 not in own and len(own) < 12}:
        names = listing(dict.fromkeys(f"{species} of {sector}" for species, sector, _ in short), 3)
        given = listing(sorted(next(iter(short.values()))), 12)
        notes.add(f"{label}: has only the month(s) {given} for {names}. The other months count as 0.")


def _facts(stored: Sequence[StoredField], fields: Sequence[Field], spec: GriddedSpec) -> dict[str, str]:
    """What the record says of a section before its pixels are read."""

    def distinct(texts: Iterable[object]) -> str:
        return listing(filter(None, dict.fromkeys(texts)), 24)

    used = {field.raster.store for field in fields}
    read = [field for field in stored if field.raster.store in used]
    described = fields[0].raster.described("mass per area" if fields[0].per_area else "mass per cell")
    facts = {key: text for key, text in described.items() if key not in ("selected", "band")}
    return facts | {
        "variable": distinct(field.variable for field in read),
        "fields": f"{len(fields):,} of {len(stored):,} are used",
        "files": distinct(field.raster.label for field in fields),
        "species": distinct(field.species for field in fields),
        "sectors": distinct(field.sector for field in fields if not field.is_sum),
        "unit": f"{spec.unit}, from the recipe"
        if spec.unit
        else f"{distinct(f.unit for f in read)}, from the file",
        **{
            f"year {year}": f"{'monthly' if field.month else 'annual'}, of {field.data_year or 'no year'}"
            for field in fields
            for year in field.kg
        },
    }
