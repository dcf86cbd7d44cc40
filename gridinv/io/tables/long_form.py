"""From a wide or long table of amounts to one row for each value, with its keys and its unit."""

import math
import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from gridinv.core.problems import InputError, Level, Problems, listing, raise_problems
from gridinv.core.units import Unit, parse_unit
from gridinv.io.tables.cells import is_missing
from gridinv.io.tables.headers import candidates, roles_of
from gridinv.io.tables.numbers import is_number
from gridinv.io.tables.table import Table

#: The headers of the value columns, and the keys that each stands for, such as {"year": 2019}.
ValueColumns = Mapping[str, Mapping[str, object]]

_LIKE_NUMBER = re.compile(r"[-+−–.,<>≤≥~(]*\d|(n\.?d\.?|bdl|未检出)$", re.IGNORECASE)
_NUMBERING = re.compile(r"(?i)no\.?|(.*[ _])?(f?id|objectid|code)|.*(序号|编号|代码|编码)")


def holds_numbers(table: Table, header: str, if_empty: bool = False) -> bool:
    """Whether a column has a number, and at least half of its filled cells look like one.

    A cell such as <0.1 or ND is then an error, and does not cost the table a column.
    """
    if not (filled := [text for text in table.text(header) if not is_missing(text)]):
        return if_empty
    return 2 * sum(map(bool, map(_LIKE_NUMBER.match, filled))) >= len(filled) and any(map(is_number, filled))


def is_numbering(table: Table, header: str) -> bool:
    """Whether a column is headed as one of serial numbers or codes."""
    if header != "NO":
        return bool(_NUMBERING.fullmatch(header))
    # It is the gas, unless it leads the table, starts at 1, and is followed by what names the rows.
    second = table.headers[:2][-1]
    names_follow = bool(roles_of(second) or candidates("region", [second])) or not holds_numbers(
        table, second
    )
    return header == table.headers[0] and table.text(header)[0] == "1" and names_follow


def amount_columns(table: Table, headers: Iterable[str], if_empty: bool = False) -> list[str]:
    """Those of the headers that stand over amounts. A column that is in doubt is left out with a warning."""
    found = []
    for header in (header for header in headers if not is_numbering(table, header)):
        if holds_numbers(table, header, if_empty):
            found.append(header)
        elif cell := next(filter(_LIKE_NUMBER.match, table.text(header)), None):
            table.notes.add(
                f'{table.label}: the column "{header}" has cells such as "{cell[:60]}", but too few plain '
                "numbers to be read as values. Correct it, or confirm the others with values = [...].",
                Level.SERIOUS,
            )
    return found


def headed_by(table: Table, role: str, names: Mapping[str, object]) -> ValueColumns:
    """Value columns whose headers each name another year, species or the like."""
    if len(set(names.values())) < len(names):
        raise InputError(f"{table.label}: two of {listing(names, 20)} are the same {role}. Keep one.")
    return {header: {role: name} for header, name in names.items()}


def key_column(table: Table, header: str | None, role: str) -> np.ndarray:
    """The year, month or name of each row. It is 0 with no column, and for the month of a yearly value."""
    if header is None:
        return np.zeros(len(table), dtype=np.int64)
    if role == "month":
        return np.nan_to_num(table.months(header)).astype(np.int64)
    keys = np.nan_to_num(table.years(header)).astype(np.int64) if role == "year" else table.text(header)
    raise_problems(
        f'{table.place(at)}: the column "{header}" is empty. Fill in its {role}, or delete the row.'
        for at in np.flatnonzero(~keys.astype(bool))
    )
    return keys


def amounts(table: Table, header: str) -> np.ndarray:
    """A column's numbers, and NaN where none is reported. A likely nodata value is refused."""
    numbers = table.numbers(header)
    raise_problems(
        f'{table.place(at)}: {numbers[at]:g} in the column "{header}" is '
        f"{'negative' if numbers[at] < 0 else 'too large to be an amount'}. Correct it, or leave the cell "
        "empty if it stands for no data."
        for at in np.flatnonzero((numbers < 0) | (numbers > 1e30))
    )
    return numbers


def in_percent(table: Table, header: str) -> np.ndarray:
    """Which cells carry their own per cent sign, and so have been read as fractions already."""
    return np.array([text.endswith("%") for text in table.text(header)], dtype=bool)


def read_values(
    table: Table, header: str, parse: Callable[[str], Unit], head: str | None, default: str = ""
) -> pd.DataFrame:
    """A column's ``value`` and last printed ``digit`` in base units, and each ``unit`` as written.

    A row's unit must agree with ``head``, the unit above the column. With neither, ``default`` applies.
    """
    numbers, percent, column = amounts(table, header), in_percent(table, header), table.find("unit")
    own = table.text(column) if column else np.full(len(table), "", dtype=object)
    units = np.where(own != "", own, head or np.where(percent, "%", default))
    problems, sizes, reported = Problems(), np.ones(len(table)), ~np.isnan(numbers)
    for text in pd.unique(units[reported]):
        rows = (units == text) & reported
        try:
            unit = parse(text)
            if head and head != text:
                _check_head(table, head, text, parse)
            if percent[rows].any() and unit not in (parse_unit("%"), Unit(1.0)):
                raise InputError(f'a value is in per cent, but its unit is "{text}". Keep one of them.')
            sizes[rows & ~percent] = unit.size
        except InputError as error:
            at = np.argmax(rows)
            place = f'{table.label}, column "{header}"' if head and not own[at] else table.place(at)
            problems.add(f"{place}: {error}")
    problems.stop()
    return pd.DataFrame({"value": numbers * sizes, "digit": _last_digit(numbers) * sizes, "unit": units})


def _check_head(table: Table, head: str, text: str, parse: Callable[[str], Unit]) -> None:
    try:
        above, unit = parse(head), parse(text)
    except InputError:
        table.notes.add(
            f'{table.label}: its head says "{head}", but its values are read as plain "{text}", with no '
            "conversion.",
            Level.SERIOUS,
        )
        return
    if above.dimension != unit.dimension or not math.isclose(above.size, unit.size):
        raise InputError(f'its unit is "{text}", but the table\'s head says "{head}". Keep one of them.')


def _last_digit(numbers: np.ndarray) -> float:
    """The last decimal place that the numbers use."""
    numbers = numbers[numbers > 0]
    for places in range(7):
        if np.allclose(np.round(numbers, places), numbers, rtol=1e-12, atol=0):
            return 10.0**-places
    return 0.0


def to_long(
    columns: ValueColumns, keys: Mapping[str, np.ndarray], read: Callable[[str], pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys of each value, and its row from ``read`` with ``at``, its position in the table.

    ``keys`` holds the keys of the table's rows, to which each column adds those of its header.
    """
    problems, labels, values = Problems(), [], []
    for header, own in columns.items():
        with problems.gather():
            values.append(read(header))
            labels.append(pd.DataFrame({**keys, **own}, values[-1].index))
    problems.stop()
    return pd.concat(labels, ignore_index=True), pd.concat(values).reset_index(names="at")
