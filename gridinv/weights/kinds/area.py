"""Area as a proxy, in true square metres."""

import numpy as np
from scipy import sparse

from gridinv.core.parallel import compute
from gridinv.inputs.proxies.proxy_data import Area
from gridinv.weights.measure import Amounts, Request, cell_areas, measure
from gridinv.weights.overlay.cell_pieces import CellPieces
from gridinv.weights.overlay.entries import Entries
from gridinv.weights.overlay.zones import Zones


@measure.register
def _measure(_: Area, zones: Zones, request: Request) -> Amounts:
    with request.progress.tasks(request.label):
        pieces_by_grid = compute(*zones.pieces_by_grid(request.grids))
    return Amounts([piece_areas(pieces, len(zones)) for pieces in pieces_by_grid], np.ones(len(zones)))


def piece_areas(cell_pieces: CellPieces, zones: int) -> sparse.csr_array:
    """The m² of each zone in each cell, and outside the grid."""
    grid, entries = cell_pieces.grid, Entries(cell_pieces, zones)
    for part, cells in entries.cells():
        entries.amount[part] = cell_areas(grid, np.minimum(cells, grid.size - 1))
    entries.amount[entries.of_face] = 0
    np.add.at(entries.amount, entries.of_face, np.maximum(cell_pieces.faces.areas(), 0))
    return entries.matrix()
