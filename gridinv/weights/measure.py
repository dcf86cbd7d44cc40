"""The interface of every kind of proxy: the amount of it that each zone has in each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np
from scipy import sparse

from gridinv.core.problems import Notes
from gridinv.core.progress import Progress
from gridinv.grid import Grid
from gridinv.io.rasters import Raster
from gridinv.weights.overlay.zones import Zones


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


def scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    """A copy of the matrix with each row multiplied by its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    scaled = sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    scaled.eliminate_zeros()
    return scaled


def ratio(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, or 0 where bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
