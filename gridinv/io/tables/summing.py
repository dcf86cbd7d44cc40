"""Applying the recipe key ``sum_over``, which adds up rows but must never add a sum to its parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, parent_codes
from gridinv.core.numeric_sums import disagrees, last_digit, may_count_twice, names_whole, numeric_sums
from gridinv.core.problems import InputError, Level, listing, raise_problems
from gridinv.core.toml_text import toml
from gridinv.core.units import is_unit
from gridinv.io.tables.account import ADDED, CROSS_CHECK, SUMMED
from gridinv.io.tables.arithmetic import amount_headers, numeric_headers, serving
from gridinv.io.tables.cells import Column
from gridinv.io.tables.long_form import (
    UNCERTAINTY,
    checked_amounts,
    holds_fractions,
    in_percent,
    is_numbering,
)
from gridinv.io.tables.numbered import number_key
from gridinv.io.tables.table import Table
from gridinv.recipe.base import TableOptions


def summed(table: Table, names: Sequence[str], options: TableOptions, expect: Sequence[str]) -> Table:
    """Add up the rows that differ only in their amounts and in the columns ``names``, which are removed.

    Each sum takes the place and the row number of its first row.
    """
    if not names:
        return table
    over = [table.require(name) for name in names]
    rest = table.without(over)
    amounts = amount_headers(rest, options, expect, "sum_over")
    if uncertain := sorted(serving(rest, UNCERTAINTY)):
        discard = table.excluding_columns(list(map(table.column, uncertain)))
        raise InputError(
            f"{table.label}: `sum_over` cannot add up the uncertainties in {listing(uncertain)}. Keep the "
            f"rows apart, or discard those columns with {discard}."
        )
    # Amounts that are not read must not keep the rows apart.
    spare = {h for h in numeric_headers(rest) - amounts - {*rest.roles.values()} if not is_numbering(rest, h)}
    spare = {h for h in spare if getattr(options, "values", None) or holds_fractions(rest, h)}
    others = [header for header in rest.headers if header not in amounts | spare]
    _check_parts(table, over, _groups(table, others), _groups(table, [*others, *over]))
    table = _without_parents(table, over, others, sorted(amounts))
    group = _groups(table, others)
    _warn_of_sums(table, over, group, sorted(amounts))
    for header in over:
        table.describe(header, SUMMED)
    later, account = pd.Series(group).duplicated().to_numpy(), table.account
    account.leaders = np.arange(len(account.rows))
    account.leaders[table.positions] = table.positions[~later][group]
    for header in amounts:
        account.record(
            ADDED, table.positions[later & ~np.isnan(table.numbers(header))], table.column(header).index
        )
    result = table.without([*over, *spare]).take(~later)
    columns = [_sums(table, c.header, group) if c.header in amounts else c for c in result.columns]
    return replace(result, columns=tuple(columns))


def _groups(table: Table, headers: Sequence[str]) -> np.ndarray:
    """A number for each row, in order of first appearance. Rows with the same texts have the same number."""
    group = np.zeros(len(table), dtype=np.int64)
    for column in (column for column in table.columns if column.header in headers):
        texts = pd.factorize(column.texts)[0]
        group = pd.factorize(group * len(texts) + texts[column.distinct[0]])[0]
    return group


def _check_parts(table: Table, over: Sequence[str], group: np.ndarray, part: np.ndarray) -> None:
    """Raise an error if a sum would count mass twice, through a repeated row or a total beside its parts."""
    raise_problems(
        f"{table.origin(row)}: repeats {table.origin(np.argmax(part == part[row]))}, even in "
        f"{listing(over)}, so `sum_over` does not add it. {table.remedy(row)} To add it all the "
        f"same, give {toml(sum_over=[*over, number_key('row', table.names)])}."
        for row in np.flatnonzero(pd.Series(part).duplicated())[:20]
    )
    has_others = np.bincount(group)[group] > 1
    for header in over:
        texts = table.text(header)
        units = header in table.find_all("unit") and any(is_unit(t) and not t.isdigit() for t in set(texts))
        if units and len(set(zip(group, texts, strict=True))) > group.max() + 1:
            sizes = {"size": dict.fromkeys(pd.unique(texts), "...")}
            keys = toml(columns={"size": header}, rename=sizes, scale="size", set={"unit": "..."})
            raise InputError(
                f'{table.label}: `sum_over` does not convert the units in "{header}". Remove that column '
                f"from it, and give the size of each unit in one of them with {keys}."
            )
        for total in filter(is_total, pd.unique(texts[has_others])):
            remedy = toml(exclude={header.removesuffix(" as written"): total})
            raise InputError(
                f'{table.origin(np.argmax(has_others & (texts == total)))}: `sum_over` would add "{total}" '
                f"to its own parts. Leave it out with {remedy}."
            )


def _amounts(table: Table, headers: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The amounts as an array (rows, columns), and the last printed digit of each column."""
    values = np.nan_to_num([checked_amounts(table, header) for header in headers])
    return values.T, np.array(list(map(last_digit, values)))


