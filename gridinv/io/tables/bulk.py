"""Fast reading of long delimited files in which each line is one row."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Lines(Sequence):
    """Rows that are split into cells only when they are accessed, as titles and notes are."""

    lines: list[str]
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[row] for row in range(*index.indices(len(self)))]
        return next(csv.reader([self.lines[index]], delimiter=self.delimiter, skipinitialspace=True), [])

    def block(self, rows: range, width: int) -> np.ndarray | None:
        """The cells of ``rows`` as an object array (rows, width), or None if any row has another width."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        names = [str(index) for index in range(width)]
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
        for index, column in enumerate(table.columns):
            encoded = column.combine_chunks().dictionary_encode()  # one Python string per distinct cell
            block[:, index] = encoded.dictionary.to_numpy(zero_copy_only=False)[encoded.indices.to_numpy()]
        return block


def as_lines(lines: list[str], delimiter: str) -> Lines | None:
    """The lines as ``Lines``, or None if the fast reader does not apply.

    It does not apply to a short file, a non-ASCII delimiter, cells that may span lines, or a space before a
    quotation mark.
    """
    if len(lines) < 2000 or not delimiter.isascii():
        return None
    quoted = [line for line in lines if '"' in line]
    # An open quote would join a line to the next, or to the empty one that is added here.
    rows = csv.reader([*quoted, ""], delimiter=delimiter)
    if sum(1 for _ in rows) <= len(quoted) or any(' "' in line for line in quoted):
        return None
    return Lines(lines, delimiter)
