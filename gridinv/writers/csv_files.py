"""CSV files that spreadsheets open as they were meant."""

from pathlib import Path

import pandas as pd

from gridinv.core.problems import InputError
from gridinv.recipe.loading import RecipeFile
from gridinv.writers.staging import replacing

#: A spreadsheet would run a cell that starts so.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Numbers keep every digit, and text stays text. Excel needs a byte-order mark for all but ASCII."""
    frame, plain = frame.rename(columns=_as_text), all(str(name).isascii() for name in frame.columns)
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            texts = [value for value in frame[name].unique() if isinstance(value, str)]
            plain = plain and all(text.isascii() for text in texts)
            if any(text.startswith(_FORMULA) for text in texts):
                frame[name] = frame[name].map(_as_text)
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig", lineterminator="\n")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def check_out(out: Path, file: RecipeFile) -> None:
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} must end in .csv, as in --out table.csv.")
    if out.exists() and any(
        path.exists() and out.samefile(path) for path in _paths(file.recipe.model_dump())
    ):
        raise InputError(f"{out}: is an input of {file.label}. Choose another file with --out.")


def write_table(table: pd.DataFrame, out: Path) -> None:
    with replacing(out) as draft:
        write_csv(table, draft)


def _paths(keys: object) -> list[Path]:
    """Every file that a recipe names, those of scenarios that were not chosen too."""
    if isinstance(keys, dict | list):
        return [
            path for inner in (keys.values() if isinstance(keys, dict) else keys) for path in _paths(inner)
        ]
    return [keys] if isinstance(keys, Path) else []
