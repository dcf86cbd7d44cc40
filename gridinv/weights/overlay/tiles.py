"""The exact overlay of one window of a raster with the cell pieces of all grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from gridinv.core.problems import InputError
from gridinv.core.projection import Bounds
from gridinv.core.sphere import METRES_PER_DEGREE, snap
from gridinv.io.rasters import Extremes, Raster
from gridinv.io.rasters.raster import WARP
from gridinv.weights.overlay.cell_pieces import CellPieces, shared_sides, to_lonlat
from gridinv.weights.overlay.integrals import Tile, inside, inside_boxes, inside_cells
from gridinv.weights.overlay.pixels import make_tile
from gridinv.weights.overlay.segments import Segments, densify

#: Faces or cells integrated at once, which bounds the memory of a task.
BATCH = 1024


@dataclass(frozen=True)
class Window:
    """The rows and columns of a raster that one task reads."""

    rows: slice
    columns: slice
    bounds: Bounds  # lon/lat


@dataclass(frozen=True)
class Sums:
    """What one or more tiles add to the overlay."""

    amounts: list[sparse.coo_array]  # for each grid: zones × (cells, then outside)
    tolerance: np.ndarray  # for each zone: the amount that the imprecision of its boundary could explain
    gaps: np.ndarray  # for each zone: m² of pixels that have no value
    extremes: Extremes


def add(parts: Sequence[Sums]) -> Sums:
    """Add the sums of several tiles."""
    amounts = []
    for matrices in zip(*(part.amounts for part in parts), strict=True):
        zone, cell = (np.concatenate([matrix.coords[axis] for matrix in matrices]) for axis in (0, 1))
        values = np.concatenate([matrix.data for matrix in matrices])
        amounts.append(sparse.coo_array((values, (zone, cell)), matrices[0].shape).tocsr().tocoo())
    tolerance, gaps = np.sum([part.tolerance for part in parts], 0), np.sum([part.gaps for part in parts], 0)
    return Sums(amounts, tolerance, gaps, Extremes.of([part.extremes for part in parts]))


def overlay(raster: Raster, window: Window, pieces_by_grid: Sequence[CellPieces], zones: int) -> Sums:
    """Read one window of a raster, and share it among the zones and cells of every grid."""
    pixels = raster.read(window.rows, window.columns)
    x, y = raster.edges(window.rows, window.columns)
    tile = make_tile(raster, pixels.values, x, y, raster.density, raster.density_range)

    amounts, tolerance = [], np.zeros(zones)
    for cell_pieces in pieces_by_grid:
        zone, cell, amount, sensitivity = _amounts(tile, raster, window.bounds, cell_pieces)
        amounts.append(sparse.coo_array((amount, (zone, cell)), shape=(zones, cell_pieces.grid.size + 1)))
        tolerance = np.maximum(tolerance, np.bincount(zone, sensitivity, zones))
    # A boundary is exact to a few last bits in degrees, and to the deviation of a chord in a projection.
    tolerance *= 1e-13 if raster.projection is None else 1e-4 * (x[1] - x[0])

    gaps = np.zeros(zones)
    if pixels.missing is not None:
        coarsest = min(pieces_by_grid, key=lambda cell_pieces: cell_pieces.grid.size)
        missing = make_tile(raster, pixels.missing, x, y, True, None)
        zone, _, area, _ = _amounts(missing, raster, window.bounds, coarsest)
        gaps += np.bincount(zone, area, zones)
    return Sums(amounts, tolerance, gaps, pixels.extremes)


_Amounts = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # zone, cell, amount, growth


def _amounts(tile: Tile, raster: Raster, bounds: Bounds, cell_pieces: CellPieces) -> _Amounts:
    """The zone, cell, amount and sensitivity (see ``inside``) of each piece that holds some of the tile."""
    parts: list[_Amounts] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    grid = cell_pieces.grid
    # The raster and the grid may use different ranges of longitude, such as 0 to 360 and -180 to 180.
    for lobe, shift in product(_lobes(raster, bounds), (0.0, -360.0, 360.0)):
        (west, south), (east, north) = np.maximum(lobe, bounds)[:2], np.minimum(lobe, bounds)[2:]
        box = (west + shift, south, east + shift, north)
        if box[0] >= cell_pieces.span[1] or box[2] <= cell_pieces.span[0]:
            continue
        for batch in _batches(_touching(cell_pieces.faces.bounds, box)):
            faces = cell_pieces.faces.take(batch)
            boundary = _on_raster(faces.boundary.shifted(-shift), raster, tile, lobe)
            parts.append((faces.zone, faces.cell, *inside(tile, boundary, batch.size)))

        whole = _whole_cells(cell_pieces, box)
        if whole.size and grid.crs is None and raster.projection is None:
            cell = cell_pieces.whole_cell[whole]
            parts.append(
                (cell_pieces.whole_zone[whole], cell, _separable(tile, cell_pieces, cell, shift), 0.0 * cell)
            )
            continue
        for batch in _batches(whole):
            cell = cell_pieces.whole_cell[batch]
            sides, around = shared_sides(grid, cell)
            if cell_pieces.whole_bounds is not None:
                near = np.empty(len(sides))
                near[around] = cell_pieces.whole_bounds[::2, batch].mean(axis=0)
                sides = to_lonlat(sides, grid, near)
            amount = inside_cells(tile, _on_raster(sides.shifted(-shift), raster, tile, lobe), around)
            parts.append((cell_pieces.whole_zone[batch], cell, amount, 0.0 * cell))
    zone, cell, amount, sensitivity = map(np.concatenate, zip(*parts, strict=True))
    positive = amount > 0
    return zone[positive], cell[positive], amount[positive], sensitivity[positive]


def _batches(which: np.ndarray) -> list[np.ndarray]:
    return [which[start : start + BATCH] for start in range(0, which.size, BATCH)]


def _touching(bounds: np.ndarray, box: Bounds) -> np.ndarray:
    """The numbers of the bounding boxes that overlap ``box``."""
    west, south, east, north = bounds
    near = np.flatnonzero((south < box[3]) & (north > box[1]))
    return near[(west[near] < box[2]) & (east[near] > box[0])]


def _whole_cells(cell_pieces: CellPieces, box: Bounds) -> np.ndarray:
    """The positions in ``whole_cell`` of the cells that overlap ``box``."""
    if cell_pieces.whole_bounds is not None:
        return _touching(cell_pieces.whole_bounds, box)
    x, y, columns = cell_pieces.grid.x_edges, cell_pieces.grid.y_edges, cell_pieces.grid.shape[1]
    rows = np.array([np.searchsorted(y, box[1], "right") - 1, np.searchsorted(y, box[3])])
    start, stop = np.searchsorted(cell_pieces.whole_cell, rows * columns)
    column = cell_pieces.whole_cell[start:stop] % columns
    return start + np.flatnonzero((x[column] < box[2]) & (x[column + 1] > box[0]))


def _separable(tile: Tile, cell_pieces: CellPieces, cell: np.ndarray, shift: float) -> np.ndarray:
    """The amounts in whole cells, where both the grid and the raster are in longitude and latitude."""
    row, column = np.divmod(cell, cell_pieces.grid.shape[1])
    x_edges = snap(cell_pieces.grid.x_edges[column.min() : column.max() + 2] - shift)
    block = inside_boxes(tile, x_edges, cell_pieces.grid.y_edges[row.min() : row.max() + 2])
    return block[column - column.min(), row - row.min()]


def _chord(raster: Raster) -> float:
    """The length in degrees of a chord that deviates from a projected curve by about 5e-5 of a pixel."""
    return float(min(np.sqrt(1500 * raster.pixel_metres), 5000) / METRES_PER_DEGREE)


def _lobes(raster: Raster, bounds: Bounds) -> list[Bounds]:
    """Lon/lat boxes that cover a window and a margin. The raster's projection is continuous in each."""
    if raster.projection is None:
        return [bounds]
    west, south, east, north = bounds
    margin = 2 * _chord(raster)
    beside = min(margin, (360 - (east - west)) / 2)  # no longitude may be covered twice
    return raster.projection.lobes(
        (west - beside, max(south - margin, -90), east + beside, min(north + margin, 90))
    )


