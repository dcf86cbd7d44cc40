"""The fields that a recipe selects from its gridded inventories, each with its keys and its size in kg."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from gridinv.core.names import normalise_name, sector_key, species_identity
from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Level, Notes, Problems, listing, suggestion
from gridinv.core.units import FluxUnit
from gridinv.grid import Grid
from gridinv.inputs.gridded.field_units import field_unit, warn_of_mixed_units
from gridinv.inputs.gridded.files import needed_files
from gridinv.inputs.gridded.layouts import Keys, Source, StoredField, stored_fields
from gridinv.inputs.gridded.selection import select
from gridinv.inputs.molar_masses import MolarMasses
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters import Raster
from gridinv.io.rasters.raster import WARP
from gridinv.io.rasters.record import RasterReading
from gridinv.io.rasters.time_axis import Step
from gridinv.io.sidecars import raster_files
from gridinv.recipe.gridded import GriddedSpec

#: A month after the year in a file's name, as in NOx_2015_7_ENE.nc, 2010_7.0.1x0.1.nc and NOx_201507.nc.
_MONTH_IN_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:[_-]0?|0|(?=1))([1-9]|1[0-2])(?=_|\.0\.|\.[a-z])")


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

    def missing_months(self, field: Field) -> tuple[int, ...]:
        """The months that a monthly field's species, sector and year lack."""
        given = self._months[field.species, field.sector, field.data_year]
        return tuple(month for month in range(1, 13) if not {0, month} & given)

    @cached_property
    def _months(self) -> Mapping[tuple[str, str, int | None], set[int]]:
        months = defaultdict(set)
        for field in self.fields:
            months[field.species, field.sector, field.data_year].add(field.month)
        return months


def read_gridded(
    specs: Sequence[GriddedSpec], totals: pd.DataFrame, masses: MolarMasses, files: InputFiles, notes: Notes
) -> list[GriddedInput]:
    """Select the fields for the years of the totals or, without totals, for those of the first inventory."""
    reader, problems, inputs = _Reader(totals, masses, files, notes), Problems(), []
    for spec in specs:
        with problems.gather():
            inputs.append(reader.read(spec))
    problems.stop()
    return inputs


class _Reader:
    """Reads the sections in turn. The years and the spellings of names are those that appear first."""

    def __init__(self, totals: pd.DataFrame, masses: MolarMasses, files: InputFiles, notes: Notes) -> None:
        self._masses, self._files, self._notes = masses, files, notes
        self._years: list[int] = sorted(totals["year"].unique().tolist())
        self._species = {species_identity(name): name for name in totals["species"].unique()}
        self._sectors = {normalise_name(name): name for name in totals["sector"].unique()}

    def read(self, spec: GriddedSpec) -> GriddedInput:
        if not isinstance(spec.path, Source):
            kind = type(spec.path).__name__
            raise InputError(f"gridded: path must be a path, DataArray or Dataset, not a {kind}.")
        label, notes = spec.path.name if isinstance(spec.path, Path) else "the gridded array", self._notes
        sources: Mapping[str, tuple[Source, Keys]] = (
            needed_files(spec, self._years, notes)
            if isinstance(spec.path, Path)
            else {label: (spec.path, {})}
        )
        stored = [
            f for name, (data, keys) in sources.items() for f in stored_fields(data, name, keys, spec, notes)
        ]
        selected = select(stored, spec, label, notes)
        self._years = self._years or sorted({field.step.year for field in selected if field.step.year})
        if not self._years:
            raise InputError(f"{label}: states no year. Give it with set = {{ year = 2019 }}.")
        fields = list(self._fields(selected, spec, label))

        for name in dict.fromkeys(field.raster.label for field in fields):
            if isinstance(path := sources[name][0], Path):
                self._files.use_dataset(path, [] if path.suffix == ".nc" else raster_files(path)[0])
        warn_of_mixed_units(selected, spec, label, notes)
        inventory = GriddedInput(
            label, spec, fields, RasterReading("gridded", label, _facts(stored, fields, spec))
        )
        _warn_of_gaps(inventory, notes)
        _warn_of_unused_sectors(fields, spec, label, notes)
        self._files.readings.append(inventory.reading)
        return inventory

    def _fields(self, selected: Sequence[StoredField], spec: GriddedSpec, label: str) -> Iterator[Field]:
        """The fields that serve a year of the run."""
        groups = defaultdict[tuple[str, str], list[StoredField]](list)
        for field in selected:
            species = self._species.setdefault(species_identity(field.species), field.species)
            groups[species, self._sectors.setdefault(normalise_name(field.sector), field.sector)].append(
                field
            )
        grids, doubtful = dict[Grid, Grid](), list[str]()  # Fields on equal grids share one object.
        for names, group in groups.items():
            serving = {year: nearest({field.step.year for field in group}, year) for year in self._years}
            for field in (field for field in group if field.step.year in serving.values()):
                unit = field_unit(field, spec, self._masses, self._notes)
                step, grid = _step(field, unit), _grid(field.raster)
                if not (step.month or "month" in spec.set) and _seems_monthly(field):
                    doubtful.append(field.raster.label)
                kg = {
                    year: spec.scale * step.kg(unit, year) for year in serving if serving[year] == step.year
                }
                raster = replace(field.raster, negative_is_zero=spec.negative == "zero", check_outlier=False)
                grid = grids.setdefault(grid, grid)
                yield Field(raster, grid, *names, step.month, step.year, kg, unit.per_area, field.is_sum)
        if doubtful:
            self._notes.add(
                f"{label}: the name or date of {doubtful[0]} suggests one month, but it is read as a whole "
                "year. Write {month} in the path, or give set = { month = 7 }, or month = 0 for a year.",
                Level.SERIOUS,
            )


