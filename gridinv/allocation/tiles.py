"""Fields computed in tiles, so that memory does not grow with the grid, and empty tiles cost nothing.

A tile is one chunk of emissions.nc, of emissions.zarr and of the lazy Dataset. The terms of a cell are always
added in the same order, so its value does not depend on the tiles, to the last bit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from scipy import sparse

from gridinv.allocation.spatial import FieldTerms
from gridinv.core.parallel import threads
from gridinv.grid import Grid
from gridinv.weights.measure import parts
from gridinv.weights.overlay.segments import ranges

#: The most rows or columns of a tile. Threads wait for each other more if tiles are smaller, and larger ones
#: hold more empty cells.
SIDE = 640


def tile_shape(shape: Sequence[int]) -> tuple[int, int]:
    """The rows and columns of the fewest equal tiles that cover a grid.

    >>> tile_shape((360, 630)), tile_shape((3600, 6200))
    ((360, 630), (600, 620))
    """
    rows, columns = (-(-size // -(-size // SIDE)) for size in shape)
    return rows, columns


@dataclass(frozen=True)
class Tiling:
    """A grid's tiles, numbered like its cells. The last in a row or column may reach beyond the grid."""

    grid: Grid
    shape: tuple[int, int]

    @classmethod
    def of(cls, grid: Grid) -> "Tiling":
        return cls(grid, tile_shape(grid.shape))

    @property
    def size(self) -> int:
        """The number of cells in a tile."""
        return self.shape[0] * self.shape[1]

    @cached_property
    def spans(self) -> list[list[slice]]:
        """The rows in each row of tiles, and the columns in each column of tiles."""
        axes = zip(self.grid.shape, self.shape, strict=True)
        return [[slice(i, min(i + step, size)) for i in range(0, size, step)] for size, step in axes]

    @cached_property
    def windows(self) -> list[tuple[slice, slice]]:
        """The rows and columns of each tile."""
        return list(product(self.spans[0], self.spans[1]))

    def renumber(self, cells: np.ndarray) -> np.ndarray:
        """Cells numbered tile by tile. What is outside the grid comes after all tiles."""
        (rows, columns), (row, column) = self.shape, np.divmod(cells.astype(np.int64), self.grid.shape[1])
        tile = row // rows * len(self.spans[1]) + column // columns
        numbers = tile * self.size + row % rows * columns + column % columns
        return np.where(cells < self.grid.size, numbers, len(self.windows) * self.size)

    def rates(self, field: FieldTerms, seconds: float) -> FieldTerms:
        """A field's terms in kg/s for ``Tiles.flux``, with the point sources ordered by tile."""
        terms = {index: kg / seconds for index, kg in field.terms.items()}
        if not field.cells.size:
            return FieldTerms(terms, field.cells, field.kg)
        cells = self.renumber(field.cells)
        order = np.argsort(cells, kind="stable")
        return FieldTerms(terms, cells[order], field.kg[order] / seconds)

    def cropped(self, values: np.ndarray, tile: int) -> np.ndarray:
        """The part of a tile's values that lies on the grid."""
        rows, columns = self.windows[tile]
        return values[: rows.stop - rows.start, : columns.stop - columns.start]

    def padded(self, values: np.ndarray) -> np.ndarray:
        """The inverse of ``cropped``, with zeros beyond the grid."""
        beyond = [(0, size - given) for size, given in zip(self.shape, values.shape, strict=False)]
        return np.pad(values, beyond + [(0, 0)] * (values.ndim - 2))


