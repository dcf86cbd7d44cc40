"""A window on the globe in an equal-area projection, with the lines that are drawn in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS, wrap
from gridinv.grid import Grid

Box = tuple[float, float, float, float]
_WORLD = "Equal Earth"
_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)


@dataclass(frozen=True)
class Line:
    """A meridian or a parallel, and where it meets the bottom or the left of the frame, if it does."""

    points: np.ndarray
    label: str
    is_meridian: bool
    tick: float | None


@dataclass(frozen=True)
class View:
    projection: Projection
    name: str  # of the projection
    centre: float  # its central meridian
    frame: Box  # left, bottom, right and top, in metres

    @classmethod
    def around(cls, lon: np.ndarray, lat: np.ndarray) -> "View":
        """The view that holds some points, in the projection that suits their extent."""
        west, east = _shortest_arc(lon)
        centre, name, terms = _choose(west, float(lat.min()), east, float(lat.max()))
        projection = Projection(f"{terms} +lon_0={centre} +R={RADIUS}")
        if name == _WORLD and east - west > 300:  # the whole width, with both of its rims
            lon, lat = _lattice((centre - 180, lat.min(), centre + 180, lat.max()))
        x, y = projection.forward(lon, lat)
        margin = 0.025 * max(np.ptp(x), np.ptp(y), 1.0)
        # A sliver leaves no room for labels.
        wide, high = (
            max(np.ptp(x), 0.5 * np.ptp(y)) / 2 + margin,
            max(np.ptp(y), 0.3 * np.ptp(x)) / 2 + margin,
        )
        x0, y0 = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        return cls(projection, name, centre, (x0 - wide, y0 - high, x0 + wide, y0 + high))

    @classmethod
    def of_bounds(cls, bounds: Sequence[float]) -> "View":
        return cls.around(*_lattice(bounds))

    @classmethod
    def of_grid(cls, grid: Grid, shapes: np.ndarray | None, filled: np.ndarray) -> "View":
        """The view of the regions' part of a grid, and of every cell that is ``filled``."""
        x, y = grid.x_edges, grid.y_edges
        points = np.array(grid.to_lonlat(*_lattice((x[0], y[0], x[-1], y[-1]))))
        if shapes is not None:
            vertices = _vertices(shapes)
            held = shapely.STRtree(shapely.points(wrap(points[0]), points[1])).query(shapes, "intersects")[1]
            land = np.hstack([vertices[:, _touch(vertices, grid)], points[:, held]])
            if land.size:
                points = np.hstack([land, _rim(grid, filled)])
        return cls.around(*points)

    @property
    def width(self) -> float:
        return self.frame[2] - self.frame[0]

    @property
    def height(self) -> float:
        return self.frame[3] - self.frame[1]

    @cached_property
    def reach(self) -> Box:
        """West, south, east and north of all that the frame can show, around the central meridian."""
        west, south, east, north = self.projection.lonlat_bounds(*self.frame)
        lat = self.projection.inverse(*_lattice(self.frame))[1]
        if np.isfinite(lat).all():  # near a pole, those bounds take in the far pole too
            south, north = (
                max(south, lat.min() - 0.1 * np.ptp(lat)),
                min(north, lat.max() + 0.1 * np.ptp(lat)),
            )
        if east - west >= 360 or self.name == _WORLD:
            return self.centre - 180, south, self.centre + 180, north
        turn = float(wrap((west + east) / 2, self.centre - 180)) - (west + east) / 2
        pad = 0.02 * (north - south)
        west, east = max(west + turn - pad, self.centre - 180), min(east + turn + pad, self.centre + 180)
        return west, max(south - pad, -90), east, min(north + pad, 90)

    @property
    def goes_round(self) -> bool:
        """Whether the frame takes in a pole, or the rim of the projection."""
        return self.reach[2] - self.reach[0] >= 360

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of the points of a lattice, as rows by columns. NaN off the globe."""
        if self.goes_round:
            across, up = np.meshgrid(x, y)
            lon, lat = self.projection.inverse(across, up)
            again = self.projection.forward(lon, lat)  # beyond its rim, a projection repeats the globe
            real = np.hypot(again[0] - across, again[1] - up) < self.width / x.size
            return np.where(real, lon, np.nan), np.where(real, lat, np.nan)
        # Between every eighth pixel the projection is as good as straight, and far cheaper so.
        few = [np.linspace(line[0], line[-1], line.size // 8 + 9) for line in (x, y)]
        lon, lat = self.projection.inverse(*np.meshgrid(*few))
        shape = y.size, x.size
        return _stretch(wrap(lon, self.centre - 180), shape), _stretch(lat, shape)

    def project(self, points: np.ndarray) -> np.ndarray:
        """Rows of longitude and latitude, as rows of x and y."""
        return np.column_stack(self.projection.forward(points[:, 0], points[:, 1]))

    def outlines(self, shapes: np.ndarray, pixels: int) -> np.ndarray:
        """Each lon/lat shape in the plane, with the detail that a picture so many pixels wide can show."""
        west, south, east, north = self.reach
        tolerance = 0.4 * self.width / pixels / METRES_PER_DEGREE
        plain = shapely.simplify(shapes, tolerance, preserve_topology=False)
        vanished = shapely.is_empty(plain)
        plain[vanished] = shapely.convex_hull(shapes[vanished])
        found = np.full(len(shapes), shapely.Polygon())
        for turn in (-360, 0, 360):
            if west - turn < 180 and east - turn > -180:
                box = shapely.box(west - turn, south, east - turn, north)
                part, cut = plain.copy(), ~shapely.covers(box, plain)
                part[cut] = shapely.intersection(shapely.make_valid(plain[cut]), box)
                part = shapely.transform(part, lambda points, turn=turn: points + np.array([turn, 0]))
                # Joined again, a region that was cut at the date line shows no seam.
                both = ~shapely.is_empty(found) & ~shapely.is_empty(part)
                part[both] = shapely.union(shapely.make_valid(found[both]), shapely.make_valid(part[both]))
                found = np.where(shapely.is_empty(part), found, part)
        return shapely.transform(
            shapely.segmentize(found, max(north - south, east - west) / 120), self.project
        )

    def edge(self, grid: Grid) -> np.ndarray:
        """The edge of a grid, as a closed line."""
        x, y, along = grid.x_edges, grid.y_edges, np.linspace(0, 4, 401)
        across = np.interp(along, range(5), x[[0, -1, -1, 0, 0]])
        up = np.interp(along, range(5), y[[0, 0, -1, -1, 0]])
        points = self.project(np.column_stack(grid.to_lonlat(across, up)))
        points[1:][np.abs(np.diff(points[:, 0])) > self.width / 2] = np.nan  # round the back of the globe
        return points

    def graticule(self, most: int) -> list[Line]:
        """Meridians and parallels at round numbers, about ``most`` of them across the frame."""
        west, south, east, north = self.reach
        lines = []
        for is_meridian, low, high in ((True, west, east), (False, south, north)):
            count = most if is_meridian else max(1.25 * most * self.height / self.width, 3)
            step = next((step for step in _STEPS if (high - low) / step <= count), _STEPS[-1])
            along = np.linspace(*((south, north) if is_meridian else (west, east)), 181)
            for value in step * np.arange(np.ceil(low / step), np.floor(high / step) + 1):
                pair = [np.full(along.size, value), along]
                points = self.project(np.column_stack(pair if is_meridian else pair[::-1]))
                label = _degrees(wrap(value), "WE") if is_meridian else _degrees(value, "SN")
                lines.append(Line(points, label, is_meridian, self._tick(points, int(is_meridian))))
        return lines

    def _tick(self, points: np.ndarray, axis: int) -> float | None:
        beyond, other = points[:, axis] - self.frame[axis], points[:, 1 - axis]
        crossings = np.flatnonzero(np.diff(beyond > 0))
        if crossings.size:
            at = crossings[0]
            tick = other[at] + (other[at + 1] - other[at]) * beyond[at] / (beyond[at] - beyond[at + 1])
        elif self.name == _WORLD:  # its lines end at the rim, inside the frame
            tick = other[0]
        else:
            return None
        return float(tick) if self.frame[1 - axis] <= tick <= self.frame[3 - axis] else None


def rings(shapes: np.ndarray) -> list[np.ndarray]:
    """The rings of polygons. Holes run the other way round, so that they are left unfilled."""
    parts = shapely.orient_polygons(shapely.get_parts(shapely.get_parts(shapes)))
    points, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
    return np.split(points, np.flatnonzero(np.diff(ring)) + 1) if ring.size else []


def overflows(shapes: np.ndarray, grid: Grid) -> bool:
    """Whether regions go on beyond a grid, so that a map must show where the grid ends."""
    return not _touch(_vertices(shapes), grid).all()


def _touch(points: np.ndarray, grid: Grid) -> np.ndarray:
    """Whether each point is in a grid or on any of its four edges."""
    found, nudges = np.zeros(points.shape[1], dtype=bool), (-1e-6, 1e-6)
    for east, north in product(nudges, nudges):
        lon, lat = points[:, ~found]
        found[~found] = grid.locate(lon + east, lat + north) < grid.size
    return found


def _vertices(shapes: np.ndarray) -> np.ndarray:
    """A sample of the vertices of shapes, and the outermost, as longitudes and latitudes."""
    points = shapely.get_coordinates(shapes)
    outermost = points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
    return np.vstack([points[:: len(points) // 20_000 + 1], outermost]).T


def _rim(grid: Grid, filled: np.ndarray) -> np.ndarray:
    """The corners of the first and the last filled cell of each row, as longitudes and latitudes."""
    rows = np.flatnonzero(filled.any(axis=1))
    first, last = filled.argmax(axis=1)[rows], grid.shape[1] - filled[:, ::-1].argmax(axis=1)[rows]
    x = grid.x_edges[np.concatenate([first, last, first, last])]
    return np.array(grid.to_lonlat(x, grid.y_edges[np.concatenate([rows, rows, rows + 1, rows + 1])]))


def _lattice(box: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.meshgrid(np.linspace(box[0], box[2], 49), np.linspace(box[1], box[3], 49))
    return x.ravel(), y.ravel()


def _stretch(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Linear interpolation from corner to corner.

    >>> _stretch(np.array([[0.0, 4], [2, 6]]), (2, 3)).tolist()
    [[0.0, 2.0, 4.0], [2.0, 4.0, 6.0]]
    """
    for size in shape[::-1]:
        values = values.T
        at = np.linspace(0, len(values) - 1, size)
        before = np.minimum(at.astype(int), len(values) - 2)
        values = values[before] + np.diff(values, axis=0)[before] * (at - before)[:, None]
    return values


