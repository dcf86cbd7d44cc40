"""The grid of a HEMCO file: the recipe's grid, with the margin of zeros that HEMCO's regridding needs."""

from dataclasses import dataclass

import numpy as np

from gridinv.core.sphere import snap
from gridinv.grid import Grid

#: The widest cell of GEOS-Chem, in degrees. With a narrower margin, HEMCO repeats the last row to the pole.
MARGIN = 5


@dataclass(frozen=True)
class PaddedGrid:
    """A grid with a margin around the recipe's grid."""

    grid: Grid
    stored: Grid  # the same cells, with the edges that the file states
    rows: slice  # the position of the recipe's grid within the padded one
    columns: np.ndarray

    def pad(self, values: np.ndarray) -> np.ndarray:
        """Values on the recipe's grid as float32 on the padded grid, with zeros in the margin."""
        padded = np.zeros((*values.shape[:-2], *self.grid.shape), np.float32)
        padded[..., self.rows, self.columns] = values
        return padded


def pad_grid(grid: Grid, regridded: bool = True) -> PaddedGrid:
    """Add the margin. ``regridded`` is false for the model's own grid, which HEMCO does not regrid."""
    south, north = _margins(grid.y_edges)
    south, north = np.unique(np.maximum(south, -90)), np.unique(np.minimum(north, 90))
    south, north = south[south < grid.y_edges[0] - 1e-9], north[north > grid.y_edges[-1] + 1e-9]
    lat = np.concatenate([south, grid.y_edges, north])
    rows = slice(south.size, south.size + grid.shape[0])

    edges = grid.x_edges - 360 * np.floor((grid.x[0] + 180) / 360)
    west, east = _margins(edges)
    if west[0] >= -180 and east[-1] <= 180:
        lon, columns = np.concatenate([west, edges, east]), west.size + np.arange(grid.shape[1])
    else:  # HEMCO aborts or loses mass on a regional file at the date line, so cover all longitudes
        gap = edges[0] + 360 - edges[-1]
        count = max(1, round(gap / (edges[1] - edges[0]))) if gap > 1e-9 else 0
        circle = np.concatenate([edges[:-1], np.linspace(edges[-1], edges[0] + 360, count + 1)])
        kept = np.count_nonzero(snap((circle[:-1] + circle[1:]) / 2) < 180)
        lon = np.concatenate([circle[kept:-1] - 360, circle[: kept + 1]])
        columns = (np.arange(grid.shape[1]) - kept) % (circle.size - 1)
    padded = Grid.from_edges(lon, lat)
    return PaddedGrid(padded, _in_single_precision(padded) if regridded else padded, rows, columns)


def _in_single_precision(grid: Grid) -> Grid:
    """The grid as HEMCO regrids it: with its longitudes and the sines of its latitudes rounded to float32.

    That changes the area of a cell of 0.1° by up to 1e-4, so the fluxes must refer to the rounded cells.
    """
    lat = np.degrees(np.arcsin(np.sin(np.radians(grid.y_edges)).astype(np.float32).astype(float)))
    # Very near a pole, the sines of two edges may round to the same value.
    return Grid.from_edges(grid.x_edges.astype(np.float32), lat if np.diff(lat).all() else grid.y_edges)


def _margins(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges to add before and after those of one axis."""
    step = float(np.median(np.diff(edges)))
    beyond = step * np.arange(1, np.ceil(MARGIN / step - 1e-9) + 1)
    return snap(edges[0] - beyond[::-1]), snap(edges[-1] + beyond)
