"""The weights of a gridded inventory, in which each source cell is one more kind of region.

A cell's mass belongs to the regions and countries in it by their shares of its land, or to the sea if it has
no land. These owners are the *rows* of the weights. A cell from which no row is taken away is allocated
whole. Otherwise the part of each remaining row is allocated within that row's own land.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from gridinv.core import limits
from gridinv.core.problems import InputError
from gridinv.core.sphere import wrap
from gridinv.grid import Grid
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.regions.world import World
from gridinv.io.vectors.date_line import within_date_line
from gridinv.io.vectors.features import only_polygons
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import scale_rows
from gridinv.weights.regridding import cell_shares, lonlat_boxes

#: The area of the sea, beside those of ``World``.
SEA = -1
#: A smaller share of a cell is a rounding error of the overlay.
_NOISE = 1e-9


@dataclass(frozen=True)
class Owners:
    """The shares of the source cells, as parallel arrays. Those of one cell sum to 1."""

    cell: np.ndarray  # an index into ``SourceCells.cells``
    area: np.ndarray  # an area of the World, or SEA
    row: np.ndarray
    share: np.ndarray


@dataclass(frozen=True)
class SparseSums:
    """A fixed set of weighted sums of a vector. Unlike a sparse product, it adds them up pairwise."""

    keys: np.ndarray  # of each sum, ascending
    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> "SparseSums":
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return cls(keys[order][starts], starts, columns[order].astype(np.int32), weights[order])

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        return (
            np.add.reduceat(self.weights * vector[self.columns], self.starts)
            if self.keys.size
            else np.zeros(0)
        )

    def dense(self, vector: np.ndarray, size: int) -> np.ndarray:
        """The sums at the positions that their keys give."""
        return np.bincount(self.keys, self(vector), size).astype(float)


@dataclass(frozen=True)
class Cut:
    """How the kg in the source cells is divided, once some rows are replaced."""

    kept: SparseSums  # by row
    replaced: SparseSums
    placed: dict[Grid, SparseSums]  # by row × (cells + 1) + cell of the grid


class SourceCells:
    """The cells of one source grid that reach a target grid or a region, and their overlay on the targets.

    ``row_of(area, utc_offset)`` gives the row of a part of a country or of the sea.
    """

    def __init__(
        self, source: Grid, world: World, calculator: WeightCalculator, row_of: Callable[[int, float], int]
    ) -> None:
        self.source, self._world, self._calculator, self._row_of = source, world, calculator, row_of
        overlaps = {grid: cell_shares(source, grid) for grid in calculator.grids}
        count = len(world.regions)
        in_regions = calculator.areas_on(source, world.shapes[:count])
        needed = np.zeros(source.size + 1, dtype=bool)
        for columns in (in_regions.indices, *(overlap.col for overlap in overlaps.values())):
            needed[columns] = True
        self.cells = np.flatnonzero(needed[:-1])
        self.cell_area = source.cell_area.ravel()[self.cells]
        self._by_area = {grid: self._with_outside(overlap) for grid, overlap in overlaps.items()}

        others = np.intersect1d(shapely.STRtree(world.shapes).query(self._extent, "intersects")[1],
                                np.arange(count, len(world.shapes)))  # fmt: skip
        land = sparse.vstack([in_regions, calculator.areas_on(source, world.shapes[others])]).tocoo()
        real = needed[land.col] & (land.col < source.size)
        cell, area = (
            np.searchsorted(self.cells, land.col[real]),
            np.append(np.arange(count), others)[land.row[real]],
        )
        m2 = land.data[real]
        real = m2 > _NOISE * self.cell_area[cell]
        self._land = cell[real], area[real], m2[real]
        self._refined: dict[ProxyData, dict[Grid, sparse.csr_array]] = {}

    @cached_property
    def _extent(self) -> np.ndarray:
        """Polygons that together hold all the needed cells."""
        row, column = np.divmod(self.cells, self.source.shape[1])
        if not row.size:
            return np.empty(0, dtype=object)
        x, y, columns = self.source.x_edges, self.source.y_edges, np.unique(column)
        runs = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        return within_date_line(
            np.array([shapely.box(x[run[0]], y[row[0]], x[run[-1] + 1], y[row[-1] + 1]) for run in runs])
        )

    def owners(self, preferred: np.ndarray | None = None) -> Owners:
        """The owners of each cell. If a cell holds any of the ``preferred`` areas, only those count."""
        cell, area, m2 = self._land
        if preferred is not None:
            # The regions come before the rest of their country, which is often only a strip along the border.
            rank = preferred[area] * (1 + (area < len(self._world.regions)))
            best = np.zeros(self.cells.size, int)
            np.maximum.at(best, cell, rank)
            cell, area, m2 = (values[rank == best[cell]] for values in self._land)
        land = np.bincount(cell, m2, self.cells.size)
        sea = np.flatnonzero(land == 0)
        share = np.append(m2 / land[cell], np.ones(sea.size))
        cell, area = np.append(cell, sea), np.append(area, np.full(sea.size, SEA))

        world, row = self._world, area.copy()
        abroad = (area == SEA) | (area >= len(world.regions))
        stated = np.append(world.countries["utc_offset"].to_numpy()[world.country], np.nan)[area]
        solar = np.rint(wrap(self.source.x[self.cells[cell] % self.source.shape[1]]) / 15)
        pairs, which = np.unique(
            (area + 1j * np.where(np.isnan(stated), solar, stated))[abroad], return_inverse=True
        )
        row[abroad] = np.array([self._row_of(int(pair.real), pair.imag + 0.0) for pair in pairs], int)[which]
        return Owners(cell, area, row, share)

    def cut(self, owners: Owners, replaced: np.ndarray, refine: ProxyData | None) -> Cut:
        """The weights that remain when the ``replaced`` areas are taken out. The last entry is the sea."""
        gone = replaced[owners.area]
        is_cut = np.bincount(owners.cell, gone, self.cells.size)[owners.cell] > 0
        whole, part = np.flatnonzero(~is_cut), np.flatnonzero(is_cut & ~gone)
        pieces = self._pieces(owners.cell[part], owners.area[part])
        by_cell, by_piece = self._cell_weights(refine), self._calculator.within(pieces, refine)
        placed, kept = {}, np.append(whole, part)
        for grid in by_cell:
            weights = sparse.vstack([by_cell[grid][owners.cell[whole]], by_piece[grid]]).tocoo()
            owner = kept[weights.row]
            keys = owners.row[owner] * (grid.size + 1) + weights.col
            placed[grid] = SparseSums.of(keys, owners.cell[owner], weights.data * owners.share[owner])
        remaining, taken = (
            SparseSums.of(owners.row[own], owners.cell[own], owners.share[own]) for own in (~gone, gone)
        )
        return Cut(remaining, taken, placed)

    def _with_outside(self, overlap: sparse.coo_array) -> sparse.csr_array:
        """Shares as needed cells × (target cells, then outside), in which each row sums to 1."""
        size, row = overlap.shape[0], np.searchsorted(self.cells, overlap.col)
        outside = 1 - np.bincount(row, overlap.data, self.cells.size)
        beyond = np.flatnonzero(outside > _NOISE)
        index = np.append(row, beyond), np.append(overlap.row, np.full(beyond.size, size))
        shares = sparse.csr_array(
            (np.append(overlap.data, outside[beyond]), index), (self.cells.size, size + 1)
        )
        return scale_rows(shares, 1 / shares.sum(axis=1))

    def _cell_weights(self, refine: ProxyData | None) -> dict[Grid, sparse.csr_array]:
        """The share of each whole cell in the cells of each grid, by area or by a proxy."""
        if refine is None or isinstance(refine.data, Area):
            return self._by_area
        if refine not in self._refined:
            # A source cell that lies within one target cell needs no proxy.
            divided = np.any([np.diff(shares.indptr) > 1 for shares in self._by_area.values()], axis=0)
            if divided.sum() > limits.COARSE_PIXELS:
                raise InputError(
                    f"gridded: `refine` would divide {divided.sum():,} cells, which is over the limit of "
                    f"{limits.COARSE_PIXELS:,}. Remove `refine`, or choose smaller grids."
                )
            fine = self._calculator.within(lonlat_boxes(self.source, self.cells[divided]), refine)
            order = np.argsort(np.argsort(divided, kind="stable"))
            self._refined[refine] = {
                grid: sparse.vstack([shares[~divided], fine[grid]], format="csr")[order]
                for grid, shares in self._by_area.items()
            }
        return self._refined[refine]

    def _pieces(self, cells: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """The land of each area within a source cell."""
        pieces = lonlat_boxes(self.source, self.cells[cells])
        # Neighbouring cells share a first, rough cut of their area, which may have very many vertices.
        blocks = np.c_[areas, shapely.bounds(pieces)[:, :2] // 2]
        for members in pd.DataFrame(blocks).groupby([0, 1, 2]).indices.values():
            frame = shapely.box(*shapely.total_bounds(pieces[members]))
            land = shapely.intersection(self._world.shapes[areas[members[0]]], frame)
            pieces[members] = shapely.intersection(pieces[members], only_polygons(np.array([land]))[0])
        return only_polygons(pieces)