class _TileWeights:
    """The shares per m² that some regions have in the cells of a tile.

    Most cells belong to one region. Multiplying each by the rate of its first region, and then adding the
    few other terms, takes half as long as a sparse product.
    """

    def __init__(self, region: np.ndarray, cell: np.ndarray, weight: np.ndarray, size: int) -> None:
        """Each entry has a ``region``, a ``cell`` and a ``weight``. They are ordered by region."""
        self.regions = region[np.diff(region, prepend=-1) > 0]
        first = np.full(size, cell.size, np.int32)
        np.minimum.at(first, cell, entry := np.arange(cell.size, dtype=np.int32))
        others, filled = np.flatnonzero(first[cell] < entry), np.flatnonzero(first < cell.size)
        self._first = np.append(weight, 0)[first]
        self._others = region[others], cell[others], weight[others]
        # Cells in a row with one first region make a run. An empty cell may belong to any.
        owner = region[first[filled]]
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        self._owners, self._lengths = owner[starts], np.diff(np.r_[0, filled[starts[1:]], size])

    def times(self, rate: np.ndarray) -> np.ndarray:
        """The flux in each cell, given the kg/s of each region."""
        if self._owners.size == 1:
            flux = rate[self._owners[0]] * self._first
        else:
            flux = rate[self._owners].repeat(self._lengths)
            flux *= self._first
        region, cell, weight = self._others
        np.add.at(flux, cell, rate[region] * weight)
        return flux


class Tiles:
    """The weights of a grid, from which any tile of any field is computed. Threads may share it."""

    def __init__(self, tiling: Tiling, matrices: Sequence[sparse.csr_array]) -> None:
        self.tiling, self._matrices = tiling, matrices
        # Each thread works on one tile for many fields, which use few of the matrices at a time.
        self._per_area = lru_cache(min(len(matrices), 16) * (threads() + 1))(self._cut)
        self._area = lru_cache(threads() + 1)(self._padded_area)
        self._stretches: dict[int, tuple[np.ndarray, ...]] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Tiles, (self.tiling, self._matrices)

    def flux(self, rates: FieldTerms, tile: int) -> np.ndarray | None:
        """One tile of a field in kg m-2 s-1, or None if nothing is emitted in it."""
        flux, size = None, self.tiling.size
        for index, rate in rates.terms.items():
            if (weights := self._per_area(index, tile)) and rate[weights.regions].any():
                flux = weights.times(rate) if flux is None else np.add(flux, weights.times(rate), out=flux)
        first, last = rates.cells.searchsorted([tile * size, (tile + 1) * size]) if rates.kg.size else (0, 0)
        if last > first:
            flux, cells = np.zeros(size) if flux is None else flux, rates.cells[first:last] - tile * size
            np.add.at(flux, cells, rates.kg[first:last] / self._area(tile)[cells])
        return None if flux is None else flux.reshape(self.tiling.shape)

    def _padded_area(self, tile: int) -> np.ndarray:
        return self.tiling.padded(self.tiling.grid._areas(*self.tiling.windows[tile])).ravel()

    def _cut(self, index: int, tile: int) -> _TileWeights | None:
        """The part of a matrix that lies in a tile, if there is any."""
        matrix = self._matrices[index]
        if index not in self._stretches:
            self._stretches[index] = _stretches(matrix, self.tiling)
        of_tile, *columns = self._stretches[index]
        start, length, region, cell = (values[of_tile[tile] : of_tile[tile + 1]] for values in columns)
        if not start.size:
            return None
        entries = ranges(start, length)
        cells = matrix.indices[entries] + np.repeat(cell - matrix.indices[start], length)
        weight = matrix.data[entries] / self._area(tile)[cells]
        return _TileWeights(np.repeat(region, length), cells, weight, self.tiling.size)


def _stretches(matrix: sparse.csr_array, tiling: Tiling) -> tuple[np.ndarray, ...]:
    """A matrix's stretches of entries that belong to one region, and lie in one row of one tile.

    Returns where each tile's stretches begin, and the start, length, region and first cell of each. That
    cell is numbered within its tile.
    """
    width, offset, found = tiling.grid.shape[1], 0, [matrix.indptr]
    for part in parts(matrix):
        row = part.indices // width
        place = row * len(tiling.spans[1]) + (part.indices - row * width) // tiling.shape[1]
        found += [[offset], offset + 1 + np.flatnonzero(place[1:] != place[:-1])]
        offset += part.nnz
    edges = np.unique(np.concatenate(found))
    start, length = edges[:-1], np.diff(edges)
    tile, cell = np.divmod(tiling.renumber(matrix.indices[start]), tiling.size)
    order, region = np.argsort(tile, kind="stable"), np.searchsorted(matrix.indptr, start, "right") - 1
    of_tile = np.searchsorted(tile[order], np.arange(len(tiling.windows) + 1))
    return of_tile, start[order], length[order], region[order], cell[order]
