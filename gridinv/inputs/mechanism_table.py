"""Read the table that maps the inventory's species to the species of a chemical mechanism."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridinv.core.names import sector_key
from gridinv.core.problems import InputError, Notes, raise_problems, suggestion
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.grids import MECHANISMS, MechanismSpec

_FORMATS = ("hemco", "wrfchem", "cmaq")
_COLUMNS = ["species", "model_species", "factor", "molar_mass", "sector", "format"]


@dataclass(frozen=True)
class SpeciesRule:
    """The contribution of one inventory species to one model species, in kg per kg.

    An empty ``model_species`` excludes the species. "*" means all sectors or all formats.
    """

    species: str
    model_species: str
    factor: float = 1.0
    molar_mass: float | None = None  # g/mol of the model species
    sector: str = "*"
    format: str = "*"
    origin: str = ""  # its file and row; empty for a default


def read_mechanism(spec: MechanismSpec, files: InputFiles, notes: Notes) -> tuple[SpeciesRule, ...]:
    """The rules in the recipe's mechanism table, or none if the recipe gives no table."""
    if spec.path is None:
        return ()
    if isinstance(spec.path, Path) and not (spec.name or spec.path.suffix or spec.path.is_file()):
        name, hint = spec.path.name, suggestion(spec.path.name, MECHANISMS)
        raise InputError(f'mechanism = "{name}" is neither a file nor a built-in mechanism. {hint}')
    table = open_table(spec.path, spec, files, notes, "mechanism", _COLUMNS)
    species, model_species = (table.text(table.require(role)) for role in ("species", "model_species"))
    sectors, formats = (_texts(table, role) for role in ("sector", "format"))
    factors = table.numbers(table.require("factor"))
    table.use(table.require("factor"), factors)
    header = table.find("molar_mass") or table.find("molar_mass (g/mol)")
    masses = table.numbers(header) if header else np.full(len(table), np.nan)
    used = {header, *map(table.find, _COLUMNS)}
    if unused := [name for name in table.headers if name not in used]:  # such as a misspelt molar_mass
        known = ", ".join(_COLUMNS)
        notes.add(f"{table.label}: the column(s) {', '.join(unused)} are not read. Known columns: {known}.")

    problems, rules = [], dict[tuple[str, ...], SpeciesRule]()
    for row in range(len(table)):
        mass = None if np.isnan(masses[row]) else float(masses[row])
        format = re.sub(r"[\s_-]", "", formats[row]).lower()
        factor, place = float(factors[row]), table.origin(row)
        rule = SpeciesRule(species[row], model_species[row], factor, mass, sectors[row], format, place)
        first = rules.setdefault((rule.species, rule.model_species, sector_key(rule.sector), format), rule)
        if first is not rule:
            problems.append(f"{rule.origin}: repeats the species and sector of {first.origin}. Keep one.")
        if error := _rule_error(rule):
            problems.append(f"{rule.origin}: {error}")
    raise_problems(problems)
    if not rules:
        raise InputError(f"{table.label}: has no rows. Add some, or remove the key mechanism.")
    return tuple(rules.values())


def _texts(table: Table, role: str) -> list[str]:
    """The text in an optional column, with "*" for empty cells."""
    header = table.find(role)
    return [text or "*" for text in table.text(header)] if header else ["*"] * len(table)


def _rule_error(rule: SpeciesRule) -> str | None:
    """The message for an invalid rule, or None if the rule is valid."""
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
