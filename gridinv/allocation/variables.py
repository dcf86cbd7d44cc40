"""The layers of a run: the species of the tables, their parts, weighted sums, and the total of each."""

from dataclasses import dataclass
from typing import Literal

from gridinv.allocation.regional import RegionalEmission

Series = dict[int, RegionalEmission]  # by year


@dataclass(frozen=True, eq=False)
class EmissionVariable:
    """A species in one sector or, where sector is None, in all sectors that emit to air."""

    species: str
    sector: str | None
    medium: str
    kind: Literal["given", "part", "sum"]  # in the tables, split from such a species, or a weighted sum
    pieces: tuple[tuple[Series, float], ...]  # every layer is a sum of given portions times factors
    unit: str = "kg"
    parent: str | None = None  # the species that a part was split from

    def emissions(self, year: int) -> list[tuple[RegionalEmission, float]]:
        return [(series[year], factor) for series, factor in self.pieces if year in series]


@dataclass(frozen=True)
class Inventory:
    years: list[int]
    variables: list[EmissionVariable]  # by species: its total, if any of it goes to air, and then its sectors
