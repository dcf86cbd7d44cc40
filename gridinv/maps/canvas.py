"""The cells of a grid as the pixels of a view."""

import numpy as np
from scipy import sparse

from gridinv.grid import Grid
from gridinv.maps.view import View

#: A field that fills less of the picture than this is a scatter of points.
_SCATTERED = 0.02


class Blocks:
    """A grid in square blocks of cells, so that the cost of a picture does not grow with the grid."""

    def __init__(self, grid: Grid, side: int) -> None:
        self._fine, self._side = grid, side
        x, y = (np.append(edges[:-1:side], edges[-1]) for edges in (grid.x_edges, grid.y_edges))
        self.grid = grid if side == 1 else Grid(x, y, grid.crs, grid.radius)

    def of_cells(self, cells: np.ndarray) -> np.ndarray:
        """The block of each cell. What is outside the grid stays outside."""
        row, column = np.divmod(cells, self._fine.shape[1])
        blocks = row // self._side * self.grid.shape[1] + column // self._side
        return np.where(cells == self._fine.size, self.grid.size, blocks)

    def mean(self, density: np.ndarray) -> np.ndarray:
        if self._side == 1:
            return density
        amount = density * self._fine.cell_area
        for axis, size in enumerate(amount.shape):
            amount = np.add.reduceat(amount, np.arange(0, size, self._side), axis)
        return amount / self.grid.cell_area


def cell_width(grid: Grid) -> float:
    """The side in metres of a square as large as a grid's middle cell."""
    return float(np.sqrt(grid.cell_area[grid.shape[0] // 2, grid.shape[1] // 2]))


def blocks_for(grid: Grid, view: View, width: int) -> Blocks:
    """The largest blocks that are no larger than the pixels of a picture so wide."""
    return Blocks(grid, max(int(view.width / width / cell_width(grid)), 1))


class Canvas:
    """A pixel shows the cell under its centre; or the mean of the cells whose centres it holds, so that a
    plant in a cell smaller than a pixel is never missed. Pictures have their top row first."""

    def __init__(self, view: View, grid: Grid, width: int) -> None:
        self.shape = height, _ = max(round(width * view.height / view.width), 1), width
        left, _, _, top = view.frame
        step_x, step_y = view.width / width, view.height / height
        self._cell_pixels = cell_width(grid) / step_x
        x, y = left + step_x * (np.arange(width) + 0.5), top - step_y * (np.arange(height) + 0.5)
        with np.errstate(invalid="ignore"):
            under = grid.locate(*view.lonlat(x, y)).ravel()
            x, y = view.projection.forward(*grid.to_lonlat(*np.meshgrid(grid.x, grid.y)))
            row, column = np.floor((top - y.ravel()) / step_y), np.floor((x.ravel() - left) / step_x)
        cells = np.flatnonzero((row >= 0) & (row < height) & (column >= 0) & (column < width))
        holders, area = (row[cells] * width + column[cells]).astype(int), grid.cell_area.ravel()[cells]
        held = np.bincount(holders, area, under.size)
        others = np.flatnonzero((held == 0) & (under < grid.size))
        shares = np.append(area / held[holders], np.ones(others.size))
        pairs = np.append(holders, others), np.append(cells, under[others])
        self.beyond = ((held == 0) & (under == grid.size)).reshape(self.shape)  # the grid
        self._shares = sparse.csr_array((shares, pairs), shape=(under.size, grid.size))

    def paint(self, density: np.ndarray) -> np.ndarray:
        """A picture of values per area. It has 0 beyond the grid."""
        return (self._shares @ density.ravel()).reshape(self.shape)

    def enlarge(self, picture: np.ndarray, least: float) -> bool:
        """Grow the cells of a scatter to about ``least`` pixels across, in place. Says whether it did."""
        steps = int((least - max(self._cell_pixels, 1) + 1) // 2)
        if steps < 1 or not 0 < np.count_nonzero(picture) < _SCATTERED * picture.size:
            return False
        grown = picture.copy()
        for lines in (grown, grown.T) * steps:
            before = lines.copy()
            np.maximum(lines[1:], before[:-1], out=lines[1:])
            np.maximum(lines[:-1], before[1:], out=lines[:-1])
        np.copyto(picture, grown, where=picture == 0)
        return True
