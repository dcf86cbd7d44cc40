"""Profiles that split a species into parts, and the factors of weighted sums."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridinv.core.names import is_total, sector_key
from gridinv.core.problems import InputError, Level, Notes, Problems, raise_problems, suggestion
from gridinv.inputs.subtotals import without_sum_rows
from gridinv.inputs.toxic_equivalents import WHO_2005
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.species import ProfileSpec, SumSpec

#: Shares of the parts, which sum to 1, by the species that they split and its folded sector (or "*").
SpeciationProfiles = dict[tuple[str, str], dict[str, float]]
_BUILT_IN = {"WHO2005": (WHO_2005, "kg WHO-TEQ")}


@dataclass(frozen=True)
class WeightedSum:
    factors: dict[str, float]
    unit: str


def read_speciation_profiles(
    specs: Sequence[ProfileSpec], files: InputFiles, notes: Notes
) -> SpeciationProfiles:
    problems, profiles = Problems(), SpeciationProfiles()
    for spec in specs:
        with problems.gather():
            table = open_table(
                spec.path, spec, files, notes, "profiles", ["sector", "species", "part", "share"]
            )
            table = without_sum_rows(table, ["species", "sector", "part"])
            for (species, sector), shares in _shares(table, spec).items():
                if (species, sector_key(sector)) in profiles:
                    problems.add(f'{table.label}: {species} in "{sector}" has a second profile. Keep one.')
                with problems.gather():
                    about = f'{table.label}: the profile of {species} in "{sector}"'
                    profiles[species, sector_key(sector)] = _close(shares, species, about, spec, notes)
    problems.stop()
    return profiles


def _filled(table: Table, role: str) -> np.ndarray:
    texts = table.text(table.need(role))
    raise_problems(
        f"{table.place(at)}: has no {role}. Fill it in, or delete the row."
        for at in np.flatnonzero(texts == "")
    )
    return texts


def _positive(table: Table, role: str, signed: bool = False) -> np.ndarray:
    values = table.numbers(table.need(role))
    raise_problems(
        f"{table.place(at)}: the {role} is {'missing' if np.isnan(values[at]) else values[at]}, and must be "
        "a number from 0 up. Correct it, or delete the row."
        for at in np.flatnonzero(np.isnan(values) | ((values < 0) & (not signed)))
    )
    return values


def _shares(table: Table, spec: ProfileSpec) -> SpeciationProfiles:
    values = _positive(table, "share")
    header = table.need("share")
    marked = np.array([text.endswith("%") for text in table.text(header)])  # already fractions
    if spec.percent or table.unit_of(header) == "%":
        values = np.where(marked, values, values / 100)
    found, rows = SpeciationProfiles(), dict[tuple[str, str, str], int]()
    columns = zip(_filled(table, "species"), _filled(table, "sector"), _filled(table, "part"), strict=True)
    for at, (species, sector, part) in enumerate(columns):
        if is_total(part):
            continue
        if (first := rows.setdefault((species, sector_key(sector), part), at)) != at:
            raise InputError(
                f'{table.place(first)} and row {table.rows[at]}: "{part}" has two shares of {species} in '
                f'"{sector}". Keep one.'
            )
        if part == species:
            raise InputError(
                f'{table.place(at)}: "{part}" cannot be a part of itself. Give the part another name.'
            )
        found.setdefault((species, sector), {})[part] = values[at]
    return found


def _close(
    shares: dict[str, float], species: str, about: str, spec: ProfileSpec, notes: Notes
) -> dict[str, float]:
    """Make a profile sum to 1, so that the parts hold all of the mass and no more."""
    total = sum(shares.values())
    if (total > 1.02 and not spec.normalise) or total == 0:
        remedy = (
            "For per cent, set percent = true."
            if 50 < total < 103
            else "Correct it, or set normalise = true."
        )
        raise InputError(f"{about} sums to {total:.6g}, not 1. {remedy}")
    if total < 1 - 1e-9 and not spec.normalise:
        rest = f"other {species}"
        notes.add(f'{about} sums to {total:.6g}. The rest becomes the species "{rest}".')
        return shares | {rest: shares.get(rest, 0) + 1 - total}
    if abs(total - 1) > 1e-9:
        notes.add(
            f"{about} sums to {total:.6g} and is scaled to 1.",
            Level.INFO if spec.normalise else Level.WARNING,
        )
    return {part: share / total for part, share in shares.items()}


def read_sums(specs: Mapping[str, SumSpec], files: InputFiles, notes: Notes) -> dict[str, WeightedSum]:
    problems, sums = Problems(), {}
    for name, spec in specs.items():
        with problems.gather():
            sums[name] = _sum(name, spec, files, notes)
    problems.stop()
    return sums


def _sum(name: str, spec: SumSpec, files: InputFiles, notes: Notes) -> WeightedSum:
    unit = spec.unit or f"kg {name}"
    if isinstance(spec.factors, str):
        if spec.factors not in _BUILT_IN:
            raise InputError(
                f'sums.{name}: no factors are called "{spec.factors}". {suggestion(spec.factors, _BUILT_IN)}'
            )
        factors, own_unit = _BUILT_IN[spec.factors]
        return WeightedSum(factors, spec.unit or own_unit)
    if spec.factors is not None:
        return WeightedSum(spec.factors, unit)
    table = open_table(spec.path, spec, files, notes, f"sums.{name}", ["species", "factor"])
    species = _filled(table, "species").tolist()
    raise_problems(
        f'{table.place(species.index(one))} and row {table.rows[at]}: "{one}" has two factors. Keep one.'
        for at, one in enumerate(species)
        if species.index(one) != at
    )
    # A few compounds have a negative ozone reactivity.
    return WeightedSum(dict(zip(species, _positive(table, "factor", signed=True), strict=True)), unit)
