"""What the sections of a recipe share: strict keys, paths, and the options of every table."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationInfo


class Section(BaseModel):
    """A part of a recipe. A key that it does not declare is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _locate(value: object, info: ValidationInfo) -> object:
    """Resolve a path against the recipe's folder. Data given in Python is passed on unchanged."""
    if not isinstance(value, str | Path):
        if hasattr(value, "shape"):  # a DataFrame or DataArray, given in Python in place of a file
            return value
        raise ValueError("must be a path in quotes")
    text = str(value)
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(
            "holds a backslash that TOML read as an escape. Write the path with / or in 'single quotes'"
        )
    folder = (info.context or {}).get("folder", Path())
    return folder / Path(text.replace("\\", "/")).expanduser()


def _as_list(value: object) -> object:
    """Accept one value where a list is expected."""
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


#: A Path, made relative to the recipe; or the data itself, where the recipe was built in Python.
Input = Annotated[Any, PlainValidator(_locate)]
#: Text, which a user may also write as a number without quotes.
Text = Annotated[str, BeforeValidator(_as_text)]
_Item = TypeVar("_Item")
#: A list, for which a user may also write a single item.
ListOf = Annotated[list[_Item], BeforeValidator(_as_list)]
Texts = ListOf[Text]
Share = Annotated[float, Field(ge=0, strict=True)]
Datum = Literal["WGS84", "GCJ-02", "BD-09"]


class TableOptions(Section):
    """The keys that every table takes, whatever it holds."""

    columns: dict[str, Text] = {}  # gridinv's name for a column -> the file's
    set: dict[str, Text] = {}  # values for columns that the file lacks
    where: dict[str, Texts] = {}  # keep the rows in which each column has one of these values
    sheet: Text | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None


class VectorOptions(TableOptions):
    """The keys of a table that may also be a vector file."""

    layer: str | None = None
    crs: str | None = None  # for a file that states none, or the wrong one