def _shortest_arc(lon: np.ndarray) -> tuple[float, float]:
    """West and east of some longitudes, the short way round.

    >>> _shortest_arc(np.array([178.0, -179.0]))
    (178.0, 181.0)
    """
    ordered = np.unique(wrap(lon))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    west = float(ordered[(gaps.argmax() + 1) % ordered.size])
    return west, west + 360 - float(gaps.max())


def _choose(west: float, south: float, east: float, north: float) -> tuple[float, str, str]:
    """The central meridian, name and PROJ terms of a projection for an extent."""
    wide, high, middle = east - west, north - south, (south + north) / 2
    centre = float(wrap(round((west + east) / 2, 0 if wide > 10 else 3))) if wide <= 300 else 0.0
    if wide > 200 and (south > 10 or north < -10):
        return centre, "Lambert azimuthal equal-area", f"+proj=laea +lat_0={np.copysign(90, middle)}"
    if wide <= 200 and high <= 70 and abs(middle) >= 20:
        parallels = f"+lat_1={south + high / 6:.3f} +lat_2={north - high / 6:.3f} +lat_0={middle:.3f}"
        return centre, "Albers equal-area", f"+proj=aea {parallels}"
    if wide <= 110 and high <= 100:
        return centre, "Lambert azimuthal equal-area", f"+proj=laea +lat_0={middle:.3f}"
    return centre, _WORLD, "+proj=eqearth"


def _degrees(value: float | np.ndarray, sides: str) -> str:
    size = round(abs(float(value)), 6)
    return f"{size:g}°" + ("" if size in (0, 180) else sides[int(value > 0)])
