"""Rows that are sums of other rows, in totals and activity data. They are checked but never added.

In these functions, ``keys`` holds the keys of each value, such as its region and sector. ``rows`` holds its
``value``, its last printed ``digit``, and its ``table_row`` and ``table_column`` in the table ``file``.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from gridinv.core.names import is_total
from gridinv.core.numeric_sums import disagrees, last_digit
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.io.tables import Table
from gridinv.io.tables.account import CROSS_CHECK
from gridinv.io.tables.long_form import record_fate


def group_numbers(keys: pd.DataFrame) -> np.ndarray:
    """A group number for each row. Rows with the same keys have the same number."""
    if not len(keys.columns):
        return np.zeros(len(keys), dtype=np.int64)
    return keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()


def named_total(names: pd.Series) -> np.ndarray:
    """A mask of the names that mean a sum, such as "Total"."""
    return names.isin(list(filter(is_total, names.unique()))).to_numpy()


def without_sum_rows(table: Table, roles: Sequence[str], last: bool = False) -> Table:
    """Remove the rows that say "Total" and have an empty cell for one of the roles, as in a spreadsheet.

    With ``last``, the last row is also removed if its first cell says "Total", since Excel may fill the sum
    into every column, including the coordinates.
    """
    texts = [table.text(header) for role in roles if (header := table.find(role))]
    incomplete = np.flatnonzero(np.any([text == "" for text in texts], axis=0))
    header = table.headers[0]
    first = table.text(header) if table.headers.count(header) == 1 else np.full(len(table), "")
    sums = {int(row) for row in incomplete if any(is_total(text[row]) for text in (first, *texts))}
    sums |= {len(table) - 1} if last and is_total(first[-1]) else set()
    if not sums or len(sums) == len(table):
        return table
    is_sum = np.isin(np.arange(len(table)), list(sums))
    table.notes.add(f"{table.label}: rows {table.listed(is_sum)} are sums of others, and are not added.")
    return table.leave_out(is_sum, "a sum of other rows")


def check_sum_rows(whole: Table, table: Table, roles: Sequence[str]) -> None:
    """Warn if a row that ``without_sum_rows`` took from ``whole`` differs from the amounts that are used.

    Its parts are the rows that have the names that it has. Rows with the same names are subtotals of blocks.
    """
    sums = whole.take(~np.isin(whole.positions, table.positions))
    headers = [header for role in roles for header in table.find_all(role)[:1] if len(sums)]
    names = pd.DataFrame({header: sums.text(header) for header in headers}).map(
        lambda t: "" if is_total(t) else t
    )
    for row, own in names[~names.duplicated(keep=False)].head(50).iterrows():
        is_part = np.ones(len(table), bool)
        for header, name in own[own != ""].items():
            is_part &= table.text(header) == name
        for column in table.columns:
            parts = table.account.used(column.index)
            parts = parts[parts.index.isin(table.positions[is_part])]
            with suppress(InputError):
                if parts["unit"].nunique() != 1:
                    continue
                stated, values = sums.numbers(column.header)[row], parts["value"].to_numpy()
                if disagrees(stated, values.sum(), last_digit(values) * (len(values) + 1)):
                    table.notes.add(
                        f'{sums.origin(row)}: this sum is {stated:.7g} under "{column.header}", but the '
                        f"amounts that are used add up to {values.sum():.7g}. A subtotal may count twice, or "
                        "a part may be missing.",
                        Level.SERIOUS,
                    )
                    return


def check_row_sums(
    table: Table, header: str, values: pd.DataFrame, read: Callable[[str], pd.DataFrame], unit: str
) -> None:
    """Warn if the column of totals ``header`` differs from the sum of the ``values`` in each row."""
    parts = values.groupby("table_row")[["value", "digit"]].sum()
    try:
        stated = read(header)["value"].to_numpy()
    except InputError:
        table.notes.add(
            f'{table.label}: the column of totals "{header}" cannot be read, so it is not checked.'
        )
        stated = np.full(len(table), np.nan)
    table.describe(header, CROSS_CHECK)
    table.account.record(f"{CROSS_CHECK}: the sum of the row", table.positions, table.column(header).index)
    summed = parts["value"].to_numpy()
    if (wrong := disagrees(stated, summed, 2 * parts["digit"].to_numpy())).any():
        table.notes.add(
            f'{table.label}: the column "{header}" is not the sum of its row in rows {table.listed(wrong)} '
            f"({stated[wrong][0]:.6g}{unit} against {summed[wrong][0]:.6g}{unit} in the first). The other "
            "columns are used."
        )


def repeated_sums(
    keys: pd.DataFrame,
    rows: pd.DataFrame,
    names: pd.DataFrame,
    national: pd.Series,
    tables: Sequence[Table],
    notes: Notes,
) -> np.ndarray:
    """A mask of the group subtotals: rows that have "Total" in ``names`` and are repeated in their table."""
    # A table may call its only sector "Total", and repeated rows are then duplicates.
    sums = [is_sum for column in names if not (is_sum := named_total(names[column])).all()]
    named = rows["value"].notna() & np.any(sums, axis=0)
    # So are the repeated rows of a region that has nothing else.
    named &= national | keys["region"].isin(keys["region"][rows["value"].notna() & ~named].unique())
    grouped = rows.assign(group=group_numbers(keys), named=named)
    repeated = (named & grouped.duplicated(["group", "named", "file"], keep=False)).to_numpy()
    for file, file_rows in rows[repeated].groupby("file"):
        numbers = tables[file].listed(file_rows["table_row"])
        notes.add(f"{tables[file].label}: rows {numbers} are subtotals, and are not added.")
    record_fate("a subtotal", rows[repeated], tables)
    return repeated


def cross_checks(
    keys: pd.DataFrame,
    rows: pd.DataFrame,
    role: str,
    is_sum: np.ndarray,
    tables: Sequence[Table],
    notes: Notes,
    *,
    unit: str,
    in_nation: np.ndarray | bool = True,
    national: np.ndarray | bool = False,
    region_name: Callable[[int], str] = str,
) -> np.ndarray:
    """A mask of the sums over ``role`` whose parts are also given. A sum that disagrees gives a warning.

    A row is a part of a sum if it is ``in_nation`` and has the same other keys. A ``national`` sum has its
    parts in all regions, and a ``national`` part lies partly in each region.
    """
    if not is_sum.any():
        return is_sum
    others, reported = [key for key in keys if key != role], rows["value"].notna().to_numpy()

    def add_up(chosen: np.ndarray, by: Sequence[str]) -> np.ndarray:
        """For each row, the value, last digits and number of the chosen rows that share these keys."""
        group, terms = group_numbers(keys[list(by)]), (rows["value"], rows["digit"], 1)
        return np.array([np.bincount(group, np.where(chosen & reported, term, 0))[group] for term in terms])

    anywhere = [key for key in others if key != "region"]
    has_parts = add_up(~is_sum & in_nation, others)[2] > 0
    if np.any(national):
        has_parts |= national & (add_up(~is_sum, anywhere)[2] > 0)
        has_parts |= add_up(~is_sum & national, anywhere)[2] > 0
    has_parts &= is_sum
    checked = has_parts & reported
    checked[checked] = ~pd.Series(group_numbers(keys.loc[checked, others])).duplicated()
    stated, wrong = add_up(has_parts, others), checked.copy()
    for parts in (~is_sum & in_nation, ~is_sum):  # A national figure may or may not include Hong Kong.
        nationwide = add_up(parts, anywhere)
        summed = np.where(national, nationwide, add_up(parts, others))
        wrong &= disagrees(stated[0], summed[0], stated[1] + summed[1])
    record_fate(f"{CROSS_CHECK}: a sum over each {role}", rows[has_parts], tables)
    for file in rows["file"][checked].unique():
        table, mismatches = tables[file], np.flatnonzero(wrong & (rows["file"] == file))
        for row in mismatches[:1]:
            labels = keys.iloc[row].drop("month", errors="ignore")
            key_text = listing(region_name(name) if key == "region" else name for key, name in labels.items())
            more = f" {mismatches.size - 1} more sums there disagree." if mismatches.size > 1 else ""
            notes.add(
                f"{table.origin(rows['table_row'].iloc[row])}: this sum by {role} is {stated[0, row]:.7g}"
                f"{unit}, but its parts add up to {summed[0, row]:.7g}{unit} ({key_text}). "
                f"The parts are used.{more}",
                Level.SERIOUS,
            )
    return has_parts
