"""The land and sea on pixels of 0.1°, from which masks are made."""

from functools import cached_property

import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.windows import Window
from scipy import ndimage

from gridinv.core.bundled import bundled
from gridinv.core.sphere import METRES_PER_DEGREE
from gridinv.grid import Grid
from gridinv.gridded.regridding import footprint
from gridinv.inputs.regions import Regions
from gridinv.inputs.regions.world import World

#: Degrees. This is the resolution of world_land.tif.
STEP = 0.1
#: Kilometres from the regions. The mask includes all sea within the first distance, and the sea within the
#: second unless other land is nearer. A longer distance changes no cell around China, even at 4° × 5°.
_COASTAL_KM, _SEA_KM = 50, 250
#: Degrees of longitude and latitude around the regions that are searched for other land.
_SURROUNDINGS = (10, 5)


class Land:
    """The land in and around the regions. With a ``world``, it spans the inventory's grid too."""

    def __init__(self, regions: Regions, inventory_grid: Grid, world: World | None = None) -> None:
        bounds = shapely.total_bounds([*regions.shapes, *(footprint(inventory_grid) if world else ())])
        west, south = np.maximum(np.floor(bounds[:2]) - _SURROUNDINGS, (-180, -90))
        east, north = np.minimum(np.ceil(bounds[2:]) + _SURROUNDINGS, (180, 90))
        self.grid = Grid.from_bounds((west, south, east, north), STEP)
        self._regions, self._world, self._masks = regions, world, dict[bytes, np.ndarray]()
        self.on_grid = self.cells_of(inventory_grid) < inventory_grid.size

    def cells_of(self, grid: Grid) -> np.ndarray:
        """The cell of a lon/lat grid at each pixel's centre, or the grid's size."""
        x, y = self.grid.x, self.grid.y
        row_starts, columns = grid.locate(grid.x[0] + 0 * y, y), grid.locate(x, grid.y[0] + 0 * x)
        return np.minimum(np.add.outer(row_starts, columns, dtype=np.int32), grid.size)

    @cached_property
    def area(self) -> np.ndarray:
        """The number of the region, or of the world's area, at each pixel's centre, or -1."""
        transform = rasterio.Affine(STEP, 0, self.grid.x_edges[0], 0, STEP, self.grid.y_edges[0])
        shapes = (self._world or self._regions).shapes
        near = shapely.intersects(shapes, footprint(self.grid)[0])
        numbered = ((shapes[number], number) for number in np.flatnonzero(near))
        return rasterize(numbered, self.grid.shape, -1, transform=transform, dtype="int32")

    @cached_property
    def is_land(self) -> np.ndarray:
        """Whether each pixel is land, either of the regions or of the world beyond them."""
        column, row = round((self.grid.x_edges[0] + 180) / STEP), round((90 - self.grid.y_edges[-1]) / STEP)
        with rasterio.open(bundled("proxies") / "world_land.tif") as file:
            world = file.read(1, window=Window(column, row, *self.grid.shape[::-1]))[::-1] > 0
        inside, square = self.within(np.ones(len(self._regions), bool)), np.ones((3, 3), dtype=bool)
        # Coastlines differ between maps. Strips and islets that the regions lack must not separate them from
        # the sea, so land near the regions counts only if it is connected to land that is farther away.
        far = world & ~ndimage.binary_dilation(inside, square, iterations=3)
        land = inside | ndimage.binary_dilation(far, square, iterations=4, mask=world)
        return land & (self.area >= 0) if self._world else land

    def within(self, areas: np.ndarray) -> np.ndarray:
        """Whether each pixel lies in the given areas: a mask of the regions, or of all of the world's."""
        count = len((self._world or self._regions).shapes)
        return np.pad(areas, (0, count + 1 - areas.size))[self.area]

    def with_sea(self, pixels: np.ndarray) -> np.ndarray:
        """Some pixels of land, and the sea that belongs to them."""
        if (key := np.packbits(pixels).tobytes()) not in self._masks:
            to_own, to_other = self._km_to(pixels), self._km_to(self.is_land & ~pixels)
            self._masks[key] = (to_other > 0) & (to_own <= np.clip(to_other, _COASTAL_KM, _SEA_KM))
        return self._masks[key]

    def _km_to(self, pixels: np.ndarray) -> np.ndarray:
        """The distance in km to the nearest of ``pixels``, on a map that is true at the middle latitude."""
        if not pixels.any():
            return np.full(pixels.shape, np.inf)
        km = STEP * METRES_PER_DEGREE / 1000
        return ndimage.distance_transform_edt(~pixels, (km, km * np.cos(np.radians(self.grid.y.mean()))))
