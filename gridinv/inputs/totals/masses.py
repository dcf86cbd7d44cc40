"""Any layout of a table of masses, as one row for each value, in kilograms. Totals and sources share it."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridinv.core.names import is_total
from gridinv.core.problems import InputError, Level, Notes, Problems, listing, raise_problems
from gridinv.core.units import mass_unit
from gridinv.inputs.totals.layouts import find_layout
from gridinv.io.tables import Table


def without_sum_rows(table: Table, roles: Sequence[str], last: bool = False) -> Table:
    """Leave out rows that say "Total" and leave one of the roles empty, as a spreadsheet's sum does.

    With ``last``, also the last row if it starts so: Excel fills its sum across, coordinates and all.
    """
    texts = [table.text(header) for role in roles if (header := table.find(role))]
    doubtful = np.flatnonzero(np.any([np.zeros(len(table), bool), *(text == "" for text in texts)], axis=0))
    first = (
        table.text(table.headers[0])
        if table.headers.count(table.headers[0]) == 1
        else np.full(len(table), "")
    )
    sums = {int(at) for at in doubtful if any(is_total(text[at]) for text in (first, *texts))}
    sums |= {len(table) - 1} if last and is_total(first[-1]) else set()
    if not sums or len(sums) == len(table):
        return table
    table.notes.add(
        f"{table.label}: rows {listing(table.rows[sorted(sums)])} are sums of others, and are not added."
    )
    return table.take(~np.isin(np.arange(len(table)), list(sums)))


def melt(
    table: Table, needs: list[str], chosen: list[str] | None, is_region: Callable[[str], bool], notes: Notes
) -> pd.DataFrame:
    """Columns: at (position in the table), the roles of ``needs``, year and month (0 for none), kg, digit.

    kg is NaN where a value is not reported, and digit is the kilograms in the table's last printed digit.
    """
    layout = find_layout(table, needs, chosen, is_region, notes)
    table, in_headers = layout.table, next(iter(layout.columns.values()))
    problems, keys = Problems(), {}
    for role in dict.fromkeys([*needs, "year", "month"]):
        with problems.gather():
            keys[role] = None if role in in_headers else _key(table, role, role in needs)

    parts = []
    for header, own in layout.columns.items():
        with problems.gather():
            monthly = "month" in own or table.find("month") is not None
            numbers, kg = _numbers(table, header), _kilograms(table, header, monthly)
            masses = {"kg": numbers * kg, "digit": _digit(numbers) * kg}
            parts.append(pd.DataFrame({"at": np.arange(len(table)), **keys, **own, **masses}))
    problems.stop()
    frame = pd.concat(parts, ignore_index=True)
    for header in layout.totals:
        _check_row_sums(table, header, frame, notes)
    return frame


def _key(table: Table, role: str, needed: bool) -> np.ndarray:
    header = table.need(role) if needed else table.find(role)
    if header is None:
        return np.zeros(len(table), dtype=np.int64)
    if role in ("year", "month"):
        values = table.years(header) if role == "year" else table.months(header)
        empty = np.isnan(values) & (role == "year")
        values = np.nan_to_num(values).astype(np.int64)
    else:
        values = table.text(header)
        empty = values == ""
    raise_problems(
        f'{table.place(at)}: the column "{header}" is empty. Fill in its {role}, or delete the row.'
        for at in np.flatnonzero(empty)
    )
    return values


def _numbers(table: Table, header: str) -> np.ndarray:
    numbers = table.numbers(header)
    raise_problems(
        f'{table.place(at)}: {numbers[at]:g} in the column "{header}" is negative, and an emission '
        "cannot be. Correct it, or leave the cell empty if it stands for no data."
        for at in np.flatnonzero(numbers < 0)
    )
    raise_problems(
        f'{table.place(at)}: {numbers[at]:g} in the column "{header}" is too large to be an emission. '
        "Leave the cell empty if it stands for no data."
        for at in np.flatnonzero(numbers > 1e30)
    )
    return numbers


def _kilograms(table: Table, header: str, monthly: bool) -> np.ndarray:
    """Kilograms in one unit, for each row."""
    column, in_header = table.find("unit"), table.unit_of(header)
    if column is None and in_header is None:
        table.need("unit")
    texts = table.text(column) if column else np.full(len(table), "", dtype=object)
    codes, spellings = pd.factorize(texts)
    reported = ~np.isnan(table.numbers(header))
    factors, problems = np.ones(len(spellings)), Problems()
    for code, text in enumerate(spellings):
        rows = np.flatnonzero((codes == code) & reported)
        if not rows.size:
            continue
        place = table.place(rows[0]) if text or not in_header else f'{table.label}, column "{header}"'
        try:
            unit = mass_unit(text or in_header or "")
        except InputError as error:
            problems.add(f"{place}: {error}")
            continue
        factors[code] = unit.kg
        if unit.per == ("year" if monthly else "month"):
            problems.add(
                f'{place}: "{text or in_header}" is a rate per {unit.per}, but the table is '
                f"{'monthly' if monthly else 'yearly'}. Give the mass of each period, with a plain unit "
                "such as t."
            )
        if text and in_header and _differs(in_header, text, table):
            problems.add(
                f'{place}: its unit is "{text}", but the table\'s head says "{in_header}". Keep one of them.'
            )
    problems.stop()
    return factors[codes]


def _differs(in_header: str, in_row: str, table: Table) -> bool:
    try:
        return mass_unit(in_header).kg != mass_unit(in_row).kg
    except InputError:
        table.notes.add(
            f'{table.label}: its head says "{in_header}", but its values are read as plain "{in_row}", with '
            "no conversion.",
            Level.SERIOUS,
        )
        return False


def _digit(numbers: np.ndarray) -> float:
    """The last decimal place that the numbers use."""
    numbers = numbers[numbers > 0]
    for places in range(7):
        if np.allclose(np.round(numbers, places), numbers, rtol=1e-12, atol=0):
            return 10.0**-places
    return 0.0


def disagrees(stated: np.ndarray, summed: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """Whether a printed total and the sum of its parts differ by more than their rounding."""
    return np.abs(stated - summed) > np.minimum(digits / 2, 0.05 * stated + digits / 100) + 1e-3 * stated


def _check_row_sums(table: Table, header: str, frame: pd.DataFrame, notes: Notes) -> None:
    rows = frame.groupby("at")[["kg", "digit"]].sum()
    try:
        stated = table.numbers(header) * _kilograms(table, header, False)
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
