"""A raster as a proxy. One dask task overlays each window on all grids, and the results are added up."""

from functools import partial

import numpy as np
from dask.delayed import delayed
from scipy import sparse

from gridinv.core.memory import keep_freed_memory
from gridinv.core.parallel import compute, in_order
from gridinv.io.rasters import Extremes, Raster
from gridinv.io.rasters.value_checks import check_values
from gridinv.weights.measure import Amounts, Request, cell_areas, measure, ratio, scale_in_place
from gridinv.weights.overlay.cell_pieces import CellPieces
from gridinv.weights.overlay.entries import Entries
from gridinv.weights.overlay.tiles import Sums, Window, overlay
from gridinv.weights.overlay.windows import footprint_shares, windows
from gridinv.weights.overlay.zones import Zones, true_areas

#: The number of cells under one window, roughly, which bounds the memory of a task.
_CELLS = 2**19


@measure.register
def _measure(raster: Raster, zones: Zones, request: Request) -> Amounts:
    count = len(zones)
    needed = windows(raster, zones, _window_pixels(raster, request))
    if not needed:
        return Amounts([sparse.csr_array((count, grid.size + 1)) for grid in request.grids], np.zeros(count))

    entries, on_border, tolerance, gaps = _add_up(raster, needed, zones, request)
    covered = footprint_shares(raster, zones)
    if gaps.any():
        covered = np.maximum(covered - ratio(gaps, true_areas(zones.shapes)), 0)
    result = Amounts([own.matrix() for own in entries], covered, on_border)
    # A zone that only touches a pixel must not have all its mass allocated by a rounding error.
    if not (real := result.totals() > tolerance).all():
        for matrix in result.by_grid:
            scale_in_place(matrix, real)
        for flags in on_border:
            flags &= real
    return result


def _add_up(
    raster: Raster, needed: list[Window], zones: Zones, request: Request
) -> tuple[list[Entries], list[np.ndarray], np.ndarray, np.ndarray]:
    """The entries and ``Amounts.on_border`` of each grid, and the zones' ``Sums.tolerance`` and ``gaps``."""
    count, shared, tasks = len(zones), delayed(raster, traverse=False), zones.pieces_by_grid(request.grids)
    pieces_by_grid = compute(*tasks)
    entries = [Entries(pieces, count) for pieces in pieces_by_grid]
    keep_freed_memory()
    tolerance, gaps, seen = np.zeros(count), np.zeros(count), []
    try:
        with request.progress.tasks(request.label, len(needed)):
            for sums in in_order(partial(_tile, count), needed, shared, *tasks):
                for amounts, own in zip(sums.amounts, entries, strict=True):
                    amounts.add_to(own)
                tolerance += sums.tolerance
                gaps += sums.gaps
                seen.append(sums.extremes)
        check_values(raster, extremes := Extremes.of(seen), request.notes)
    finally:
        raster.store.release()
    request.ranges[raster] = extremes.low, extremes.high
    on_border = list(map(_on_border, entries, pieces_by_grid)) if zones.are_regions else []
    return entries, on_border, tolerance, gaps


def _on_border(entries: Entries, pieces: CellPieces) -> np.ndarray:
    """For each zone of 50 whole cells or more, whether 99 % of its amount lies in its other cells."""
    grid, faces, nearly_all = pieces.grid, pieces.faces, 0.99 * entries.by_zone()
    # Areas take time, and only zones with that much in their faces need them.
    in_faces = np.bincount(faces.zone, entries.amount[entries.of_face], nearly_all.size)
    chosen = np.flatnonzero((in_faces > nearly_all)[faces.zone] & (faces.cell < grid.size))
    places, first, which = np.unique(entries.of_face[chosen], return_index=True, return_inverse=True)
    faces = faces.take(chosen)
    partly = np.bincount(which, faces.areas()) <= 0.999 * cell_areas(grid, faces.cell[first])
    inner = np.bincount(pieces.whole.zone, pieces.whole.length, nearly_all.size)
    inner = inner + np.bincount(faces.zone[first], ~partly, nearly_all.size)
    outer = np.bincount(faces.zone[first], entries.amount[places] * partly, nearly_all.size)
    return (inner >= 50) & (outer > nearly_all)


def _window_pixels(raster: Raster, request: Request) -> int:
    """The pixels of a window. They are fewer where a grid is much finer than the raster."""
    cell = min(grid._cell_metres for grid in request.grids)
    return min(request.tile_pixels, max(int(_CELLS * (cell / raster.pixel_metres) ** 2), 64))


def _tile(zones: int, window: Window, raster: Raster, *pieces_by_grid: CellPieces) -> Sums:
    return overlay(raster, window, pieces_by_grid, zones)
