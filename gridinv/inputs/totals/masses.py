"""Any layout of a table of masses, as one row for each value, in kilograms. Totals and sources share it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gridinv.core.problems import InputError, Notes, Problems, listing
from gridinv.core.units import MASS, Unit, mass_unit
from gridinv.inputs.subtotals import disagrees
from gridinv.inputs.totals.layouts import find_layout
from gridinv.io.tables import Table
from gridinv.io.tables.long_form import key_column, read_values, to_long


def melt(
    table: Table, needs: list[str], chosen: list[str] | None, is_region: Callable[[str], bool], notes: Notes
) -> pd.DataFrame:
    """Columns: at (position in the table), the roles of ``needs``, year and month (0 for none), kg, digit.

    kg is NaN where a value is not reported, and digit is the kilograms in the table's last printed digit.
    """
    layout = find_layout(table, needs, chosen, is_region, notes)
    table, in_headers = layout.table, next(iter(layout.columns.values()))
    problems, keys = Problems(), {}
    for role in dict.fromkeys(role for role in (*needs, "year", "month") if role not in in_headers):
        with problems.gather():
            keys[role] = key_column(table, table.need(role) if role in needs else table.find(role), role)
    with problems.gather():
        monthly = "month" in in_headers or table.find("month") is not None
        labels, values = to_long(layout.columns, keys, lambda header: _masses(table, header, monthly))
    problems.stop()
    frame = labels.assign(at=values["at"], kg=values["value"], digit=values["digit"])
    for header in layout.totals:
        _check_row_sums(table, header, frame, notes)
    return frame


def _masses(table: Table, header: str, monthly: bool) -> pd.DataFrame:
    def parse(text: str) -> Unit:
        unit = mass_unit(text)
        if unit.per == ("year" if monthly else "month"):
            raise InputError(
                f'"{text}" is a rate per {unit.per}, but the table is {"monthly" if monthly else "yearly"}. '
                "Give the mass of each period, with a plain unit such as t."
            )
        return Unit(unit.kg, MASS)

    if (head := table.unit_of(header)) is None:
        table.need("unit")
    return read_values(table, header, parse, head)


def _check_row_sums(table: Table, header: str, frame: pd.DataFrame, notes: Notes) -> None:
    rows = frame.groupby("at")[["kg", "digit"]].sum()
    try:
        stated = _masses(table, header, False)["value"].to_numpy()
    except InputError:
        notes.add(f'{table.label}: the column of totals "{header}" cannot be read, so it checks nothing.')
        return
    wrong = disagrees(stated, rows["kg"].to_numpy(), 2 * rows["digit"].to_numpy())
    if wrong.any():
        at = np.flatnonzero(wrong)[0]
        notes.add(
            f'{table.label}: the column "{header}" is not the sum of its row in rows '
            f"{listing(table.rows[wrong])} ({stated[at]:.6g} kg against {rows['kg'].iloc[at]:.6g} kg in the "
            "first). The other columns are used."
        )
