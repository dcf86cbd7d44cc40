"""Reshaping a table of totals or point sources to one row per value, in kilograms."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from gridinv.core.names import species_identity
from gridinv.core.problems import BalanceError, InputError, Level, Notes, Problems, listing
from gridinv.core.toml_text import toml
from gridinv.core.units import (
    MASS,
    Unit,
    counts_moles,
    mass_unit,
    mentions_mass,
    moles_as_grams,
    split_substance,
)
from gridinv.inputs.molar_masses import MolarMasses
from gridinv.inputs.subtotals import check_row_sums
from gridinv.inputs.totals.value_columns import find_layout
from gridinv.io.tables import Table
from gridinv.io.tables.headers import stated_units
from gridinv.io.tables.long_form import key_column, read_values, to_long

#: What a title may say that the mass is expressed as, and the species for which that is no surprise.
_EXPRESSED_AS = {
    r"(CO2|carbon dioxide)[ -]?e(q|quivalents?)?\b|二氧化碳当量": r"CO2|GHG|GREENHOUSE|KYOTO|碳|温室",
    r"ton(ne)?s? of (C|carbon)\b(?! ?(di|mon)oxide)": r"^(?!CO2$|CO$|CH4$)",
}


def melt(
    table: Table,
    needs: list[str],
    chosen: list[str] | None,
    is_region: Callable[[str], bool],
    molar_masses: MolarMasses,
    notes: Notes,
) -> pd.DataFrame:
    """A frame with one row for each value of a wide or long table.

    Its columns are the roles in ``needs``, ``year`` and ``month`` (0 if not given), ``table_row`` and
    ``table_column``, ``kg`` (NaN if not reported) and ``digit`` (the last printed digit, in kg).
    """
    layout = find_layout(table, needs, chosen, is_region, notes)
    table, in_headers = layout.table, next(iter(layout.columns.values()))
    problems, keys = Problems(), {}
    for role in dict.fromkeys(role for role in (*needs, "year", "month") if role not in in_headers):
        with problems.gather():
            keys[role] = key_column(table, table.require(role) if role in needs else table.find(role), role)
    with problems.gather():
        monthly = "month" in in_headers or table.find("month") is not None
        species = {h: own.get("species", keys.get("species", "")) for h, own in layout.columns.items()}
        labels, values = to_long(
            table, layout.columns, keys, lambda h: _masses(table, h, monthly, species[h])
        )
    problems.stop()
    for header in layout.totals:
        annual = partial(_masses, table, monthly=monthly and "month" not in in_headers)
        check_row_sums(table, header, values, partial(annual, species=keys.get("species", "")), " kg")
    in_moles = (
        values["unit"].isin(list(filter(counts_moles, values["unit"].unique()))) & values["value"].notna()
    )
    for name, rows in labels[in_moles].groupby("species", sort=False).groups.items():
        with problems.gather():
            mass = molar_masses(name, table.origin(values["table_row"][rows[0]]))
            values.loc[rows, ["value", "digit"]] *= mass
            notes.add(f"{table.label}: the moles of {name} are converted with {mass:g} g/mol.", Level.INFO)
    problems.stop()
    return labels.join(values.drop(columns="unit").rename(columns={"value": "kg"}))


def _masses(table: Table, header: str, monthly: bool, species: object) -> pd.DataFrame:
    """Read a column in kg, or in kmol if it counts moles.

    A rate per year in a monthly table, or per month in an annual one, is an error.
    ``species`` is that of the column or of each row. A unit may name it, as "Mt CO2" does.
    """

    def without_species(text: str) -> str:
        if not (parts := split_substance(text)):
            return text
        names = np.broadcast_to(np.array(species, dtype=object), len(table))
        if text != header_unit and (column := table.find("unit")):
            names = names[table.text(column) == text]
        same = {species_identity(name) for name in set(names)} == {species_identity(parts[1])}
        return parts[0] + parts[2] if same else text

    def parse(text: str) -> Unit:
        in_grams, moles = moles_as_grams(text) or (without_species(text), 0.0)
        try:
            unit = mass_unit(in_grams)
        except InputError:
            if moles:
                raise InputError(
                    f'the unit "{text}" is not plain moles. Write one such as mol or Mmol/yr.'
                ) from None
            raise
        if unit.per == ("year" if monthly else "month"):
            raise InputError(
                f'"{text}" is a rate per {unit.per}, but the table is {"monthly" if monthly else "yearly"}. '
                "If the values are the mass of each period, they need a plain unit such as t; `scale` "
                "converts them otherwise."
            )
        return Unit(unit.kg * moles, (("kmol", 1),)) if moles else Unit(unit.kg, MASS)

    if (header_unit := table.unit_of(header)) is None:
        if not table.find("unit") and (hints := list(filter(mentions_mass, (*table.titles, *table.headers)))):
            raise InputError(
                f'{table.label}: there is no "unit" column. "{hints[0][:200]}" may state the unit; give it '
                f"with {toml(set={'unit': '...'})}."
            )
        table.require("unit")
    _warn_of_other_substance(table, header, species)
    others = [unit for unit in stated_units(table.titles) if unit != "g"]
    if others and header_unit == "g" and header.endswith("(g)") and header[-4:-3].isalnum():
        table.notes.add(
            f'{table.label}: "{header}" is read in grams, although the title says "{others[0]}". If (g) '
            f"means the gas phase, give {toml(rename={'unit': {'g': others[0]}})}.",
            Level.SERIOUS,
        )
    return read_values(table, header, parse, header_unit)


def _warn_of_other_substance(table: Table, header: str, species: object) -> None:
    """Warn if a title says that the amounts are, for example, CO2 equivalents, but they are read as CH4."""
    texts = (*table.titles, table.column(header).above) if table.column(header).scale is None else ()
    for pattern, expected in _EXPRESSED_AS.items():
        if stated := re.search(pattern, " ".join(texts), re.IGNORECASE):
            names = pd.unique(np.array(species, dtype=object).ravel())
            if others := [name for name in names if not re.search(expected, species_identity(name))]:
                table.notes.add(
                    f"{table.label}: the amounts are read as the mass of {listing(others)}, although "
                    f'"{stated[0]}" stands above them. If it applies to them, convert them with `scale`. If '
                    "it does not, give scale = 1.",
                    Level.SERIOUS,
                )


def record_masses(frame: pd.DataFrame, table: Table) -> None:
    """Record the mass that is kept of a table. It must hold every amount that counts as used."""
    table.account.masses = frame.groupby("species", sort=False)["kg"].sum().to_dict()
    if (kept := frame["kg"].count()) < (used := len(table.account.used())):
        raise BalanceError(f"{table.label}: {used:,} amounts were read, but only {kept:,} are kept.")
