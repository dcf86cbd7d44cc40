"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from gridinv.core.problems import InputError
from gridinv.io.tables.bulk import as_lines
from gridinv.io.tables.cells import Sheet, row_texts
from gridinv.io.tables.header_rows import known_headers, usual_width

# The rarer a character is inside a cell, the earlier it is tried. White space comes last.
_DELIMITERS = "\t;|,，；"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_ROWS = 120

Rows = Sequence[Sequence[str]]


def split_text(text: str, label: str, delimiter: str | None, names: Sequence[str]) -> Sheet:
    """Cut text into cells. ``names`` are headers that the table is expected to have."""
    if re.match(r"\s*(<[?!a-zA-Z]|[\[{]\s*[\[{\"])", text[:200]):
        raise InputError(
            f"{label}: this is HTML, XML or JSON, not a table. "
            "If Excel opens it, save it from there as xlsx or CSV."
        )
    if hint := re.match(r'"?sep=(.)"?\n', text):  # a line for Excel's benefit
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    # The default limit is smaller than a polygon in WKT.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text) + 2, 2**31 - 1)))
    lines = text.split("\n")
    delimiter = _NAMED.get(delimiter or "", delimiter) or _detect(lines, names)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f'{label}: `delimiter` must be one character, "tab" or "space", not {delimiter!r}.')
    if delimiter == " ":
        return Sheet(label, _split_spaces(lines), delimiter)
    if long := as_lines(lines, delimiter):
        return Sheet(label, long, delimiter)
    rows = list(_split(lines, delimiter))
    if len(rows) < len(lines):
        _check_quotes(lines, rows, delimiter, label)
    return Sheet(label, rows, delimiter)


def _split(lines: list[str], delimiter: str, strict: bool = False) -> Iterator[tuple[str, ...]]:
    ended = (line + "\n" for line in lines)
    # Tuples, since the garbage collector would walk through lists again and again.
    return map(tuple, csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict))


def _check_quotes(lines: list[str], rows: Rows, delimiter: str, label: str) -> None:
    """Tell a cell of several lines from a stray quotation mark that has swallowed rows."""
    try:
        closed = len(list(_split(lines, delimiter, strict=True))) == len(rows)
    except csv.Error:
        closed = False
    marks = max(usual_width(map(len, rows)) - 1, 1)
    for number, row in enumerate(rows, 1):
        for first, *rest in (cell.split("\n") for cell in row if "\n" in cell):
            like_rows = [line.count(delimiter) == marks for line in rest]
            if (len(rest) > 1 and all(like_rows[:-1])) if closed else any(like_rows):
                raise InputError(
                    f'{label}, row {number}: the quotation mark before "{first[:40]}" is not closed on its '
                    "line, so the rows after it fall into one cell. Close or remove it."
                )


def _split_spaces(lines: list[str]) -> Rows:
    lines = [re.sub(r"^\s*#\s+", "#", line).strip() for line in lines]
    words = [[a or b for a, b in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)] for line in lines]
    # Where columns are lined up, a single space is part of a name.
    aligned = [[cell.strip('"') for cell in re.split(r"\s{2,}|\t", line)] if line else [] for line in lines]
    return aligned if _regular(aligned) >= _regular(words) else words


def _regular(rows: Rows) -> int:
    """The number of rows that have the usual number of cells, if that is more than one."""
    width = usual_width(map(len, rows))
    return sum(len(row) == width > 1 for row in rows)


def _detect(lines: list[str], names: Sequence[str]) -> str:
    """The first delimiter that cuts most rows alike and yields a known header; else the most regular."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_ROWS))
    tried: dict[str, Rows] = {
        mark: list(_split(sample, mark)) for mark in _DELIMITERS if any(mark in line for line in sample)
    }
    spaced = _split_spaces([line[:2000] for line in sample])
    if 2 * _regular(spaced) > len(sample):
        tried[" "] = spaced
    regular = {mark: count for mark, rows in tried.items() if (count := _regular(rows))}
    for mark, count in regular.items():
        if 2 * count >= max(regular.values()):
            least = max(usual_width(map(len, tried[mark])) - 1, 2)
            if any(known_headers(row_texts(row), names) for row in tried[mark] if len(row) >= least):
                return mark
    if sample and known_headers(row_texts(sample[:1]), names):  # one column, with spaces in its cells
        regular.pop(" ", None)
    return max(regular, key=lambda mark: regular[mark], default=",")
