"""A run, worked out and checked, with nothing written yet."""

from dataclasses import dataclass

import pandas as pd

from gridinv.allocation.mass_balance import MassBalance, make_balance
from gridinv.allocation.regional import allocate_to_regions
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.speciation import make_inventory
from gridinv.allocation.variables import Inventory
from gridinv.core import limits
from gridinv.core.periods import Period, periods
from gridinv.core.problems import InputError, Notes
from gridinv.core.progress import Progress
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import Store, WeightCalculator


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    notes: Notes
    progress: Progress
    calculator: WeightCalculator
    inventory: Inventory
    allocations: dict[str, Allocation]  # by the grid's name
    mass_balances: dict[str, MassBalance]
    balance: pd.DataFrame

    @property
    def periods(self) -> list[Period]:
        """The time steps of the recipe."""
        return periods(self.inventory.years, self.inputs.recipe.time.step)

    @property
    def proxies(self) -> list[ProxyData]:
        """The proxies that place mass."""
        return next(iter(self.allocations.values())).proxies


def make_plan(
    inputs: Inputs, notes: Notes, store: Store | None = None, progress: Progress | None = None
) -> Plan:
    frame = inputs.totals.frame
    _check_size(inputs, frame.groupby(["species", "sector"]).ngroups, frame["year"].nunique())
    grids = {name: target.grid for name, target in inputs.targets.items()}
    calculator = WeightCalculator(inputs.regions, list(grids.values()), notes, store, progress)
    emissions = allocate_to_regions(inputs, calculator, notes)
    inventory = make_inventory(inputs, emissions, notes)
    _check_size(inputs, len(inventory.variables), len(inventory.years))
    if not inputs.regions.is_bundled:
        calculator.warn_of_overlaps()
    allocations = {name: Allocation(grid, emissions, calculator) for name, grid in grids.items()}
    mass_balances = {name: MassBalance(allocation, emissions) for name, allocation in allocations.items()}
    balance = make_balance(inputs, inventory, mass_balances, notes)
    return Plan(
        inputs, notes, progress or Progress(), calculator, inventory, allocations, mass_balances, balance
    )


def _check_size(inputs: Inputs, variables: int, years: int) -> None:
    fields = variables * years * (12 if inputs.recipe.time.step == "month" else 1)
    for name, target in inputs.targets.items():
        if (size := 4 * fields * target.grid.size) > limits.OUTPUT_BYTES:
            raise InputError(
                f"grids.{name}: {fields:,} fields of {target.grid.size:,} cells take {size / 1e12:.3g} TB "
                f"before compression, which is over the limit of {limits.OUTPUT_BYTES / 1e12:g} TB. Choose a "
                "coarser grid, or fewer years or species with where."
            )
