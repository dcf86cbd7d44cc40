"""Decide the unit of a gridded inventory from what its file states and what --unit gives."""

import re
from contextlib import suppress
from dataclasses import replace

from gridinv.core.problems import InputError, Level, Notes
from gridinv.core.units import FluxUnit, counts_moles, flux_unit, mentions_mass, moles_as_grams, plain_unit
from gridinv.gridded.selection import Selection

_MOLAR_MASS = re.compile(r"([0-9]*\.?[0-9]+) ?g(?: ?/ ?mol| mol-1)(?:, ?(.+))?")


def field_unit(stated: str, label: str, selection: Selection, from_gridinv: bool, notes: Notes) -> FluxUnit:
    """The unit of a file's values. --unit replaces the stated unit, but never turns moles into a mass.

    It does not apply to gridinv's own files, since it may be meant for the other inventory of a comparison.
    """
    given, flag = (
        "" if from_gridinv and stated else plain_unit(selection.unit or ""),
        f"--unit{selection.flag}",
    )
    grams_per_mole = None
    if molar := _MOLAR_MASS.fullmatch(given):
        grams_per_mole, given = float(molar[1]), molar[2] or ""
    text = given or stated
    if counts_moles(stated) and not counts_moles(given):
        text = stated
    if counts_moles(text):
        unit = _from_moles(text, grams_per_mole, label, flag)
        notes.add(f'{label}: "{text}" is converted to mass with {grams_per_mole:g} g/mol.', Level.INFO)
    else:
        unit = _from_mass(text, label, flag)
    if given and _contradicts(stated, unit):
        notes.add(
            f'{label}: states the unit "{stated}", but its values are read as "{given}". If that unit is '
            "meant for only one inventory, give it with --unit-a or --unit-b."
        )
    return unit


def _from_mass(text: str, label: str, flag: str) -> FluxUnit:
    remedy = f'Give the unit, as in {flag} "t/cell/month" or "kg m-2 s-1".'
    if not text:
        raise InputError(f"{label}: states no unit. {remedy}")
    try:
        return flux_unit(text)
    except InputError as error:
        raise InputError(f"{label}: the unit {error}. {remedy}") from None


def _from_moles(text: str, grams_per_mole: float | None, label: str, flag: str) -> FluxUnit:
    """The unit of mass that equals a unit of moles or molecules."""
    (in_grams, moles), unit = moles_as_grams(text) or ("", 0.0), None
    with suppress(InputError):
        unit = flux_unit(in_grams)
    if not unit:
        raise InputError(
            f'{label}: the unit "{text}" is not a plain mass, nor a plain number of moles. Give the molar '
            f'mass and the unit, as in {flag} "16.04 g/mol, mol m-2 s-1" for methane.'
        )
    if not grams_per_mole:
        raise InputError(
            f'{label}: the unit "{text}" is not a plain mass, but counts moles or molecules. Give the molar '
            f'mass of the species, as in {flag} "16.04 g/mol" for methane.'
        )
    return replace(unit, kg=unit.kg * moles * grams_per_mole)


def _contradicts(stated: str, unit: FluxUnit) -> bool:
    """Whether a file states another mass than ``unit``. Supplying a period that it lacks is no conflict."""
    try:
        own = flux_unit(stated)
    except InputError:
        return mentions_mass(stated)
    return replace(own, per=own.per or unit.per) != unit
