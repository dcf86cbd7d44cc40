"""Two gridded inventories on one grid, with their mass kept."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from gridinv.core.overlaps import overlap_shares
from gridinv.core.problems import InputError, Notes
from gridinv.core.progress import Progress
from gridinv.core.projection import Projection
from gridinv.grid import Grid
from gridinv.io.rasters import Raster
from gridinv.io.vectors.features import within_date_line
from gridinv.weights.calculator import TILE_PIXELS
from gridinv.weights.measure import Request, measure
from gridinv.weights.overlay.zones import Zones

#: Edges that are nearer than this many degrees are one.
_HAIR = 1e-7
#: An overlap of up to this many degrees is only the rounding of a shared edge.
_SLIVER = 1e-10


def extent(grid: Grid) -> tuple[float, float, float, float]:
    """West, south, east and north in degrees."""
    corners = grid.x_edges[0], grid.y_edges[0], grid.x_edges[-1], grid.y_edges[-1]
    return corners if grid.crs is None else Projection(grid.crs).lonlat_bounds(*corners)


def footprint(grid: Grid) -> np.ndarray:
    """One lon/lat polygon that holds a whole grid, in an array."""
    west, south, east, north = extent(grid)
    if east - west > 359:
        west, east = -180, 180
    return within_date_line(np.array([shapely.box(west, south, east, north)]))


def is_same(a: Grid, b: Grid) -> bool:
    """Whether two grids have the same cells. Each format spells a projection in its own way."""
    if a.shape != b.shape or (a.crs is None) != (b.crs is None):
        return False
    corners = [grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges)) for grid in (a, b)]
    return bool(np.ptp(corners, axis=0).max() < _HAIR)


def common_grid(a: Grid, b: Grid, resolution: float | None = None) -> Grid:
    """The cells of the coarser grid, or of a resolution, that both grids cover."""
    if resolution is None and a == b:
        return a
    if resolution is None:
        base = max((a, b), key=lambda grid: round(np.log(_typical_cell(grid)), 6))
    else:
        west, south, east, north = np.array(extent(min((a, b), key=lambda grid: grid.cell_area.sum())))
        low = np.floor(np.array([west, south]) / resolution + _HAIR) * resolution
        high = np.ceil(np.array([east, north]) / resolution - _HAIR) * resolution
        if low[1] < -90 - _HAIR or high[1] > 90 + _HAIR or high[0] - low[0] > 360 + _HAIR:
            raise InputError(f"--resolution {resolution:g} does not fit on the globe. Try 0.5, 1 or 2.")
        base = Grid.from_bounds((*low, *high), resolution)
    if base.crs is None and base.x_edges[-1] - base.x_edges[0] > 360 - _HAIR:
        base = _cut_at(base, min(map(extent, (a, b)), key=lambda box: box[2] - box[0])[0])
    held = covered(base, a) & covered(base, b)
    if not held.any():
        raise InputError(
            f"The two grids have no whole cell in common: {a} and {b}. Check their coordinates, or choose a "
            "finer --resolution."
        )
    rows, columns = np.flatnonzero(held.any(axis=1)), np.flatnonzero(held.any(axis=0))
    x, y = base.x_edges[columns[0] : columns[-1] + 2], base.y_edges[rows[0] : rows[-1] + 2]
    return Grid(x, y, base.crs, base.radius)


def _typical_cell(grid: Grid) -> float:
    """In square degrees, so that a global grid's small polar cells do not make it seem the finer."""
    size = float(np.median(np.diff(grid.x_edges)) * np.median(np.diff(grid.y_edges)))
    return size if grid.crs is None else float(np.median(grid.cell_area)) / 1e10


def _cut_at(globe: Grid, west: float) -> Grid:
    """A global grid that starts where a regional one does, so that its seam does not cut the region."""
    turned = np.sort((globe.x_edges[:-1] - west + _HAIR) % 360 + west - _HAIR)
    return Grid(np.append(turned, turned[0] + 360), globe.y_edges)


def covered(grid: Grid, by: Grid) -> np.ndarray:
    """Which cells of a grid lie wholly inside another grid."""
    if grid == by:
        return np.ones(grid.shape, dtype=bool)
    if grid.crs is None and by.crs is None:
        down, across = _shares(grid, by)
        return np.outer(down.sum(axis=0) > 1 - 1e-5, across.sum(axis=0) > 1 - 1e-5)
    inside = by.locate(*grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges))) < by.size
    return inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:] & inside[1:, 1:]


def regrid(kg: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Mass on another grid. Each cell's mass is even over its true area."""
    if source == target:
        return kg
    if source.crs is None and target.crs is None:
        down, across = _shares(source, target)
        return (across @ (down @ kg).T).T
    projection = Projection(source.crs) if source.crs else None
    raster = Raster("the inventory", _Held(kg), source.x_edges, source.y_edges, projection)
    request = Request(raster.label, [target], Notes(), Progress(), TILE_PIXELS)
    return (
        measure(raster, Zones(footprint(target)), request).by_grid[0].toarray()[0, :-1].reshape(target.shape)
    )


@dataclass(frozen=True, eq=False)
class _Held:
    values: np.ndarray

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        return self.values[rows, columns].copy()


def _shares(source: Grid, target: Grid) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The share of each row and each column of the source in those of the target, as target × source."""
    across = [
        overlap_shares(source.x_edges + turn, target.x_edges, False, _SLIVER) for turn in (-360, 0, 360)
    ]
    return overlap_shares(source.y_edges, target.y_edges, True, _SLIVER), sum(across[1:], across[0])
