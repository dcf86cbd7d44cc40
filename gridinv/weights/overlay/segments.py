"""Directed straight segments, and their cutting at grid lines, as operations on whole arrays.

A boundary is an unordered set of segments with the inside on their left. An integral along it does not depend
on their order, so no polygon is ever rebuilt, and touching, collinear or repeated vertices need no special
case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from gridinv.core.sphere import Transform, sine_step, snap


@dataclass(frozen=True)
class Segments:
    """Segments that run from (x0, y0) to (x1, y1)."""

    x0: np.ndarray
    y0: np.ndarray
    x1: np.ndarray
    y1: np.ndarray
    owner: np.ndarray  # the number of the zone, face or line that each segment belongs to

    def __len__(self) -> int:
        return self.owner.size

    def __getitem__(self, which: np.ndarray) -> "Segments":
        return Segments(self.x0[which], self.y0[which], self.x1[which], self.y1[which], self.owner[which])

    def transposed(self) -> "Segments":
        """The segments with x and y exchanged, so that code for vertical lines serves horizontal ones."""
        return Segments(self.y0, self.x0, self.y1, self.x1, self.owner)

    def mirrored(self) -> "Segments":
        """The segments transposed and reversed, so that the inside stays on their left."""
        return Segments(self.y1, self.x1, self.y0, self.x0, self.owner)

    def owned_by(self, owner: np.ndarray) -> "Segments":
        return replace(self, owner=owner)

    def shifted(self, east: float | np.ndarray) -> "Segments":
        """The segments moved east by some degrees, usually a multiple of 360."""
        return replace(self, x0=snap(self.x0 + east), x1=snap(self.x1 + east)) if np.any(east) else self


def join(parts: Sequence[Segments]) -> Segments:
    names = ("x0", "y0", "x1", "y1", "owner")
    return Segments(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def line_segments(lines: np.ndarray, owner: np.ndarray) -> Segments:
    """The segments of line strings or rings."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    start = np.flatnonzero(line[:-1] == line[1:])
    return Segments(xy[start, 0], xy[start, 1], xy[start + 1, 0], xy[start + 1, 1], owner[line[start]])


def boundaries(shapes: np.ndarray) -> Segments:
    """The boundaries of polygons, with the inside on the left, owned by their position in ``shapes``."""
    polygons, shape = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    return line_segments(rings, shape[polygon])


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The integer ranges with these starts and lengths, joined into one array.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


