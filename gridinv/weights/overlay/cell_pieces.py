"""Zones cut at the lines of a grid: the cells that each zone holds whole, and its parts of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS, wrap
from gridinv.grid import Grid
from gridinv.weights.overlay.segments import (
    Segments,
    boundaries,
    cut,
    cut_boxes,
    cut_open,
    densify,
    into_window,
    join,
    moments,
    omit_stretches,
    ranges,
    split,
)

#: The length in metres of the chords that replace a projected curve. They deviate from it by about 10 cm.
CHORD = 2000.0
#: The greatest length in metres of a run of several projected cells, whose bounds are found from its corners.
_RUN = 20_000.0


@dataclass(frozen=True)
class Faces:
    """The parts of zones that fill only part of a cell, or lie outside the grid (cell ``grid.size``).

    The segments of their boundaries are in longitude and latitude, and are ordered by face.
    """

    zone: np.ndarray
    cell: np.ndarray
    boundary: Segments
    starts: np.ndarray  # each face's first segment, then the number of segments
    bounds: np.ndarray  # rows of west, south, east and north

    def take(self, which: np.ndarray) -> "Faces":
        """The faces with these numbers, numbered again from 0."""
        counts = self.starts[which + 1] - self.starts[which]
        boundary = self.boundary[ranges(self.starts[which], counts)]
        boundary = boundary.owned_by(np.repeat(np.arange(which.size), counts))
        starts = np.concatenate([[0], np.cumsum(counts)])
        return Faces(self.zone[which], self.cell[which], boundary, starts, self.bounds.take(which, axis=1))

    def areas(self, spherical: bool = True) -> np.ndarray:
        """True areas in m²; or planar areas, for boundaries that are still in a projection."""
        _, moment = moments(self.boundary, self.bounds[0][self.boundary.owner], spherical)
        area = np.bincount(self.boundary.owner, moment, self.zone.size)
        return area * RADIUS * METRES_PER_DEGREE if spherical else area


@dataclass(frozen=True)
class Runs:
    """Whole cells of zones, as runs from west to east. Their size grows with the borders, not the area."""

    zone: np.ndarray
    first: np.ndarray  # the number of the western cell
    length: np.ndarray

    def cells(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The numbers of the cells in some runs."""
        return ranges(self.first[which], self.length[which])

    def chopped(self, longest: int) -> "Runs":
        """The same cells, in runs that are no longer than ``longest``."""
        parts = -(-self.length // longest)
        zone, first, length = (np.repeat(values, parts) for values in (self.zone, self.first, self.length))
        offset = longest * ranges(np.zeros_like(parts), parts)
        return Runs(zone, first + offset, np.minimum(length - offset, longest))


@dataclass(frozen=True)
class CellPieces:
    """Zones on one grid. They are independent of any proxy, and so are cut only once."""

    grid: Grid
    whole: Runs
    whole_bounds: np.ndarray  # rows of each run's west, south, east and north, in lon/lat
    faces: Faces

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest longitude of all pieces."""
        lon = np.append(self.whole_bounds[::2], self.faces.bounds[::2])
        return lon.min(initial=np.inf), lon.max(initial=-np.inf)


def build(shapes: np.ndarray, first_zone: int, grid: Grid) -> CellPieces:
    """Cut polygons in longitude and latitude into cell pieces. Their zone numbers start at ``first_zone``."""
    boundary = boundaries(shapes)
    boundary = boundary.owned_by(boundary.owner + first_zone)
    if grid.crs is None:
        return _build_lonlat(boundary, grid)
    return _build_projected(boundary, grid, Projection(grid.crs))


def build_cells(projected: Grid, cells: np.ndarray, grid: Grid) -> CellPieces:
    """Cut some cells of a projected grid, as zones, at the lines of a longitude-latitude grid."""
    row, column = np.divmod(cells, projected.shape[1])
    middles = projected.to_lonlat(projected.x[column], projected.y[row])[0]
    return _build_lonlat(to_lonlat(cell_sides(projected, cells), projected, middles), grid)


def merge(parts: Sequence[CellPieces]) -> CellPieces:
    """Join the pieces of several batches of zones on one grid."""
    whole = Runs(*map(np.concatenate, zip(*(vars(part.whole).values() for part in parts), strict=True)))
    bounds = np.hstack([part.whole_bounds for part in parts])
    return CellPieces(parts[0].grid, whole, bounds, join_faces([part.faces for part in parts]))


def join_faces(parts: Sequence[Faces]) -> Faces:
    counts = np.concatenate([np.diff(part.starts) for part in parts])
    boundary = join([part.boundary for part in parts]).owned_by(np.repeat(np.arange(counts.size), counts))
    zone, cell = np.concatenate([part.zone for part in parts]), np.concatenate([part.cell for part in parts])
    starts = np.concatenate([[0], np.cumsum(counts)])
    return Faces(zone, cell, boundary, starts, np.hstack([part.bounds for part in parts]))


def cell_sides(grid: Grid, cell: np.ndarray, length: np.ndarray | int = 1) -> Segments:
    """The four sides of cells, or of runs, in the grid's coordinates, owned by their position in ``cell``."""
    row, column = np.divmod(cell, grid.shape[1])
    x = grid.x_edges[column[:, None] + np.outer(length, [0, 1, 1, 0, 0])]
    y = grid.y_edges[row[:, None] + np.array([0, 0, 1, 1, 0])]
    owner = np.repeat(np.arange(cell.size), 4)
    return Segments(x[:, :4].ravel(), y[:, :4].ravel(), x[:, 1:].ravel(), y[:, 1:].ravel(), owner)


def shared_sides(grid: Grid, cell: np.ndarray, near: np.ndarray) -> tuple[Segments, np.ndarray]:
    """The sides of some cells in lon/lat, each once. On the grid, they run east or north.

    Also returns four rows with the number of each cell's southern, eastern, northern and western side.
    ``near`` is a longitude within 180° of each cell.
    """
    x, y, width = grid.x_edges, grid.y_edges, grid.shape[1] + 1
    corner = cell + cell // grid.shape[1]  # the number of each cell's south-western corner
    sides, around = _distinct([2 * corner, 2 * (corner + 1) + 1, 2 * (corner + width), 2 * corner + 1])
    corners, ends = _distinct([sides // 2, sides // 2 + np.where(sides % 2, width, 1)])
    (row, column), lon = np.divmod(corners, width), np.empty(sides.size)
    lon[around] = near
    # A side that is one chord needs only its corners, each of which then serves four sides.
    is_curved = grid.crs is not None and max(np.diff(x).max(), np.diff(y).max()) > CHORD
    x, y = (x[column], y[row]) if is_curved else grid.to_lonlat(x[column], y[row])
    segments = Segments(x[ends[0]], y[ends[0]], x[ends[1]], y[ends[1]], np.arange(sides.size))
    if grid.crs is None:
        return segments, around
    return to_lonlat(segments, grid, lon) if is_curved else _wrapped(segments, lon), around


def _distinct(rows: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct numbers in some rows, and the place of each number among them."""
    # With return_index, numpy sorts by merging, which is several times faster for rows that mostly ascend.
    numbers, _, places = np.unique(np.concatenate(rows), return_index=True, return_inverse=True)
    return numbers, places.reshape(len(rows), -1)


def to_lonlat(boundary: Segments, grid: Grid, near: np.ndarray, chord: float = CHORD) -> Segments:
    """Transform boundaries from a projected grid, each to within 180° of its longitude in ``near``."""
    return _wrapped(densify(boundary, chord, grid.to_lonlat), near)


def _wrapped(bent: Segments, near: np.ndarray) -> Segments:
    west = near[bent.owner] - 180
    if not len(bent) or ((bent.x0 >= west) & (bent.x0 < west + 360)).all():
        return bent
    return Segments(wrap(bent.x0, west), bent.y0, wrap(bent.x1, west), bent.y1, bent.owner)


def _faces(boundary: Segments, zone: np.ndarray, cell: np.ndarray) -> Faces:
    """Faces from a boundary that is already ordered by face."""
    starts = np.searchsorted(boundary.owner, np.arange(zone.size + 1))
    bounds = [
        extreme.reduceat(values, starts[:-1])
        for extreme in (np.minimum, np.maximum)
        for values in (boundary.x0, boundary.y0)
    ]
    return Faces(zone, cell, boundary, starts, np.array(bounds))


def _group(pieces: Segments, place: np.ndarray, places: int) -> tuple[Segments, np.ndarray, np.ndarray]:
    """Order segments by owner and ``place``. Returns them owned by such pairs, and the pairs."""
    key = pieces.owner * places + place
    order = np.argsort(key, kind="stable")
    key = key[order]
    opens = np.diff(key, prepend=-1) > 0
    owner, place = np.divmod(key[opens], places)
    return pieces[order].owned_by(np.cumsum(opens) - 1), owner, place


def _divide(boundary: Segments, grid: Grid) -> tuple[Runs, Faces]:
    """The whole cells and the faces, in the grid's own coordinates."""
    # The cuts make vertical strips. Everything is mirrored, so that these are the grid's rows.
    x, y = grid.y_edges, grid.x_edges
    width, height = x.size + 1, y.size + 1  # with a ring of boxes outside the grid
    zone_edges, east, west = cut_open(boundary.mirrored(), x)

    # A box along a strip's eastern side is a whole cell, unless the zone's own boundary enters it.
    crossing, box, _ = split(zone_edges.transposed(), y)
    entered = np.sort(crossing.owner * height + box)
    along = east[np.flatnonzero(east.owner % width > 0)]
    low, high = (np.searchsorted(y, ends, "right") for ends in (along.y0, along.y1))
    offset = along.owner * height
    first, last = _without(offset + np.maximum(low, 1), offset + np.minimum(high, y.size - 1), entered)
    owner, low, high = first // height, first % height - 1, last % height - 1
    whole = Runs(owner // width, (owner % width - 1) * grid.shape[1] + low, high - low + 1)

    # A run of whole cells needs no boundary, so its sides are removed between the centres of its first and
    # last cell. The half cells that remain at its ends are dropped below.
    bottom, top, right, left = grid.x[low], grid.x[high], x[owner % width], x[owner % width - 1]
    east = omit_stretches(east, Segments(right, bottom, right, top, owner))
    west = omit_stretches(west, Segments(left, top, left, bottom, owner))
    pieces = cut(join([zone_edges, east, west]).transposed(), y).transposed()

    cell = grid._cells(pieces.owner // height % width - 1, pieces.owner % height - 1)
    pieces = pieces[np.flatnonzero(_is_in(pieces.owner, entered) | (cell == grid.size))]
    zone, place = np.divmod(pieces.owner, width * height)
    grouped, zone, place = _group(pieces.mirrored().owned_by(zone), place, width * height)
    faces = _faces(grouped, zone, grid._cells(place // height - 1, place % height - 1))
    # A boundary that runs along an edge leaves a face of no width beyond it.
    return whole, faces.take(np.flatnonzero(faces.areas(spherical=False) > 0))


def _without(first: np.ndarray, last: np.ndarray, ascending: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last numbers of what is left of some ranges, if the ``ascending`` numbers are taken out.

    >>> [ends.tolist() for ends in _without(np.array([0, 8]), np.array([6, 9]), np.array([0, 3, 3, 4]))]
    [[1, 5, 8], [2, 6, 9]]
    """
    start, stop = np.searchsorted(ascending, first), np.searchsorted(ascending, last, "right")
    parts = np.maximum(stop - start, 0) + 1
    gap, bounds = ranges(start, parts), np.concatenate([[-1], ascending, [np.iinfo(np.int64).max]])
    first = np.maximum(np.repeat(first, parts), bounds[gap] + 1)
    last = np.minimum(np.repeat(last, parts), bounds[gap + 1] - 1)
    return first[first <= last], last[first <= last]


def _is_in(keys: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    return np.append(ascending, -1)[np.searchsorted(ascending, keys)] == keys


def _build_lonlat(boundary: Segments, grid: Grid) -> CellPieces:
    whole, faces = _divide(into_window(boundary, grid.x_edges[0]), grid)
    x, y, (row, column) = grid.x_edges, grid.y_edges, np.divmod(whole.first, grid.shape[1])
    return CellPieces(grid, whole, np.array([x[column], y[row], x[column + whole.length], y[row + 1]]), faces)


def _build_projected(boundary: Segments, grid: Grid, projection: Projection) -> CellPieces:
    """Cut the zones in the plane of the projection, and transform the faces back to lon/lat."""
    # Only what lies near the grid is projected, since a projection is not defined or not continuous on the
    # far side of the globe. Three slabs keep each part well within 180° of longitude, even around a pole.
    x, y = grid.x_edges, grid.y_edges
    west, south, east, north = projection.lonlat_bounds(x[0], y[0], x[-1], y[-1])
    margin = min(0.1, (360 - (east - west)) / 2)
    slabs = np.linspace(west - margin, east + margin, 4)
    boundary = into_window(boundary, (west + east) / 2 - 180)
    pieces, row, slab = cut_boxes(boundary, slabs, np.array([south - 0.1, north + 0.1]))
    near = (row == 0) & (slab >= 0) & (slab < 3)

    distant = np.flatnonzero(~near)
    grouped, zone, _ = _group(pieces[distant], ((row + 1) * 5 + slab + 1)[distant], 15)
    far = _faces(grouped, zone, np.full(zone.size, grid.size))

    parts = pieces.owned_by(pieces.owner * 3 + slab)[np.flatnonzero(near)]
    whole, flat = _divide(densify(parts, CHORD / METRES_PER_DEGREE, projection.forward), grid)
    middles = (slabs[:-1] + slabs[1:]) / 2
    faces = _faces(to_lonlat(flat.boundary, grid, middles[flat.zone % 3]), flat.zone // 3, flat.cell)

    side = np.diff(x).max()
    whole = whole.chopped(max(int(_RUN / side), 1))
    corners = to_lonlat(cell_sides(grid, whole.first, whole.length), grid, middles[whole.zone % 3], np.inf)
    bounds = _faces(corners, whole.zone, whole.first).bounds
    bulge = 0.25 * (bounds[2:] - bounds[:2])  # sides curve between corners
    bulge[1] += 0.25 * (whole.length - 1) * side / METRES_PER_DEGREE
    bounds += np.vstack([-bulge, bulge])
    return CellPieces(grid, replace(whole, zone=whole.zone // 3), bounds, join_faces([faces, far]))
