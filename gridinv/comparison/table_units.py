"""Decide the unit of a table that is compared. Moles are converted by a molar mass, or refused."""

import re
from collections.abc import Sequence

from gridinv.core.problems import InputError, Notes, listing
from gridinv.core.units import FluxUnit, counts_moles
from gridinv.gridded.field_units import field_unit
from gridinv.gridded.selection import Selection
from gridinv.io.tables import Table
from gridinv.recipe.schema import TotalsSpec

_IN_FULL = '--unit-b "16.04 g/mol, mol"'
#: Moles among other words. Thymol and the town of Mol are not units.
_MOLES = re.compile(r"(?<![A-Za-z])(?:[pnuμmkMG]?mol(?:es?)?|Moles|[Mm]olecules)(?![A-Za-z])|摩尔")
_MOLAR_MASS = re.compile(r"g ?/ ?mol|g mol-1")


def with_unit(
    spec: TotalsSpec, table: Table, values: Sequence[str], selection: Selection, notes: Notes
) -> tuple[TotalsSpec, float]:
    """The section with a unit of mass for its ``values`` columns, and the factor for the kg read with it."""
    label, column, given = table.label, table.find("unit"), selection.unit or ""
    in_rows = set(table.text(column)) - {""} if column else set()
    titles = table.titles if "unit" in spec.set or not in_rows else ()
    above = {text for header in values if (text := table.unit_of(header) or _moles([header, *titles]))}
    if "unit" in spec.set and any(map(counts_moles, above)):  # a unit in `set` never replaces moles
        others = {role: text for role, text in spec.set.items() if role != "unit"}
        spec, in_rows = spec.model_copy(update={"set": others}), set()
    stated = above | in_rows
    if not stated and not _MOLAR_MASS.sub("", given).strip(" .0123456789"):
        raise InputError(
            f"{label}: states no unit. Give one with --unit-b t, or for moles of methane, {_IN_FULL}."
        )
    if not any(map(counts_moles, stated or [given])):
        if stated and given:
            notes.add(f'{label}: states its own unit, so "{given}" is not used for it.')
        return spec if stated else spec.model_copy(update={"set": spec.set | {"unit": given}}), 1.0
    if len(stated) > 1:
        key = f'where = {{ unit = "{min(in_rows)}" }}' if len(in_rows) > 1 else f'values = ["{values[0]}"]'
        raise InputError(
            f"{label}: has moles and another unit: {listing(sorted(stated))}. Keep the values of one unit, "
            f"as with {key}."
        )
    text = min(stated, default="")
    unit = _mass_of_moles(text, text in (*values, *table.titles), label, selection, notes)
    mass = f"kg/{unit.per}" if unit.per else "kg"
    if not in_rows and not any(map(table.unit_of, values)):  # the table reader finds no unit
        return spec.model_copy(update={"set": spec.set | {"unit": mass}}), unit.kg
    renames = spec.rename.get("unit", {})
    renames = renames | dict.fromkeys([old for old in renames if renames[old] == text] or [text], mass)
    return spec.model_copy(update={"rename": spec.rename | {"unit": renames}}), unit.kg


def _mass_of_moles(text: str, is_prose: bool, label: str, selection: Selection, notes: Notes) -> FluxUnit:
    """The unit of mass that equals a unit of moles. In prose, a multiple such as "million" may be missed."""
    given = (selection.unit or "").partition(",")[2].strip()
    if is_prose and not given:
        raise InputError(
            f'{label}: "{text}" speaks of moles. Give the molar mass and the unit, as in {_IN_FULL} '
            "for methane."
        )
    unit = field_unit(text, label, selection, False, notes)
    if unit.per_area or unit.per == "second":
        raise InputError(
            f'{label}: its unit "{given or text}" is a rate or a density, but totals are compared. If the '
            f"values are totals, give their unit, as in {_IN_FULL}."
        )
    return unit


def _moles(texts: Sequence[str]) -> str | None:
    """The unit of moles that a header or title gives in brackets, or else a whole text that mentions one."""
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", " ".join(texts))
    units = [text for text in bracketed if counts_moles(_MOLAR_MASS.sub("", text))]
    return next(iter(units or [text for text in texts if _MOLES.search(_MOLAR_MASS.sub("", text))]), None)