def batches(counts: np.ndarray, size: int) -> list[slice]:
    """Slices that divide ``counts`` into parts whose sums are about ``size``.

    >>> [(part.start, part.stop) for part in batches(np.array([2, 2, 9, 1]), 4)]
    [(0, 2), (2, 3), (3, 4)]
    """
    starts = np.flatnonzero(np.diff((np.cumsum(counts) - counts) // size, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*starts, counts.size])]


def split(segments: Segments, edges: np.ndarray) -> tuple[Segments, np.ndarray, np.ndarray]:
    """Split segments at the lines x = edges.

    Returns the pieces in order, the strip of each (0 is west of the first edge; an edge belongs to the strip
    east of it), and the position of each segment's last piece.
    """
    first = np.searchsorted(edges, segments.x0, "right")
    crossed = np.searchsorted(edges, segments.x1, "right") - first
    counts = np.abs(crossed) + 1
    last = np.cumsum(counts) - 1
    if not crossed.any():
        return segments, first, last

    step, start, of = np.sign(crossed), last + 1 - counts, np.repeat(np.arange(counts.size), counts)
    strip = (first - step * start)[of] + step[of] * np.arange(of.size)
    # Each piece ends on a line and starts where the one before it ends, except at the ends of its segment.
    dx, dy = segments.x1 - segments.x0, segments.y1 - segments.y0
    x1 = edges.take(strip - (step < 0)[of], mode="clip")
    with np.errstate(all="ignore"):  # a segment that crosses no line may have no slope
        y1 = segments.y0[of] + (x1 - segments.x0[of]) * (dy / dx)[of]
    x0, y0 = np.roll(x1, 1), np.roll(y1, 1)
    x0[start], y0[start], x1[last], y1[last] = segments.x0, segments.y0, segments.x1, segments.y1
    return Segments(x0, y0, x1, y1, segments.owner[of]), strip, last


def cut(segments: Segments, edges: np.ndarray) -> Segments:
    """Cut closed boundaries at the lines x = edges into closed boundaries, one for each owner and strip."""
    return join(cut_open(segments, edges))


def cut_open(segments: Segments, edges: np.ndarray) -> tuple[Segments, Segments, Segments]:
    """The pieces of closed boundaries in each strip, and the sides that close them on its east and its west.

    The new owner is owner × (len(edges) + 1) + strip. A boundary crosses each line as often eastward as
    westward; joining the nth crossing of one kind to the nth of the other closes both sides.
    """
    pieces, strip, last = split(segments, edges)
    owner = pieces.owner * (edges.size + 1) + strip
    ends_on_line = np.ones(len(pieces), dtype=bool)
    ends_on_line[last] = False
    on_line = np.flatnonzero(ends_on_line)
    eastward = strip[on_line + 1] > strip[on_line]

    def in_order(crossings: np.ndarray) -> np.ndarray:
        return crossings[np.lexsort((pieces.y1[crossings], owner[crossings]))]

    leave, come_back = in_order(on_line[eastward]), in_order(on_line[~eastward])
    x, low, high = pieces.x1[leave], pieces.y1[leave], pieces.y1[come_back]
    east, west = Segments(x, low, x, high, owner[leave]), Segments(x, high, x, low, owner[come_back])
    return pieces.owned_by(owner), east, west


def omit_stretches(sides: Segments, stretches: Segments) -> Segments:
    """Vertical ``sides`` with some ``stretches`` of them removed. All those of one owner lie on one line."""
    both = join([sides, Segments(stretches.x0, stretches.y1, stretches.x1, stretches.y0, stretches.owner)])
    starts, ends = np.lexsort((both.y0, both.owner)), np.lexsort((both.y1, both.owner))
    return replace(both[starts], y1=both.y1[ends])


def cut_boxes(
    segments: Segments, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[Segments, np.ndarray, np.ndarray]:
    """Cut closed boundaries into the boxes of a rectangular grid.

    Returns the pieces, and the row and column of each. Row and column -1 lie before the first edge.
    """
    pieces = cut(cut(segments, x_edges).transposed(), y_edges).transposed()
    rest, row = np.divmod(pieces.owner, y_edges.size + 1)
    owner, column = np.divmod(rest, x_edges.size + 1)
    return pieces.owned_by(owner), row - 1, column - 1


def into_window(segments: Segments, west: float) -> Segments:
    """Move closed boundaries into the 360 degrees east of ``west``, and cut those that cross its ends."""
    if not len(segments) or (segments.x0.min() >= west and segments.x0.max() <= west + 360):
        return segments
    pieces = cut(segments, west + 360.0 * np.arange(-1, 3))
    owner, strip = np.divmod(pieces.owner, 5)
    return pieces.owned_by(owner).shifted(-360.0 * (strip - 2))


def densify(segments: Segments, longest: float, transform: Transform) -> Segments:
    """Divide segments into equal parts no longer than ``longest``, and transform the ends of the parts.

    A straight segment becomes a curve in other coordinates, and the parts are the chords of that curve.
    """
    dx, dy = segments.x1 - segments.x0, segments.y1 - segments.y0
    parts = np.maximum(np.ceil(np.hypot(dx, dy) / longest).astype(np.int64), 1)
    points = parts + 1
    share = ranges(np.zeros_like(parts), points) / np.repeat(parts, points)
    x = np.repeat(segments.x0, points) + share * np.repeat(dx, points)
    y = np.repeat(segments.y0, points) + share * np.repeat(dy, points)
    ends = np.cumsum(points) - 1
    x[ends], y[ends] = segments.x1, segments.y1  # boundaries stay closed only if shared ends keep every bit
    x, y = transform(x, y)
    start = np.delete(np.arange(x.size), ends)
    return Segments(x[start], y[start], x[start + 1], y[start + 1], np.repeat(segments.owner, parts))


def moments(segments: Segments, west: np.ndarray, spherical: bool) -> tuple[np.ndarray, np.ndarray]:
    """The integrals ∫ dv and ∫ (x - west) dv along each segment.

    Here v is sin(y) on the sphere and y in the plane. By Green's theorem, the sum of the second integral over
    a closed boundary is the enclosed area.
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
