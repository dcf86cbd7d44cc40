"""Reading DataFrames and Parquet files, which already have headers and column types."""

import io

import numpy as np
import pandas as pd

from gridinv.core.problems import InputError, Notes
from gridinv.io.tables.cells import Column, clean
from gridinv.io.tables.table import Table


def read_parquet(data: bytes, label: str) -> pd.DataFrame:
    import pyarrow

    try:
        return pd.read_parquet(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{label}: cannot be read as Parquet ({error}). Write the file again.") from None


def _cells(values: pd.Series | pd.Index) -> np.ndarray:
    if values.dtype == np.float32:  # converted through text, so that 116.2 stays exactly on a cell edge
        return values.to_numpy().astype(str).astype(float)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiu":
        return values.to_numpy()
    return values.to_numpy(dtype=object)


def from_frame(frame: pd.DataFrame, label: str, decimal: str | None, notes: Notes) -> Table:
    """A DataFrame as a Table. Index levels that have a name or hold text become the first columns."""
    if not len(frame):
        raise InputError(f"{label}: the table is empty. It needs at least one row.")
    columns = []
    for position, name in enumerate(frame.columns):
        header = " ".join(filter(None, map(clean, name))) if isinstance(name, tuple) else clean(name)
        cells, shown = _cells(frame.iloc[:, position]), header or f"column {position + 1}"
        columns.append(Column(shown, cells, None, decimal, bool(header), number=position + 1))
    index = []
    for level, name in enumerate(frame.index.names):
        cells = _cells(frame.index.get_level_values(level))
        header = clean(name)
        # set_index(drop=False) leaves the same column in both places.
        copies = [column.cells for column in columns if column.header == header]
        if any(pd.Series(copy).equals(pd.Series(cells)) for copy in copies):
            continue
        if header or isinstance(cells[0], str):
            index.append(Column(header or f"index {level + 1}", cells, None, decimal, bool(header)))
    return Table(label, np.arange(1, len(frame) + 1), (*index, *columns), notes)
