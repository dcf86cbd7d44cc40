"""The account of a table: the role of each column, and what became of each number.

A number is used, is a cross-check, or is left out for a recorded reason. All tables that are taken from one
source share its account, and address it by the positions of the source's rows and columns.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from gridinv.core.problems import Level, Notes, listing, suggestion
from gridinv.io.readings import Reading
from gridinv.io.tables.cells import Column, clean
from gridinv.io.tables.dates import header_year
from gridinv.io.tables.headers import SYNONYMS, candidates
from gridinv.io.tables.numbered import runs
from gridinv.io.tables.numbers import is_number, number_mask

USED = "used"
ADDED = "used: added to an earlier row by `sum_over`"
SUMMED = "its rows are added up by `sum_over`"
CROSS_CHECK = "cross-check"


@dataclass(eq=False)
class ColumnAccount:
    """What became of one column of the source."""

    column: Column  # with all rows
    role: str = ""  # or why it is not read
    key: str = ""  # its key in `columns` or `set`
    unit: str = ""  # with its origin
    decimal: str = ""
    fates: np.ndarray | None = None  # of each cell, as an index into the account's reasons
    amounts: pd.DataFrame | None = None  # each number that was read as an amount, and its unit, by row

    @cached_property
    def is_number(self) -> np.ndarray:
        return number_mask(self.column)


@dataclass(eq=False)
class TableAccount(Reading):
    """How a table was read. ``facts`` holds what was found before its rows were selected."""

    notes: Notes = field(default_factory=Notes)
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # as numbered in the file
    row_labels: np.ndarray | None = None
    columns: list[ColumnAccount] = field(default_factory=list)
    sought: set[str] = field(default_factory=set)  # every role that a reader looked for
    masses: dict[str, float] = field(default_factory=dict)  # the kg that are used of each species
    leaders: np.ndarray | None = None  # the row to which `sum_over` adds each row
    _reasons: list[str] = field(default_factory=lambda: ["", USED, ADDED])
    _row_fates: np.ndarray | None = None  # they overrule the fates of the cells

    def record(self, fate: str, rows: np.ndarray, column: int | None = None) -> None:
        """Record the fate of whole rows, or of their cells in one column."""
        if fate not in self._reasons:
            self._reasons.append(fate)
        fates = self._row_fates if column is None else self.columns[column].fates
        fates = np.zeros(len(self.rows), np.uint8) if fates is None else fates
        fates[rows] = self._reasons.index(fate)
        if column is None:
            self._row_fates = fates
        else:
            self.columns[column].fates = fates

    def used(self, column: int | None = None) -> pd.DataFrame:
        """The ``value`` and ``unit`` of each amount that is used, as written, in one column or in all."""
        chosen = [(own, amounts) for own, amounts in self._amounts() if column in (None, own.column.index)]
        used = [amounts[self._fates(own)[amounts.index] == 1] for own, amounts in chosen]
        return pd.concat(used) if used else pd.DataFrame({"value": [], "unit": []})

    def listed(self, positions: np.ndarray) -> str:
        """The numbers of some rows as text, such as "2, 5 to 9". Joined tables name the file or sheet."""
        positions = np.flatnonzero(np.bincount(positions))  # in order, each once
        parts = None if self.row_labels is None else self.row_labels[positions]
        texts, rest = [], len(positions)
        for run, part in islice(runs(self.rows[positions], parts), 8):
            numbers = f"{run[0]} to {run[-1]}" if len(run) > 3 else listing(run)
            texts.append(f"{numbers} of {part.removeprefix(f'{self.label}, ')}" if part else numbers)
            rest -= len(run)
        return ", ".join(texts) + (f" and {rest:,} more" if rest else "")

    def items(self) -> Iterator[tuple[str, str]]:
        yield from super().items()
        for role, headers in self._grouped(map(self._role, self.columns)):
            yield f"column{'s' * (len(headers) > 1)} {_quoted(headers)}", role
        units = self._grouped(own.unit for own in self.columns)
        for item, groups in (
            ("unit", units),
            ("decimal mark", self._grouped(c.decimal for c in self.columns)),
        ):
            for text, headers in groups:
                yield item if len(groups) == 1 else f"{item} of {_quoted(headers)}", text

        counts, rows = self._tally()
        in_use = rows[1] | rows[2] if counts.any() else self._fates(None) == 0
        yield "rows", f"{in_use.sum():,} of {len(self.rows):,} are used"
        if counts.any():
            yield "numbers", f"{counts[1:3].sum():,} of {counts.sum():,} amounts are used"
        for fate, reason in enumerate(self._reasons):
            if reason != USED and rows[fate].any():
                item = next((kind for kind in (USED, CROSS_CHECK) if reason.startswith(kind)), "left out")
                amounts = f"{counts[fate]:,} amount(s) in " if counts[fate] else ""
                reason = reason.removeprefix(f"{item}: ") or "no reason is recorded"
                yield item, f"{amounts}row(s) {self.listed(np.flatnonzero(rows[fate]))}: {reason}"
        if sums := list(self.used().groupby("unit", sort=False, observed=True)["value"].sum().items()):
            yield (
                "sum",
                listing(f"{n:,.10g} {'× ' * unit.startswith('10')}{unit}".strip() for unit, n in sums),
            )
        if len(self.masses) > 1:
            yield "sum by species", listing((f"{s} {kg / 1e3:,.10g} t" for s, kg in self.masses.items()), 40)

    def audit(self) -> None:
        """Warn of keys in ``set`` and ``columns`` that nothing read, and of amounts without a fate."""
        keys = {own.key for own in self.columns}
        for own in (own for own in self.columns if own.key and not own.role):
            hint, header = suggestion(own.key, self.sought - keys, or_list=False), own.column.header
            # `columns` may give a column an unknown role so that it does not serve the role of its header.
            set_aside = header_year(header) or any(candidates(role, [header]) for role in SYNONYMS)
            if hint or own.column.given_by or not set_aside:
                hint = (
                    hint or f"This section reads: {listing(sorted(self.sought & set(SYNONYMS) - keys), 20)}."
                )
                section = own.column.given_by or "`columns`"
                self.notes.add(f'{self.label}: "{own.key}" in {section} is not used. {hint}', Level.SERIOUS)
        counts, rows = self._tally()
        if counts[0]:
            self.notes.add(
                f"{self.label}: {counts[0]:,} amount(s) in row(s) {self.listed(np.flatnonzero(rows[0]))} are "
                "not used, and no reason is recorded. This is a fault in gridinv; please report it.",
                Level.SERIOUS,
            )

    def _amounts(self) -> list[tuple[ColumnAccount, pd.DataFrame]]:
        return [(own, own.amounts) for own in self.columns if own.amounts is not None]

    def _fates(self, own: ColumnAccount | None) -> np.ndarray:
        """The fate of each cell in a column, or of each row."""
        fates = np.zeros(len(self.rows), np.uint8) if own is None or own.fates is None else own.fates
        fates = fates if self._row_fates is None else np.where(self._row_fates, self._row_fates, fates)
        if self.leaders is None:
            return fates
        # An amount that was added to another is used only if their sum is.
        return np.where((fates == 2) & (fates[self.leaders] != 1), fates[self.leaders], fates)

    def _tally(self) -> tuple[np.ndarray, np.ndarray]:
        """For each fate, the number of amounts that have it, and a mask of their rows."""
        counts, whole_rows = np.zeros(len(self._reasons), int), self._fates(None)
        rows = (whole_rows == np.arange(len(counts))[:, None]) & (whole_rows > 0)
        for own, _ in self._amounts():
            numbers = (self._fates(own) == np.arange(len(counts), dtype=np.uint8)[:, None]) & own.is_number
            counts += np.count_nonzero(numbers, axis=1)
            rows |= numbers
        return counts, rows

    def _grouped(self, texts: Iterable[str]) -> list[tuple[str, list[str]]]:
        """Each text with the headers of the columns that it describes."""
        groups: dict[str, list[str]] = {}
        for own, text in zip(self.columns, texts, strict=True):
            groups.setdefault(text, []).append(own.column.header)
        return [(text, headers) for text, headers in groups.items() if text]

    def _role(self, own: ColumnAccount) -> str:
        column = own.column
        if column.given_by:
            texts = listing(column.distinct[1], 4)
            return f"{own.role or 'not read'}, from {column.given_by}: {texts}"
        if own.role:
            return f'{own.role}, under "{column.above}"' if column.above else own.role
        sample = (clean(cell) for cell in column.cells[:: len(column.cells) // 200 + 1])
        numeric = any(map(is_number, sample))
        return f"not read: {'numbers' if numeric else 'text'} without a role in this section"


def _quoted(headers: list[str]) -> str:
    """Headers as text. A long run of years is shortened."""
    if len(headers) > 4 and all(map(header_year, headers)):
        return f'"{headers[0]}" to "{headers[-1]}" ({len(headers)})'
    return listing((f'"{header[:60]}"' for header in headers), 100)
