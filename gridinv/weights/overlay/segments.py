"""Directed straight segments, and how to cut them at the lines of a lattice, all at once.

An outline is a bag of segments in no order. Integrals over it need no rings, so no polygon is ever rebuilt,
and no touching, collinear or repeated vertex is a special case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gridinv.core.sphere import Transform, sine_step, snap


@dataclass(frozen=True)
class Segments:
    x0: np.ndarray
    y0: np.ndarray
    x1: np.ndarray
    y1: np.ndarray
    owner: np.ndarray  # what each segment is a part of

    def __len__(self) -> int:
        return self.owner.size

    def __getitem__(self, which: np.ndarray) -> "Segments":
        return Segments(self.x0[which], self.y0[which], self.x1[which], self.y1[which], self.owner[which])

    def transposed(self) -> "Segments":
        return Segments(self.y0, self.x0, self.y1, self.x1, self.owner)

    def owned_by(self, owner: np.ndarray) -> "Segments":
        return replace(self, owner=owner)

    def shifted(self, east: float | np.ndarray) -> "Segments":
        return replace(self, x0=snap(self.x0 + east), x1=snap(self.x1 + east)) if np.any(east) else self


def join(parts: Sequence[Segments]) -> Segments:
    names = ("x0", "y0", "x1", "y1", "owner")
    return Segments(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def along(lines: np.ndarray, owner: np.ndarray) -> Segments:
    """The segments of line strings or rings."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    start = np.flatnonzero(line[:-1] == line[1:])
    return Segments(xy[start, 0], xy[start, 1], xy[start + 1, 0], xy[start + 1, 1], owner[line[start]])


def outlines(shapes: np.ndarray) -> Segments:
    """The outlines of polygons, with the inside on the left, owned by their position in ``shapes``."""
    polygons, shape = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    return along(rings, shape[polygon])


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Several ranges, end to end.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


def split(segments: Segments, edges: np.ndarray) -> tuple[Segments, np.ndarray, np.ndarray]:
    """Split segments at the lines x = edges.

    Returns the pieces in order, the strip of each (0 is west of the first edge; an edge belongs to the strip
    east of it), and the position of each segment's last piece.
    """
    first = np.searchsorted(edges, segments.x0, "right")
    crossed = np.searchsorted(edges, segments.x1, "right") - first
    counts = np.abs(crossed) + 1
    last = np.cumsum(counts) - 1
    crossing = np.flatnonzero(crossed)
    if not crossing.size:
        return segments, first, last

    x0, y0, x1, y1, owner, strip = (
        np.repeat(values, counts)
        for values in (segments.x0, segments.y0, segments.x1, segments.y1, segments.owner, first)
    )
    long, lines = segments[crossing], counts[crossing] - 1
    nth = ranges(np.zeros_like(lines), lines)
    before = np.repeat(last[crossing] - lines, lines) + nth  # the piece that ends on each crossed line
    step = np.repeat(np.sign(crossed[crossing]), lines)
    entered = np.repeat(first[crossing], lines) + step * (nth + 1)
    x = edges[entered - (step > 0)]
    slope = np.repeat((long.y1 - long.y0) / (long.x1 - long.x0), lines)
    y = np.repeat(long.y0, lines) + (x - np.repeat(long.x0, lines)) * slope
    x1[before], y1[before] = x, y
    before += 1
    x0[before], y0[before], strip[before] = x, y, entered
    return Segments(x0, y0, x1, y1, owner), strip, last


def cut(segments: Segments, edges: np.ndarray) -> Segments:
    """Cut closed outlines at the lines x = edges into closed outlines, one for each owner and strip."""
    return join(cut_apart(segments, edges))


