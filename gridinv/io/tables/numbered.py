"""Rows and columns that ``where`` and ``exclude`` name by their numbers, as in exclude = { row = 7 }."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError
from gridinv.recipe.base import TableOptions

_RUN = re.compile(r"([0-9]+)(?: ?(?:to|-) ?([0-9]+))?(?: of (.+))?")


def number_key(kind: str, headers: Iterable[str]) -> str:
    """The key for the numbers of a "row" or "column". A column of that name keeps it for itself."""
    return f"{kind} number" if kind in (normalise_name(h.lstrip("#")) for h in headers) else kind


def column_names(headers: Iterable[str], options: TableOptions) -> list[str]:
    """The names by which a recipe can call a column: the headers, and those that the recipe gives."""
    return [*headers, *options.columns, *options.set]


def runs(rows: np.ndarray, parts: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, str]]:
    """Each run of consecutive row numbers, with the file or sheet that it lies in, or ""."""
    parts = np.full(len(rows), "") if parts is None else parts
    starts = np.flatnonzero(np.r_[True, (np.diff(rows) != 1) | (parts[1:] != parts[:-1])][: len(rows)])
    for start, stop in zip(starts, np.r_[starts[1:], len(rows)], strict=False):
        yield rows[start:stop], parts[start]


def row_condition(headers: Iterable[str], rows: np.ndarray, parts: np.ndarray | None) -> dict[str, object]:
    """The value of ``where`` or ``exclude`` that names these rows."""
    values: list[int | str] = []
    for run, part in runs(rows, parts):
        numbers = [f"{run[0]} to {run[-1]}"] if len(run) > 3 else run.tolist()
        values += [f"{number} of {part}" if part else number for number in numbers]
    return {number_key("row", headers): values}


def named_rows(values: Sequence[str], rows: np.ndarray, parts: np.ndarray | str, label: str) -> np.ndarray:
    """A mask of the rows that values such as 7, "5 to 9" and "7 of a.csv" name."""
    mask = np.zeros(len(rows), dtype=bool)
    for value in values:
        if not (run := _RUN.fullmatch(value.strip())):
            raise InputError(f'{label}: "{value}" names no row. Write a number such as 7, or "5 to 9".')
        in_part = parts == run[3] if run[3] else True
        mask |= (rows >= int(run[1])) & (rows <= int(run[2] or run[1])) & in_part
    return mask


def rows_asked_for(
    options: TableOptions, headers: Iterable[str], rows: np.ndarray, label: str
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows of one file or sheet that ``where`` names, and of those that both keys keep."""
    key = number_key("row", column_names(headers, options))
    named, excluded = (
        named_rows(conditions.get(key, ()), rows, label, label)
        for conditions in (options.where, options.exclude)
    )
    return named, (named | (key not in options.where)) & ~excluded
