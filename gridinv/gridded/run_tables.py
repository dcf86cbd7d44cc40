"""Read the tables of an output folder, of this release or an earlier one, with users' text restored."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Protocol

import pandas as pd

from gridinv.core.problems import InputError
from gridinv.core.safe_names import original_text
from gridinv.core.stored_words import GRIDDED, NOT_REPORTED, OF_12_MONTHS, PART_OF
from gridinv.io.rasters.netcdf import open_netcdf

#: The columns that hold text, besides those of notes. All others hold numbers.
_TEXTS = {"grid", "region", "group", "class", "species", "medium", "sector", "proxy"}
_TEXTS |= {"over", "predictor", "scale", "name", "placed_by"}
_TEXTS |= {"factor", "category", "unit", "activity_unit", "basis", "source"}
_INTEGERS = {"year", "years", "first_year", "last_year", "peak_year", "count"}
#: The keys of ``RunTables.emissions``.
KEYS = ["region", "species", "medium", "sector", "year"]
_REMEDIES = {
    "balance": "Give the output folder of a run.",
    "factors": "Only a recipe with activity data has them.",
    "point_sources": "Only a recipe with point sources, or with a proxy of points, has them.",
    "uncertainty": "Give the totals or the factors an uncertainty in the recipe, and run it again.",
}


class HasFolder(Protocol):
    """An object that knows its output folder, such as the result of a run."""

    @property
    def folder(self) -> Path: ...


@dataclass(frozen=True)
class Description:
    """The contents of analysis/run.json. Each kind of group has the names of its members."""

    title: str = ""
    scenario: str = ""
    groups: dict[str, list[str]] = field(default_factory=dict)  # of regions
    sector_groups: dict[str, list[str]] = field(default_factory=dict)
    species_groups: dict[str, list[str]] = field(default_factory=dict)
    sum_units: dict[str, str] = field(default_factory=dict)  # of each weighted sum, such as "kg TEQ"
    #: The factors of each weighted sum, by sector and species.
    sum_factors: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    #: The year of "population" and "gdp", if they are the built-in, modelled data. That GDP is in yuan.
    modelled: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class RunTables:
    """The tables of a finished run. Each is read when it is first needed.

    A table's name is that of its file without .csv: "balance", "uncertainty", or one in analysis/, such as
    "regions".
    """

    folder: Path
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, compare=False)

    def path(self, name: str) -> Path:
        return self.folder / ("" if name in _REMEDIES else "analysis") / f"{name}.csv"

    def has(self, name: str) -> bool:
        return self.path(name).is_file()

    def table(self, name: str) -> pd.DataFrame:
        """A copy of a table. Raises InputError if the run did not write it."""
        if name not in self._tables:
            if not self.has(name):
                remedy = _REMEDIES.get(name, "Run the recipe with analysis = true.")
                raise InputError(f"{self.folder}: holds no {self.path(name).name}. {remedy}")
            self._tables[name] = _read_csv(self.path(name))
        return self._tables[name].copy()

    @cached_property
    def description(self) -> Description:
        """The title, scenario and groups. A folder without run.json has no record of its groups."""
        if (path := self.folder / "analysis" / "run.json").is_file():
            try:
                stored = json.loads(path.read_bytes())
                return Description(
                    **{own.name: stored[own.name] for own in fields(Description) if own.name in stored}
                )
            except (ValueError, TypeError) as error:
                raise InputError(_damaged(path, error)) from None
        attrs, variables = self._attributes
        units = {own["species"]: own["weighted_sum_unit"] for own in variables if "weighted_sum_unit" in own}
        return Description(attrs.get("title", ""), attrs.get("scenario", ""), sum_units=units)

    @cached_property
    def _attributes(self) -> tuple[dict, list[dict]]:
        """The attributes of a grid's emissions.nc and of its variables, if the run wrote one."""
        for path in sorted(self.folder.glob("*/emissions.nc")):
            with open_netcdf(path, str(path)) as dataset:
                return dataset.attrs, [variable.attrs for variable in dataset.variables.values()]
        return {}, []

    @cached_property
    def balance(self) -> pd.DataFrame:
        """The rows of balance.csv, with the medium even if the release that wrote it had no such column."""
        rows = self.table("balance")
        if "medium" not in rows:
            stated = self.table("sectors").to_dict("records") if self.has("sectors") else self._attributes[1]
            media = {own["sector"]: own["medium"] for own in stated if "sector" in own}
            rows["medium"] = rows["sector"].map(lambda sector: media.get(sector, "air"))
        return rows

    @cached_property
    def around_regions(self) -> pd.Series:
        """A mask of the rows of the balance that a gridded inventory emits in other countries or at sea."""
        gridded = self.balance["note"].str.contains(GRIDDED)
        if not (self.has("regions") and gridded.any()):
            return gridded & False
        return gridded & ~self.balance["region"].isin(self.table("regions")["region"])

    def lacks_months(self, species: Iterable[str], years: Iterable[int]) -> bool:
        """Whether any total of these species and years is the sum of fewer than twelve months."""
        rows = self.balance[self.balance["species"].isin(species) & self.balance["year"].isin(years)]
        return any(OF_12_MONTHS in note for note in rows["note"].unique())

    @cached_property
    def parents(self) -> dict[str, str]:
        """The species that each component species was split from."""
        rows = self.emissions[self.emissions["part_of"] != ""]
        return dict(zip(rows["species"], rows["part_of"], strict=True))

    @cached_property
    def emissions(self) -> pd.DataFrame:
        """The emission_kg by KEYS, on a grid or not, with weighted sums. It is NaN where not reported.

        ``part_of`` names the parent of a component species, and is otherwise "". As in the analysis,
        what a gridded inventory emits around the regions is left out.
        """
        rows = self.balance[self.balance["grid"].isin(self.balance["grid"][:1]) & ~self.around_regions]
        rows = rows.assign(emission_kg=rows["input_kg"].mask(rows["note"].str.endswith(NOT_REPORTED)))
        notes = (note for note in rows["note"].unique() if note.startswith(PART_OF))
        parents = {note: note.removeprefix(PART_OF).partition("; ")[0] for note in notes}
        rows["part_of"] = [parents.get(note, "") for note in rows["note"].tolist()]
        if self.has("weighted_sums"):
            rows = pd.concat([rows, self.table("weighted_sums").assign(part_of="")])
        return rows.groupby([*KEYS, "part_of"], sort=False)["emission_kg"].sum(min_count=1).reset_index()


