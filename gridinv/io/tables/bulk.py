"""The quick way through a long delimited file, each of whose lines is one row."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Lines(Sequence):
    """Rows that are cut into cells only when they are looked at, as titles and notes are."""

    lines: list[str]
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(*index.indices(len(self)))]
        return next(csv.reader([self.lines[index]], delimiter=self.delimiter, skipinitialspace=True), [])

    def block(self, rows: range, width: int) -> np.ndarray | None:
        """The cells of some rows, all cut at once. None unless each has just this many."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        names = [str(at) for at in range(width)]
        try:
            table = arrow.read_csv(
                io.BytesIO("\n".join([*self.lines[rows.start : rows.stop], ""]).encode()),
                arrow.ReadOptions(column_names=names, use_threads=False),
                arrow.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != len(rows):
            return None
        block = np.empty((width, len(rows)), dtype=object).T
        for at, column in enumerate(table.columns):
            coded = column.combine_chunks().dictionary_encode()  # one Python string for each distinct cell
            block[:, at] = coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]
        return block


def as_lines(lines: list[str], delimiter: str) -> Lines | None:
    """The lines as rows, unless the file is short, or a cell may span lines, or a space precedes a quote."""
    if len(lines) < 2000 or not delimiter.isascii():
        return None
    quoted = [line for line in lines if '"' in line]
    # An open quote would join a line to the next, or to the empty one that is added here.
    rows = csv.reader([*quoted, ""], delimiter=delimiter)
    if sum(1 for _ in rows) <= len(quoted) or any(' "' in line for line in quoted):
        return None
    return Lines(lines, delimiter)
