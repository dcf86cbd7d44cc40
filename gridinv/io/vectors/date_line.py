"""Cut lines and polygons at the date line, and close the rings that go round a pole."""

import numpy as np
import shapely
from shapely.affinity import translate

from gridinv.core.problems import Level, Notes
from gridinv.io.tables import Table

_WORLD = shapely.box(-180, -91, 180, 91)
#: Polygons with edges up to this many degrees long are read as drawn, since a box may span most of the globe.
_LONGEST_SIDE = 270


def cut_at_date_line(shapes: np.ndarray, projected: bool, table: Table, notes: Notes) -> np.ndarray:
    """A copy of lon/lat lines or polygons, in which edges of over 180° go the short way round the globe.

    Shapes that were ``projected`` have only short edges, so nothing needs to be assumed about them.
    Polygons without such an edge are left as they are, even beyond ±180°, since they may need repair first.
    """
    shapes, crossing, wide, polar = shapes.copy(), list[int](), list[int](), list[int]()
    tangled = list[int]()
    west, _, east, _ = shapely.bounds(shapes).T
    is_line = shapely.get_dimensions(shapes) == 1
    for row in np.flatnonzero((east - west > 180) | (is_line & _beyond_date_line(shapes))).tolist():
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))  # a collection may hold multi-part shapes
        parts = parts[
            (shapely.get_dimensions(parts) == (1 if is_line[row] else 2)) & ~shapely.is_empty(parts)
        ]
        groups = [[part] if is_line[row] else shapely.get_rings(part) for part in parts]
        paths = [[_Path(shapely.get_coordinates(line), projected) for line in group] for group in groups]
        longest = max(path.longest_jump for group in paths for path in group)
        if is_line[row]:
            shapes[row] = shapely.MultiLineString([piece for (path,) in paths for piece in path.pieces()])
        elif longest > (0 if projected else _LONGEST_SIDE):
            areas = [[ring.enclosed() for ring in rings] for rings in paths]
            shapes[row] = shapely.union_all([shell - shapely.union_all(holes) for shell, *holes in areas])
            if any(ring.crosses_itself() for rings in paths for ring in rings):
                tangled.append(row)
            if any(rings[0].turns[-1] for rings in paths):
                polar.append(row)
                continue
        elif longest:
            wide.append(row)
            continue
        if longest:
            crossing.append(row)

    for rows, reading in (
        (crossing, "are assumed to cross the date line, and not to go the long way round the globe"),
        (polar, "go round the globe, and are assumed to enclose the nearer pole"),
        (wide, "have a side of over 180°, and are read as drawn and not as crossing the date line"),
    ):
        if rows:
            level = Level.INFO if projected else Level.WARNING
            notes.add(f"{table.label}: the shapes of rows {table.listed(rows)} {reading}.", level)
    if tangled:
        notes.add(
            f"{table.label}: the polygons of rows {table.listed(tangled)} cross themselves and are repaired."
        )
    return shapes


class _Path:
    """A line or ring, with the turns of 360° that make its longitudes continuous."""

    def __init__(self, coordinates: np.ndarray, projected: bool) -> None:
        moves = np.diff(coordinates, axis=0).any(axis=1)
        self.lon, self.lat = coordinates[np.append(True, moves)].T
        steps = np.diff(self.lon)
        jumps = np.abs(steps) > 180 + 1e-9
        if not projected:
            # An edge from 180° to -180° is the side of a global box, unless the path runs on across it.
            closed = (coordinates[0] == coordinates[-1]).all()
            padded = np.concatenate([steps[-1:] * closed, steps, steps[:1] * closed])
            onward = np.where(np.abs(padded) < 180, padded, 0)
            runs_on = (onward[:-2] * steps < 0) & (onward[2:] * steps < 0)
            jumps &= (np.abs(np.abs(steps) - 360) > 1e-3) | runs_on
        along_pole = np.abs(self.lat[:-1] + self.lat[1:]) > 180 - 1e-6  # such an edge has no length
        self.longest_jump = np.abs(steps[jumps & ~along_pole]).max(initial=0)
        self.turns = np.append(0, np.cumsum(-np.round(steps / 360) * jumps))

    def crosses_itself(self) -> bool:
        """Whether the ring is invalid. At a pole, longitudes are arbitrary and show nothing."""
        if self.lon.size < 2 or np.abs(self.lat).max() > 89.9:
            return False
        return not shapely.LineString(np.c_[self.lon + 360 * self.turns, self.lat]).is_simple

    def pieces(self) -> list[np.ndarray]:
        """The coordinates of the line's stretches between crossings, each within ±180°.

        An overlay is not used, since it would merge the stretches where a line runs over itself.
        """
        x, y = self.lon + 360 * self.turns, self.lat
        if x.size < 2:
            return [np.array([[(x[0] + 180) % 360 - 180, y[0]]] * 2)]
        for meridian in np.arange(np.ceil((x.min() - 180) / 360) * 360 + 180, x.max(), 360):
            edge = np.flatnonzero((x[:-1] - meridian) * (x[1:] - meridian) < 0)
            lat = y[edge] + np.diff(y)[edge] * (meridian - x[edge]) / np.diff(x)[edge]
            x, y = np.insert(x, edge + 1, meridian), np.insert(y, edge + 1, lat)
        turn = np.round((x[:-1] + x[1:]) / 720)
        runs = np.split(np.arange(turn.size), np.flatnonzero(np.diff(turn)) + 1)
        return [np.c_[x - 360 * turn[run[0]], y][run[0] : run[-1] + 2] for run in runs]

    def enclosed(self) -> shapely.Geometry:
        """The valid polygon inside the ring, within ±180°. Round a pole, it is the smaller side."""
        x, y = self.lon + 360 * self.turns, self.lat
        if x.size < 4:
            return shapely.Polygon()
        if winding := self.turns[-1]:
            pole = np.copysign(90, np.diff(x) @ np.sin(np.radians(y[:-1] + y[1:]) / 2) * winding)
            # The ring is repeated to both sides, so that the only seam is at the date line.
            x = np.concatenate([(self.lon + 360 * (self.turns + lap * winding))[:-1] for lap in range(-3, 4)])
            x, y = np.append(x, [x[-1], x[0]]), np.append(np.tile(y[:-1], 7), [pole, pole])
        else:
            x = self.lon + 360 * (self.turns - np.round((x.min() + x.max()) / 720))
        polygon = shapely.make_valid(shapely.Polygon(np.c_[x, y]), method="structure", keep_collapsed=False)
        return _in_world([polygon]) if winding else within_date_line(np.array([polygon]))[0]


def _beyond_date_line(shapes: np.ndarray) -> np.ndarray:
    west, _, east, _ = shapely.bounds(shapes).T
    return (west < -180 - 1e-9) | (east > 180 + 1e-9)


def _in_world(polygons: list[shapely.Geometry]) -> shapely.Geometry:
    """The union of the polygons' parts that lie within ±180°."""
    parts = shapely.get_parts(shapely.intersection(polygons, _WORLD))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == 2])


def within_date_line(polygons: np.ndarray) -> np.ndarray:
    """Move valid polygons into ±180° in place, and cut those that cross the date line."""
    for row in np.flatnonzero(_beyond_date_line(polygons)):
        polygons[row] = _in_world([translate(polygons[row], turn) for turn in (-360, 0, 360)])
    return polygons
