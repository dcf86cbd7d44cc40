"""A table whose columns are found by role and converted on request."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.core.provinces import province_code
from gridinv.core.toml_text import toml
from gridinv.core.units import mentions_mass
from gridinv.io.tables import dates, numbers
from gridinv.io.tables.account import USED, ColumnAccount, TableAccount
from gridinv.io.tables.cells import Column, clean, is_missing
from gridinv.io.tables.headers import SYNONYMS, candidates, roles_of, split_unit, stated_units
from gridinv.io.tables.numbered import number_key, row_condition

_CONTINENTS = {"africa", "americas", "asia", "europe", "oceania", "northamerica", "southamerica", "eurasia"}


@dataclass(frozen=True, eq=False)
class Table:
    """Data rows under a header. ``rows`` holds the row numbers that the user sees in the file.

    A role is the meaning of a column, such as "region" or "year". ``headers.SYNONYMS`` lists the roles.
    """

    label: str
    rows: np.ndarray
    columns: tuple[Column, ...]
    notes: Notes
    titles: tuple[str, ...] = ()  # the lines above and below the data
    delimiter: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # role -> header, as given in the recipe
    row_labels: np.ndarray | None = None  # the file or sheet of each row, if there are several
    unit_names: Mapping[str, str] = field(default_factory=dict)  # a unit as written -> as renamed
    facts: Mapping[str, str] = field(default_factory=dict)  # how it was found in its file
    account: TableAccount = field(default_factory=lambda: TableAccount("", ""))
    positions: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # of its rows in the account

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def file_headers(self) -> list[str]:
        """The headers before the recipe added, renamed or removed any."""
        return [
            c.header for c in [own.column for own in self.account.columns] or self.columns if not c.given_by
        ]

    def origin(self, position: int | np.integer) -> str:
        """The file and row number of a position in the table, for a message."""
        label = self.label if self.row_labels is None else self.row_labels[position]
        return f"{label}, row {self.rows[position]}"

    def listed(self, selection: np.ndarray | Sequence[int]) -> str:
        """The numbers of the rows that a mask or positions select, for a message."""
        return self.account.listed(self.positions[np.asarray(selection)])

    def excluding(self, selection: np.ndarray | Sequence[int]) -> str:
        """The recipe key that leaves out the rows that a mask or positions select."""
        rows = np.asarray(selection)
        rows = np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows)
        parts = None if self.row_labels is None else self.row_labels[rows]
        return toml(exclude=row_condition(self.file_headers, self.rows[rows], parts))

    def excluding_columns(self, columns: Sequence[Column]) -> str:
        """The recipe key that leaves out these columns. A header that is not unique needs its number."""
        names = [c.number if self.headers.count(c.header) > 1 else c.header for c in columns]
        return toml(exclude={number_key("column", self.file_headers): names})

    def remedy(self, row: int | np.integer, header: str | None = None) -> str:
        """The advice for a faulty row, or for its cell under a header."""
        leave_out = f"the row out with {self.excluding([int(row)])}."
        if header is None:
            return f"Leave {leave_out}"
        text = clean(self.column(header).cells[row])
        return f"Correct it with {toml(rename={header: {text: '...'}})}, or leave {leave_out}"

    def with_account(self, section: str) -> "Table":
        """The table with a new account, in which all its rows and columns start without a fate or role."""
        account = TableAccount(section, self.label, dict(self.facts), self.notes, self.rows, self.row_labels)
        columns = tuple(replace(column, index=index) for index, column in enumerate(self.columns))
        keys = {header: role for role, header in self.roles.items()}
        account.columns += (
            ColumnAccount(c, key="" if c.given_by else keys.get(c.header, "")) for c in columns
        )
        return replace(self, columns=columns, account=account, positions=np.arange(len(self)))

    def with_constant(self, role: str, text: str, given_by: str) -> "Table":
        """The table with a further column for a role, which has the same text in every row."""
        header = f"{role} (set)" if role in self.headers else role
        return self.with_column(header, np.full(len(self), text, object), given_by, role).claiming(
            {role: header}
        )

    def with_column(self, header: str, texts: np.ndarray, given_by: str, key: str = "") -> "Table":
        """The table with a further column, which the file lacks."""
        index = len(self.account.columns)
        column = Column(header, texts.astype(object), decimal=".", given_by=given_by, index=index)
        self.account.columns.append(ColumnAccount(column, key=key))
        return replace(self, columns=(*self.columns, column))

    def describe(self, header: str, role: str) -> None:
        """Record what a column is read as, or why it is not read."""
        for column in self.columns:
            if column.header == header and column.index in range(len(self.account.columns)):
                self.account.columns[column.index].role = role

    def use(self, header: str, values: np.ndarray, units: np.ndarray | None = None) -> None:
        """Record that the numbers ``values`` of a column are used as amounts. NaN is not reported."""
        index, reported = self.column(header).index, ~np.isnan(values)
        if (own := self.account.columns[index]).column.given_by:
            return
        unit = pd.Categorical(units[reported]) if units is not None else ""
        own.amounts = pd.DataFrame({"value": values[reported], "unit": unit}, self.positions[reported])
        self.account.record(USED, self.positions[reported], index)

    def leave_out(self, mask: np.ndarray, reason: str) -> "Table":
        """The table without the selected rows, for which the reason is recorded."""
        self.account.record(reason, self.positions[mask])
        return self.take(~mask)

    def take(self, mask: np.ndarray) -> "Table":
        """A view of the selected rows, which keep their row numbers. To drop rows, use ``leave_out``."""
        columns = tuple(column.take(mask) for column in self.columns)
        labels = None if self.row_labels is None else self.row_labels[mask]
        rows, positions = self.rows[mask], self.positions[mask]
        return replace(self, rows=rows, columns=columns, row_labels=labels, positions=positions)

    def without(self, headers: Collection[str]) -> "Table":
        """The table without these columns."""
        roles = {role: header for role, header in self.roles.items() if header not in headers}
        return replace(self, columns=tuple(c for c in self.columns if c.header not in headers), roles=roles)

    def mapped(self, role: str) -> bool:
        """Whether the recipe's ``columns`` or ``set`` gives this role."""
        return role in self.roles

    def claiming(self, roles: Mapping[str, str]) -> "Table":
        """The table with these roles assigned to headers. An assigned column is not used for other roles."""
        return replace(self, roles={**self.roles, **roles})

    def find_all(self, role: str) -> list[str]:
        """The headers that best match a role or a name."""
        if role in self.roles:
            return [self.roles[role]]
        headers = candidates(clean(role), self._unclaimed() if role in SYNONYMS else self.headers)
        return self._region_headers(headers) if role == "region" else headers

    def find(self, role: str) -> str | None:
        """The header that matches a role or a name, or None. Several matches are an error.

        The account records that the column serves this role.
        """
        headers = self.find_all(role)
        self.account.sought.add(role)
        if len(set(headers)) > 1:
            raise InputError(
                f'{self.label}: the columns {_quoted(headers)} could each be "{role}". '
                f"Choose one with {toml(columns={role: headers[0]})}."
            )
        if not headers:
            return None
        self.describe(headers[0], role)
        return self.column(headers[0]).header

    def require(self, role: str) -> str:
        """Like ``find``, but a missing column is an error."""
        if header := self.find(role):
            return header
        entry, hint = {role: "..."}, "" if role in SYNONYMS else f"{suggestion(role, self.headers)} "
        remedy = f"{hint}Name it with {toml(columns=entry)}, or fill it in with {toml(set=entry)}."
        for name in get_close_matches(role, set(self.roles) - set(SYNONYMS), n=1):
            remedy = f'If "{name}" in the recipe means it, spell that "{role}". {remedy}'
        raise InputError(
            f'{self.label}: there is no "{role}" column. The headers are {_quoted(self.headers)}. {remedy} '
            "If those are not the headers, give `header_row` or `delimiter`, or `headers` if there are none."
        )

    def is_name_over_numbers(self, role: str, header: str) -> bool:
        """Whether "Industry" or "Gas" heads the amounts of that sector or fuel, and not the names of a role.

        Whole numbers may be codes, unless two more columns without a role hold numbers too.
        """
        if self.mapped(role) or normalise_name(header) not in ("industry", "gas"):
            return False

        def numeric(column: Column) -> bool:
            texts = [text for text in map(clean, column.distinct[1]) if not is_missing(text)]
            return 2 * sum(map(numbers.is_number, texts)) > len(texts)

        free = [c for c in self.columns if c.header in self._unclaimed() and not roles_of(c.header)]
        beside = sum(numeric(c) for c in free if not dates.header_year(c.header)) > 2
        return numeric(self.column(header)) and (beside or not all(map(str.isdigit, self.text(header))))

    def column(self, header: str) -> Column:
        """The cells under a header, unconverted."""
        matches = [column for column in self.columns if column.header == header]
        if len(matches) > 1:
            problem = f'{len(matches)} columns have the header "{header}".'
            raise InputError(
                f"{self.label}: {problem} Keep the first with {self.excluding_columns(matches[1:])}, or give "
                f"one a role by its number, as in {toml(columns={'...': f'column {matches[1].number}'})}."
            )
        return matches[0] if matches else self.column(self.require(header))

    def text(self, header: str) -> np.ndarray:
        """The clean text of each row as an object array, with "" for an empty cell."""
        codes, cells = self.column(header).distinct
        return np.array([clean(cell) for cell in cells], dtype=object)[codes]

    def numbers(self, header: str) -> np.ndarray:
        """The finite number in each row, or NaN where none is reported."""
        column = self.column(header)
        values = self._numbers(column)
        if column.merged and (again := np.isin(self.rows, list(column.merged)) & (abs(values) > 0)).any():
            self.notes.add(
                f'{self.label}, column "{header}": the number in a merged cell counts again in row '
                f"{self.listed(again)}. If it is their sum, count it once with {self.excluding(again)}."
            )
        return values if column.scale is None else values * column.scale

    def years(self, header: str) -> np.ndarray:
        """The year in each row as a float, or NaN where none is given."""
        parse: Callable[[str], float | None] = dates.parse_year
        for end, role in enumerate(("start", "retired")):
            if self.roles.get(role) == header or candidates(role, [header]):
                parse = partial(self._year_or_span, header, end)
        self._financial_years(map(clean, self.column(header).distinct[1]))
        return self._convert(header, parse, "is not a year such as 2019, or a date such as 2019-07-01.")

    def months(self, header: str) -> np.ndarray:
        """Months from 1 to 12, and NaN where none is given or the whole year is meant."""

        def parse(text: str) -> float | None:
            annual = is_total(text) or normalise_name(text) in ("全年", "annual", "year")
            return np.nan if annual else dates.parse_month(text)

        return self._convert(header, parse, "is not one month, such as 1, Jan or 2019-01.")

    def year_columns(self) -> dict[str, int]:
        """The year of each header that is a year."""
        financial = self._financial_years(map(self.bare, self._unclaimed()))
        return self._dated(lambda text: financial.get(text) or dates.header_year(text))

    def month_columns(self) -> dict[str, int]:
        """The month of each header that is a month."""
        return self._dated(dates.header_month)

    def unit_of(self, header: str) -> str | None:
        """The unit that stands above a column, or None."""
        unit = next(filter(None, self.units_above(header).values()), None)
        return self.unit_names.get(unit, unit) if unit else None

    def units_above(self, header: str) -> dict[str, str | None]:
        """The unit in each place above a column, nearest first."""
        # Several units are returned together, so that the caller rejects them instead of choosing one.
        return {
            "the header": split_unit(header)[1],
            "another row of the header": self.column(header).unit,
            "the title or a note": ", ".join(stated_units(self.titles)),
        }

    def bare(self, header: str) -> str:
        """A header without its trailing unit of mass."""
        name, unit = split_unit(header)
        return name if unit and mentions_mass(unit) else header

    def _year_or_span(self, header: str, end: int, text: str) -> float | None:
        """Parse a year, or take the first (``end`` = 0) or last (``end`` = 1) year of a span.

        A plant starts with its first unit and retires with its last.
        """
        if text in ("0", "0.0", "9999", "9999.0"):  # ArcGIS writes 0 for empty; 9999 means "not yet"
            return np.nan
        if span := dates.year_span(text):
            which = ("first", "last")[end]
            self.notes.add(f'{self.label}, column "{header}": a span of years is read as its {which} year.')
            return span[end]
        if year := dates.serial_year(text):
            self.notes.add(f'{self.label}, column "{header}": five-digit numbers are read as Excel\'s dates.')
        return year or dates.parse_year(text)

    def _financial_years(self, texts: Iterable[str]) -> dict[str, int]:
        if years := dates.financial_years(texts):
            first = min(years)
            self.notes.add(
                f'{self.label}: "{first}" is read as a financial year, whose total goes to the calendar year '
                f"{years[first]}."
            )
        return years

    def _unclaimed(self) -> list[str]:
        return [header for header in self.headers if header not in self.roles.values()]

    def _dated(self, parse: Callable[[str], int | None]) -> dict[str, int]:
        parsed = {header: parse(self.bare(header)) for header in self._unclaimed()}
        return {self.column(header).header: number for header, number in parsed.items() if number}

    def _region_headers(self, headers: list[str]) -> list[str]:
        """Revise the candidates for the region column by looking at their cells."""
        if not headers:  # a pivot table often has no header above the regions
            blank = [column.header for column in self.columns if not column.named]
            for header in set(blank).intersection(self._unclaimed()):
                names = set(self.text(header))
                if 2 * sum(not name.isdigit() and bool(province_code(name)) for name in names) > len(names):
                    headers.append(header)
        elif len(headers) == 1:
            # Global plant lists use "Region" for the continent, and have the province in another column.
            others = candidates("region", [header for header in self._unclaimed() if header != headers[0]])
            names = {normalise_name(name) for name in set(self.text(headers[0]))} - {""} if others else set()
            if names and names <= _CONTINENTS:
                message = f'"{headers[0]}" holds continents, so {_quoted(others)} is used instead.'
                self.notes.add(f"{self.label}: {message}", Level.INFO)
                return others
        return sorted(headers, key=self.headers.index)

    def _convert(self, header: str, parse: Callable[[str], float | None], rule: str) -> np.ndarray:
        cells = self.column(header).distinct[1]
        values = [np.nan if is_missing(text := clean(cell)) else parse(text) for cell in cells]
        return self._by_row(header, values, rule)

    def _by_row(self, header: str, values: list[float | None], rule: str) -> np.ndarray:
        """Expand the values of the distinct cells to one per row. A None is reported as breaking ``rule``."""
        codes, cells = self.column(header).distinct
        bad = np.array([value is None for value in values], dtype=bool)
        raise_problems(
            f'{self.origin(row)}, column "{header}": "{text[:60]}" {rule} {self.remedy(row, header)}'
            + (f' If it means "not reported", give {toml(missing=[text])}.' if "number" in rule else "")
            for row in np.flatnonzero(bad[codes]).tolist()
            for text in [clean(cells[codes[row]])]
        )
        return np.array(values, dtype=float)[codes]

    def _numbers(self, column: Column) -> np.ndarray:
        if column.cells.dtype.kind in "fiu" and not np.isinf(column.cells).any():
            return column.cells.astype(float)
        codes, cells = column.distinct
        decimal = column.decimal or self._decimal(column)
        if not column.given_by and any(isinstance(cell, str) and cell.strip() for cell in cells):
            self.account.columns[column.index].decimal = f'"{decimal}"'
        if decimal == "." and (plain := numbers.plain_numbers(cells)) is not None:
            return plain[codes]
        values: list[float | None] = []
        for cell in cells:
            text, mark = clean(cell), decimal if isinstance(cell, str) else "."
            values.append(np.nan if is_missing(text) else numbers.parse_number(text, mark))
        rule = f'is not a number with the decimal mark "{decimal}" (the key `decimal` sets it).'
        return self._by_row(column.header, values, rule)

    def _decimal(self, column: Column) -> str:
        """The decimal mark of a column, detected from its own cells or otherwise from the other columns."""
        votes, witness = Counter[str](), ""
        for _, text in numbers.non_integer_texts((column.unfiltered or column).distinct[1]):
            if mark := numbers.decimal_mark(text):
                votes[mark] += 1
                witness = text
                if 2 * votes[mark] - votes.total() > 2:  # a lead that a few typing errors do not give
                    return mark
        mark = max(".,", key=votes.__getitem__) if votes else None
        # One cell is enough if it has both marks, or the mark that is usual with this delimiter.
        if mark and (votes[mark] > 1 or {*".,"} <= {*witness} or (mark == ",") == (self.delimiter == ";")):
            return mark
        codes, cells = column.distinct
        ambiguous = {i: text for i, text in numbers.non_integer_texts(cells) if numbers.is_ambiguous(text)}
        has_comma = any("," in text for text in ambiguous.values())
        if not ambiguous or (not mark and not has_comma and self.delimiter == ","):
            return mark or "."
        index, text = next(iter(ambiguous.items()))
        others = (c.unfiltered or c for c in self.columns if not c.decimal and c is not column)
        marks = set().union(*(numbers.decimal_marks(other.distinct[1]) for other in others))
        if mark:
            if marks != {mark} and (len(ambiguous) > 1 or self.delimiter == ","):
                self.notes.add(
                    f'{self.origin(int(np.argmax(codes == index)))}, column "{column.header}": "{text}" is '
                    f'read as {numbers.parse_number(text, mark):g}, only because of the cell "{witness}". '
                    f'Confirm that with decimal = "{mark}". If that cell is mistyped, give the other mark, '
                    "and correct the cell with `rename`.",
                    Level.SERIOUS,
                )
            return mark
        if len(marks) == 1:
            mark = marks.pop()
            if mark == "," or has_comma:
                self.notes.add(
                    f'{self.label}, column "{column.header}": "{text}" is read as '
                    f"{numbers.parse_number(text, mark):g}, since other columns have the decimal mark "
                    f'"{mark}". Give `decimal` if that is wrong.'
                )
            return mark
        if not has_comma and not marks and self.delimiter != ";":  # ";" suggests decimal commas
            return "."
        raise InputError(
            f'{self.origin(int(np.argmax(codes == index)))}, column "{column.header}": "{text}" may be '
            f"{numbers.parse_number(text, '.'):g} or {numbers.parse_number(text, ','):g}. "
            'Give the decimal mark with decimal = "." or decimal = ",".'
        )


def _quoted(headers: list[str]) -> str:
    return listing((f'"{header[:60]}"' for header in headers), 40)
