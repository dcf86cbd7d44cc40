"""Where the totals, or another gridded inventory, replace a field of a gridded inventory."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from gridinv.allocation.regional import RegionalEmission
from gridinv.core.names import normalise_name, sector_key, species_family
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.chemistry.organic_gases import is_organic_gas
from gridinv.inputs.gridded.reading import Field, GriddedInput
from gridinv.inputs.regions.world import World
from gridinv.recipe.sectors import SectorSpec

_SHIPS = re.compile(r"(?i)ship|(?<![a-z])shp(?![a-z])|navigation|船|航运")
_Value = TypeVar("_Value")


def for_sector(by_sector: Mapping[str, _Value], sector: str) -> _Value | None:
    """The value that a key gives for a sector by its name, or None."""
    return {sector_key(name): value for name, value in by_sector.items()}.get(sector_key(sector))


@cache
def family(species: str) -> str:
    """A key that is equal for species that replace each other. NMVOC replaces its components too."""
    return "NMVOC" if is_organic_gas(species) else species_family(species)


class Replacement:
    """The areas of the world in which each field is replaced."""

    def __init__(
        self,
        world: World,
        emissions: Iterable[RegionalEmission],
        inventories: Sequence[GriddedInput],
        sectors: Mapping[str, SectorSpec],
    ) -> None:
        self._sectors, self._inventories, self._none = sectors, inventories, np.zeros(len(world.shapes), bool)
        self.covered = {
            own: np.any(
                [self._none, *(world.find(name, f"{own.label}: covers") for name in own.spec.covers)], 0
            )
            for own in inventories
        }
        self._keys = {
            own: {key for f in own.fields for year in f.kg for key in _keys(f.species, f.sector, year)}
            for own in inventories
        }
        self._reported = defaultdict[tuple[str, str | None, int], np.ndarray](self._none.copy)
        for emission in (emission for emission in emissions if sectors[emission.sector].medium == "air"):
            reported = emission.reported | (emission.national & world.regions.in_nation)
            for key in _keys(emission.species, emission.sector, emission.year):
                self._reported[key][: reported.size] |= reported

    def rule(self, inventory: GriddedInput, sector: str) -> str:
        """What replaces a sector. Unless the recipe names it, shipping gives way only to itself."""
        stated, is_shipping = inventory.spec.replaced, self._sectors[sector].preset == "shipping"
        if self._sectors[sector].medium != "air":
            return "never"
        general = stated.get("*", "species")
        stays = general == "species" and (is_shipping or _SHIPS.search(sector))
        return for_sector(stated, sector) or ("sector" if stays else general)

    def areas(self, inventory: GriddedInput, field: Field, year: int, national: bool) -> np.ndarray:
        """A mask of the areas in which a field is replaced.

        Beyond the areas that it covers, an inventory gives way to those below it, unless it is ``national``.
        """
        if (rule := self.rule(inventory, field.sector)) == "never":
            return self._none
        key, position = (
            _keys(field.species, field.sector, year)[rule == "sector"],
            self._inventories.index(inventory),
        )
        replaced = self._reported.get(key, self._none).copy()
        for number, other in enumerate(self._inventories):
            if key in self._keys[other] and number < position:
                replaced |= self.covered[other]
            elif key in self._keys[other] and number > position and inventory.spec.covers and not national:
                replaced |= ~self.covered[inventory] & (self.covered[other] if other.spec.covers else True)
        return replaced

    def warn_of_overlaps(self, notes: Notes) -> None:
        """Warn if two inventories hold the same species and sector, and neither replaces the other."""
        for number, first in enumerate(self._inventories):
            for second in self._inventories[number + 1 :] if not first.spec.covers else ():
                shared = self._keys[first] & self._keys[second]
                sectors = {sector for _, sector, _ in shared if sector}
                if names := sorted({f.sector for f in first.fields if normalise_name(f.sector) in sectors}):
                    notes.add(
                        f"{first.label} and {second.label} hold the same species for {listing(names)}, and "
                        "are added up. To let the first replace the second in a country, give it covers = "
                        '["..."].',
                        Level.SERIOUS,
                    )


def _keys(species: str, sector: str, year: int) -> list[tuple[str, str | None, int]]:
    """The keys under which an emission replaces others: for all sectors, and for its own."""
    return [(family(species), None, year), (family(species), normalise_name(sector), year)]
