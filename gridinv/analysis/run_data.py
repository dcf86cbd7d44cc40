"""A run as the analysis sees it: kilograms by region, beside area, population and GDP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridinv.allocation.plan import Plan
from gridinv.allocation.variables import EmissionVariable
from gridinv.analysis.groups import ALL, great_regions
from gridinv.analysis.population_gdp import GLOBE, Divisors, RegionOverlay, find_divisors
from gridinv.core.problems import InputError, Level, Problems, suggestion
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.recipe.analysis import DIVISORS
from gridinv.weights.calculator import WeightCalculator, Weights

#: The cells of a larger grid are analysed only if the recipe asks, since that can double the run's time.
MANY_CELLS = 2_000_000
UNCLASSED = (
    f"No grid has {MANY_CELLS:,} cells or fewer, so cells are neither classed nor regressed. To have that, "
    'name a grid in [analysis], with grid = "...".'
)


@dataclass(frozen=True)
class AnalysisData:
    plan: Plan
    overlay: RegionOverlay
    among: np.ndarray  # the regions that have any total
    divisors: dict[str, Divisors]  # "population" and "gdp"
    groups: dict[str, list[int]]
    grid: str | None  # whose cells are classed and regressed

    @property
    def totals(self) -> list[EmissionVariable]:
        """Each species' total to air."""
        return [variable for variable in self.plan.inventory.variables if variable.sector is None]


def prepare_analysis(plan: Plan, grid: str | None = None) -> AnalysisData:
    """``grid`` takes the place of the one that the recipe chooses."""
    inputs, spec, problems = plan.inputs, plan.inputs.recipe.analysis_keys, Problems()
    regions, years = inputs.regions, plan.inventory.years
    grid = grid or _choose_grid(plan)
    overlay = RegionOverlay(regions, inputs.proxies, _weigher(plan, grid), inputs.files, plan.notes)
    given = [
        variable
        for variable in plan.inventory.variables
        if variable.kind == "given" and variable.sector is not None
    ]
    among = np.any([~np.isnan(regional_kg(given, year, len(regions))) for year in years], axis=0)

    divisors = {}
    for what in DIVISORS:
        with problems.gather():
            divisors[what] = find_divisors(what, getattr(spec, what), overlay, years, among)
    named = great_regions(regions.names) if spec.groups is None else spec.groups
    for group, members in named.items():
        place = f'{inputs.file.label}: analysis.groups."{group}"'
        problems.add_some(f"{place}: {regions.not_found(name)}" for name in members if regions.find(name) < 0)
        if group == ALL or not members:
            problems.add(f'{place}: a group needs one or more regions, and another name than "{ALL}".')
    problems.stop()
    groups = {group: sorted({regions.find(name) for name in members}) for group, members in named.items()}
    return AnalysisData(plan, overlay, among, divisors, {ALL: list(range(len(regions))), **groups}, grid)


def _choose_grid(plan: Plan) -> str | None:
    named, sizes = (
        plan.inputs.recipe.analysis_keys.grid,
        {name: own.grid.size for name, own in plan.allocations.items()},
    )
    if named is not None and named not in sizes:
        raise InputError(
            f'{plan.inputs.file.label}: analysis.grid: there is no grid "{named}". {suggestion(named, sizes)}'
        )
    chosen = named or max(
        (name for name in sizes if sizes[name] <= MANY_CELLS), key=sizes.__getitem__, default=None
    )
    if chosen is None:
        plan.notes.add(UNCLASSED, Level.INFO)
    return chosen


def _weigher(plan: Plan, grid: str | None) -> Callable[[ProxyData], Weights]:
    """The run's survey measures on all of its grids, which a large one must not pay for a divisor's sake."""
    if all(own.grid.size <= MANY_CELLS for own in plan.allocations.values()):
        return plan.calculator.weights
    grids = [GLOBE if grid is None else plan.allocations[grid].grid]
    lean, measured = (
        WeightCalculator(plan.inputs.regions, grids, plan.notes, None, plan.progress),
        set(plan.proxies),
    )
    return lambda proxy: (plan.calculator if proxy in measured else lean).weights(proxy)


def regional_kg(variables: Sequence[EmissionVariable], year: int, regions: int) -> np.ndarray:
    """The sum of some layers in each region, on the grid or not. NaN where nothing is reported."""
    kg, reported = np.zeros(regions), np.zeros(regions, dtype=bool)
    for variable in variables:
        for emission, factor in variable.emissions(year):
            kg += factor * emission.total
            reported |= emission.reported
    return np.where(reported, kg, np.nan)
