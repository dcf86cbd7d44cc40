"""What the sections of a recipe share: strict keys, paths, and the options of every table."""

import math
import re
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)


class Section(BaseModel):
    """A part of a recipe. A key that it does not declare is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _locate(value: object, info: ValidationInfo) -> object:
    """Resolve a path against the recipe's folder. Data given in Python is passed on unchanged."""
    if value is None and (info.data or {}).get("dataset"):  # its files are fetched when it is read
        return None
    if not isinstance(value, str | Path):
        if hasattr(value, "shape") or hasattr(value, "data_vars"):  # data, given in Python in place of a file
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


def by_name(value: object) -> object:
    """Accept one value for all, as the entry "*", where a value for each name is expected."""
    return value if isinstance(value, dict) else {"*": value}


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _multiplier(value: object) -> object:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
        return float(value)
    raise ValueError("must be a number greater than 0, or the header of a column in quotes")


#: A Path, made relative to the recipe; or the data itself, where the recipe was built in Python.
Input = Annotated[Any, PlainValidator(_locate)]
#: Text, which a user may also write as a number without quotes.
Text = Annotated[str, BeforeValidator(_as_text)]
_Item = TypeVar("_Item")
#: A list, for which a user may also write a single item.
ListOf = Annotated[list[_Item], BeforeValidator(_as_list)]
Texts = ListOf[Text]
Share = Annotated[float, Field(ge=0, strict=True)]
#: A number above 0, or the header of the column that holds one for each row.
Multiplier = Annotated[float | str | None, BeforeValidator(_multiplier)]
Datum = Literal["WGS84", "GCJ-02", "BD-09"]


class TableOptions(Section):
    """The keys that every table takes, whatever it holds."""

    columns: dict[str, Text] = {}  # gridinv's name for a column -> the file's
    set: dict[str, Text] = {}  # values for columns that the file lacks
    where: dict[str, Texts] = {}  # keep the rows in which each column has one of these values
    exclude: dict[str, Texts] = {}  # leave out the rows in which any column has one of these values
    rename: dict[str, dict[Text, Text]] = {}  # for each column, the file's text -> the text to use
    missing: Texts = []  # further spellings of "not reported"
    scale: Multiplier = None
    sum_over: Texts = []
    headers: Texts = []
    sheet: Text | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def added_columns(self) -> list[str]:
        """The columns over which rows are added up as the table is read."""
        return self.sum_over

    def _keys_that_need_a_table(self) -> list[str]:
        return ["exclude", "rename", "missing", "scale", "sum_over", "headers"]

    @model_validator(mode="after")
    def _has_a_table(self) -> Self:
        # Without a path, regions are read from the bundled file.
        if getattr(self, "path", "") is None and not isinstance(self, VectorOptions):
            for key in self._keys_that_need_a_table():
                if getattr(self, key):
                    raise ValueError(f"has {key}, which acts on a table. Add its path, or remove {key}")
        return self


class VectorOptions(TableOptions):
    """The keys of a table that may also be a vector file."""

    layer: str | None = None
    crs: str | None = None  # for a file that states none, or the wrong one
