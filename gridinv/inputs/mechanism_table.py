"""Read the table that maps the inventory's species to the species of a chemical mechanism."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from gridinv.core.names import sector_key
from gridinv.core.problems import InputError, Notes, raise_problems, suggestion
from gridinv.core.toml_text import toml
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.grids import MODEL_FORMATS, NAMES, MechanismSpec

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
    kind: Literal["mapped", "nested", "derived"] = "mapped"  # as that of a preset's Portion


def read_mechanism(spec: MechanismSpec, files: InputFiles, notes: Notes) -> tuple[SpeciesRule, ...]:
    """The rules in the recipe's mechanism table, or none if the recipe gives no table."""
    if spec.path is None:
        return ()
    if isinstance(spec.path, Path) and not (spec.name or spec.path.suffix or spec.path.is_file()):
        name, hint = spec.path.name, suggestion(spec.path.name, NAMES)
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
            problems.append(
                f"{rule.origin}: repeats the species and sector of {first.origin}. Select one of the "
                "rows with the `where` or `exclude` key, by a column in which they differ."
            )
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
        return 'has no species. Fill it in, or leave the row out with exclude = { species = "" }.'
    if rule.format not in ("*", *MODEL_FORMATS):
        return (
            f'the format "{rule.format}" must be one of {", ".join(MODEL_FORMATS)}, or empty for all. '
            "Correct it with the `rename` key, or leave its rows out with `exclude`."
        )
    name = rule.model_species
    leave_out = f"leave the row out with {toml(exclude={'model_species': name})}"
    if not name:
        if rule.factor and not np.isnan(rule.factor):
            return f"has a factor but no model_species. Fill it in, empty the factor, or {leave_out}."
        return None
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        return f'"{name}" must be spelt as in the model, with letters, digits and _ only. {renaming(name)}'
    if np.isnan(rule.factor):
        return f"has no factor. Give the kg of the model's species for each kg, such as 1, or {leave_out}."
    if rule.molar_mass is not None and rule.molar_mass < 1:
        remedy = renaming(f"{rule.molar_mass:g}", "molar_mass")
        return f"the molar mass {rule.molar_mass:g} must be in g/mol. Leave it empty for particles. {remedy}"
    return None


def renaming(text: str, column: str = "model_species") -> str:
    """A sentence that says how to change a cell of a mechanism table from the recipe."""
    return f"To leave the file as it is, give the mechanism {toml(rename={column: {text: '...'}})}."
