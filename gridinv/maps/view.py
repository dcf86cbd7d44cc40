"""The extent and equal-area projection of a map, with its projected boundaries and graticule."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from gridinv.core.equal_area import WORLD, equal_area_projection, shortest_arc
from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, wrap
from gridinv.grid import Grid

Box = tuple[float, float, float, float]
_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)


@dataclass(frozen=True)
class Line:
    """A meridian or parallel. ``tick`` is where it meets the bottom or left of the frame, if it does."""

    points: np.ndarray
    label: str
    is_meridian: bool
    tick: float | None


@dataclass(frozen=True)
class View:
    """A rectangular frame in an equal-area projection."""

    projection: Projection
    name: str  # the name of the projection
    centre: float  # the central meridian
    frame: Box  # left, bottom, right and top, in metres

    @classmethod
    def around(cls, lon: np.ndarray, lat: np.ndarray) -> "View":
        """The view that contains the points, in a projection that suits their extent."""
        west, east = shortest_arc(lon)
        centre, name, crs = equal_area_projection(west, float(lat.min()), east, float(lat.max()))
        projection = Projection(crs)
        if name == WORLD and east - west > 300:  # show the full width of the world map
            lon, lat = lattice((centre - 180, lat.min(), centre + 180, lat.max()))
        x, y = projection.forward(lon, lat)
        margin = 0.025 * max(np.ptp(x), np.ptp(y), 1.0)
        # A very narrow frame would leave no room for labels.
        half_x = max(np.ptp(x), 0.5 * np.ptp(y)) / 2 + margin
        half_y = max(np.ptp(y), 0.3 * np.ptp(x)) / 2 + margin
        x0, y0 = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        return cls(projection, name, centre, (x0 - half_x, y0 - half_y, x0 + half_x, y0 + half_y))

    @classmethod
    def of_grid(cls, grid: Grid, shapes: np.ndarray | None, filled: Iterable[np.ndarray]) -> "View":
        """The view that contains the part of a grid that the regions cover, and every ``filled`` cell."""
        return cls.around(*np.hstack([land_on_grid(grid, shapes), filled_corners(grid, filled)]))

    @property
    def width(self) -> float:
        return self.frame[2] - self.frame[0]

    @property
    def height(self) -> float:
        return self.frame[3] - self.frame[1]

    @cached_property
    def lonlat_bounds(self) -> Box:
        """West, south, east and north of the frame. Longitudes are within 180° of the central meridian."""
        west, south, east, north = self.projection.lonlat_bounds(*self.frame)
        lat = self.projection.inverse(*lattice(self.frame))[1]
        if np.isfinite(lat).all():  # near a pole, those bounds include the opposite pole too
            south = max(south, lat.min() - 0.1 * np.ptp(lat))
            north = min(north, lat.max() + 0.1 * np.ptp(lat))
        if east - west >= 360 or self.name == WORLD:
            return self.centre - 180, south, self.centre + 180, north
        shift = float(wrap((west + east) / 2, self.centre - 180)) - (west + east) / 2
        pad = 0.02 * (north - south)
        west, east = max(west + shift - pad, self.centre - 180), min(east + shift + pad, self.centre + 180)
        return west, max(south - pad, -90), east, min(north + pad, 90)

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of a lattice, each of shape (y, x). They are NaN off the globe."""
        west, _, east, _ = self.lonlat_bounds
        if east - west >= 360:  # the frame includes a pole or the edge of the projection
            across, up = np.meshgrid(x, y)
            lon, lat = self.projection.inverse(across, up)
            back = self.projection.forward(lon, lat)  # beyond its edge, a projection repeats the globe
            on_globe = np.hypot(back[0] - across, back[1] - up) < self.width / x.size
            return np.where(on_globe, lon, np.nan), np.where(on_globe, lat, np.nan)
        # The projection is almost linear over eight pixels, and interpolation is much faster.
        coarse = [np.linspace(line[0], line[-1], line.size // 8 + 9) for line in (x, y)]
        lon, lat = self.projection.inverse(*np.meshgrid(*coarse))
        shape = y.size, x.size
        return _interpolate(wrap(lon, self.centre - 180), shape), _interpolate(lat, shape)

    def project(self, points: np.ndarray) -> np.ndarray:
        """Project rows of (longitude, latitude) to rows of (x, y)."""
        return np.column_stack(self.projection.forward(points[:, 0], points[:, 1]))

    def shows(self, points: np.ndarray) -> np.ndarray:
        """Whether each point lies in the frame. ``points`` holds the longitudes and the latitudes."""
        (x, y), (left, bottom, right, top) = self.projection.forward(*points), self.frame
        return (left <= x) & (x <= right) & (bottom <= y) & (y <= top)

    def boundaries(self, shapes: np.ndarray, pixels: int) -> np.ndarray:
        """Clip and project lon/lat shapes, simplified for a picture that is ``pixels`` wide."""
        west, south, east, north = self.lonlat_bounds
        tolerance = 0.4 * self.width / pixels / METRES_PER_DEGREE
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        vanished = shapely.length(simple) == 0
        is_area = shapely.get_dimensions(shapes[vanished]) == 2
        simple[vanished] = np.where(is_area, shapely.convex_hull(shapes[vanished]), shapes[vanished])
        merged = np.full(len(shapes), shapely.Polygon())
        for shift in (-360, 0, 360):
            if west - shift < 180 and east - shift > -180:
                box = shapely.box(west - shift, south, east - shift, north)
                part, cut = simple.copy(), ~shapely.covers(box, simple)
                part[cut] = shapely.intersection(shapely.make_valid(simple[cut]), box)
                part = shapely.transform(part, lambda points, shift=shift: points + np.array([shift, 0]))
                # Rejoin a region that was cut at the date line, so that it shows no seam.
                both = ~shapely.is_empty(merged) & ~shapely.is_empty(part)
                part[both] = shapely.union(shapely.make_valid(merged[both]), shapely.make_valid(part[both]))
                merged = np.where(shapely.is_empty(part), merged, part)
        max_segment = max(north - south, east - west) / 120
        return shapely.transform(shapely.segmentize(merged, max_segment), self.project)

    def edge(self, grid: Grid) -> np.ndarray:
        """The edge of a grid as a closed line, with NaN where it jumps to the other side of the map."""
        x, y, along = grid.x_edges, grid.y_edges, np.linspace(0, 4, 401)
        across = np.interp(along, range(5), x[[0, -1, -1, 0, 0]])
        up = np.interp(along, range(5), y[[0, 0, -1, -1, 0]])
        points = self.project(np.column_stack(grid.to_lonlat(across, up)))
        points[1:][np.abs(np.diff(points[:, 0])) > self.width / 2] = np.nan  # a jump across the map
        return points

    def graticule(self, max_lines: int) -> list[Line]:
        """Meridians and parallels at round numbers, with up to about ``max_lines`` across the frame."""
        west, south, east, north = self.lonlat_bounds
        lines = []
        for is_meridian, low, high in ((True, west, east), (False, south, north)):
            count = max_lines if is_meridian else max(1.25 * max_lines * self.height / self.width, 3)
            step = next((step for step in _STEPS if (high - low) / step <= count), _STEPS[-1])
            along = np.linspace(*((south, north) if is_meridian else (west, east)), 181)
            for value in step * np.arange(np.ceil(low / step), np.floor(high / step) + 1):
                pair = [np.full(along.size, value), along]
                points = self.project(np.column_stack(pair if is_meridian else pair[::-1]))
                label = _degrees(wrap(value), "WE") if is_meridian else _degrees(value, "SN")
                lines.append(Line(points, label, is_meridian, self._tick(points, int(is_meridian))))
        return lines

    def _tick(self, points: np.ndarray, axis: int) -> float | None:
        """Where a line crosses the left (axis 0) or bottom (axis 1) of the frame, or None."""
        offset, other = points[:, axis] - self.frame[axis], points[:, 1 - axis]
        crossings = np.flatnonzero(np.diff(offset > 0))
        if crossings.size:
            i = crossings[0]
            tick = other[i] + (other[i + 1] - other[i]) * offset[i] / (offset[i] - offset[i + 1])
        elif self.name == WORLD:  # the lines of a world map end inside the frame
            tick = other[0]
        else:
            return None
        return float(tick) if self.frame[1 - axis] <= tick <= self.frame[3 - axis] else None


def rings(shapes: np.ndarray) -> list[np.ndarray]:
    """The coordinates of the rings of polygons. Holes run the other way, so that they are not filled."""
    parts = shapely.orient_polygons(shapely.get_parts(shapely.get_parts(shapes)))
    points, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
    return np.split(points, np.flatnonzero(np.diff(ring)) + 1) if ring.size else []


def land_on_grid(grid: Grid, shapes: np.ndarray | None) -> np.ndarray:
    """Longitudes and latitudes that span the part of a grid that the regions cover, or else all of it."""
    x, y = grid.x_edges, grid.y_edges
    points = np.array(grid.to_lonlat(*lattice((x[0], y[0], x[-1], y[-1]))))
    if shapes is None:
        return points
    outer = vertices(shapes)
    on_land = shapely.STRtree(shapely.points(wrap(points[0]), points[1])).query(shapes, "intersects")[1]
    land = np.hstack([outer[:, _touches_grid(outer, grid)], points[:, on_land]])
    return land if land.size else points


def overflows(shapes: np.ndarray, grid: Grid) -> bool:
    """Whether regions extend beyond a grid, so that a map must show where the grid ends."""
    return not _touches_grid(vertices(shapes), grid).all()


def _touches_grid(points: np.ndarray, grid: Grid) -> np.ndarray:
    """Whether each point is in a grid or on any of its four edges."""
    inside, nudges = np.zeros(points.shape[1], dtype=bool), (-1e-6, 1e-6)
    for east, north in product(nudges, nudges):
        lon, lat = points[:, ~inside]
        inside[~inside] = grid.locate(lon + east, lat + north) < grid.size
    return inside


def vertices(shapes: np.ndarray) -> np.ndarray:
    """A sample of the shapes' vertices that includes the outermost, as longitudes and latitudes."""
    points = shapely.get_coordinates(shapes)
    outermost = points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
    return np.vstack([points[:: len(points) // 20_000 + 1], outermost]).T


def filled_corners(grid: Grid, filled: Iterable[np.ndarray]) -> np.ndarray:
    """The corners of the first and the last filled cell of each row, as longitudes and latitudes.

    ``filled`` gives the numbers of the cells in parts, which may include ``grid.size`` for what lies outside.
    """
    height, width = grid.shape
    first, last = np.full(height + 1, width), np.zeros(height + 1, int)
    for cells in filled:
        row = cells // width
        ends = np.flatnonzero((np.diff(cells) != 1) | (np.diff(row) != 0))  # of runs of neighbours in a row
        ends = np.r_[0, ends, ends + 1, -1] if cells.size else ends
        row, column = np.divmod(cells[ends].astype(int), width)
        np.minimum.at(first, row, column)
        np.maximum.at(last, row, column + 1)
    rows = np.flatnonzero(last[:-1])
    first, last = first[rows], last[rows]
    x = grid.x_edges[np.concatenate([first, last, first, last])]
    return np.array(grid.to_lonlat(x, grid.y_edges[np.concatenate([rows, rows, rows + 1, rows + 1])]))


def lattice(box: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of 49 × 49 evenly spaced points in a box, as 1-D arrays."""
    x, y = np.meshgrid(np.linspace(box[0], box[2], 49), np.linspace(box[1], box[3], 49))
    return x.ravel(), y.ravel()


def _interpolate(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Resize a 2-D array to ``shape`` by linear interpolation, keeping its corner values.

    >>> _interpolate(np.array([[0.0, 4], [2, 6]]), (2, 3)).tolist()
    [[0.0, 2.0, 4.0], [2.0, 4.0, 6.0]]
    """
    for size in shape[::-1]:
        values = values.T
        position = np.linspace(0, len(values) - 1, size)
        before = np.minimum(position.astype(int), len(values) - 2)
        values = values[before] + np.diff(values, axis=0)[before] * (position - before)[:, None]
    return values


def _degrees(value: float | np.ndarray, sides: str) -> str:
    size = round(abs(float(value)), 6)
    return f"{size:g}°" + ("" if size in (0, 180) else sides[int(value > 0)])
