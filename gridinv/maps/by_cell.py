"""The numbers of a map by cell. Fields are read in windows, and reduced to blocks the size of a pixel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import xarray as xr

from gridinv.core.periods import Period
from gridinv.core.problems import InputError
from gridinv.grid import Grid
from gridinv.gridded.output_files import OutputFile
from gridinv.gridded.selection import StoredVariable
from gridinv.maps.canvas import Blocks, block_sums, cell_width, part_of
from gridinv.maps.subjects import Measurement, Subject
from gridinv.maps.view import View, filled_corners

#: The cells that are read at once. A window grows to the larger number to take in a whole chunk of the file.
_WINDOW, _LARGEST_WINDOW = 2**20, 2**22
#: Gives the divisor of each cell in some rows and columns, for some years.
Divisor = Callable[[Sequence[int], slice, slice], np.ndarray]


@dataclass(frozen=True)
class Reading:
    """The measurements on a ``grid`` of blocks, and the outermost corners of the cells that hold mass."""

    grid: Grid
    measurements: list[Measurement]
    filled: np.ndarray  # longitudes and latitudes, of the whole file


def stored_terms(output: OutputFile, subject: Subject) -> list[StoredVariable]:
    """The variables of a file that add up to a subject. A percentile is always a single one."""
    if subject.percentile is None:
        return subject.terms
    keys = {(own.species, own.sector) for own in subject.variables}
    if not subject.sectors and subject.medium == "air":
        keys = {(subject.species, None)}
    stored = [own for own in output.percentiles(subject.percentile) if (own.species, own.sector) in keys]
    if len(keys) > 1 or not stored:
        raise InputError(
            f"{output.path}: has percentiles of each species' total to air, and of each sector that emits to "
            "soil or water. They do not add up. With --by-region, any sector or group can be drawn."
        )
    return stored


def divisor_arrays(dataset: xr.Dataset, name: str) -> list[xr.DataArray]:
    """The variables of an open population_gdp.nc that hold population or GDP."""
    return [array for array in dataset.data_vars.values() if array.attrs.get("quantity") == name]


def stored_divisor(dataset: xr.Dataset, name: str) -> Divisor:
    """Population or GDP from that file, added up over years. Unknown cells have 0."""
    arrays = divisor_arrays(dataset, name)

    def read(years: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        counts = [int(np.isin(years, array.attrs["years"]).sum()) for array in arrays]
        parts = (n * array[rows, columns].to_numpy() for n, array in zip(counts, arrays, strict=True) if n)
        return np.nan_to_num(sum(parts))

    return read


def cell_count(years: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
    """The divisor that gives mass per cell."""
    return np.ones((rows.stop - rows.start, columns.stop - columns.start))


def read_cells(
    output: OutputFile,
    subjects: Sequence[Subject],
    divisor: Divisor | None,
    views: Sequence[View],
    pixels: int,
) -> Reading:
    """Read the cells that the views show, for a picture of the first view that is ``pixels`` wide.

    The rest of the grid is read too, for the totals, but it is not kept.
    """
    grid = output.grid
    side = max(round(views[0].width / pixels / cell_width(grid)), 1)
    shown = _shown(grid, views, side)
    blocks = Blocks(part_of(grid, *shown), side).grid
    kg = np.zeros((len(subjects), *blocks.shape), np.float32)
    divisors = {tuple(own.years): np.zeros(blocks.shape, np.float32) for own in subjects if divisor}
    terms = [list(product(stored_terms(output, own), own.periods)) for own in subjects]
    totals, corners = np.zeros(len(subjects)), []
    reader: Callable[[StoredVariable, Period], Callable[..., np.ndarray]] = cache(output.reader)
    for rows in _windows(grid, output.chunk_rows, side):
        strip = part_of(grid, rows, slice(0, grid.shape[1]))
        kept = slice(max(rows.start, shown[0].start), min(rows.stop, shown[0].stop))
        kept = slice(kept.start, max(kept.start, kept.stop))
        inside = slice(kept.start - rows.start, kept.stop - rows.start), shown[1]
        target = slice((kept.start - shown[0].start) // side, -((shown[0].start - kept.stop) // side))
        is_shown, filled = kept.stop > kept.start, np.zeros(strip.shape, bool)
        for index, own in enumerate(terms):
            mass = sum((reader(*term)(rows, strip.cell_area) for term in own), np.zeros(()))
            totals[index] += mass.sum()
            filled |= mass > 0
            if is_shown:
                kg[index, target] = block_sums(mass[inside], side)
        if is_shown and divisor:
            for years, sums in divisors.items():
                sums[target] = block_sums(divisor(years, kept, shown[1]), side)
        corners.append(filled_corners(strip, [np.flatnonzero(filled)]))
    for amounts in (*kg, *divisors.values()):
        amounts /= blocks.cell_area / 1e6
    parts = zip(subjects, kg, totals.tolist(), strict=True)
    measurements = [
        Measurement(own, field, divisors.get(tuple(own.years)), total, stored_terms(output, own))
        for own, field, total in parts
    ]
    return Reading(blocks, measurements, np.hstack(corners))


def _shown(grid: Grid, views: Sequence[View], side: int) -> tuple[slice, slice]:
    """The rows and columns that the views show, with a margin. They start at a multiple of ``side``."""
    marks = [np.unique(np.linspace(0, size, 130).round().astype(int)) for size in grid.shape]
    coarse = replace(grid, x_edges=grid.x_edges[marks[1]], y_edges=grid.y_edges[marks[0]])
    seen, cells = np.zeros(coarse.size + 1, bool), []
    with np.errstate(invalid="ignore"):
        for view in views:
            left, bottom, right, top = view.frame
            lon, lat = view.lonlat(np.linspace(left, right, 200), np.linspace(bottom, top, 200))
            cells.append(grid.locate(lon, lat).ravel())
            centres = np.array(coarse.to_lonlat(*np.meshgrid(coarse.x, coarse.y))).reshape(2, -1)
            seen[:-1] |= view.shows(centres)
    found = np.concatenate(cells)
    places = np.divmod(found[found < grid.size], grid.shape[1]), np.nonzero(seen[:-1].reshape(coarse.shape))
    window = []
    for size, edges, fine, wide in zip(grid.shape, marks, *places, strict=True):
        indices = (
            np.concatenate([fine, edges[wide], edges[wide + 1]]) if fine.size + wide.size else np.zeros(1)
        )
        margin = int(np.ptp(indices)) // 50 + 2
        start = max(int(indices.min()) - margin, 0) // side * side
        window.append(slice(start, min(int(indices.max()) + margin, size)))
    return window[0], window[1]


def _windows(grid: Grid, chunk_rows: int, side: int) -> Iterator[slice]:
    """Strips of whole rows, each a multiple of ``side`` high."""
    rows, columns = grid.shape
    height = min(max(_WINDOW // columns, chunk_rows), _LARGEST_WINDOW // columns)
    height = max(height // side, 1) * side
    return (slice(start, min(start + height, rows)) for start in range(0, rows, height))
