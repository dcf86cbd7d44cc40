"""The exact overlay of one window of a raster with the cell pieces of all grids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gridinv.core.problems import InputError
from gridinv.core.projection import Bounds
from gridinv.core.sphere import METRES_PER_DEGREE, snap
from gridinv.grid import Grid
from gridinv.io.rasters import Extremes, Raster
from gridinv.io.rasters.raster import WARP
from gridinv.weights.overlay.cell_pieces import CellPieces, shared_sides
from gridinv.weights.overlay.entries import Entries
from gridinv.weights.overlay.integrals import Tile, inside, inside_boxes, inside_cells
from gridinv.weights.overlay.pixels import divisions, make_tile
from gridinv.weights.overlay.segments import Segments, batches, densify, ranges

#: Faces or cells integrated at once, which bounds the memory of a task.
BATCH = 1024


@dataclass(frozen=True)
class Window:
    """The rows and columns of a raster that one task reads."""

    rows: slice
    columns: slice
    bounds: Bounds  # lon/lat


@dataclass(frozen=True)
class PieceAmounts:
    """The amounts of one window in the pieces of one grid. A piece may be listed more than once."""

    face: np.ndarray
    in_faces: np.ndarray
    sensitivity: np.ndarray  # of each face's amount: see ``inside``
    run: np.ndarray
    skipped: np.ndarray  # the cells of each run that lie before the window
    length: np.ndarray  # the cells that follow those and are listed
    in_cells: np.ndarray

    def by_zone(self, pieces: CellPieces, zones: int) -> np.ndarray:
        zone = np.append(pieces.faces.zone[self.face], np.repeat(pieces.whole.zone[self.run], self.length))
        return np.bincount(zone, np.append(self.in_faces, self.in_cells), zones)

    def add_to(self, entries: Entries) -> None:
        np.add.at(entries.amount, entries.of_face[self.face], self.in_faces)
        np.add.at(entries.amount, ranges(entries.of_run[self.run] + self.skipped, self.length), self.in_cells)


@dataclass(frozen=True)
class Sums:
    """What one window adds to the overlay."""

    amounts: list[PieceAmounts]  # for each grid
    tolerance: np.ndarray  # for each zone: the amount that the imprecision of its boundary could explain
    gaps: np.ndarray  # for each zone: m² of pixels that have no value
    extremes: Extremes


def overlay(raster: Raster, window: Window, pieces_by_grid: Sequence[CellPieces], zones: int) -> Sums:
    """Read one window of a raster, and share it among the zones and cells of every grid."""
    pixels = raster.read(window.rows, window.columns)
    x, y = raster.edges(window.rows, window.columns)
    tile = make_tile(raster, pixels.values, x, y, raster.density, raster.density_range)

    amounts, tolerance = [], np.zeros(zones)
    for cell_pieces in pieces_by_grid:
        amounts.append(own := _amounts(tile, raster, window.bounds, cell_pieces))
        sensitivity = own.sensitivity * (own.in_faces > 0)
        tolerance = np.maximum(tolerance, np.bincount(cell_pieces.faces.zone[own.face], sensitivity, zones))
    # A boundary is exact to a few last bits in degrees, and to the deviation of a chord in a projection.
    tolerance *= 1e-13 if raster.projection is None else 1e-4 * (x[1] - x[0])

    gaps = np.zeros(zones)
    if pixels.missing is not None:
        coarsest = min(pieces_by_grid, key=lambda cell_pieces: cell_pieces.grid.size)
        missing = make_tile(raster, pixels.missing, x, y, True, None)
        gaps += _amounts(missing, raster, window.bounds, coarsest).by_zone(coarsest, zones)
    return Sums(amounts, tolerance, gaps, pixels.extremes)


def _amounts(tile: Tile, raster: Raster, bounds: Bounds, cell_pieces: CellPieces) -> PieceAmounts:
    """The amount of a tile in each piece that is near it."""
    none, nothing = np.zeros(0, int), np.zeros(0)
    in_faces, in_runs = [(none, nothing, nothing)], [(none, none, none, nothing)]
    # The raster and the grid may use different ranges of longitude, such as 0 to 360 and -180 to 180.
    for lobe, shift in product(_lobes(raster, bounds), (0.0, -360.0, 360.0)):
        (west, south), (east, north) = np.maximum(lobe, bounds)[:2], np.minimum(lobe, bounds)[2:]
        box = (west + shift, south, east + shift, north)
        if box[0] >= cell_pieces.span[1] or box[2] <= cell_pieces.span[0]:
            continue
        # Whole cells come first, so that the faces can use the running sums that those may need.
        in_runs += _in_cells(tile, raster, cell_pieces, box, lobe, shift)
        near = _touching(cell_pieces.faces.bounds, box)
        for batch in batches(np.ones_like(near), BATCH):
            faces = cell_pieces.faces.take(near[batch])
            boundary = _on_raster(faces.boundary.shifted(-shift), raster, tile, lobe)
            in_faces.append((near[batch], *inside(tile, boundary, faces.zone.size)))
    return PieceAmounts(*map(np.concatenate, (*zip(*in_faces, strict=True), *zip(*in_runs, strict=True))))


def _in_cells(
    tile: Tile, raster: Raster, cell_pieces: CellPieces, box: Bounds, lobe: Bounds, shift: float
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Parts of the last four arrays of PieceAmounts, for the whole cells in ``box``."""
    grid, (run, skipped, length) = cell_pieces.grid, _whole_cells(cell_pieces, box)
    first = cell_pieces.whole.first[run] + skipped
    if run.size and grid.crs is None and raster.projection is None:
        yield run, skipped, length, _separable(tile, grid, first, length, shift)
        return
    # The work on a cell grows with the pixels along its side, so a batch holds more of small cells.
    size = int(BATCH * np.clip(24 * raster.pixel_metres / divisions(raster) / grid._cell_metres, 1, 16))
    for batch in batches(length, size):
        near = np.repeat(cell_pieces.whole_bounds[::2, run[batch]].mean(axis=0), length[batch])
        sides, around = shared_sides(grid, ranges(first[batch], length[batch]), near)
        amount = inside_cells(tile, _on_raster(sides.shifted(-shift), raster, tile, lobe), around)
        yield run[batch], skipped[batch], length[batch], amount


