"""Subtotals that are recognised by their numbers, whatever they are called.

A sum that its name and its numbers both show is not added. One that only the name or only the numbers show is
added with a warning. ``keys`` and ``rows`` are as in ``subtotals``.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.core.names import is_total, parent_codes
from gridinv.core.problems import Level, Notes, listing
from gridinv.core.toml_text import toml
from gridinv.inputs.subtotals import disagrees, group_numbers
from gridinv.io.tables import Table
from gridinv.io.tables.account import CROSS_CHECK
from gridinv.io.tables.long_form import record_fate

_SUM = re.compile(r"(?i)(?<![a-z])(sub)?totals?(?![a-z])|total\W*$|小计|合计|总计|总量\W*$")
_PART = re.compile(r"(?i)\W*(其中|of which)")
#: The keys that say where, when and what. Every other key is a category, such as a sector or a fuel.
_DIMENSIONS = ("region", "species", "year", "month")
#: The odds against chance that are needed for a warning, as a power of ten.
_ENOUGH = 2.3
#: The same for dropping a "Total industry", which may equal the others by chance, as in 50 = 30 + 20.
_ENOUGH_IF_NAMED = 1.5
#: The limits of the search: the groups in the sample, the names that are tested, and the parts of a subtotal.
_GROUPS, _CANDIDATES, _PARTS = 200, 400, 100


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
    marked = np.isin(name, np.flatnonzero(names.map(_is_marked)))
    for total in np.unique(name[confirmed & marked]):
        own = np.flatnonzero(confirmed & (name == total) & (value > 0))[:_GROUPS]
        near = np.isin(group, group[own]) & np.isin(name, parts[total])
        amounts = pd.Series(value[near]).groupby([group[near], name[near]]).sum().unstack()
        amounts = amounts.reindex(group[own]).fillna(0).to_numpy()
        confirmed[name == total] &= _evidence(value[own], amounts, digit[own], named=True) >= _ENOUGH_IF_NAMED
    for row in _firsts(name, confirmed):
        notes.add(f"{place(row)} is the sum of {listing(names[parts[name[row]]], 4)}, and is not added.")

    suspects: dict[int, str] = {}  # the reason for each suspect, by its first row
    for row in _firsts(name, marked & ~confirmed):
        suspects[row] = "Its name suggests a sum or a part of others"
    for row in _firsts(name, covers & ~confirmed):
        suspects.setdefault(row, f"Its code includes {listing(names[parts[name[row]]], 4)}")
    for index in np.unique(file):
        own = np.flatnonzero((file == index) & ~confirmed)
        for total, terms in _numeric_sums(group[own], name[own], value[own], digit[own]):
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


def _is_marked(name: str) -> bool:
    return bool(_SUM.search(name) or _PART.match(name) or is_total(name))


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
    """The parts that names imply: the children of a code, or all unmarked names for a "Total ..."."""
    parts: dict[int, list[int]] = {}
    # Outside the sectors, 1.5 beside 1 is more likely a size than a code.
    parents = parent_codes(names, decimals=role == "sector")
    for child, parent in parents.items():
        parts.setdefault(parent, []).append(child)
    plain = [index for index, name in enumerate(names) if index not in parents and not _is_marked(name)]
    totals = [index for index, name in enumerate(names) if _SUM.search(name) and not _PART.match(name)]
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


def _numeric_sums(
    group: np.ndarray, name: np.ndarray, value: np.ndarray, digit: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """The names that equal a sum of others too well for chance, each with those others.

    Only a sample of the groups is searched, so the time hardly grows with the table.
    """
    full = np.flatnonzero(np.bincount(group, value > 0) > 2)
    if not full.size:
        return
    sample = np.random.default_rng(0).permutation(full)[: min(_GROUPS, 1 + 2_000_000 // (name.max() + 1))]
    chosen = np.isin(group, sample)
    (line, _), (column, names) = pd.factorize(group[chosen]), pd.factorize(name[chosen])
    values, digits = np.zeros((2, len(sample), len(names)))
    np.add.at(values, (line, column), value[chosen])
    digits[line, column] = digit[chosen]
    is_part = values.sum(axis=0) > 0
    # The smallest come first, so that a subtotal is no longer among the parts when its own total is tested.
    for total in np.argsort(values.sum(axis=0), kind="stable")[-_CANDIDATES:]:
        given = values[:, total] > 0
        others = np.flatnonzero(is_part & (np.arange(len(names)) != total))
        if others.size < 2 or not given.any():
            continue
        stated, amounts = values[given, total], values[given]
        for terms, choices in _possible_parts(stated, amounts[:, others], int((others < total).sum())):
            last_digit = digits[given][:, [total, *others[terms]]].max(axis=1)
            if _evidence(stated, amounts[:, others[terms]], last_digit) >= _ENOUGH + math.log10(choices):
                is_part[total] = False
                yield names[total], names[others[terms]]
                break


def _possible_parts(
    stated: np.ndarray, others: np.ndarray, position: int
) -> Iterator[tuple[np.ndarray, int]]:
    """Sets of columns that may add up to ``stated``, each with the number of sets that it was chosen from.

    They are all columns, those just after or before ``position``, and the best fit in any order.
    """
    from scipy.optimize import nnls  # slow to import

    count = others.shape[1]
    columns, shares = np.arange(count), others / stated[:, None]
    yield columns, 1
    for run in (columns[position:][:_PARTS], columns[:position][::-1][:_PARTS]):
        if run.size > 1:
            misfit = np.minimum(np.abs(shares[:, run].cumsum(axis=1) - 1), 0.1).sum(axis=0)
            terms = np.sort(run[: np.argmin(misfit) + 1])
            yield terms, count * terms.size
    smaller = np.flatnonzero((shares <= 1.01).mean(axis=0) >= 0.9)
    if 2 <= smaller.size <= min(len(stated), _PARTS):
        try:
            terms = smaller[nnls(np.minimum(shares[:, smaller], 2), np.ones(len(stated)))[0] > 0.5]
        except RuntimeError:  # the fit did not converge
            return
        yield terms, count * math.comb(count, terms.size)


def _evidence(stated: np.ndarray, parts: np.ndarray, digit: np.ndarray, named: bool = False) -> float:
    """The odds against ``stated`` being the sum of each row of ``parts`` by chance, as a power of ten.

    A row counts by the digits that agree, so 1 + 2 = 3 and 100 + 200 = 300 count for little. Rows in the same
    proportions count once, since fixed shares of 50, 30 and 20 % add up in every row. For a sum that is
    ``named`` as one, all its digits count.
    """
    summed, terms = parts.sum(axis=1), (parts > 0).sum(axis=1)
    error = np.abs(stated - summed)
    # The second term allows for numbers that were rounded to three significant digits.
    agrees = error <= np.minimum(digit * np.sqrt(terms), 0.05 * stated) + 5e-3 * stated
    misses, telling = int((~agrees & (terms > 0)).sum()), agrees & (terms > 1)
    if not telling.any() or misses > 0.25 * agrees.sum():
        return 0
    stated, parts, error, digit = stated[telling], parts[telling], error[telling], digit[telling]
    step = np.maximum(digit, 1e-9 * stated)
    step *= np.gcd.reduce(np.rint(np.c_[stated, parts] / step[:, None]).astype(np.int64), axis=1)
    if named:
        return float(np.log10(np.unique(stated / step)).sum())
    percent = 100 * parts / stated[:, None]
    is_round = np.abs(percent - np.rint(percent)).max(axis=1) <= np.minimum(100 * digit / stated, 0.05) + 1e-6
    step = np.where(is_round, np.maximum(step, stated / 20), step)
    # The largest part is no evidence: two equal sectors and a tiny third would agree to many digits.
    rest = parts.sum(axis=1) - parts.max(axis=1)
    odds = np.maximum(rest / (step + 4 * error), np.where(error < 1e-9 * stated, 6, 1))
    distinct = np.unique(np.rint(percent), axis=0, return_index=True)[1]
    return float(np.log10(odds[distinct]).sum() - misses * math.log10(len(agrees)))
