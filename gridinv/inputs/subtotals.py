"""Rows that sum other rows, in totals and in activity data. They check their parts, and are never added.

``keys`` says what each value is about. ``rows`` has its ``value``, its last printed ``digit``, and its
position ``at`` in the table that ``file`` numbers.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridinv.core.names import is_total
from gridinv.core.problems import Level, Notes, listing
from gridinv.io.tables import Table

_PARTIAL = re.compile(r"(?i)^(其中|of which)|(小计|合计|总计|总量|total)\W*$")


def group_numbers(keys: pd.DataFrame) -> np.ndarray:
    """One number for each set of rows that have the same keys."""
    if not len(keys.columns):
        return np.zeros(len(keys), dtype=np.int64)
    return keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()


def named_total(names: pd.Series) -> np.ndarray:
    """Which of the names stand for a sum."""
    return names.isin(list(filter(is_total, names.unique()))).to_numpy()


def disagrees(stated: np.ndarray, summed: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """Whether a printed total and the sum of its parts differ by more than their rounding."""
    return np.abs(stated - summed) > np.minimum(digits / 2, 0.05 * stated + digits / 100) + 1e-3 * stated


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


def repeated_sums(
    keys: pd.DataFrame, rows: pd.DataFrame, names: pd.DataFrame, tables: Sequence[Table], notes: Notes
) -> np.ndarray:
    """Which rows have a total among their ``names`` and recur in their table, as subtotals of groups do."""
    # A table may call its only sector "Total", and rows that recur there are duplicates.
    sums = [found for column in names if not (found := named_total(names[column])).all()]
    named = rows["value"].notna() & np.any(sums, axis=0)
    alike = rows.assign(group=group_numbers(keys), named=named)
    repeated = (named & alike.duplicated(["group", "named", "file"], keep=False)).to_numpy()
    for file, own in rows[repeated].groupby("file"):
        numbers = np.unique(tables[file].rows[own["at"]])
        notes.add(f"{tables[file].label}: rows {listing(numbers)} are subtotals, and are not added.")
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
    scope: Sequence[str] = (),
) -> np.ndarray:
    """Which sums over ``role`` have their parts beside them. A sum that disagrees with them is warned of.

    A part stands beside a sum if it is ``in_nation`` and has the same keys, or the same ones of ``scope``.
    A sum that is ``national`` has parts in every region.
    """
    if not is_sum.any():
        return is_sum
    others, reported = [key for key in keys if key != role], rows["value"].notna().to_numpy()

    def add_up(chosen: np.ndarray, by: Sequence[str]) -> np.ndarray:
        """For each row, the value, last digits and number of the chosen rows that share these keys."""
        group, terms = group_numbers(keys[list(by)]), (rows["value"], rows["digit"], 1)
        return np.array([np.bincount(group, np.where(chosen & reported, term, 0))[group] for term in terms])

    beside = is_sum & (add_up(~is_sum & in_nation, scope or others)[2] > 0)
    checked = beside & reported
    checked[checked] = ~pd.Series(group_numbers(keys.loc[checked, others])).duplicated()
    stated, wrong = add_up(beside, others), checked.copy()
    for parts in (~is_sum & in_nation, ~is_sum):  # A national figure may or may not include Hong Kong.
        nationwide = add_up(parts, [key for key in others if key != "region"])
        summed = np.where(national, nationwide, add_up(parts, others))
        wrong &= disagrees(stated[0], summed[0], stated[1] + summed[1])
    for file, count in rows["file"][checked].value_counts(sort=False).items():
        table, faults = tables[file], np.flatnonzero(wrong & (rows["file"] == file))
        notes.add(
            f"{table.label}: {count} sums by {role} serve as a cross-check and are not added.", Level.INFO
        )
        for at in faults[:1]:
            about = listing(keys.iloc[at].drop(["region", "month"], errors="ignore"))
            more = f" {faults.size - 1} more sums there disagree." if faults.size > 1 else ""
            notes.add(
                f"{table.place(rows['at'].iloc[at])}: this sum by {role} is {stated[0, at]:.7g}{unit}, but "
                f"its parts add up to {summed[0, at]:.7g}{unit} ({about}). The parts are used.{more}",
                Level.SERIOUS,
            )
    return beside


def warn_of_subtotals(names: pd.Series, place: Callable[[int], str], notes: Notes) -> None:
    """A name such as 煤合计 or "of which steel" does not say which rows it overlaps, so it is still added."""
    firsts = names.reset_index(drop=True).drop_duplicates()
    for row, name in firsts.items():
        if len(firsts) > 1 and (_PARTIAL.search(name) or is_total(name)):
            notes.add(
                f'{place(row)}: "{name}" is added as a {names.name} of its own. If it is a sum or a part of '
                "others, it counts twice: leave it out with where or values.",
                Level.SERIOUS,
            )
