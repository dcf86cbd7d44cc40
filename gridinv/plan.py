"""The plan of a run: all weights and totals, computed and checked before anything is written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.inventory import Inventory
from gridinv.allocation.mass_balance import BalanceTable, MassBalance, make_balance
from gridinv.allocation.proxy_resolution import warn_of_coarse_proxies
from gridinv.allocation.regional import allocate_to_regions
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.speciation import make_inventory
from gridinv.analysis.run_data import prepare_analysis
from gridinv.core import limits
from gridinv.core.problems import InputError, Notes
from gridinv.core.progress import Progress
from gridinv.inputs.proxies.proxy_data import modelled_names
from gridinv.run_inputs import Inputs
from gridinv.weights.cache import Cache
from gridinv.weights.calculator import WeightCalculator
from gridinv.writers.context import RunContext
from gridinv.writers.provenance import global_attributes


@dataclass(frozen=True)
class Plan:
    """Only the pipeline and its callers see all of this. Each writer is handed the parts that it needs."""

    inputs: Inputs
    inventory: Inventory
    grids: dict[str, GriddedInventory]
    balance_table: BalanceTable
    context: RunContext

    @cached_property
    def balance(self) -> pd.DataFrame:
        """The rows of balance.csv."""
        return self.balance_table.frame()


def make_plan(
    inputs: Inputs, notes: Notes, cache: Cache | None = None, progress: Progress | None = None
) -> Plan:
    """Allocate the totals to regions and grids, and check the mass balance."""
    with naming_the_grid(inputs):
        return _make_plan(inputs, notes, cache, progress)


@contextmanager
def naming_the_grid(inputs: Inputs) -> Iterator[None]:
    """Add the largest grid, which is the likely cause, to a MemoryError."""
    try:
        yield
    except MemoryError as error:
        target = max(inputs.targets.values(), key=lambda target: target.grid.size)
        error.add_note(
            f"grids.{target.name} has {target.grid.size:,} cells. Choose a coarser resolution, smaller "
            "bounds or fewer --workers."
        )
        raise


def _make_plan(inputs: Inputs, notes: Notes, cache: Cache | None, progress: Progress | None) -> Plan:
    frame = inputs.totals.frame
    _check_size(inputs, frame.groupby(["species", "sector"]).ngroups, frame["year"].nunique())
    progress = progress or Progress()
    targets = inputs.targets.values()
    calculator = WeightCalculator(inputs.regions, [target.grid for target in targets], notes, cache, progress)
    emissions = allocate_to_regions(inputs, calculator, notes)
    surroundings = []
    if inputs.gridded:
        from gridinv.allocation.gridded_inputs import GriddedAllocator

        allocator = GriddedAllocator(inputs, emissions, calculator, notes)
        emissions, surroundings = [*emissions, *allocator.emissions(progress)], allocator.surroundings
    inventory = make_inventory(inputs, emissions, surroundings, notes)
    _check_size(inputs, len(inventory.variables), len(inventory.years))
    if not inputs.regions.is_bundled:
        calculator.warn_of_overlaps()
    grids = {}
    for target in targets:
        allocation = Allocation(target.grid, emissions, calculator)
        mass_balance = MassBalance(allocation, emissions)
        grids[target.name] = GriddedInventory(target, inventory, allocation, mass_balance)
        warn_of_coarse_proxies(allocation.proxies, target, notes)
    balance = make_balance(frame, inventory, {name: grids[name].mass_balance for name in grids}, notes)
    modelled = modelled_names(allocation.proxies)
    analyse = partial(prepare_analysis, inputs, grids, calculator, notes, progress)
    provenance = partial(global_attributes, inputs.file, inputs.files, modelled, notes)
    context = RunContext(inputs.file, inputs.files, notes, progress, analyse, provenance)
    return Plan(inputs, inventory, grids, balance, context)


def _check_size(inputs: Inputs, variables: int, years: int) -> None:
    """Raise InputError if so many variables and years would make a grid's output too large."""
    fields = variables * years * (12 if inputs.recipe.time.step == "month" else 1)
    for name, target in inputs.targets.items():
        if (size := 4 * fields * target.grid.size) > limits.OUTPUT_BYTES:
            raise InputError(
                f"grids.{name}: {fields:,} fields of {target.grid.size:,} cells take {size / 1e12:.3g} TB "
                f"before compression, which is over the limit of {limits.OUTPUT_BYTES / 1e12:g} TB. Choose a "
                "coarser grid, or select fewer years or species with the `where` key."
            )
