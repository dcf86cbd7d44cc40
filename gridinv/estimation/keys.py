"""The columns that say what a row is about, spelt alike in every table so that they can be joined."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from gridinv.core.names import CASE_SENSITIVE, is_total, normalise_name, species_identity
from gridinv.core.problems import listing
from gridinv.core.provinces import province_code
from gridinv.inputs.regions import NATION, UNKNOWN, Regions

#: In a factor's table, it stands for every value that has no row of its own.
ANY = "*"


@lru_cache(maxsize=2**16)
def identity(text: str) -> str:
    """What two spellings of one thing have in common. CO is not Co."""
    return province_code(text) or (text if text in CASE_SENSITIVE else normalise_name(text))


class Spellings:
    """The first spelling of each value of each column, which then stands for the others."""

    def __init__(self, regions: Regions) -> None:
        self.regions = regions
        self.nation = regions.nation[0] if regions.nation else "China"
        self._first: dict[tuple[str, str], str] = {}

    def of(self, column: str, texts: Sequence[str] | np.ndarray) -> np.ndarray:
        spelt = {text: self._one(column, text) for text in sorted(set(texts))}
        return np.array([spelt[text] for text in texts], dtype=object)

    def _one(self, column: str, text: str) -> str:
        if column == "region" and text != ANY:
            found = self.regions.find(text)
            if found == NATION or (found == UNKNOWN and is_total(text)):
                return self.nation
            return self.regions.names[found] if found >= 0 else text
        key = species_identity(text) if column == "species" else identity(text)
        return self._first.setdefault((column, key), text)


def describe(row: Mapping[str, object] | pd.Series, columns: Sequence[str]) -> str:
    """A row's keys, for a message."""
    return listing((f'{column} "{row[column]}"' for column in columns), 12)


def stream(owner: str, keys: Mapping[str, object]) -> str:
    """The name of a series of draws. Values that have the same one move together."""
    return "\n".join([owner, *(f"{column}={identity(str(keys[column]))}" for column in sorted(keys))])