def _on_raster(boundary: Segments, raster: Raster, tile: Tile, lobe: Bounds) -> Segments:
    """The part of a boundary that lies in a lobe, in the raster's own coordinates."""
    projection = raster.projection
    if projection is None:
        return boundary

    def forward(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # What lies beyond the lobe is moved to its edge, where the projection is still valid.
        return projection.forward(np.clip(lon, lobe[0], lobe[2]), np.clip(lat, lobe[1], lobe[3]))

    chords = densify(boundary, _chord(raster), forward)
    _check_continuous(chords, raster, tile)
    return chords


def _check_continuous(chords: Segments, raster: Raster, tile: Tile) -> None:
    """Refuse a boundary that jumps over the tile, at an edge of the map that is not a meridian."""
    pixels = _chord(raster) * METRES_PER_DEGREE / raster.pixel_metres
    longest = 500 * pixels * np.ptp(raster.x_edges[[0, -1]]) / (raster.x_edges.size - 1)
    with np.errstate(invalid="ignore"):
        jumps = chords[
            np.flatnonzero(np.abs(chords.x1 - chords.x0) + np.abs(chords.y1 - chords.y0) > longest)
        ]
    ends = np.array([[jumps.x0, jumps.y0], [jumps.x1, jumps.y1]])
    box = tile.x_edges[0], tile.y_edges[0], tile.x_edges[-1], tile.y_edges[-1]
    if _touching(np.vstack([ends.min(axis=0), ends.max(axis=0)]), box).size:
        raise InputError(
            f"{raster.label}: a region crosses the edge of the raster's projection, where the map is "
            f"interrupted or ends. {WARP}"
        )
