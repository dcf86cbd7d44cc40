"""The weights of every proxy on every grid of a run, each measured once."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gridinv.core.problems import InputError, Level, Notes, rounded
from gridinv.core.progress import Progress
from gridinv.grid import Grid
from gridinv.inputs.proxies.polygons import Polygons
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.proxies.raster import CoarseRaster
from gridinv.inputs.proxies.table import RegionAmounts
from gridinv.inputs.regions import Regions
from gridinv.io.rasters import Raster
from gridinv.weights import kinds  # noqa: F401  (registers them)
from gridinv.weights.cache import Cache, array_checksum, weight_keys
from gridinv.weights.measure import (
    Amounts,
    Request,
    cell_areas,
    columns,
    measure,
    parts,
    ratio,
    scale_in_place,
)
from gridinv.weights.overlay.zones import Zones

#: The number of pixels that one task reads. Results do not depend on it.
TILE_PIXELS = 2**21


@dataclass(frozen=True)
class Weights:
    """``shares[grid]`` is regions × (cells, then outside). A row sums to 1, or to 0 where the amount is 0."""

    shares: dict[Grid, sparse.csr_array]
    amount: np.ndarray  # each region's total of the proxy, in the proxy's own unit
    covered: np.ndarray  # the share of each region for which the proxy has data


@dataclass(frozen=True, eq=False)
class GivenWeights:
    """Proxy data that needs no overlay, because it is a field of a gridded inventory."""

    shares: dict[Grid, sparse.csr_array]


class WeightCalculator:
    """The weights of proxies for one set of regions. Each proxy is measured once, on all grids."""

    def __init__(
        self,
        regions: Regions,
        grids: Sequence[Grid],
        notes: Notes,
        cache: Cache | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._regions, self._notes, self._cache = regions, notes, cache
        # Each region's amount is taken from the first grid, so lon/lat grids, which are more exact, go first.
        self.grids = sorted(dict.fromkeys(grids), key=lambda grid: grid.crs is not None)
        self._zones, self._progress = Zones(regions.shapes, are_regions=True), progress or Progress()
        self._weights: dict[object, Weights] = {}
        self._on_border: dict[object, np.ndarray] = {}

    def amount(self, proxy: ProxyData) -> np.ndarray:
        """Each region's total of a proxy."""
        return proxy.data.amount if isinstance(proxy.data, RegionAmounts) else self.weights(proxy).amount

    def weights(self, proxy: ProxyData) -> Weights:
        """Each region's share of a proxy in each cell of each grid."""
        if proxy.data not in self._weights:
            amounts = self._measure(proxy)
            total = amounts.totals()
            if not np.isfinite(total).all():
                raise InputError(f'The proxy "{proxy.name}" has values too large to add up. Scale it down.')
            shares = [scale_in_place(own, ratio(total > 0, own.sum(axis=1))) for own in amounts.by_grid]
            self._weights[proxy.data] = Weights(
                dict(zip(self.grids, shares, strict=True)), total, amounts.covered
            )
        return self._weights[proxy.data]

    def shares(self, proxy: ProxyData, grid: Grid) -> sparse.csr_array:
        """The weights of a proxy on one grid."""
        return (proxy.data if isinstance(proxy.data, GivenWeights) else self.weights(proxy)).shares[grid]

    def within(self, shapes: np.ndarray, proxy: ProxyData | None) -> dict[Grid, sparse.csr_array]:
        """The weights within other polygons than the regions. Where the proxy is zero, area serves."""
        by_grid = {grid: sparse.csr_array((len(shapes), grid.size + 1)) for grid in self.grids}
        rows = np.arange(len(shapes))
        for name, data in [*([(proxy.name, proxy.data)] if proxy else []), ("area", Area())]:
            if rows.size:
                request = Request(name, self.grids, self._notes, Progress(), TILE_PIXELS)
                amounts = measure(data, Zones(shapes[rows]), request)
                has_some = amounts.totals() > 0
                for grid, matrix in zip(self.grids, amounts.by_grid, strict=True):
                    shares = (ratio(has_some, matrix.sum(axis=1)), (rows, np.arange(rows.size)))
                    by_grid[grid] += sparse.csr_array(shares, (len(shapes), rows.size)) @ matrix
                rows = rows[~has_some]
        return by_grid

    def areas_on(self, grid: Grid, shapes: np.ndarray) -> sparse.csr_array:
        """The m² of any polygons in the cells of any grid, and outside it."""
        if not len(shapes):
            return sparse.csr_array((0, grid.size + 1))
        return measure(Area(), Zones(shapes), Request("area", [grid], self._notes, Progress(), 0)).by_grid[0]

    def only_on_border(self, proxy: ProxyData) -> np.ndarray:
        """For each large region, whether nearly all of a raster's amount lies in cells on its border.

        This happens when the raster was made for a neighbour and reaches a little beyond the border.
        """
        self.weights(proxy)
        return self._on_border.get(proxy.data, np.zeros(len(self._zones), dtype=bool))

    @property
    def _finest(self) -> Grid:
        return max(self.grids, key=lambda grid: (grid.crs is None, grid.size))

    def warn_of_overlaps(self) -> None:
        """Warn if the regions together cover more than 101 % of any cell."""
        weights, grid = self.weights(ProxyData("area", Area())), self._finest
        # Only a cell that several regions meet can be covered twice.
        met = np.zeros(grid.size + 1, np.uint8)
        for part in parts(weights.shares[grid]):
            cells, counts = np.unique(part.indices, return_counts=True)
            met[cells] = np.minimum(met[cells] + counts, 2)
        cells = np.flatnonzero(met[:-1] == 2)
        shares, whole = columns(weights.shares[grid], cells), cell_areas(grid, cells)
        excess = weights.amount @ shares - whole
        crowded = np.flatnonzero(excess > 0.01 * whole)
        if crowded.size:
            self._notes.add(
                f"{self._regions.label}: the regions "
                f"{self._regions.listed(shares[:, crowded].sum(axis=1) > 0)} "
                f"overlap, by {rounded(excess[crowded].sum() / 1e6, 3)} km² or more. Each keeps its own "
                "total, and the shared area receives mass from each of them."
            )

    @cached_property
    def _regions_checksum(self) -> str:
        return array_checksum(self._zones.shapes)

    def _measure(self, proxy: ProxyData) -> Amounts:
        """A proxy's amounts, from the cache where possible. The cache also keeps its warnings and ranges."""
        rasters = _rasters(proxy.data)
        keys = weight_keys(self._regions_checksum, self.grids, proxy.data) if self._cache else {}
        entries = {grid: self._cache.get(key) for grid, key in keys.items() if self._cache}
        if missing := [grid for grid in self.grids if entries.get(grid) is None]:
            request = Request(proxy.name, missing, Notes(), self._progress, TILE_PIXELS)
            amounts = measure(proxy.data, self._zones, request)
            notes = np.array(json.dumps([(note.message, note.level) for note in request.notes]))
            ranges = np.array([request.ranges.get(raster, (np.inf, -np.inf)) for raster in rasters])
            for number, (grid, matrix) in enumerate(zip(missing, amounts.by_grid, strict=True)):
                entry = {name: getattr(matrix, name) for name in ("data", "indices", "indptr")}
                if isinstance(proxy.data, Raster) and amounts.on_border:
                    entry["on_border"] = amounts.on_border[number]
                entries[grid] = entry = entry | {"covered": amounts.covered, "notes": notes, "ranges": ranges}
                if self._cache and keys:
                    self._cache.put(keys[grid], entry)

        arrays = [entries[grid] or {} for grid in self.grids]
        if (on_border := arrays[self.grids.index(self._finest)].get("on_border")) is not None:
            self._on_border[proxy.data] = on_border
        for message, level in json.loads(arrays[0]["notes"].item()):
            self._notes.add(message, Level(level))
        for raster, (low, high) in zip(rasters, arrays[0]["ranges"].tolist(), strict=True):
            if raster.reading is not None:
                raster.reading.widen_range(low, high)
        by_grid = [
            sparse.csr_array((e["data"], e["indices"], e["indptr"]), shape=(len(self._zones), grid.size + 1))
            for e, grid in zip(arrays, self.grids, strict=True)
        ]
        return Amounts(by_grid, arrays[0]["covered"])


def _rasters(data: object) -> list[Raster]:
    """The rasters in a proxy's data and in the proxies that refine it."""
    match data:
        case CoarseRaster():
            return [data.raster, *_rasters(data.fine.data)]
        case Polygons():
            return _rasters(data.fine.data)
    return [data] if isinstance(data, Raster) else []


@measure.register
def _measure_table(_: RegionAmounts, zones: Zones, request: Request) -> Amounts:
    raise InputError(
        f'The proxy "{request.label}" is a table of regions, so it cannot allocate mass inside a region. Use '
        "it only as a sector's split, and choose another one for proxy, fallback and refine."
    )
