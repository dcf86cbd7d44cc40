"""A table whose columns are found by role and converted when they are asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.core.provinces import province_code
from gridinv.core.units import mentions_mass
from gridinv.io.tables import dates, numbers
from gridinv.io.tables.cells import Column, clean, is_missing
from gridinv.io.tables.headers import SYNONYMS, candidates, split_unit, stated_units

_CONTINENTS = {"africa", "americas", "asia", "europe", "oceania", "northamerica", "southamerica", "eurasia"}


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of data under a header. ``rows`` holds their numbers as the user sees them."""

    label: str
    rows: np.ndarray
    columns: tuple[Column, ...]
    notes: Notes
    titles: tuple[str, ...] = ()  # the lines above and below the data
    delimiter: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # role -> header, as the recipe says

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def place(self, position: int | np.integer) -> str:
        """Where a row stands, for a message."""
        return f"{self.label}, row {self.rows[position]}"

    def take(self, mask: np.ndarray) -> "Table":
        """The table with only some rows, which keep their numbers."""
        return replace(
            self, rows=self.rows[mask], columns=tuple(column.take(mask) for column in self.columns)
        )

    def mapped(self, role: str) -> bool:
        """Whether the recipe's ``columns`` or ``set`` gives this role."""
        return role in self.roles

    def claiming(self, roles: Mapping[str, str]) -> "Table":
        """The table with some roles settled. A column that one of them has serves no other."""
        return replace(self, roles={**self.roles, **roles})

    def find_all(self, role: str) -> list[str]:
        """The headers that answer best to a role or a name."""
        if role in self.roles:
            return [self.roles[role]]
        found = candidates(clean(role), self._unclaimed() if role in SYNONYMS else self.headers)
        return self._regions(found) if role == "region" else found

    def find(self, role: str) -> str | None:
        """The header that serves a role or bears a name, if there is one."""
        found = self.find_all(role)
        if len(set(found)) > 1:
            raise InputError(
                f'{self.label}: the columns {_quoted(found)} could each be "{role}". '
                f'Choose one with columns = {{ {_toml_key(role)} = "{found[0]}" }}.'
            )
        return self.column(found[0]).header if found else None

    def need(self, role: str) -> str:
        """The header that serves a role or bears a name."""
        if header := self.find(role):
            return header
        remedy = f"{suggestion(role, self.headers)} `columns` renames a column, and `set` adds one."
        if role in SYNONYMS:
            remedy = (
                f'Name it with columns = {{ {role} = "..." }}, '
                f'or give every row the same one with set = {{ {role} = "..." }}.'
            )
        raise InputError(
            f'{self.label}: there is no "{role}" column. The headers are {_quoted(self.headers)}. {remedy} '
            "If those are not the headers, give `header_row` or `delimiter`."
        )

    def column(self, header: str) -> Column:
        """The cells under a header, unconverted."""
        found = [column for column in self.columns if column.header == header]
        if len(found) > 1:
            raise InputError(
                f'{self.label}: {len(found)} columns have the header "{header}". Give each its own name.'
            )
        return found[0] if found else self.column(self.need(header))

    def text(self, header: str) -> np.ndarray:
        """Clean text, and "" for an empty cell."""
        codes, cells = self.column(header).distinct
        return np.array([clean(cell) for cell in cells], dtype=object)[codes]

    def numbers(self, header: str) -> np.ndarray:
        """Finite numbers, and NaN where none is reported."""
        column = self.column(header)
        values = self._numbers(column)
        if column.merged and (rows := column.merged.intersection(self.rows[abs(values) > 0].tolist())):
            self.notes.add(
                f'{self.label}, column "{header}": the number in a merged cell counts again in row '
                f"{listing(sorted(rows))}. If it is their sum, unmerge the cell and share it out."
            )
        return values

    def years(self, header: str) -> np.ndarray:
        """Whole years, and NaN where none is given."""
        parse: Callable[[str], float | None] = dates.parse_year
        for end, role in enumerate(("start", "retired")):
            if self.roles.get(role) == header or candidates(role, [header]):
                parse = partial(self._year_or_span, header, end)
        rule = "is not a year. Write it as 2019, or as a date such as 2019-07-01."
        return self._convert(header, parse, rule)

    def months(self, header: str) -> np.ndarray:
        """Months from 1 to 12, and NaN where none is given or the whole year is meant."""

        def parse(text: str) -> float | None:
            whole = is_total(text) or normalise_name(text) in ("全年", "annual", "year")
            return np.nan if whole else dates.parse_month(text)

        return self._convert(header, parse, "is not one month. Write 1 to 12, Jan or 2019-01.")

    def year_columns(self) -> dict[str, int]:
        """The headers that are years."""
        return self._dated(dates.header_year)

    def month_columns(self) -> dict[str, int]:
        """The headers that are months."""
        return self._dated(dates.header_month)

    def unit_of(self, header: str) -> str | None:
        """A column's unit as written: in its header, in a row of units, or in a title."""
        if unit := split_unit(header)[1] or self.column(header).unit:
            return unit
        units = stated_units(self.titles)
        # Several are handed on together, so that the caller refuses them and picks none.
        return ", ".join(units) or None

    def bare(self, header: str) -> str:
        """A header without the mass unit that ends it."""
        name, unit = split_unit(header)
        return name if unit and mentions_mass(unit) else header

    def _year_or_span(self, header: str, end: int, text: str) -> float | None:
        """A plant starts with the first of its units and retires with the last."""
        if text in ("0", "0.0", "9999", "9999.0"):  # as ArcGIS writes an empty number, and "not yet"
            return np.nan
        if span := dates.year_span(text):
            which = ("first", "last")[end]
            self.notes.add(f'{self.label}, column "{header}": a span of years is read as its {which} year.')
            return span[end]
        return dates.parse_year(text)

    def _unclaimed(self) -> list[str]:
        return [header for header in self.headers if header not in self.roles.values()]

    def _dated(self, parse: Callable[[str], int | None]) -> dict[str, int]:
        found = {header: parse(self.bare(header)) for header in self._unclaimed()}
        return {self.column(header).header: number for header, number in found.items() if number}

    def _regions(self, found: list[str]) -> list[str]:
        """Second thoughts on the region column, from what the cells hold."""
        if not found:  # a cross table often leaves its corner blank
            blank = [column.header for column in self.columns if not column.named]
            for header in set(blank).intersection(self._unclaimed()):
                names = set(self.text(header))
                if 2 * sum(not name.isdigit() and bool(province_code(name)) for name in names) > len(names):
                    found.append(header)
        elif len(found) == 1 and (
            others := candidates("region", [h for h in self._unclaimed() if h != found[0]])
        ):
            # Worldwide plant lists say "Region" for the continent, and have the province elsewhere.
            names = {normalise_name(name) for name in set(self.text(found[0]))} - {""}
            if names and names <= _CONTINENTS:
                message = f'{self.label}: "{found[0]}" holds continents, and gives way to {_quoted(others)}.'
                self.notes.add(message, Level.INFO)
                return others
        return sorted(found, key=self.headers.index)

    def _convert(self, header: str, parse: Callable[[str], float | None], rule: str) -> np.ndarray:
        codes, cells = self.column(header).distinct
        values = [np.nan if is_missing(text := clean(cell)) else parse(text) for cell in cells]
        return self._spread(header, values, rule)[codes]

    def _spread(self, header: str, values: list[float | None], rule: str) -> np.ndarray:
        """The values of a column's distinct cells as an array. None marks a cell that breaks the rule."""
        codes, cells = self.column(header).distinct
        bad = np.array([value is None for value in values], dtype=bool)
        raise_problems(
            f'{self.place(position)}, column "{header}": "{clean(cells[codes[position]])[:60]}" {rule}'
            for position in np.flatnonzero(bad[codes]).tolist()
        )
        return np.array(values, dtype=float)

    def _numbers(self, column: Column) -> np.ndarray:
        if column.cells.dtype.kind in "fiu" and not np.isinf(column.cells).any():
            return column.cells.astype(float)
        codes, cells = column.distinct
        decimal = column.decimal or self._decimal(column)
        if decimal == "." and (plain := numbers.plain_numbers(cells)) is not None:
            return plain[codes]
        values = [
            np.nan
            if is_missing(text := clean(cell))
            else numbers.parse_number(text, decimal if isinstance(cell, str) else ".")
            for cell in cells
        ]
        rule = (
            f'is not a number with the decimal mark "{decimal}" (the key `decimal` sets it). '
            "Write a plain number, or leave the cell empty if none is reported."
        )
        return self._spread(column.header, values, rule)[codes]

    def _decimal(self, column: Column) -> str:
        """The decimal mark that a column shows, or failing that the one that the other columns show."""
        for _, text in numbers.with_marks((column.whole or column).distinct[1]):
            if mark := numbers.shown_mark(text):
                return mark
        codes, cells = column.distinct
        doubtful = [(index, text) for index, text in numbers.with_marks(cells) if numbers.is_ambiguous(text)]
        point = not any("," in text for _, text in doubtful)
        if not doubtful or (point and self.delimiter == ","):
            return "."
        index, text = doubtful[0]
        others = (other.whole or other for other in self.columns if not other.decimal)
        marks = set().union(*(numbers.marks_shown(other.distinct[1]) for other in others))
        if len(marks) == 1:
            mark = marks.pop()
            if mark == "," or not point:
                self.notes.add(
                    f'{self.label}, column "{column.header}": "{text}" is read as '
                    f"{numbers.parse_number(text, mark):g}, since other columns have the decimal mark "
                    f'"{mark}". Give `decimal` if that is wrong.'
                )
            return mark
        if point and not marks and self.delimiter != ";":  # semicolons come with decimal commas
            return "."
        raise InputError(
            f'{self.place(int(np.argmax(codes == index)))}, column "{column.header}": "{text}" may be '
            f"{numbers.parse_number(text, '.'):g} or {numbers.parse_number(text, ','):g}. "
            'Give the decimal mark with decimal = "." or decimal = ",".'
        )


def _quoted(headers: list[str]) -> str:
    return listing((f'"{header[:60]}"' for header in headers), 40)


def _toml_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else f'"{name}"'
