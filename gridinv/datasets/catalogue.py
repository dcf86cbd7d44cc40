"""What is known of each data set: its terms, its default keys, and the names and addresses of its files."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from platformdirs import user_data_path

from gridinv.core.bundled import bundled
from gridinv.core.choices import match
from gridinv.core.names import is_china
from gridinv.core.problems import InputError, choose_from
from gridinv.core.toml_text import toml


def data_folder() -> Path:
    """The folder of all downloads."""
    folder = os.environ.get("GRIDINV_DATA") or user_data_path("gridinv", appauthor=False)
    return Path(folder).expanduser().absolute()


@dataclass(frozen=True)
class RemoteFile:
    """A publisher's file. ``name`` is its path within the data folder, and on a mirror."""

    url: str
    name: PurePosixPath
    member: str = ""  # the file to read, if this is a zip archive

    @property
    def download(self) -> Path:
        return data_folder() / self.name

    @property
    def path(self) -> Path:
        """The file that is read."""
        return self.download.with_name(self.member) if self.member else self.download


@dataclass(frozen=True)
class Dataset:
    """An entry of catalogue.toml. Its addresses may hold {year}, {tile} and the keys of ``choices``."""

    name: str
    title: str
    licence: str
    citation: str
    keys: Mapping[str, Mapping[str, Any]]  # the default keys of each kind of section that it can serve
    version: str = ""
    span: Sequence[int] = ()  # the first year, the last year and the step, if each file holds one year
    period: str = ""  # its years in words, if they are not a span
    year_bands: bool = False  # the description of each band holds its year
    url: str = ""
    folder: str = ""  # below the data set's own, where the names of files would otherwise be ambiguous
    member: str = ""
    metadata: str = ""  # the address of a file that states the licence
    page: str = ""  # where users get the file, if the publisher asks them to fill in a form
    bundled: str = ""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # an empty list allows any value
    defaults: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    several: Sequence[str] = ()  # the choices of which several can be added up
    codes: Mapping[str, str] = field(default_factory=dict)  # a choice -> its spelling in an address
    sector_of: Mapping[str, str] = field(default_factory=dict)  # of each subsector
    plants: Mapping[str, Any] = field(default_factory=dict)  # the keys of a PlantLayout
    chosen: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by a recipe, or by default

    @property
    def years(self) -> range:
        return range(self.span[0], self.span[1] + 1, self.span[2]) if self.span else range(0)

    def choose(self, **wanted: str | Sequence[str]) -> "Dataset":
        """The data set with these choices made, each in the publisher's spelling."""
        chosen = dict(self.chosen)
        for key, values in wanted.items():
            listed: Sequence[object] = values if isinstance(values, list | tuple) else [values]
            chosen[key] = list(dict.fromkeys(self._spelled(key, str(value)) for value in listed))
        if "sector" not in chosen and (subsectors := chosen.get("subsector")):
            if subsectors[0] not in self.sector_of:
                raise InputError(
                    f'{self.name}: the sector of "{subsectors[0]}" is not known. '
                    f'{choose_from(self.sector_of)} For another subsector, add sector = "..." to `where`.'
                )
            chosen["sector"] = [self.sector_of[subsectors[0]]]
        return replace(self, chosen=chosen)

    def _spelled(self, key: str, value: str) -> str:
        if key == "country":
            return country_code(value, self.name)
        if self.choices[key]:
            return match(key, value, self.choices[key], self.name)
        if not re.fullmatch(r"\w[\w.-]*", value):
            raise InputError(f'{self.name}: has no {key} "{value}". Use letters, digits, "_", "-" and ".".')
        return value

    def parts(self, several: Sequence[str] = ()) -> list[dict[str, str]]:
        """Each combination of the chosen values. ``several`` names further choices that may be lists."""
        for key, known in self.choices.items():
            values = self.chosen.get(key, ())
            if not values or (len(values) > 1 and key not in (*self.several, *several)):
                known = list(self.sector_of) if key == "subsector" else known
                example = toml(where={key: (*values, *known, "...")[0]})
                problem = f"{self.name}: needs {'a single' if values else 'a'} {key}, as in {example}."
                raise InputError(f"{problem} {choose_from(known)}" if known else problem)
        return [dict(zip(self.chosen, values, strict=True)) for values in product(*self.chosen.values())]

    def file(self, part: Mapping[str, object], url: str = "") -> RemoteFile:
        """The file of one combination of the placeholders, at the data set's address or at ``url``."""
        texts = {key: self.codes.get(str(value), str(value)) for key, value in part.items()}
        texts["country_lower"] = texts.get("country", "").lower()
        url, folder, member = (text.format(**texts) for text in (url or self.url, self.folder, self.member))
        return RemoteFile(
            url, PurePosixPath(self.name, folder, PurePosixPath(urlsplit(url).path).name), member
        )

    def facts(self) -> dict[str, str]:
        """What the outputs record of it, and what `gridinv data` lists."""
        years = self.period or " to ".join(dict.fromkeys(map(str, self.span[:2])))
        facts = {
            "title": self.title,
            "version": self.version.format(
                **{key: values[0] for key, values in self.chosen.items() if values}
            ),
            "years": years + (f", every {self.years.step}" if self.years.step > 1 else ""),
            "kind": self.keys.get("raster", {}).get("kind"),
            "licence": self.licence,
            "citation": self.citation,
        }
        return {item: text for item, text in facts.items() if text}


@cache
def catalogue() -> dict[str, Dataset]:
    """All data sets by name, with their default choices."""
    entries = tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text(encoding="utf-8"))
    return {name: Dataset(name, **keys).choose(**keys.get("defaults", {})) for name, keys in entries.items()}


def recorded_name(path: Path) -> str | None:
    """The name of a data set's file in the outputs, which is the same on every machine; or None."""
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder := data_folder()) else ""
    if name.partition("/")[0] in catalogue():  # the folder may hold the user's own files too
        return f"dataset:{name}"
    if path.parent == bundled("shapefiles") and path.stem in catalogue():
        return f"dataset:{path.stem}/{path.name}"
    return None


def country_code(name: str, label: str) -> str:
    """The ISO code of a country. A code is taken as it is, since a publisher may have some of its own."""
    if is_china(name):
        return "CHN"
    if re.fullmatch("[A-Z]{3}", name):
        return name
    from pyarrow.parquet import read_table

    columns = read_table(bundled("shapefiles") / "countries.parquet", columns=["name", "code"]).to_pydict()
    codes = dict(zip(columns["name"] + columns["code"], 2 * columns["code"], strict=True))
    return codes[match("country", name, codes, label)]
