"""Turns each field of the gridded inventories into an emission with weights of its own.

From here on, a field takes the same steps in time, height and species as a total does.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import dask
import numpy as np
from dask.delayed import delayed
from scipy import sparse

from gridinv.allocation.regional import GriddedEmission, RegionalEmission
from gridinv.allocation.replacement import Replacement, family, for_sector
from gridinv.allocation.temporal.monthly_profiles import profile
from gridinv.core.parallel import task
from gridinv.core.problems import BalanceError, Level, Notes, listing
from gridinv.core.progress import Progress
from gridinv.core.sphere import RADIUS, box_areas
from gridinv.grid import Grid
from gridinv.inputs.gridded.reading import Field, GriddedInput
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.inputs.regions.world import read_world
from gridinv.io.rasters.raster import Extremes
from gridinv.io.rasters.value_checks import check_values
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import GivenWeights, WeightCalculator
from gridinv.weights.source_cells import SEA, Cut, SourceCells

#: The first of the surroundings: the cells that reach neither a grid nor a region.
ELSEWHERE = "elsewhere"
#: An inventory is national if less than this share of its mass on land lies wholly beyond what it covers.
_NATIONAL = 0.01


@dataclass(frozen=True)
class _Divided:
    """One field in one year, in kg. The arrays have an entry for each row."""

    kept: np.ndarray
    replaced: np.ndarray
    shares: dict[Grid, sparse.csr_array]  # rows × (cells, then outside)
    elsewhere: float


class GriddedAllocator:
    """Allocates the gridded inventories of a run. ``surroundings`` lists the rows after the regions."""

    def __init__(
        self, inputs: Inputs, totals: Sequence[RegionalEmission], calculator: WeightCalculator, notes: Notes
    ) -> None:
        self._inputs, self._totals, self._notes = inputs, totals, notes
        self._no_sources = inputs.sources.iloc[:0]
        self._world = read_world(inputs.regions)
        self._replacement = Replacement(self._world, totals, inputs.gridded, inputs.sectors)
        self.surroundings: list[tuple[str, float]] = [(ELSEWHERE, 0.0)]
        self._cells = cache(partial(SourceCells, world=self._world, calculator=calculator, row_of=self._row))
        self._monthly = cache(self._monthly_profile)

    def emissions(self, progress: Progress) -> list[GriddedEmission]:
        self._replacement.warn_of_overlaps(self._notes)
        emissions = []
        for inventory in self._inputs.gridded:
            with progress.tasks(inventory.label):
                emissions += self._allocate(inventory)
        self._compare_with_totals(emissions)
        return emissions

    def _row(self, area: int, utc_offset: float) -> int:
        name = "sea" if area == SEA else self._world.countries["name"][self._world.country[area]]
        if (name, utc_offset) not in self.surroundings:
            self.surroundings.append((name, utc_offset))
        return len(self._inputs.regions) + self.surroundings.index((name, utc_offset))

    def _allocate(self, inventory: GriddedInput) -> list[GriddedEmission]:
        fields, national = inventory.fields, self._is_national(inventory)
        preferred = self._replacement.covered[inventory] if national else None
        owners = {grid: self._cells(grid).owners(preferred) for grid in {field.grid: 0 for field in fields}}
        count, cuts, tasks = len(self._inputs.regions) + len(self.surroundings), {}, []
        needed = {
            grid: delayed((self._cells(grid).cells, self._cells(grid).cell_area), traverse=False)
            for grid in owners
        }
        for field in fields:
            by_year = {}
            for year in () if field.is_sum else field.kg:
                replaced = self._replacement.areas(inventory, field, year, national)
                refine = self._refine(inventory, field, year)
                if (key := (field.grid, replaced.tobytes(), refine)) not in cuts:
                    cut = self._cells(field.grid).cut(owners[field.grid], replaced, refine)
                    cuts[key] = delayed(cut, traverse=False)
                by_year[year] = cuts[key]
            tasks.append(task(_divide, field, count)(needed[field.grid], by_year))
        try:
            results = dask.compute(*tasks)
            for field, (extremes, _, _) in zip(fields, results, strict=True):
                check_values(field.raster, extremes, self._notes)
                inventory.reading.widen_range(extremes.low, extremes.high)
        finally:
            for field in fields:
                field.raster.store.release()
        _record_sums(inventory, [total for _, total, _ in results], self._notes)
        return [
            self._emission(inventory, field, year, divided)
            for field, (_, _, by_year) in zip(fields, results, strict=True)
            for year, divided in by_year.items()
        ]

    def _refine(self, inventory: GriddedInput, field: Field, year: int) -> ProxyData | None:
        name = for_sector(inventory.spec.refine, field.sector) or inventory.spec.refine.get("*")
        return self._inputs.proxies.for_year(name, year) if name else None

    def _is_national(self, inventory: GriddedInput) -> bool:
        """Whether an inventory holds only what it covers, so that its border cells are not a neighbour's."""
        for field in inventory.fields if inventory.spec.covers else ():
            cells, covered = self._cells(field.grid), np.append(self._replacement.covered[inventory], False)
            owners = cells.owners(covered[:-1])
            kg = _read(field, cells.cells, cells.cell_area)[0][owners.cell] * owners.share
            if on_land := kg[owners.area != SEA].sum():
                national = kg[(owners.area != SEA) & ~covered[owners.area]].sum() < _NATIONAL * on_land
                inventory.reading.add({"extent": f"{'only' if national else 'more than'} what it covers"})
                return bool(national)
        return False

    def _monthly_profile(self, sector: str, year: int, count: int) -> np.ndarray:
        """A sector's shares of the year as 12 × rows."""
        spec, regions = self._inputs.sectors[sector], self._inputs.regions
        general = profile(spec.model_copy(update={"regions": {}}), year, regions)[:, :1]
        return np.hstack([profile(spec, year, regions), np.repeat(general, count - len(regions), axis=1)])

    def _emission(
        self, inventory: GriddedInput, field: Field, year: int, divided: _Divided
    ) -> GriddedEmission:
        count, regions, refine = (
            divided.kept.size,
            len(self._inputs.regions),
            self._refine(inventory, field, year),
        )
        name = f"{inventory.label}, refined by {refine.name}" if refine else inventory.label
        proxy = ProxyData(
            name, GivenWeights(divided.shares), field.data_year, bool(refine and refine.modelled)
        )
        if field.month:
            months = np.broadcast_to(np.arange(1, 13)[:, None] == field.month, (12, count)).astype(float)
        else:
            months = self._monthly(field.sector, year, count)
        elsewhere = divided.elsewhere * (np.arange(count) == regions)
        listed = divided.kept + divided.replaced + elsewhere > 0
        of_year = f" of {field.data_year}" if field.data_year not in (None, year) else ""
        label, note = (
            np.full(count, text, dtype=object) for text in (proxy.label, f"gridded inventory{of_year}")
        )
        return GriddedEmission(
            field.species, field.sector, year, divided.kept, terms={proxy: divided.kept},
            sources=self._no_sources, months=months, national=False, listed=listed, proxy=label, note=note,
            reported=divided.kept > 0, fallbacks={}, replaced=divided.replaced, elsewhere=elsewhere,
        )  # fmt: skip

    def _compare_with_totals(self, emissions: Sequence[GriddedEmission]) -> None:
        """Warn where the totals are far smaller than what they replace, since they may lack sectors."""
        count = len(self._inputs.regions)
        kg = defaultdict[str, np.ndarray](lambda: np.zeros((2, count)))
        for emission in self._totals:
            kg[family(emission.species)][0] += emission.total
        for emission in emissions:
            kg[family(emission.species)][1] += emission.replaced[:count]
        sums = {name: own[:, own[0] > 0].sum(axis=1) for name, own in kg.items()}
        if short := [
            f"{name} ({new / 1e3:,.4g} t for {old / 1e3:,.4g} t)"
            for name, (new, old) in sums.items()
            if 2 * new < old
        ]:
            self._notes.add(
                f"The totals are under half of the gridded mass that they replace, for {listing(short)}. If "
                "they hold only some sectors, give those the same names in [[gridded]], and replaced = "
                '"sector".'
            )


