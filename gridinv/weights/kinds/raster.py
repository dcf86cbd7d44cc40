"""A raster as a proxy. One dask task overlays each window on all grids, and the results are added up."""

import numpy as np
from dask.delayed import delayed
from scipy import sparse

from gridinv.core.parallel import task
from gridinv.io.rasters import Raster
from gridinv.io.rasters.value_checks import check_values
from gridinv.weights.measure import Amounts, Request, measure, ratio, scale_rows
from gridinv.weights.overlay.cell_pieces import CellPieces
from gridinv.weights.overlay.tiles import Sums, Window, add, overlay
from gridinv.weights.overlay.windows import footprint_shares, windows
from gridinv.weights.overlay.zones import Zones, true_areas


@measure.register
def _measure(raster: Raster, zones: Zones, request: Request) -> Amounts:
    count = len(zones)
    needed = windows(raster, zones, request.tile_pixels)
    if not needed:
        return Amounts([sparse.csr_array((count, grid.size + 1)) for grid in request.grids], np.zeros(count))

    with request.progress.tasks(request.label):
        pieces_by_grid, shared = zones.pieces_by_grid(request.grids), delayed(raster, traverse=False)
        tasks = [task(_tile, window, count)(shared, *pieces_by_grid) for window in needed]
        while len(tasks) > 1:
            tasks = [delayed(add)(tasks[start : start + 16]) for start in range(0, len(tasks), 16)]
        try:
            sums: Sums = tasks[0].compute()
            check_values(raster, sums.extremes, request.notes)
        finally:
            raster.store.release()
    request.ranges[raster] = sums.extremes.low, sums.extremes.high

    by_grid = [matrix.tocsr() for matrix in sums.amounts]
    # A zone that only touches a pixel must not have all its mass allocated by a rounding error.
    noise = Amounts(by_grid, sums.tolerance).totals() <= sums.tolerance
    covered = footprint_shares(raster, zones)
    if sums.gaps.any():
        covered = np.maximum(covered - ratio(sums.gaps, true_areas(zones.shapes)), 0)
    return Amounts([scale_rows(matrix, 1.0 - noise) for matrix in by_grid], covered)


def _tile(window: Window, zones: int, raster: Raster, *pieces_by_grid: CellPieces) -> Sums:
    return overlay(raster, window, pieces_by_grid, zones)
