"""Opening a table from a text file, a workbook, a Parquet file or a DataFrame."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from gridinv.core.encodings import decode
from gridinv.core.problems import InputError, Notes, suggestion
from gridinv.io.checksums import InputFiles
from gridinv.io.tables.data_rows import from_sheet
from gridinv.io.tables.dataframes import from_frame, read_parquet
from gridinv.io.tables.delimited import split_text
from gridinv.io.tables.selection import select
from gridinv.io.tables.table import Table
from gridinv.io.tables.workbooks import read_sheet
from gridinv.recipe.base import TableOptions

_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".parquet", ".pq"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_table_file(path: Path | str) -> bool:
    """Whether a file's suffix is that of a table, and not of a vector file or raster."""
    path = Path(path)
    if path.suffix.lower() == ".tab":  # MapInfo uses this suffix too
        with suppress(OSError), path.open("rb") as file:
            return file.read(6).lower() != b"!table"
    return path.suffix.lower() in _SUFFIXES


def read_table(
    source: Path | pd.DataFrame,
    options: TableOptions,
    notes: Notes,
    *,
    expect: Sequence[str] = (),
    label: str | None = None,
) -> Table:
    """Read a table and apply the recipe's options.

    ``expect`` holds the roles or headers that the caller will look for. They help to find the header
    under titles, and the sheet in a workbook. ``label`` names the table in messages.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return select(from_frame(source, label or "the DataFrame", options.decimal, notes), options)
    if not isinstance(source, Path | str):
        raise InputError(f"{label or 'A table'} must be a path or a DataFrame, not {type(source).__name__}.")
    path = Path(source)
    label = label or path.name
    data = _read_bytes(path)
    names = [*expect, *options.columns.values(), *options.where]
    # The format is detected from the content, since statistics websites export text with the suffix .xls.
    if data.startswith(_WORKBOOK_SIGNATURES):
        sheet = read_sheet(data, label, options, names, notes)
        return select(from_sheet(sheet, names, options, notes), options)
    if options.sheet is not None:
        notes.add(f"{label}: `sheet` is ignored, since this file is not a workbook.")
    if data.startswith(b"PAR1"):
        return select(from_frame(read_parquet(data, label), label, options.decimal, notes), options)
    sheet = split_text(decode(data, label, options.encoding, notes), label, options.delimiter, names)
    return select(from_sheet(sheet, names, options, notes), options)


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        nearby = [other.name for other in path.parent.glob("*") if is_table_file(other)]
        remedy = suggestion(path.name, sorted(nearby)) if nearby else "Paths are relative to the recipe."
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        remedy = "Name a file in it." if path.is_dir() else "Check its permissions, and close it in Excel."
        raise InputError(f"{path}: cannot be read ({error.strerror}). {remedy}") from None


def open_table(
    source: object, options: object, files: InputFiles, notes: Notes, label: str, expect: list[str]
) -> Table:
    """Read a table from a file, which is recorded in ``files``, or from a DataFrame named ``label``."""
    if isinstance(source, Path):
        files.use(source)
        return read_table(source, options, notes, expect=expect)  # type: ignore[arg-type]
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"{label}: must be a path or a DataFrame, not a {type(source).__name__}.")
    label = source.attrs.get("label", label)
    return read_table(source, options, notes, expect=expect, label=label)  # type: ignore[arg-type]