def open_tables(source: str | PathLike[str] | HasFolder) -> RunTables:
    """The tables in an output folder, or in the ``folder`` of an object such as the result of a run."""
    folder = getattr(source, "folder", source)
    if not isinstance(folder, str | PathLike):
        raise InputError(f"A {type(source).__name__} is not an output folder. {_REMEDIES['balance']}")
    tables = RunTables(Path(folder))
    if not tables.has("balance"):
        raise InputError(f"{folder}: holds no balance.csv. {_REMEDIES['balance']}")
    return tables


def _read_csv(path: Path) -> pd.DataFrame:
    """Read a table that gridinv wrote. A name such as NA or 0101 stays text."""
    try:
        headers = list(pd.read_csv(path, nrows=0, encoding="utf-8-sig"))
        texts = [name for name in headers if name in _TEXTS or name.endswith("note")]
        texts += ["year"] if "factor" in headers else []  # a factor may hold for all years
        table = pd.read_csv(
            path,
            encoding="utf-8-sig",
            dtype={name: str if name in texts else int if name in _INTEGERS else float for name in headers},
            keep_default_na=False,
            na_values={name: [""] for name in headers if name not in texts},
        )
    except (OSError, ValueError) as error:
        raise InputError(_damaged(path, error)) from None
    for name in texts:
        if changed := {text: original_text(text) for text in table[name].unique() if text.startswith("'")}:
            table[name] = table[name].replace(changed)
    return table


def _damaged(path: Path, error: Exception) -> str:
    return f"{path}: cannot be read as gridinv wrote it ({error}). Run the recipe again."