def _without_parents(table: Table, over: Sequence[str], keys: list[str], headers: Sequence[str]) -> Table:
    """Leave out each row that is blank in a summed column, and equals the sum of the rows that are not."""
    over = sorted(over, key=table.headers.index)
    for depth in reversed(range(len(over))):  # the finest level comes first
        if not (blank := table.text(over[depth]) == "").any():
            continue
        group, (values, digit) = _groups(table, [*keys, *over[:depth]]), _amounts(table, headers)
        parts = pd.DataFrame(values * ~blank[:, None]).groupby(group).transform("sum").to_numpy()
        differs = disagrees(values, parts, digit * np.bincount(group)[group, None])
        blank &= parts.any(axis=1) & values.any(axis=1)
        is_parent = blank & ~differs.any(axis=1)
        if is_parent.any():
            table.notes.add(
                f'{table.label}: rows {table.listed(is_parent)} have no "{over[depth]}" and equal the sum of '
                "the rows that have one, so they are not added."
            )
        if (larger := blank & ~is_parent & (values > 0.8 * parts).any(axis=1)).any():
            table.notes.add(
                f'{table.label}: rows {table.listed(larger)} have no "{over[depth]}", and are added to the '
                f"rows that have one. If they are sums of those, give {table.excluding(larger)}.",
                Level.SERIOUS,
            )
        table = table.leave_out(is_parent, f"{CROSS_CHECK}: a sum of other rows")
    return table


def _warn_of_sums(table: Table, over: Sequence[str], group: np.ndarray, headers: Sequence[str]) -> None:
    """Warn of the rows whose name or numbers suggest that others in the same sum hold their amount too."""
    (values, digit), name = _amounts(table, headers), _groups(table, over)
    size = values.sum(axis=1)
    rest, suspects = np.bincount(group, size)[group] - size, {}
    for header in (header for header in over if not table.column(header).given_by):
        codes, texts = pd.factorize(table.text(header))
        marked = np.array(list(map(may_count_twice, texts)))[codes] & (rest > 0)
        marked |= np.array(list(map(names_whole, texts)))[codes] & (rest > 0) & (size > 0.8 * rest)
        parent = pd.Series(codes).map(parent_codes(list(texts), decimals=False)).fillna(-1)
        children = pd.Series(size).groupby([group, parent.astype(int)]).sum()
        marked |= size > 0.8 * children.reindex(pd.MultiIndex.from_arrays([group, codes])).to_numpy()
        for code in pd.unique(codes[marked & (size > 0)])[:20]:
            row = int(np.argmax(marked & (codes == code)))
            remedy = toml(exclude={header.removesuffix(" as written"): texts[code]})
            suspects[name[row]] = (row, f'"{texts[code]}" suggests a sum or a part of other rows', remedy)
    rows, columns = np.nonzero(values)
    sums = numeric_sums(
        group[rows] * len(headers) + columns, name[rows], values[rows, columns], digit[columns]
    )
    for total, terms in sums:
        first, *parts = (int(np.argmax(name == one)) for one in (total, *terms))
        suspects[total] = (
            first,
            f"equals the sum of row(s) {table.listed(parts)}",
            table.excluding(name == total),
        )
    for row, reason, remedy in suspects.values():
        table.notes.add(
            f"{table.origin(row)}: {reason}, to which `sum_over` adds it. If it counts twice, leave it out "
            f"with {remedy}.",
            Level.SERIOUS,
        )


def _sums(table: Table, header: str, group: np.ndarray) -> Column:
    """A column's sum in each group. It is not reported only if none of its parts is."""
    numbers, column = checked_amounts(table, header), table.column(header)
    cells = pd.Series(numbers).groupby(group).sum(min_count=1).to_numpy()
    if in_percent(table, header).any():
        cells = np.array(["" if np.isnan(cell) else f"{100 * cell:.15g}%" for cell in cells], dtype=object)
    return Column(header, cells, column.unit, ".", column.named, index=column.index)
