"""Read speciation profiles, and the factors of weighted sums such as toxic equivalents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridinv.core.names import is_total, sector_key
from gridinv.core.problems import InputError, Level, Notes, Problems, raise_problems, suggestion
from gridinv.core.toml_text import toml
from gridinv.inputs.subtotals import without_sum_rows
from gridinv.inputs.toxic_equivalents import WHO_2005
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.io.tables.long_form import in_percent
from gridinv.recipe.species import ProfileSpec, SumSpec

#: The shares of the component species, which sum to 1, by parent species and normalised sector (or "*").
SpeciationProfiles = dict[tuple[str, str], dict[str, float]]
_BUILT_IN = {"WHO2005": (WHO_2005, "kg WHO-TEQ"), "MIR": (None, "kg O3")}
_TWO_ROWS = "Select one of the rows with the `where` or `exclude` key, by a column in which they differ."


@dataclass(frozen=True)
class WeightedSum:
    """The factor by which each species is multiplied in a sum, and the unit of the result."""

    factors: dict[str, float] | None  # None for MIR, since that of NMVOC depends on the sector
    unit: str


def read_speciation_profiles(
    specs: Sequence[ProfileSpec], files: InputFiles, notes: Notes
) -> SpeciationProfiles:
    """Read all tables of speciation profiles. A species may have only one profile in each sector."""
    problems, profiles = Problems(), SpeciationProfiles()
    for spec in specs:
        with problems.gather():
            expect = ["sector", "species", "part", "share"]
            table = open_table(spec.path, spec, files, notes, "profiles", expect)
            table = without_sum_rows(table, ["species", "sector", "part"])
            for (species, sector), shares in _shares(table, spec).items():
                if (species, sector_key(sector)) in profiles:
                    problems.add(
                        f'{table.label}: {species} in "{sector}" has a second profile. Leave one out with '
                        f"{toml(exclude={'sector': sector})}, or select rows with the `where` key."
                    )
                with problems.gather():
                    label = f'{table.label}: the profile of {species} in "{sector}"'
                    profiles[species, sector_key(sector)] = _sum_to_one(shares, species, label, spec, notes)
    problems.stop()
    return profiles


def _texts(table: Table, role: str) -> np.ndarray:
    """The text in a required column. An empty cell is an error."""
    texts = table.text(table.require(role))
    empty = np.flatnonzero(texts == "")
    raise_problems(
        f'{table.origin(row)}: has no {role}. Fill it in, or leave it out with exclude = {{ {role} = "" }}.'
        for row in empty
    )
    return texts


def _numbers(table: Table, role: str, key: str, signed: bool = False) -> np.ndarray:
    """The numbers in a required column. None may be missing, or negative unless ``signed``.

    ``key`` is the column that names a row.
    """
    values = table.numbers(table.require(role))
    raise_problems(
        f"{table.origin(row)}: the {role} is {'missing' if np.isnan(values[row]) else values[row]}, but it "
        f"must be a number{'' if signed else ' of 0 or more'}. Correct it, or leave it out with "
        f"{toml(exclude={key: _texts(table, key)[row]})}."
        for row in np.flatnonzero(np.isnan(values) | ((values < 0) & (not signed)))
    )
    table.use(table.require(role), values)
    return values


def _shares(table: Table, spec: ProfileSpec) -> SpeciationProfiles:
    """The shares in one table as fractions, by species and sector as written. They may not yet sum to 1."""
    table = table.leave_out(np.array(list(map(is_total, _texts(table, "part")))), "the sum of a profile")
    values = _numbers(table, "share", "part")
    header = table.require("share")
    if spec.percent or table.unit_of(header) == "%":
        values = np.where(in_percent(table, header), values, values / 100)
    profiles, rows = SpeciationProfiles(), dict[tuple[str, str, str], int]()
    columns = zip(_texts(table, "species"), _texts(table, "sector"), _texts(table, "part"), strict=True)
    for row, (species, sector, part) in enumerate(columns):
        if (first := rows.setdefault((species, sector_key(sector), part), row)) != row:
            raise InputError(
                f'{table.origin(first)} and row {table.rows[row]}: "{part}" has two shares of {species} in '
                f'"{sector}". {_TWO_ROWS}'
            )
        if part == species:
            raise InputError(
                f'{table.origin(row)}: "{part}" cannot be a component of itself. Give '
                f"{toml(rename={'part': {part: f'other {part}'}})}."
            )
        profiles.setdefault((species, sector), {})[part] = values[row]
    return profiles


def _sum_to_one(
    shares: dict[str, float], species: str, label: str, spec: ProfileSpec, notes: Notes
) -> dict[str, float]:
    """Make a profile sum to 1, so that speciation conserves mass.

    A remainder becomes the species "other <species>", and a sum of up to 1.02 is scaled down. With the
    ``normalise`` key, any positive sum is scaled to 1.
    """
    total = sum(shares.values())
    if (total > 1.02 and not spec.normalise) or total == 0:
        is_percent = 50 < total < 103
        remedy = "For per cent, set percent = true." if is_percent else "Correct it, or set normalise = true."
        remedy = remedy if total else "Correct it, or leave its rows out with the `exclude` key."
        raise InputError(f"{label} sums to {total:.6g}, not 1. {remedy}")
    if total < 1 - 1e-9 and not spec.normalise:
        rest = f"other {species}"
        notes.add(f'{label} sums to {total:.6g}. The rest becomes the species "{rest}".')
        return shares | {rest: shares.get(rest, 0) + 1 - total}
    if abs(total - 1) > 1e-9:
        level = Level.INFO if spec.normalise else Level.WARNING
        notes.add(f"{label} sums to {total:.6g} and is scaled to 1.", level)
    return {part: share / total for part, share in shares.items()}


def read_sums(specs: Mapping[str, SumSpec], files: InputFiles, notes: Notes) -> dict[str, WeightedSum]:
    """The weighted sums of a recipe by name. Their factors are built in, in the recipe, or in a table."""
    problems, sums = Problems(), {}
    for name, spec in specs.items():
        with problems.gather():
            sums[name] = _read_sum(name, spec, files, notes)
    problems.stop()
    return sums


def _read_sum(name: str, spec: SumSpec, files: InputFiles, notes: Notes) -> WeightedSum:
    unit = spec.unit or f"kg {name}"
    if isinstance(spec.factors, str):
        if spec.factors not in _BUILT_IN:
            hint = suggestion(spec.factors, _BUILT_IN)
            raise InputError(f'sums.{name}: there are no built-in factors called "{spec.factors}". {hint}')
        factors, default_unit = _BUILT_IN[spec.factors]
        return WeightedSum(factors, spec.unit or default_unit)
    if spec.factors is not None:
        return WeightedSum(spec.factors, unit)
    table = open_table(spec.path, spec, files, notes, f"sums.{name}", ["species", "factor"])
    species = _texts(table, "species").tolist()
    raise_problems(
        f'{table.origin(species.index(key))} and row {table.rows[row]}: "{key}" has two factors. ' + _TWO_ROWS
        for row, key in enumerate(species)
        if species.index(key) != row
    )
    # A few compounds have a negative ozone reactivity.
    return WeightedSum(
        dict(zip(species, _numbers(table, "factor", "species", signed=True), strict=True)), unit
    )
