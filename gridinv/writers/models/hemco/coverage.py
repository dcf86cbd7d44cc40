"""The land for which the gridded inventories of a species have data, and whether that fills the grid.

A file's extent does not tell: MEIC has zeros for Korea, and a little mass in the cells that China shares with
its neighbours. Coverage is therefore taken from where the mass is.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from gridinv.allocation.regional import GriddedEmission
from gridinv.inputs.regions.world import read_world
from gridinv.writers.models.fields import ModelFields
from gridinv.writers.models.hemco.land import STEP, Land

#: Degrees. The cells of a national inventory reach up to this far beyond its border.
_BORDER = 1
#: An inventory with more than this share of its mass beyond the grid and the regions may be a global one.
_ELSEWHERE = 0.01
#: A global inventory may have no mass in an island state of up to so many m², or beyond these latitudes.
_SMALL, _INHABITED = 1e10, (-55, 67)


@dataclass(frozen=True)
class Coverage:
    """Where a species has data in one year."""

    land: Land
    pixels: np.ndarray  # of that land
    fills_grid: bool = False


def of_regions(land: Land, reporting: np.ndarray) -> Coverage:
    """The coverage of the regions that have totals."""
    return Coverage(land, land.within(reporting) & land.on_grid)


class GriddedCoverage:
    """Finds the coverage of gridded inventories on the grid of a model's files."""

    def __init__(self, fields: ModelFields) -> None:
        self._fields, regions = fields, fields.inventory.regions
        self._world = world = read_world(regions)
        self._land = Land(regions, fields.grid, world)
        self._cells = self._land.cells_of(fields.grid)
        # The sea and the cells elsewhere are rows of the emissions too. They have the area and country -1.
        areas = {name: len(regions) + number for number, name in enumerate(world.countries["name"])}
        around = [areas.get(name, -1) for name, _ in fields.inventory.surroundings]
        self._area_of_row = np.append(np.arange(len(regions)), around)
        self._country_of_area = np.append(world.country, -1)
        self._beyond = cache(self._beyond_border)
        self._of = cache(self._coverage)

    def of(self, emissions: Sequence[GriddedEmission], reporting: np.ndarray) -> Coverage:
        """The coverage of some gridded emissions, together with the regions that have totals."""
        return self._of(frozenset(emissions), tuple(reporting))

    def _coverage(self, emissions: frozenset[GriddedEmission], reporting: tuple[bool, ...]) -> Coverage:
        land, by_section = self._land, defaultdict(list)
        for emission in emissions:
            by_section[emission.proxy[0]].append(emission)
        sections = [self._section(own) for own in by_section.values()]
        pixels = np.any([of_regions(land, np.array(reporting)).pixels, *(own for own, _ in sections)], 0)
        lacking = land.is_land & land.on_grid & ~pixels
        if not any(is_international for _, is_international in sections):
            return Coverage(land, pixels, not lacking.any())
        lacking[np.clip(land.grid.y, *_INHABITED) != land.grid.y] = False
        m2 = np.bincount(self._world.country[land.area[lacking]], land.grid.cell_area[lacking])
        return Coverage(land, pixels, bool((m2 < _SMALL).all()))

    def _section(self, emissions: Sequence[GriddedEmission]) -> tuple[np.ndarray, bool]:
        """The pixels for which one inventory has data, and whether it reaches well into a second country."""
        grid, count = self._fields.grid, len(self._world.countries) + 1
        country = self._country_of_area[self._area_of_row]
        kg, has_mass = np.zeros(country.size), np.zeros(grid.size + 1, bool)
        for emission in emissions:
            kg[: emission.total.size] += emission.total + emission.replaced
        by_country = np.bincount(country[country >= 0], kg[country >= 0], count)
        home, held = int(by_country.argmax()), np.zeros(count, bool)
        is_beyond, reaches_beyond = self._beyond(home)
        for proxy in (proxy for emission in emissions for proxy in emission.terms):
            row, cell = self._fields.allocation.weights(proxy).nonzero()
            has_mass[cell], held[country[row[is_beyond[cell]]]] = True, True
        held[[home, -1]] = False
        elsewhere = sum(emission.elsewhere.sum() for emission in emissions)
        is_international = bool(held.any())
        if is_international or elsewhere > _ELSEWHERE * kg.sum():
            # The grid cannot show whether a country that lies wholly on the border is held. Any mass counts.
            held |= (by_country > 0) & ~reaches_beyond
        areas = held[self._country_of_area]
        if held.any():
            areas |= self._country_of_area == home
        areas[self._area_of_row[(country == home) & (kg > 0)]] = True
        box = np.zeros(grid.shape, bool)
        for rows_and_columns in ndimage.find_objects(has_mass[:-1].reshape(grid.shape).astype(np.int8)):
            box[rows_and_columns] = True
        return self._land.within(areas[:-1]) & np.append(box, False)[self._cells], is_international

    def _beyond_border(self, home: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells that lie well outside a country, and the countries that have land in such cells."""
        land, is_beyond = self._land, np.ones(self._fields.grid.size + 1, bool)
        near = ndimage.maximum_filter(land.within(self._world.country == home), 2 * round(_BORDER / STEP) + 1)
        is_beyond[self._cells[near]], is_beyond[-1] = False, False
        countries = np.zeros(len(self._world.countries) + 1, bool)
        countries[self._country_of_area[land.area[is_beyond[self._cells]]]] = True
        return is_beyond, countries