def _read(field: Field, cells: np.ndarray, cell_area: np.ndarray) -> tuple[np.ndarray, float, Extremes]:
    """The amount in each of ``cells``, the sum of all others, and the extremes, in the field's unit."""
    rows, columns = field.grid.shape
    try:
        pixels = field.raster.read(slice(0, rows), slice(0, columns))
    finally:
        field.raster.store.release()  # each open file keeps a cache of its chunks
    row, column = np.divmod(cells, columns)
    amounts = pixels.values[row, column].astype(float)
    pixels.values[row, column] = 0
    if not field.per_area:
        return amounts, float(pixels.values.sum(dtype=float)), pixels.extremes
    x, y = field.grid.x_edges, field.grid.y_edges
    by_row = np.einsum("ij,j", pixels.values, np.diff(x), dtype=float)
    return (
        amounts * cell_area,
        float(by_row @ box_areas(np.array([0.0, 1]), y, RADIUS)[:, 0]),
        pixels.extremes,
    )


def _divide(
    field: Field, count: int, needed: tuple[np.ndarray, np.ndarray], cuts: dict[int, Cut]
) -> tuple[Extremes, float, dict[int, _Divided]]:
    """Read a field once. Returns its extremes, its mass in its first year, and its parts in each year."""
    amounts, rest, extremes = _read(field, *needed)
    by_year = {}
    for year, cut in cuts.items():
        kg = amounts * field.kg[year]
        kept, replaced, shares = cut.kept.dense(kg, count), cut.replaced.dense(kg, count), {}
        if not abs(kept.sum() + replaced.sum() - kg.sum()) <= 1e-12 * kg.sum():
            raise BalanceError(
                f"{field.raster.label}: mass is lost when its cells are divided among regions."
            )
        for grid, placed in cut.placed.items():
            values = placed(kg)
            row, cell = np.divmod(placed.keys[values > 0], grid.size + 1)
            index = cell.astype(np.int32), np.searchsorted(row, np.arange(count + 1)).astype(np.int32)
            shares[grid] = sparse.csr_array((values[values > 0] / kept[row], *index), (count, grid.size + 1))
        by_year[year] = _Divided(kept, replaced, shares, rest * field.kg[year])
    return extremes, (amounts.sum() + rest) * next(iter(field.kg.values())), by_year


