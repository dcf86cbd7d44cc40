"""The masks with which a HEMCO inventory replaces other inventories.

HEMCO regrids a mask to the model's grid, and replaces the whole of each cell that the mask covers by half or
more. A mask therefore holds the regions that report a species, and also the sea beside them: without the sea,
a coastal cell would keep the other inventory even where all of its land belongs to those regions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.windows import Window
from scipy import ndimage

from gridinv.core.bundled import bundled
from gridinv.core.problems import Level, listing
from gridinv.core.sphere import METRES_PER_DEGREE
from gridinv.grid import Grid
from gridinv.gridded.regridding import regrid
from gridinv.inputs.grids.geos_chem import geos_chem_grid
from gridinv.inputs.regions import Regions
from gridinv.writers.models.fields import ModelFields, emissions_of
from gridinv.writers.models.speciation.model_species import ModelSpecies

#: Degrees. This is the resolution of world_land.tif.
_STEP = 0.1
#: Kilometres from the regions. The mask includes all sea within the first distance, and the sea within the
#: second unless other land is nearer. A longer distance changes no cell around China, even at 4° × 5°.
_COASTAL_KM, _SEA_KM = 50, 250
#: Degrees of longitude and latitude around the regions that are searched for other land.
_SURROUNDINGS = (10, 5)
_COMMON_MODEL_GRIDS = ("0.5x0.625", "2x2.5", "4x5")


@dataclass(frozen=True)
class Mask:
    """The pixels of 0.1° in which some model species replace the other inventories."""

    name: str
    species: list[ModelSpecies]
    grid: Grid
    by_year: dict[int, np.ndarray]  # has only one year if the mask is the same in all years

    @property
    def names(self) -> list[str]:
        return [species.name for species in self.species]


def reporting_regions(fields: ModelFields, species: ModelSpecies) -> dict[int, np.ndarray]:
    """Which regions have a total of the species, for each year in which any region has one."""
    in_nation, by_year = fields.inventory.regions.in_nation, dict[int, np.ndarray]()
    for emission, _ in emissions_of(species, fields.inventory.years):
        # A national total also covers the regions that receive no share of it.
        reported = emission.reported | (emission.national & in_nation)
        by_year[emission.year] = by_year.get(emission.year, False) | reported
    return {year: by_year[year] for year in sorted(by_year) if by_year[year].any()}


def make_masks(fields: ModelFields, years: Mapping[int, int] | None = None) -> list[Mask]:
    """One mask for each set of species that the same regions report in the same years.

    ``years`` maps each year of hourly files to the year of its totals. Without it, a species' mask has the
    years of that species.
    """
    fields.context.files.use(bundled("proxies") / "world_land.tif")
    land = _Land(fields.inventory.regions, fields.grid)
    no_regions = np.zeros(len(fields.inventory.regions), dtype=bool)
    masks: dict[tuple[tuple[int, bytes], ...], Mask] = {}
    for species in fields.species:
        reporting = reporting_regions(fields, species)
        if years is not None:
            reporting = {year: reporting.get(source, no_regions) for year, source in years.items()}
        if not any(regions.any() for regions in reporting.values()):
            continue
        if len({regions.tobytes() for regions in reporting.values()}) == 1:
            reporting = {2000: next(iter(reporting.values()))}
        key = tuple((year, regions.tobytes()) for year, regions in reporting.items())
        if key not in masks:
            by_year = {year: land.mask(regions) for year, regions in reporting.items()}
            masks[key] = Mask(f"MASK_{len(masks) + 1}" if masks else "MASK", [], land.grid, by_year)
        masks[key].species.append(species)
    if masks:
        fields.notes.add(
            f"{fields.label}: within its regions, the inventory replaces all other anthropogenic emissions "
            f"of {listing(name for mask in masks.values() for name in mask.names)}, in every sector. To add "
            "it to the other inventories instead, set replace = false.",
            Level.INFO if "replace" in fields.spec.model_fields_set else Level.WARNING,
        )
    for mask in masks.values():
        _warn_of_border_cells(fields, land, mask)
    return list(masks.values())


class _Land:
    """The land in and around the regions, on pixels of 0.1°."""

    def __init__(self, regions: Regions, inventory_grid: Grid) -> None:
        bounds = shapely.total_bounds(regions.shapes)
        west, south = np.maximum(np.floor(bounds[:2]) - _SURROUNDINGS, (-180, -90))
        east, north = np.minimum(np.ceil(bounds[2:]) + _SURROUNDINGS, (180, 90))
        self.grid = Grid.from_bounds((west, south, east, north), _STEP)
        self.centres = np.meshgrid(self.grid.x, self.grid.y)
        self._regions, self._masks = regions, dict[bytes, np.ndarray]()
        self._has_inventory = inventory_grid.locate(*self.centres) < inventory_grid.size

    @cached_property
    def region(self) -> np.ndarray:
        """The number of the region at each pixel's centre, or -1."""
        transform = rasterio.Affine(_STEP, 0, self.grid.x_edges[0], 0, _STEP, self.grid.y_edges[0])
        numbered = ((shape, number) for number, shape in enumerate(self._regions.shapes))
        return rasterize(numbered, self.grid.shape, -1, transform=transform, dtype="int32")

    @cached_property
    def is_land(self) -> np.ndarray:
        """Whether each pixel is land, either of the regions or of the world beyond them."""
        column, row = round((self.grid.x_edges[0] + 180) / _STEP), round((90 - self.grid.y_edges[-1]) / _STEP)
        with rasterio.open(bundled("proxies") / "world_land.tif") as file:
            world = file.read(1, window=Window(column, row, *self.grid.shape[::-1]))[::-1] > 0
        inside, square = self.region >= 0, np.ones((3, 3), dtype=bool)
        # Coastlines differ between maps. Strips and islets that the regions lack must not separate them from
        # the sea, so land near the regions counts only if it is connected to land that is farther away.
        far = world & ~ndimage.binary_dilation(inside, square, iterations=3)
        return inside | ndimage.binary_dilation(far, square, iterations=4, mask=world)

    def is_reported(self, reporting: np.ndarray) -> np.ndarray:
        """Whether each pixel lies both in a reporting region and on the inventory's grid."""
        return np.append(reporting, False)[self.region] & self._has_inventory

    def mask(self, reporting: np.ndarray) -> np.ndarray:
        """Whether each pixel lies in a reporting region or in the sea that belongs to one."""
        if (key := reporting.tobytes()) not in self._masks:
            reported = self.is_reported(reporting)
            to_regions, to_other = self._km_to(reported), self._km_to(self.is_land & ~reported)
            self._masks[key] = (to_other > 0) & (to_regions <= np.clip(to_other, _COASTAL_KM, _SEA_KM))
        return self._masks[key]

    def _km_to(self, pixels: np.ndarray) -> np.ndarray:
        """The distance in km to the nearest of ``pixels``, on a map that is true at the middle latitude."""
        if not pixels.any():
            return np.full(pixels.shape, np.inf)
        km = _STEP * METRES_PER_DEGREE / 1000
        return ndimage.distance_transform_edt(~pixels, (km, km * np.cos(np.radians(self.grid.y.mean()))))