def cut_apart(segments: Segments, edges: np.ndarray) -> tuple[Segments, Segments, Segments]:
    """The pieces of closed outlines in each strip, and the sides that close them on its east and its west.

    The new owner is owner × (len(edges) + 1) + strip. An outline crosses each line as often eastward as
    westward; joining the nth crossing of one kind to the nth of the other closes both sides.
    """
    pieces, strip, last = split(segments, edges)
    owner = pieces.owner * (edges.size + 1) + strip
    ends_on_line = np.ones(len(pieces), dtype=bool)
    ends_on_line[last] = False
    at = np.flatnonzero(ends_on_line)
    eastward = strip[at + 1] > strip[at]

    def in_order(crossings: np.ndarray) -> np.ndarray:
        return crossings[np.lexsort((pieces.y1[crossings], owner[crossings]))]

    leave, come_back = in_order(at[eastward]), in_order(at[~eastward])
    x, low, high = pieces.x1[leave], pieces.y1[leave], pieces.y1[come_back]
    east, west = Segments(x, low, x, high, owner[leave]), Segments(x, high, x, low, owner[come_back])
    return pieces.owned_by(owner), east, west


def without(sides: Segments, stretches: Segments) -> Segments:
    """Upright segments, with stretches of them left out. Those of one owner all lie on one line."""
    both = join([sides, Segments(stretches.x0, stretches.y1, stretches.x1, stretches.y0, stretches.owner)])
    starts, ends = np.lexsort((both.y0, both.owner)), np.lexsort((both.y1, both.owner))
    return replace(both[starts], y1=both.y1[ends])


def cut_boxes(
    segments: Segments, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[Segments, np.ndarray, np.ndarray]:
    """Cut outlines into the boxes of a lattice: the pieces, and their rows and columns (-1 is before it)."""
    pieces = cut(cut(segments, x_edges).transposed(), y_edges).transposed()
    rest, row = np.divmod(pieces.owner, y_edges.size + 1)
    owner, column = np.divmod(rest, x_edges.size + 1)
    return pieces.owned_by(owner), row - 1, column - 1


def into_window(segments: Segments, west: float) -> Segments:
    """The same closed outlines within the 360 degrees east of ``west``, cut where they pass its ends."""
    if not len(segments) or (segments.x0.min() >= west and segments.x0.max() <= west + 360):
        return segments
    pieces = cut(segments, west + 360.0 * np.arange(-1, 3))
    owner, strip = np.divmod(pieces.owner, 5)
    return pieces.owned_by(owner).shifted(-360.0 * (strip - 2))


def bend(segments: Segments, longest: float, transform: Transform) -> Segments:
    """Carry segments into other coordinates, in equal parts short enough to follow the curve they become."""
    dx, dy = segments.x1 - segments.x0, segments.y1 - segments.y0
    parts = np.maximum(np.ceil(np.hypot(dx, dy) / longest).astype(np.int64), 1)
    points = parts + 1
    share = ranges(np.zeros_like(parts), points) / np.repeat(parts, points)
    x = np.repeat(segments.x0, points) + share * np.repeat(dx, points)
    y = np.repeat(segments.y0, points) + share * np.repeat(dy, points)
    ends = np.cumsum(points) - 1
    x[ends], y[ends] = segments.x1, segments.y1  # outlines stay closed only if shared ends keep every bit
    x, y = transform(x, y)
    start = np.delete(np.arange(x.size), ends)
    return Segments(x[start], y[start], x[start + 1], y[start + 1], np.repeat(segments.owner, parts))


def moments(segments: Segments, west: np.ndarray, spherical: bool) -> tuple[np.ndarray, np.ndarray]:
    """∫ dv and ∫ (x - west) dv along each segment, where v is sin(y) on the sphere and y in the plane.

    Summed over a closed outline, the second is its area, by Green's theorem.
    """
    offset = ((segments.x0 - west) + (segments.x1 - west)) / 2
    if not spherical:
        rise = segments.y1 - segments.y0
        return rise, offset * rise
    rise = sine_step(segments.y0, segments.y1)
    # A segment is straight in latitude and not in its sine. The difference is sin(h)/h - cos(h).
    half = (segments.y1 - segments.y0) * (np.pi / 360)
    square = half * half
    bow = square * (1 / 3 - square * (1 / 30 - square / 840))
    if (long := np.flatnonzero(square > 1e-3)).size:
        bow[long] = np.sin(half[long]) / half[long] - np.cos(half[long])
    bow *= np.sin((segments.y0 + segments.y1) * (np.pi / 360)) * (segments.x1 - segments.x0)
    return rise, offset * rise - bow
