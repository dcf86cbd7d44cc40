"""Resample the cells of a grid to the pixels of a map."""

import numpy as np
from scipy import sparse

from gridinv.grid import Grid
from gridinv.maps.view import View

#: A field that fills less than this share of the picture is treated as scattered points.
_SCATTERED = 0.02


class Blocks:
    """A grid coarsened to blocks of ``side`` × ``side`` cells, so that a fine grid is cheap to draw."""

    def __init__(self, grid: Grid, side: int) -> None:
        self._fine, self._side = grid, side
        x, y = (np.append(edges[:-1:side], edges[-1]) for edges in (grid.x_edges, grid.y_edges))
        self.grid = grid if side == 1 else Grid(x, y, grid.crs, grid.radius)

    def of_cells(self, cells: np.ndarray) -> np.ndarray:
        """The flat block index of each flat cell index. The index for outside the grid is mapped too."""
        row, column = np.divmod(cells, self._fine.shape[1])
        blocks = row // self._side * self.grid.shape[1] + column // self._side
        return np.where(cells == self._fine.size, self.grid.size, blocks)

    def of_weights(self, weights: sparse.csr_array) -> sparse.csr_array:
        """Convert weights by region and cell to weights by region and block."""
        shape = weights.shape[0], self.grid.size + 1
        return sparse.csr_array((weights.data, self.of_cells(weights.indices), weights.indptr), shape=shape)

    def mean(self, density: np.ndarray) -> np.ndarray:
        """The area-weighted mean in each block of a field of values per area."""
        if self._side == 1:
            return density
        amount = density * self._fine.cell_area
        for axis, size in enumerate(amount.shape):
            amount = np.add.reduceat(amount, np.arange(0, size, self._side), axis)
        return amount / self.grid.cell_area


def cell_width(grid: Grid) -> float:
    """The side in metres of a square with the area of the grid's middle cell."""
    return float(np.sqrt(grid.cell_area[grid.shape[0] // 2, grid.shape[1] // 2]))


def blocks_for(grid: Grid, view: View, width: int) -> Blocks:
    """The largest blocks that are no larger than a pixel, in a picture ``width`` pixels wide."""
    return Blocks(grid, max(int(view.width / width / cell_width(grid)), 1))


class Canvas:
    """The mapping from the cells of a grid to the pixels of a picture, whose top row comes first.

    A pixel shows the area-weighted mean of the cells whose centres it contains, so that a point source in a
    cell smaller than a pixel is never missed. If it contains no cell centre, it shows the cell under its own
    centre.
    """

    def __init__(self, view: View, grid: Grid, width: int) -> None:
        self.shape = height, _ = max(round(width * view.height / view.width), 1), width
        left, _, _, top = view.frame
        step_x, step_y = view.width / width, view.height / height
        self._cell_pixels = cell_width(grid) / step_x
        x, y = left + step_x * (np.arange(width) + 0.5), top - step_y * (np.arange(height) + 0.5)
        with np.errstate(invalid="ignore"):
            centre_cell = grid.locate(*view.lonlat(x, y)).ravel()
            x, y = view.projection.forward(*grid.to_lonlat(*np.meshgrid(grid.x, grid.y)))
            row, column = np.floor((top - y.ravel()) / step_y), np.floor((x.ravel() - left) / step_x)
        cells = np.flatnonzero((row >= 0) & (row < height) & (column >= 0) & (column < width))
        pixels, area = (row[cells] * width + column[cells]).astype(int), grid.cell_area.ravel()[cells]
        cell_area_sum = np.bincount(pixels, area, centre_cell.size)
        sampled = np.flatnonzero((cell_area_sum == 0) & (centre_cell < grid.size))
        shares = np.append(area / cell_area_sum[pixels], np.ones(sampled.size))
        pairs = np.append(pixels, sampled), np.append(cells, centre_cell[sampled])
        self.outside_grid = ((cell_area_sum == 0) & (centre_cell == grid.size)).reshape(self.shape)
        self._shares = sparse.csr_array((shares, pairs), shape=(centre_cell.size, grid.size))

    def paint(self, density: np.ndarray) -> np.ndarray:
        """Resample a field of values per area to a picture. Pixels outside the grid are 0."""
        return (self._shares @ density.ravel()).reshape(self.shape)

    def enlarge(self, picture: np.ndarray, min_pixels: float) -> bool:
        """Enlarge scattered cells to about ``min_pixels`` across, in place. Return whether it was done."""
        steps = int((min_pixels - max(self._cell_pixels, 1) + 1) // 2)
        if steps < 1 or not 0 < np.count_nonzero(picture) < _SCATTERED * picture.size:
            return False
        grown = picture.copy()
        for lines in (grown, grown.T) * steps:
            before = lines.copy()
            np.maximum(lines[1:], before[:-1], out=lines[1:])
            np.maximum(lines[:-1], before[1:], out=lines[:-1])
        np.copyto(picture, grown, where=picture == 0)
        return True
