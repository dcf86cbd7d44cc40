"""Subtotals that are recognised by their numbers, whatever they are called.

A sum that its name and its numbers both show is not added. One that only the name or only the numbers show is
added with a warning. ``keys`` and ``rows`` are as in ``subtotals``.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.core.names import parent_codes
from gridinv.core.numeric_sums import (
    disagrees,
    evidence,
    may_count_twice,
    names_sum,
    names_whole,
    numeric_sums,
)
from gridinv.core.problems import Level, Notes, listing
from gridinv.core.toml_text import toml
from gridinv.inputs.subtotals import group_numbers
from gridinv.io.tables import Table
from gridinv.io.tables.account import CROSS_CHECK
from gridinv.io.tables.long_form import record_fate

#: The keys that say where, when and what. Every other key is a category, such as a sector or a fuel.
_DIMENSIONS = ("region", "species", "year", "month")
#: The least evidence to drop a "Total industry", which may equal the others by chance, as in 50 = 30 + 20.
_ENOUGH_IF_NAMED = 1.5


def probable_sums(
    keys: pd.DataFrame,
    rows: pd.DataFrame,
    role: str,
    tables: Sequence[Table],
    notes: Notes,
    region_name: Callable[[int], str] = str,
) -> np.ndarray:
    """A mask of the rows whose name and value both show a sum over ``role``. Other suspects give a warning.

    The rows must be in the order of their tables.
    """
    is_sum, reported = np.zeros(len(keys), dtype=bool), rows["value"].notna().to_numpy()
    keys, rows = keys[reported], rows[reported]
    name, names = pd.factorize(keys[role])
    if len(names) < 2:
        return is_sum
    group, file = _groups(keys, role, name), rows["file"].to_numpy()
    value, digit = rows["value"].to_numpy(), rows["digit"].to_numpy()

    def place(row: int | np.integer) -> str:
        return f'{tables[file[row]].origin(rows["table_row"].iloc[row])}: "{names[name[row]]}"'

    parts = _named_parts(list(names), role)
    confirmed, covers = _compare_with_parts(parts, group, name, value, digit)
    marked = np.isin(name, np.flatnonzero(names.map(may_count_twice)))
    whole = ~marked & np.isin(name, np.flatnonzero(names.map(names_whole)))  # these are only warned of
    confirmed, covers = confirmed & ~whole, np.where(whole, confirmed, covers)
    for total in np.unique(name[confirmed & marked]):
        own = np.flatnonzero(confirmed & (name == total) & (value > 0))[:200]
        near = np.isin(group, group[own]) & np.isin(name, parts[total])
        amounts = pd.Series(value[near]).groupby([group[near], name[near]]).sum().unstack()
        amounts = amounts.reindex(group[own]).fillna(0).to_numpy()
        confirmed[name == total] &= evidence(value[own], amounts, digit[own], named=True) >= _ENOUGH_IF_NAMED
    for index in np.unique(file[confirmed]):
        row, *later = sorted(_firsts(name, confirmed & (file == index)))
        more = f" Nor are these sums of their parts: {listing(names[name[later]], 20)}." if later else ""
        notes.add(
            f"{place(row)} is the sum of {listing(names[parts[name[row]]], 4)}, and is not added.{more}"
        )

    suspects: dict[int, str] = {}  # the reason for each suspect, by its first row
    for row in _firsts(name, marked & ~confirmed):
        suspects[row] = "Its name suggests a sum or a part of others"
    for row in _firsts(name, covers & ~confirmed):
        suspects.setdefault(row, f"It may include {listing(names[parts[name[row]]], 4)}")
    for index in np.unique(file):
        own = np.flatnonzero((file == index) & ~confirmed)
        for total, terms in numeric_sums(group[own], name[own], value[own], digit[own]):
            row = int(own[np.argmax(name[own] == total)])
            suspects[row] = f"It equals the sum of {listing(names[terms], 4)}"
    for row, reason in suspects.items():
        regions = keys["region"][(name == name[row]) & ~confirmed].unique() if "region" in keys else ()
        where = f", in {listing(map(region_name, regions), 4)}" if len(regions) else ""
        notes.add(
            f"{place(row)} is added as a {role} of its own{where}. {reason}. If other rows hold the same "
            f"amount, it counts twice: leave it out with {toml(exclude={role: [names[name[row]]]})}, or with "
            "`values` if it is a column.",
            Level.SERIOUS,
        )
    record_fate(f"{CROSS_CHECK}: a subtotal by {role}", rows[confirmed], tables)
    is_sum[reported] = confirmed
    return is_sum


def _firsts(name: np.ndarray, chosen: np.ndarray) -> list[int]:
    """The first chosen row of each name."""
    return np.flatnonzero(chosen)[np.unique(name[chosen], return_index=True)[1]].tolist()


def _groups(keys: pd.DataFrame, role: str, name: np.ndarray) -> np.ndarray:
    """A number for each set of rows that may add up, such as the sectors of one region, species and year.

    A category that follows from ``role``, as a title follows from its code, does not separate them.
    """
    others = [key for key in keys if key != role]
    categories = [key for key in others if key not in _DIMENSIONS]
    implied = [key for key in categories if keys[key].groupby(name).nunique().max() == 1]
    return group_numbers(keys[[key for key in others if key not in implied]])


def _named_parts(names: list[str], role: str) -> dict[int, list[int]]:
    """The parts that names imply: the children of a code, or all ordinary names for a "Total ..."."""
    parts: dict[int, list[int]] = {}
    # Outside the sectors, 1.5 beside 1 is more likely a size than a code.
    parents = parent_codes(names, decimals=role == "sector")
    for child, parent in parents.items():
        parts.setdefault(parent, []).append(child)
    totals = [index for index, name in enumerate(names) if names_sum(name) or names_whole(name)]
    plain = [i for i, name in enumerate(names) if not (i in parents or i in totals or may_count_twice(name))]
    return dict.fromkeys(totals if plain else (), plain) | parts


def _compare_with_parts(
    parts: dict[int, list[int]], group: np.ndarray, name: np.ndarray, value: np.ndarray, digit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows that equal the sum of their named parts, and of those large enough to hold them.

    A name must behave so in most groups, since a sector whose code is a prefix may be "all the rest".
    """
    confirmed, covers = np.zeros((2, len(name)), dtype=bool)
    if not parts:
        return confirmed, covers
    count, own = name.max() + 1, np.flatnonzero(np.isin(name, list(parts)))
    pairs = np.array([(part, total) for total in parts for part in parts[total]]).T
    members = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    summed, digits, terms = (
        (sparse.csr_array((term, (group, name)), shape=(group.max() + 1, count)) @ members)[
            group[own], name[own]
        ]
        for term in (value, digit, (value > 0).astype(float))
    )

    def how_often(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(name[own], chosen & (terms > 0))[name[own]]

    equal, groups = ~disagrees(value[own], summed, digit[own] + digits), how_often(terms > 0)
    large = equal | ((terms > 1) & (value[own] > 0.8 * summed))
    confirmed[own] = equal & (2 * how_often(equal) > groups) & (how_often(equal & (terms > 1)) > 0)
    covers[own] = large & (terms > 0) & (how_often(large) >= 0.9 * groups)
    return confirmed, covers