def _touching(bounds: np.ndarray, box: Bounds) -> np.ndarray:
    """The numbers of the bounding boxes that overlap ``box``."""
    west, south, east, north = bounds
    near = np.flatnonzero((south < box[3]) & (north > box[1]))
    return near[(west[near] < box[2]) & (east[near] > box[0])]


def _whole_cells(cell_pieces: CellPieces, box: Bounds) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The runs that overlap ``box``, with the number of their cells that lie west of it, and in it."""
    grid, run = cell_pieces.grid, _touching(cell_pieces.whole_bounds, box)
    column, length = cell_pieces.whole.first[run] % grid.shape[1], cell_pieces.whole.length[run]
    if grid.crs is not None:  # these runs are short
        return run, np.zeros_like(run), length
    start, stop = np.searchsorted(grid.x_edges, box[0], "right") - 1, np.searchsorted(grid.x_edges, box[2])
    skipped = np.maximum(start - column, 0)
    return run, skipped, np.maximum(np.minimum(stop - column, length) - skipped, 0)


def _separable(tile: Tile, grid: Grid, first: np.ndarray, length: np.ndarray, shift: float) -> np.ndarray:
    """The amounts in runs of whole cells, where the grid and the raster are in longitude and latitude."""
    row, column = np.divmod(first, grid.shape[1])
    x_edges = snap(grid.x_edges[column.min() : (column + length).max() + 1] - shift)
    block = inside_boxes(tile, x_edges, grid.y_edges[row.min() : row.max() + 2]).T
    return block.ravel()[ranges((row - row.min()) * block.shape[1] + column - column.min(), length)]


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