def _record_sums(inventory: GriddedInput, kg: Sequence[float], notes: Notes) -> None:
    """Record the mass that was read of each species, and compare it with the stated sum of sectors."""
    sums = defaultdict[tuple[str, int | None], np.ndarray](lambda: np.zeros(2))
    for field, mass in zip(inventory.fields, kg, strict=True):
        sums[field.species, field.data_year][int(field.is_sum)] += mass
    texts = (
        f"{species}{f' in {year}' * bool(year)} {own[0] / 1e3:,.10g} t"
        for (species, year), own in sums.items()
    )
    inventory.reading.add({"sum": listing(texts, 40)})
    if checks := dict.fromkeys(field.sector for field in inventory.fields if field.is_sum):
        inventory.reading.add({"cross-check": f"{listing(checks)}: the sum of the sectors"})
    for (species, _), (parts, stated) in sums.items():
        if stated and abs(parts - stated) > 0.01 * stated:
            notes.add(
                f"{inventory.label}: {listing(checks)} holds {stated / 1e3:,.6g} t of {species}, but the "
                f"other sectors that are read hold {parts / 1e3:,.6g} t. They are used. If that is meant, "
                f'give exclude = {{ sector = "{next(iter(checks))}" }}.',
                Level.SERIOUS,
            )
