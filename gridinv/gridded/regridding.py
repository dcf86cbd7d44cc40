"""Mass-conserving regridding, and the choice of a common grid for two inventories."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from gridinv.core.problems import InputError, Notes
from gridinv.core.progress import Progress
from gridinv.core.projection import Projection
from gridinv.grid import Grid
from gridinv.io.rasters import Raster
from gridinv.io.rasters.raster import Store
from gridinv.io.vectors.date_line import within_date_line
from gridinv.weights.calculator import TILE_PIXELS
from gridinv.weights.measure import Request, measure
from gridinv.weights.overlay.zones import Zones
from gridinv.weights.regridding import axis_shares

#: Edges that are closer than this many degrees are treated as the same edge.
_TOLERANCE = 1e-7


def extent(grid: Grid) -> tuple[float, float, float, float]:
    """West, south, east and north in degrees."""
    corners = grid.x_edges[0], grid.y_edges[0], grid.x_edges[-1], grid.y_edges[-1]
    return corners if grid.crs is None else Projection(grid.crs).lonlat_bounds(*corners)


def footprint(grid: Grid) -> np.ndarray:
    """An array with one lon/lat polygon that contains the whole grid."""
    west, south, east, north = extent(grid)
    if east - west > 359:
        west, east = -180, 180
    return within_date_line(np.array([shapely.box(west, south, east, north)]))


def is_same(a: Grid, b: Grid) -> bool:
    """Whether two grids have the same cells, even if their files write the projection differently."""
    if a.shape != b.shape or (a.crs is None) != (b.crs is None):
        return False
    corners = [grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges)) for grid in (a, b)]
    return bool(np.ptp(corners, axis=0).max() < _TOLERANCE)


def common_grid(a: Grid, b: Grid, resolution: float | None = None) -> Grid:
    """The coarser grid, or a lon/lat grid of ``resolution`` degrees, cropped to where both overlap."""
    if resolution is None and a == b:
        return a
    if resolution is None:
        base = max((a, b), key=lambda grid: round(np.log(_typical_cell_area(grid)), 6))
    else:
        west, south, east, north = np.array(extent(min((a, b), key=lambda grid: grid.cell_area.sum())))
        low = np.floor(np.array([west, south]) / resolution + _TOLERANCE) * resolution
        high = np.ceil(np.array([east, north]) / resolution - _TOLERANCE) * resolution
        if low[1] < -90 - _TOLERANCE or high[1] > 90 + _TOLERANCE or high[0] - low[0] > 360 + _TOLERANCE:
            raise InputError(f"--resolution {resolution:g} does not fit on the globe. Try 0.5, 1 or 2.")
        base = Grid.from_bounds((*low, *high), resolution)
    if base.crs is None and base.x_edges[-1] - base.x_edges[0] > 360 - _TOLERANCE:
        base = _start_at(base, min(map(extent, (a, b)), key=lambda box: box[2] - box[0])[0])
    common = covered(base, a) & covered(base, b)
    if not common.any():
        raise InputError(
            f"The two grids have no whole cell in common: {a} and {b}. Check their coordinates, or choose a "
            "finer --resolution."
        )
    rows, columns = np.flatnonzero(common.any(axis=1)), np.flatnonzero(common.any(axis=0))
    x, y = base.x_edges[columns[0] : columns[-1] + 2], base.y_edges[rows[0] : rows[-1] + 2]
    return Grid(x, y, base.crs, base.radius)


def _typical_cell_area(grid: Grid) -> float:
    """The typical cell area, roughly in square degrees.

    True areas would make a global grid seem finer than it is, because of its small polar cells.
    """
    size = float(np.median(np.diff(grid.x_edges)) * np.median(np.diff(grid.y_edges)))
    return size if grid.crs is None else float(np.median(grid.cell_area)) / 1e10


def _start_at(globe: Grid, west: float) -> Grid:
    """Shift a global grid to start at ``west``, so that its seam does not cut a regional grid."""
    edges = np.sort((globe.x_edges[:-1] - west + _TOLERANCE) % 360 + west - _TOLERANCE)
    return Grid(np.append(edges, edges[0] + 360), globe.y_edges)


def covered(grid: Grid, by: Grid) -> np.ndarray:
    """A mask of the cells of ``grid`` that lie entirely inside the grid ``by``."""
    if grid == by:
        return np.ones(grid.shape, dtype=bool)
    if grid.crs is None and by.crs is None:
        down, across = axis_shares(grid, by)
        return np.outer(down.sum(axis=0) > 1 - 1e-5, across.sum(axis=0) > 1 - 1e-5)
    inside = by.locate(*grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges))) < by.size
    return inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:] & inside[1:, 1:]


def regrid(kg: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Regrid kg per cell conservatively, assuming that mass is uniform over the area of each cell."""
    if source == target:
        return kg
    if source.crs is None and target.crs is None:
        down, across = axis_shares(source, target)
        return (across @ (down @ kg).T).T
    projection = Projection(source.crs) if source.crs else None
    raster = Raster("the inventory", _ArrayStore(kg), source.x_edges, source.y_edges, projection)
    request = Request(raster.label, [target], Notes(), Progress(), TILE_PIXELS)
    mass = measure(raster, Zones(footprint(target)), request).by_grid[0]
    return mass.toarray()[0, :-1].reshape(target.shape)


@dataclass(frozen=True, eq=False)
class _ArrayStore(Store):
    """An array in memory with the interface of a raster store."""

    values: np.ndarray

    def read(self, rows: slice, columns: slice, tally: Counter[str] | None = None) -> np.ndarray:
        return self.values[rows, columns].copy()