def _warn_of_border_cells(fields: ModelFields, land: _Land, mask: Mask) -> None:
    """Warn of double counting and lost emissions at the border, where HEMCO rounds the mask to model cells.

    The figures are those of the mask's first species in its latest year.
    """
    species = mask.species[0]
    year, reporting = list(reporting_regions(fields, species).items())[-1]
    allocation, area = fields.allocation, land.grid.cell_area
    kg = np.abs(sum(term.factor * allocation.mass(term.variable, year) for term in species.terms))
    elsewhere, effects = land.is_land & ~land.is_reported(reporting), []
    for name in [fields.spec.geos_chem] if fields.spec.geos_chem else _COMMON_MODEL_GRIDS:
        model, regions = geos_chem_grid(name), fields.inventory.regions
        replaced = regrid(land.mask(reporting) * area, land.grid, model) >= 0.5 * model.cell_area
        overlap = regrid(kg, fields.grid, model)[~replaced].sum() / (kg.sum() or 1)
        emptied = elsewhere & replaced.ravel()[model.locate(*land.centres)]
        affected = np.isin(np.arange(len(regions)), land.region[emptied]) & ~reporting
        if overlap > 1e-6 or emptied.any():
            effects.append(
                f"At {name}, {100 * overlap:.3g} % of the {species.name} lies in cells that also keep the "
                f"other inventories, and {area[emptied].sum() / 1e6:,.0f} km² of neighbouring land loses them"
                + (f" (including land of {regions.listed(affected)})." if affected.any() else ".")
            )
    if effects:
        fields.notes.add(
            f"{fields.label}: all of this inventory's {listing(mask.names)} is emitted, but HEMCO can "
            f"replace other inventories only in whole model cells. {' '.join(effects)}"
        )
