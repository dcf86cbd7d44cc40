"""The inventory on one grid, which is the input of every writer of gridded files."""

from dataclasses import dataclass

from gridinv.allocation.inventory import EmissionVariable, Inventory
from gridinv.allocation.mass_balance import MassBalance
from gridinv.allocation.spatial import Allocation, FieldTerms
from gridinv.core.periods import Period
from gridinv.grid import Grid
from gridinv.inputs.grids.targets import TargetGrid


@dataclass(frozen=True)
class GriddedInventory:
    """The weights and totals for one grid. A field is computed only when a writer asks for it."""

    target: TargetGrid
    inventory: Inventory
    allocation: Allocation
    mass_balance: MassBalance

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def grid(self) -> Grid:
        return self.target.grid

    def steps(self, variable: EmissionVariable) -> list[tuple[FieldTerms, float]]:
        """The terms of a variable's field in each time step, with the step's length in seconds."""
        return [
            (self.allocation.field_terms(variable, period.year, period.month), period.seconds)
            for period in self.inventory.periods
        ]

    def check(self, kg: float, variable: EmissionVariable, period: Period, file: str) -> None:
        """Raise BalanceError unless the mass read back from one of this grid's files is the expected one."""
        self.mass_balance.check(kg, variable, period.year, period.month, f"{self.name}/{file}")
