"""The matrix of zones × cells, filled in place so that it is in memory only once."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gridinv.core.memory import return_freed_memory
from gridinv.weights.overlay.cell_pieces import CellPieces
from gridinv.weights.overlay.segments import batches, ranges

#: The number of entries that are handled at once.
_BATCH = 2**17
#: More entries than this take over 200 MB. Saving memory is then worth half a second.
_MANY = 2**24


class Entries:
    """An amount for each pair of a zone and a cell that meet, ordered by zone and cell.

    ``of_run`` and ``of_face`` give the place in ``amount`` of each run's first cell, and of each face.
    """

    def __init__(self, pieces: CellPieces, zones: int) -> None:
        whole, faces, self._shape = pieces.whole, pieces.faces, (zones, pieces.grid.size + 1)
        keys = np.append(whole.zone, faces.zone) * self._shape[1] + np.append(whole.first, faces.cell)
        # Several faces of a zone may share a cell, and all those outside the grid do.
        keys, first, which = np.unique(keys, return_index=True, return_inverse=True)
        self._zone, self._cell = np.divmod(keys, self._shape[1])
        self._length = np.append(whole.length, np.ones_like(faces.cell))[first]
        self._starts = np.append(0, np.cumsum(self._length))
        self.of_run, self.of_face = np.split(self._starts[which], [whole.zone.size])
        self._make_room()
        self.amount = np.zeros(self._starts[-1])

    def _make_room(self) -> None:
        if self._starts[-1] > _MANY:
            return_freed_memory()

    def by_zone(self) -> np.ndarray:
        """Each zone's amount."""
        return np.bincount(self._zone, np.add.reduceat(self.amount, self._starts[:-1]), self._shape[0])

    def cells(self) -> Iterator[tuple[slice, np.ndarray]]:
        """One part of ``amount`` after another, with the cell of each entry."""
        for runs in batches(self._length, _BATCH):
            yield slice(*self._starts[[runs.start, runs.stop]]), ranges(self._cell[runs], self._length[runs])

    def matrix(self) -> sparse.csr_array:
        """The positive amounts, as zones × (cells, then outside). This uses up ``amount``."""
        amount, count = self.amount, 0
        del self.amount
        self._make_room()
        indices = np.empty(amount.size, np.int32 if amount.size < 2**31 else np.int64)
        starts = self._starts[np.searchsorted(self._zone, np.arange(self._shape[0] + 1))]
        indptr = np.zeros(starts.size, indices.dtype)
        for part, cells in self.cells():
            kept = np.flatnonzero(amount[part] > 0)
            within = slice(*np.searchsorted(starts, [part.start, part.stop], "right"))
            indptr[within] = count + np.searchsorted(kept, starts[within] - part.start)
            into = slice(count, count := count + kept.size)
            amount[into], indices[into] = amount[part][kept], cells[kept]
        for array in (amount, indices):
            array.resize(count, refcheck=False)  # no view of them is left
        return sparse.csr_array((amount, indices, indptr), shape=self._shape)