def _step(field: StoredField, unit: FluxUnit) -> Step:
    """A field's time step. With a unit per month, a single date means its month."""
    if unit.per != "month" or field.step.month:
        return field.step
    if field.step.ambiguous and field.step.date.month > 1:  # 1 January may also date a mean month
        return field.step.as_month()
    raise InputError(
        f"{field.raster.label}: its unit is per month, but it states no month. Write {{month}} in the path, "
        "or give set = { month = 7 }."
    )


def _seems_monthly(field: StoredField) -> bool:
    """Whether a field without a month has one in its file's name, or a single date after 1 January."""
    if field.step.ambiguous and (field.step.date.month, field.step.date.day) != (1, 1):
        return True
    is_undated = field.step.ambiguous or field.step.date is None
    return is_undated and bool(_MONTH_IN_NAME.search(Path(field.raster.label).name))


def _grid(raster: Raster) -> Grid:
    if raster.projection is not None:
        raise InputError(f"{raster.label}: a gridded inventory must be in longitude and latitude. {WARP}")
    return Grid(raster.x_edges, raster.y_edges)


def _warn_of_gaps(inventory: GriddedInput, notes: Notes) -> None:
    """Warn of years that another year serves, and of months that are absent."""
    fields, label = inventory.fields, inventory.label
    other = sorted({(year, f.data_year) for f in fields for year in f.kg if f.data_year not in (None, year)})
    if other:
        pairs = listing(f"{data_year} for {year}" for year, data_year in other)
        notes.add(f"{label}: has no data for some years, so the nearest is used: {pairs}.")
    if short := list(filter(inventory.missing_months, fields)):
        names = listing(dict.fromkeys(f"{field.species} of {field.sector}" for field in short), 3)
        given = listing(sorted({*range(1, 13)} - {*inventory.missing_months(short[0])}), 12)
        notes.add(f"{label}: has only the month(s) {given} for {names}. The other months count as 0.")


def _warn_of_unused_sectors(fields: Sequence[Field], spec: GriddedSpec, label: str, notes: Notes) -> None:
    sectors = {sector_key(field.sector): field.sector for field in fields if not field.is_sum}
    for key, names in (("refine", spec.refine), ("replaced", spec.replaced)):
        for name in names:
            if sector_key(name) not in ("*", *sectors):
                hint = suggestion(name, sectors.values())
                notes.add(f'{label}: `{key}` names the sector "{name}", which no field has. {hint}')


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
