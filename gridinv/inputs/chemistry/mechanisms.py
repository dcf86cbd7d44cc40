"""The emission species of the models' chemical mechanisms, as mechanisms.toml lists them."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Mechanism:
    """The emission species of one chemical mechanism.

    ``reads`` has the names that the model reads. ``gases`` and ``particles`` have the names of all
    mechanisms, so that the unit is also known for a name that this one does not read.
    """

    reads: frozenset[str]
    gases: Mapping[str, float | None]  # g/mol, or None if it is not known
    particles: frozenset[str]
    renames: Mapping[str, str]  # a name that is not read -> the name to write instead


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def mechanisms(format: str) -> dict[str, Mechanism]:
    """A format's mechanisms by name.

    >>> mechanisms("cmaq")["cb6r5_ae7"].gases["ETH"], mechanisms("wrfchem")["3"].gases["ETH"]
    (28.0, 30.07)
    """
    tables = _tables()
    gases, particles = (" ".join(tables[phase].values()) for phase in ("gases", "particles"))
    by_name = {}
    for name, table in tables[format].items():
        reads, masses, by_mass, renames = (
            " ".join(part.get(key, "") for part in _with_included(table, tables))
            for key in ("reads", "molar_masses", "by_mass", "renames")
        )
        in_grams = frozenset(f"{particles} {by_mass}".split())
        in_moles = {
            gas: float(mass) if mass else None
            for gas, mass in _pairs(f"{gases} {masses}").items()
            if gas not in in_grams
        }
        by_name[name] = Mechanism(frozenset(reads.split()), in_moles, in_grams, _pairs(renames))
    return by_name


def split_prefix(species: str) -> tuple[Mechanism | None, str]:
    """The mechanism that a species' name starts with, if any, and the rest of the name.

    >>> split_prefix("RADM2_ETH")[0].gases["ETH"], split_prefix("RADM2_ETH")[1], split_prefix("CO_A")
    (30.07, 'ETH', (None, 'CO_A'))
    """
    prefix, *rest = re.split(r"[_ -]", species, maxsplit=1)
    if not rest or not (table := _tables()["prefixes"].get(prefix.upper())):
        return None, species
    format, name = table.split(".")
    return mechanisms(format)[name], rest[0]


@cache
def common_gases() -> dict[str, float | None]:
    """The gases of all mechanisms. The molar mass is None if it depends on the mechanism or is unknown."""
    pairs = _pairs(" ".join([*_tables()["gases"].values(), *_tables()["unread"].values()]))
    return {gas: float(mass) if mass else None for gas, mass in pairs.items()}


def is_unreactive(species: str) -> bool:
    """Whether a species is the part of NMVOC that a mechanism sets aside, as UNR is in CB05."""
    return split_prefix(species)[1].upper() in _pairs(_tables()["unread"]["unreactive"])


@cache
def organic_species() -> frozenset[str]:
    """The species of all mechanisms that are part of NMVOC."""
    others = " ".join(_tables()["not_nmvoc"].values()).split()
    return frozenset({*common_gases(), *mechanisms("hemco")["geos_chem"].gases}.difference(others))


def _with_included(table: Mapping[str, str], tables: Mapping[str, Any]) -> Iterator[Mapping[str, str]]:
    """The tables that a table includes, recursively, and then the table itself."""
    for included in table.get("includes", "").split():
        group, name = included.split(".")
        yield from _with_included(tables[group][name], tables)
    yield table


def _pairs(text: str) -> dict[str, str]:
    """Parse words of the form NAME=VALUE. If a name is repeated, the last value is used."""
    return {name: value for name, _, value in (word.partition("=") for word in text.split())}
