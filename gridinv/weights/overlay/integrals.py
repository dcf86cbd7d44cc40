"""The amount that a tile of pixels has inside outlines, and inside the boxes of a lattice.

By Green's theorem, the amount inside a closed curve is the integral, over its rise, of the running sum of the
pixel row that it passes through. Boxes with the pixels' own axes are a separable sum. Neither needs a polygon
for any pixel.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridinv.core.overlaps import overlap_shares
from gridinv.core.sphere import sine_step
from gridinv.weights.overlay.segments import Segments, moments, split

#: Of the terms of an integral, rounding can leave this share where they should cancel.
NOISE = 4e-15


@dataclass(frozen=True)
class Tile:
    """Pixels between ascending edges. Each one's amount is its value times the factor of its row."""

    values: np.ndarray  # float64
    row_factors: np.ndarray
    x_edges: np.ndarray
    y_edges: np.ndarray
    spherical: bool

    @cached_property
    def running(self) -> np.ndarray:
        """Each row's sum to the west of each pixel, from a pixel before the tile to two past its end."""
        rows, columns = self.values.shape
        running = np.empty((rows, columns + 3))
        running[:, :2] = 0
        np.cumsum(self.values, axis=1, out=running[:, 2:-1])
        running[:, -1] = running[:, -2]
        return running


def inside(tile: Tile, outline: Segments, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The amount inside each of ``count`` closed outlines, and its growth for each unit that they widen."""
    # Counting each running sum from the outline's own western end keeps small amounts from drowning.
    west = np.full(count, np.inf)
    np.minimum.at(west, outline.owner, outline.x0)
    owner, terms, growth = _terms(tile, outline, np.searchsorted(tile.x_edges, west, "right"))
    amount = np.bincount(owner, terms, count)
    amount[amount <= NOISE * np.bincount(owner, np.abs(terms), count)] = 0
    return amount, np.bincount(owner, np.abs(growth), count)


def inside_cells(tile: Tile, sides: Segments, around: np.ndarray) -> np.ndarray:
    """The amount in cells that share their sides, each of which is integrated once.

    ``around`` has four rows: each cell's southern, eastern, northern and western side.
    """
    owner, terms, _ = _terms(tile, sides, None)
    along, size = (np.bincount(owner, values, around.max() + 1)[around] for values in (terms, np.abs(terms)))
    amount = (along[0] - along[2]) + (along[1] - along[3])
    # The ends of a side's pieces are rounded too, and here they multiply the sum of a whole row.
    return np.where(amount > 1000 * NOISE * size.sum(axis=0), amount, 0)


def _terms(
    tile: Tile, curve: Segments, origin: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each piece of a curve within one pixel: its owner, its integral, and that one's slope in x."""
    x, y = tile.x_edges, tile.y_edges
    low, high = np.minimum(curve.y0, curve.y1), np.maximum(curve.y0, curve.y1)
    curve = curve[np.flatnonzero((low < high) & (high > y[0]) & (low < y[-1]))]
    strips, column, _ = split(curve, x)
    pieces, row, _ = split(strips.transposed().owned_by(np.arange(len(strips))), y)
    column, owner, pieces = column[pieces.owner], strips.owner[pieces.owner], pieces.transposed()

    heights = sine_step(y[:-1], y[1:]) if tile.spherical else np.diff(y)
    per_height = np.concatenate([[0], tile.row_factors / heights, [0]])[row]  # 0 above and below the tile
    per_width = np.concatenate([[0], 1 / np.diff(x), [0]])[column]
    rise, moment = moments(pieces, np.concatenate([x[:1], x])[column], tile.spherical)

    row = np.clip(row - 1, 0, heights.size - 1)
    running, at = tile.running.ravel(), row * tile.running.shape[1]
    before = running[at + column]
    if origin is not None:
        before -= running[at + origin[owner]]
    here = tile.values.ravel()[row * (x.size - 1) + np.clip(column - 1, 0, x.size - 2)] * per_width
    rise *= per_height
    return owner, before * rise + here * moment * per_height, here * rise


def inside_boxes(tile: Tile, lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
    """The amount in each box of a lon/lat lattice, as (lon, lat)."""
    by_row = overlap_shares(tile.y_edges, lat_edges, latitude=True)
    by_row.data *= tile.row_factors[by_row.indices]
    return overlap_shares(tile.x_edges, lon_edges, latitude=False) @ (by_row @ tile.values).T
