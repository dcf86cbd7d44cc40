"""The table from the inventory's species to a model's."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridinv.core.names import sector_key
from gridinv.core.problems import InputError, Notes, Problems, suggestion
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.grids import MECHANISMS, MechanismSpec

_FORMATS = ("hemco", "wrfchem", "cmaq")
_COLUMNS = ["species", "model_species", "factor", "molar_mass", "sector", "format"]


@dataclass(frozen=True)
class SpeciesRule:
    """One species' contribution to one species of a model. No model species means that it is left out."""

    species: str
    model_species: str
    factor: float = 1.0
    molar_mass: float | None = None  # g/mol of the model species
    sector: str = "*"
    format: str = "*"
    place: str = ""  # its file and row; empty for a default


def read_mechanism(spec: MechanismSpec, files: InputFiles, notes: Notes) -> tuple[SpeciesRule, ...]:
    if spec.path is None:
        return ()
    if isinstance(spec.path, Path) and not (spec.name or spec.path.suffix or spec.path.is_file()):
        raise InputError(
            f'mechanism = "{spec.path.name}" is neither a file nor a built-in mechanism. '
            f"{suggestion(spec.path.name, MECHANISMS)}"
        )
    table = open_table(spec.path, spec, files, notes, "mechanism", _COLUMNS)
    species, targets = (table.text(table.need(role)) for role in ("species", "model_species"))
    sectors, formats = (_texts(table, role) for role in ("sector", "format"))
    factors = table.numbers(table.need("factor"))
    header = table.find("molar_mass") or table.find("molar_mass (g/mol)")
    masses = table.numbers(header) if header else np.full(len(table), np.nan)
    used = {header, *map(table.find, _COLUMNS)}
    if spare := [one for one in table.headers if one not in used]:  # such as a misspelt molar_mass
        notes.add(f"{table.label}: the column(s) {', '.join(spare)} are not read; see {', '.join(_COLUMNS)}.")

    faults, rules = [], dict[tuple[str, ...], SpeciesRule]()
    for at in range(len(table)):
        mass = None if np.isnan(masses[at]) else float(masses[at])
        format = re.sub(r"[\s_-]", "", formats[at]).lower()
        rule = SpeciesRule(
            species[at], targets[at], float(factors[at]), mass, sectors[at], format, table.place(at)
        )
        first = rules.setdefault((rule.species, rule.model_species, sector_key(rule.sector), format), rule)
        if first is not rule:
            faults.append(f"{rule.place}: repeats the species and sector of {first.place}. Keep one.")
        if fault := _fault(rule):
            faults.append(f"{rule.place}: {fault}")
    problems = Problems()
    problems.add_some(faults)
    problems.stop()
    if not rules:
        raise InputError(f"{table.label}: has no rows. Add some, or remove the key mechanism.")
    return tuple(rules.values())


def _texts(table: Table, role: str) -> list[str]:
    header = table.find(role)
    return [text or "*" for text in table.text(header)] if header else ["*"] * len(table)


def _fault(rule: SpeciesRule) -> str | None:
    if not rule.species:
        return "has no species. Fill it in, or delete the row."
    if rule.format not in ("*", *_FORMATS):
        return f'the format "{rule.format}" must be one of {", ".join(_FORMATS)}, or empty for all.'
    if not rule.model_species:
        if rule.factor and not np.isnan(rule.factor):
            return "has a factor but no model_species. Fill it in, or empty both to leave the species out."
        return None
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", rule.model_species):
        return f'"{rule.model_species}" must be spelt as in the model, with letters, digits and _ only.'
    if np.isnan(rule.factor):
        return "has no factor. Give the kilograms of the model's species for each kilogram, such as 1."
    if rule.molar_mass is not None and rule.molar_mass < 1:
        return f"the molar mass {rule.molar_mass:g} must be in g/mol. Leave it empty for particles."
    return None
