"""Turns each field of the gridded inventories into an emission with weights of its own.

From here on, a field takes the same steps in time, height and species as a total does.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from dask.delayed import Delayed, delayed
from scipy import sparse

from gridinv.allocation.regional import GriddedEmission, RegionalEmission
from gridinv.allocation.replacement import Replacement, family, for_sector
from gridinv.allocation.temporal.monthly_profiles import profile
from gridinv.core.parallel import compute, task
from gridinv.core.problems import BalanceError, Level, Notes, listing, rounded
from gridinv.core.progress import Progress
from gridinv.core.sphere import RADIUS, box_areas
from gridinv.core.stored_words import GRIDDED, OF_12_MONTHS
from gridinv.grid import Grid
from gridinv.inputs.gridded.reading import Field, GriddedInput
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.inputs.regions import UNKNOWN
from gridinv.inputs.regions.world import read_world
from gridinv.io.rasters.raster import Extremes
from gridinv.io.rasters.value_checks import check_values
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import GivenWeights, WeightCalculator
from gridinv.weights.source_cells import SEA, Cut, SourceCells

#: The first of the surroundings: the cells that reach neither a grid nor a region.
ELSEWHERE = "elsewhere"
#: An inventory is national if less than this share of its mass is in cells beyond what it covers.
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
        self._inputs, self._totals, self._calculator, self._notes = inputs, totals, calculator, notes
        self._no_sources = inputs.sources.iloc[:0]
        self._world = read_world(inputs.regions)
        self._replacement = Replacement(self._world, totals, inputs.gridded, inputs.sectors)
        self.surroundings: list[tuple[str, float]] = [(ELSEWHERE, 0.0)]
        self._cells = cache(partial(SourceCells, world=self._world, calculator=calculator, row_of=self._row))
        self._monthly = cache(self._monthly_profile)

    def emissions(self, progress: Progress) -> list[GriddedEmission]:
        self._replacement.warn_of_double_counting(self._notes)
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
        """Read all fields of an inventory in parallel, and check their values and sums."""
        results = compute(*self._tasks(inventory))
        emissions = []
        for field, (extremes, _, by_year) in zip(inventory.fields, results, strict=True):
            try:
                check_values(field.raster, extremes, self._notes)
            finally:
                field.raster.store.release()
            inventory.reading.widen_range(extremes.low, extremes.high)
            emissions += [self._emission(inventory, field, *item) for item in by_year.items()]
        _record_sums(inventory, [kg for _, kg, _ in results], self._notes)
        return emissions

    def _tasks(self, inventory: GriddedInput) -> list[Delayed]:
        """A task for each field. Fields that are replaced and refined alike share one cut."""
        national = self._is_national(inventory)
        preferred = self._replacement.covered[inventory] if national else None
        sources = {grid: self._cells(grid) for grid in dict.fromkeys(f.grid for f in inventory.fields)}
        owners = {grid: source.owners(preferred) for grid, source in sources.items()}
        needed = {grid: delayed((s.cells, s.cell_area), traverse=False) for grid, s in sources.items()}
        rows = len(self._inputs.regions) + len(self.surroundings)  # complete only once all owners are known
        cuts: dict[object, Delayed] = {}

        def cut(field: Field, year: int) -> Delayed:
            replaced = self._replacement.areas(inventory, field, year, national)
            grid, refine = field.grid, self._refine(inventory, field, year)
            if (key := (grid, replaced.tobytes(), refine)) not in cuts:
                cuts[key] = delayed(sources[grid].cut(owners[grid], replaced, refine), traverse=False)
            return cuts[key]

        return [
            task(_divide, f, rows)(needed[f.grid], {year: cut(f, year) for year in f.kg if not f.is_sum})
            for f in inventory.fields
        ]

    def _refine(self, inventory: GriddedInput, field: Field, year: int) -> ProxyData | None:
        name = for_sector(inventory.spec.refine, field.sector) or inventory.spec.refine.get("*")
        return self._inputs.proxies.for_year(name, year) if name else None

    def _is_national(self, inventory: GriddedInput) -> bool:
        """Whether an inventory holds only what it covers, so that its border cells are not a neighbour's.

        The first species and month with mass decide. They are read whole, so that the grids have no say.
        """
        shapes = self._world.shapes[self._replacement.covered[inventory][:-1]]
        samples = defaultdict[object, list[Field]](list)
        for field in inventory.fields if shapes.size else ():
            if not (field.is_sum or self._replacement.is_shipping(field.sector)):
                samples[field.grid, field.species, field.data_year, field.month].append(field)
        for fields in samples.values():
            grid, kg = fields[0].grid, np.zeros(2)
            cells = np.setdiff1d(self._calculator.areas_on(grid, shapes).indices, grid.size)
            for field in fields:
                within, beyond, _ = _read(field, cells, grid.cell_area.ravel()[cells])
                kg += np.array([within.sum(), beyond]) * next(iter(field.kg.values()))
            if kg.any():
                national = bool(kg[1] < _NATIONAL * kg.sum())
                inventory.reading.add({"extent": f"{'only' if national else 'more than'} what it covers"})
                return national
        return False

    def _monthly_profile(self, sector: str, year: int, count: int) -> np.ndarray:
        """A sector's shares of the year as 12 × rows."""
        spec, regions = self._inputs.sectors[sector], self._inputs.regions
        general = profile(spec.model_copy(update={"regions": {}}), year, regions)[:, :1]
        return np.hstack([profile(spec, year, regions), np.repeat(general, count - len(regions), axis=1)])

    def _emission(
        self, inventory: GriddedInput, field: Field, year: int, divided: _Divided
    ) -> GriddedEmission:
        count, regions = divided.kept.size, len(self._inputs.regions)
        refine = self._refine(inventory, field, year)
        name = f"{inventory.label}, refined by {refine.name}" if refine else inventory.label
        proxy = ProxyData(name, GivenWeights(divided.shares), field.data_year).refined_by(refine)
        if field.month:
            months = np.broadcast_to(np.arange(1, 13)[:, None] == field.month, (12, count)).astype(float)
        else:
            months = self._monthly(field.sector, year, count)
        elsewhere = divided.elsewhere * (np.arange(count) == regions)
        listed = divided.kept + divided.replaced + elsewhere > 0
        of_year = f" of {field.data_year}" if field.data_year not in (None, year) else ""
        missing = inventory.missing_months(field)
        of_year += f"; only {12 - len(missing)} {OF_12_MONTHS}" if missing else ""
        label, note = (np.full(count, text, dtype=object) for text in (proxy.label, GRIDDED + of_year))
        origin = np.where(divided.kept > 0, np.arange(count), UNKNOWN)
        return GriddedEmission(
            field.species, field.sector, year, divided.kept, terms={proxy: divided.kept},
            sources=self._no_sources, months=months, origin=origin, listed=listed, proxy=label, note=note,
            reported=divided.kept > 0, fallbacks={}, missing_months=missing, replaced=divided.replaced,
            elsewhere=elsewhere,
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
            f"{name} ({rounded(new / 1e3, 4)} t for {rounded(old / 1e3, 4)} t)"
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
    rest = float(by_row @ box_areas(np.array([0.0, 1]), y, RADIUS)[:, 0])
    return amounts * cell_area, rest, pixels.extremes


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
    sums, stated = (defaultdict[tuple[Any, ...], float](float) for _ in range(2))
    for field, mass in zip(inventory.fields, kg, strict=True):
        if field.is_sum:
            stated[field.species, field.data_year, field.sector] += mass / 1e3
        else:
            sums[field.species, field.data_year] += mass / 1e3
    texts = (f"{species}{f' in {year}' * bool(year)} {t:,.10g} t" for (species, year), t in sums.items())
    inventory.reading.add({"sum": listing(texts, 40)})
    if checks := listing(dict.fromkeys(sector for _, _, sector in stated)):
        inventory.reading.add({"cross-check": f"{checks}: the sum of the sectors"})
    for (species, year, sector), tonnes in stated.items():
        # Sectors that the recipe leaves out are in the stated sum too.
        excess = (sums[species, year] - tonnes) / (tonnes or 1)
        if excess > 0.01 or (excess < -0.01 and "sector" not in inventory.spec.exclude):
            notes.add(
                f'{inventory.label}: "{sector}" holds {rounded(tonnes, 6)} t of {species}, but the other '
                f"sectors that are read hold {rounded(sums[species, year], 6)} t. They are used. If that is "
                f'meant, give exclude = {{ sector = "{sector}" }}; otherwise choose it with `where`.',
                Level.SERIOUS,
            )
