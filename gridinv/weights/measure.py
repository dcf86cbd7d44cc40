"""The interface of every kind of proxy: the amount of it that each zone has in each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np
from scipy import sparse

from gridinv.core.problems import Notes
from gridinv.core.progress import Progress
from gridinv.core.sphere import RADIUS
from gridinv.grid import Grid
from gridinv.io.rasters import Raster
from gridinv.weights.overlay.zones import Zones

#: The number of entries in one of the ``parts`` of a matrix.
PART = 2**18


@dataclass(frozen=True)
class Request:
    """The grids on which a proxy is wanted, and where warnings, progress and the ranges of rasters go."""

    label: str  # of the proxy
    grids: Sequence[Grid]
    notes: Notes
    progress: Progress
    tile_pixels: int
    ranges: dict[Raster, tuple[float, float]] = field(default_factory=dict)  # of the valid pixels read


@dataclass(frozen=True)
class Amounts:
    by_grid: list[sparse.csr_array]  # zones × (cells, then one column for all that lies outside the grid)
    covered: np.ndarray  # the share of each zone for which the proxy has data
    #: Of a raster in the regions, for each grid: whether each has nearly all its amount on its border.
    on_border: Sequence[np.ndarray] = ()

    def totals(self) -> np.ndarray:
        """Each zone's amount on the first grid, or 0 if it is 0 on any grid."""
        sums = np.array([matrix.sum(axis=1) for matrix in self.by_grid])
        return np.where(sums.min(axis=0) > 0, sums[0], 0)


@singledispatch
def measure(data: object, zones: Zones, request: Request) -> Amounts:
    """The amounts of a proxy. Each module of ``kinds`` registers this function for its type of data."""
    raise NotImplementedError(f"no module in gridinv.weights.kinds measures a {type(data).__name__}")


def gather(
    zone: np.ndarray, cell: np.ndarray, amount: np.ndarray, zones: int, grid: Grid
) -> sparse.csr_array:
    """A sparse matrix of zones × (cells, then outside). Amounts with the same zone and cell are added."""
    some = amount > 0
    return sparse.csr_array((amount[some], (zone[some], cell[some])), shape=(zones, grid.size + 1))


def cell_areas(grid: Grid, cells: np.ndarray) -> np.ndarray:
    """The m² of some cells on the sphere of the zones, which a model's may differ from."""
    return grid._areas_of(cells) * (RADIUS / grid.radius) ** 2


def scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    """A copy of the matrix with each row multiplied by its factor."""
    return scale_in_place(matrix.copy().astype(float, copy=False), factors)


def scale_in_place(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    """Multiply each row of a matrix by its factor, and return the matrix."""
    for entries, starts in _parts(matrix):
        matrix.data[entries] *= np.repeat(factors, np.diff(starts))
    matrix.eliminate_zeros()
    return matrix


def parts(matrix: sparse.csr_array) -> Iterator[sparse.csr_array]:
    """Small matrices that add up to a matrix, for work that would otherwise copy all of it."""
    for entries, starts in _parts(matrix):
        yield sparse.csr_array((matrix.data[entries], matrix.indices[entries], starts), shape=matrix.shape)


def columns(matrix: sparse.csr_array, ascending: np.ndarray) -> sparse.csr_array:
    """``matrix[:, ascending]``, for which scipy would take four bytes for each column of the matrix."""
    selected = sparse.csr_array((matrix.shape[0], ascending.size))
    for part in parts(matrix):
        place = np.searchsorted(ascending, part.indices)
        kept = np.flatnonzero(np.append(ascending, -1)[place] == part.indices)
        arrays = part.data[kept], place[kept], np.searchsorted(kept, part.indptr)
        selected += sparse.csr_array(arrays, shape=selected.shape)
    return selected


def _parts(matrix: sparse.csr_array) -> Iterator[tuple[slice, np.ndarray]]:
    """Slices of a matrix's entries, at least one, each with the start of every row within it."""
    for start in range(0, max(matrix.nnz, 1), PART):
        stop = min(start + PART, matrix.nnz)
        yield slice(start, stop), np.clip(matrix.indptr, start, stop) - start


def ratio(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, or 0 where bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
