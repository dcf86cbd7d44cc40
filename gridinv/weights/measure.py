"""The one question that every kind of proxy answers: how much of it does each zone have in each cell?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch

import numpy as np
from scipy import sparse

from gridinv.core.problems import Notes
from gridinv.core.progress import Progress
from gridinv.grid import Grid
from gridinv.weights.overlay.zones import Zones


@dataclass(frozen=True)
class Request:
    label: str  # of the proxy
    grids: Sequence[Grid]
    notes: Notes
    progress: Progress
    tile_pixels: int


@dataclass(frozen=True)
class Amounts:
    by_grid: list[sparse.csr_array]  # zones × (cells, then one column for all that lies outside the grid)
    covered: np.ndarray  # the share of each zone for which the proxy has data

    def totals(self) -> np.ndarray:
        """Each zone's amount, by the first grid. A zone is empty if any grid says so."""
        sums = np.array([matrix.sum(axis=1) for matrix in self.by_grid])
        return np.where(sums.min(axis=0) > 0, sums[0], 0)


@singledispatch
def measure(data: object, zones: Zones, request: Request) -> Amounts:
    raise NotImplementedError(f"no module in gridinv.weights.kinds measures a {type(data).__name__}")


def gather(
    zone: np.ndarray, cell: np.ndarray, amount: np.ndarray, zones: int, grid: Grid
) -> sparse.csr_array:
    """A matrix of amounts. Those that share a zone and a cell add up."""
    some = amount > 0
    return sparse.csr_array((amount[some], (zone[some], cell[some])), shape=(zones, grid.size + 1))


def scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    scaled = sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    scaled.eliminate_zeros()
    return scaled


def ratio(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and 0 where bottom is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
