"""Area as a proxy, in true square metres."""

import dask
import numpy as np
from dask.delayed import delayed
from scipy import sparse

from gridinv.core.sphere import RADIUS
from gridinv.inputs.proxies.proxy_data import Area
from gridinv.weights.measure import Amounts, Request, gather, measure
from gridinv.weights.overlay.cell_pieces import CellPieces
from gridinv.weights.overlay.zones import Zones


@measure.register
def _measure(_: Area, zones: Zones, request: Request) -> Amounts:
    with request.progress.tasks(request.label):
        tasks = [
            delayed(piece_areas)(cell_pieces, len(zones))
            for cell_pieces in zones.pieces_by_grid(request.grids)
        ]
        return Amounts(list(dask.compute(*tasks)), np.ones(len(zones)))


def piece_areas(cell_pieces: CellPieces, zones: int) -> sparse.csr_array:
    """The m² of each zone in each cell, and outside the grid."""
    grid, faces = cell_pieces.grid, cell_pieces.faces
    whole = grid.cell_area.ravel()[cell_pieces.whole_cell] * (RADIUS / grid.radius) ** 2
    zone, cell = np.append(cell_pieces.whole_zone, faces.zone), np.append(cell_pieces.whole_cell, faces.cell)
    return gather(zone, cell, np.append(whole, faces.areas()), zones, grid)
