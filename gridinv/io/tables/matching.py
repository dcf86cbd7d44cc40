"""Matching the values of a recipe with the texts of a table, in any spelling that means the same."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping

from gridinv.core.names import normalise_name, species_identity
from gridinv.core.provinces import province_code
from gridinv.io.tables.cells import clean
from gridinv.io.tables.dates import parse_month, parse_year
from gridinv.io.tables.headers import SYNONYMS
from gridinv.recipe.base import TableOptions

_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]*)?")


def as_role(name: str) -> str:
    """A key of the recipe as a role, which may be written in any case, or else as it is."""
    return name.lower() if name.lower() in SYNONYMS else name


def _comparable(text: str, roles: Collection[str]) -> object:
    """A key under which equivalent cells are equal, such as 北京 and Beijing in a region column."""
    if "region" in roles and (code := province_code(text)):
        return code
    if "year" in roles and (year := parse_year(text)):
        return float(year)
    if "month" in roles and (month := parse_month(text)):
        return float(month)
    if _NUMBER.fullmatch(text):  # 1.1 and 1.10 may be different codes, but 2019 and 2019.0 are not
        return float(text) if float(text).is_integer() else text
    if "unit" in roles and text.casefold() in ("mg", "pg", "mt"):  # their case is their meaning
        return text
    return species_identity(text) if "species" in roles else normalise_name(text)


def finder(texts: Iterable[str], roles: Collection[str]) -> Callable[[str], list[int]]:
    """A function that gives the indices of the texts that mean a value of the recipe."""
    texts, indices = list(texts), dict[object, list[int]]()
    for index, text in enumerate(texts):
        indices.setdefault(_comparable(text, roles), []).append(index)

    def find(value: str) -> list[int]:
        value = clean(value)
        if found := indices.get(_comparable(value, roles)):
            return found
        # If nothing else matches, lower-case "co" is cobalt, and 0.5 is 0.50 unless it is a code.
        if _NUMBER.fullmatch(value) and not {"region", "sector", "species"}.intersection(roles):
            return [
                i for i, text in enumerate(texts) if _NUMBER.fullmatch(text) and float(text) == float(value)
            ]
        return [index for index, text in enumerate(texts) if {value, text} == {"co", "Co"}]

    return find


def is_wanted(keys: Mapping[str, str], options: TableOptions) -> bool:
    """Whether ``where`` and ``exclude`` may keep rows of the file or sheet with these placeholders."""
    for role, text in keys.items():
        is_text = finder([text], {role})
        renames = (
            pair for name in options.rename if as_role(name) == role for pair in options.rename[name].items()
        )
        find = finder([text, *(new for old, new in renames if is_text(old))], {role})
        for conditions, keeps in ((options.where, True), (options.exclude, False)):
            for name, values in conditions.items():
                if as_role(name) == role and any(map(find, values)) != keeps:
                    return False
    return True
