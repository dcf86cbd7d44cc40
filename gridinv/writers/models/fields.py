"""The allocation of a model's species to time steps, vertical layers and cells, one block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.temporal.hourly_profiles import TimeSteps
from gridinv.allocation.vertical import model_layers, stack_layers, vertical_profiles
from gridinv.core import limits
from gridinv.core.problems import InputError, Level, listing
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.writers.context import RunContext
from gridinv.writers.models.speciation.defaults import Model
from gridinv.writers.models.speciation.model_species import ModelSpecies, model_species

#: The number of values in memory at once. A block always has at least one time step.
BLOCK = 4_000_000


@dataclass(frozen=True)
class Expected:
    """The kg in each time step according to the mass balance, against which the files are checked."""

    steps: TimeSteps
    gridded: np.ndarray
    outside: np.ndarray
    gross: np.ndarray  # on the grid, as the sum of the absolute values of all terms
    added: np.ndarray  # by setting cells to 0 where a subtraction made them negative


@dataclass(frozen=True)
class _Sources:
    """The point sources of one emission, with the cell, vertical layer and annual kg of each."""

    region: np.ndarray
    cell: np.ndarray
    level: np.ndarray  # from 0, or -1 where the sector's vertical profile applies
    kg: np.ndarray


def emissions_of(species: ModelSpecies, years: Sequence[int]) -> Iterator[tuple[RegionalEmission, float]]:
    """The emissions that make up a model species in the given years, each with its factor."""
    for term in species.terms:
        for year in years:
            yield from ((emission, term.factor * share) for emission, share in term.variable.emissions(year))


class ModelFields:
    """The emission fields of one model on one grid. The constructor checks the recipe and adds the notes.

    ``levels`` is the number of vertical layers in the files, and ``sector_levels`` is the number that each
    sector emits into.
    """

    def __init__(
        self, gridded: GriddedInventory, context: RunContext, model: Model, min_levels: int = 1
    ) -> None:
        self.name, self.spec, self.grid = gridded.name, gridded.target.spec, gridded.grid
        self.inventory, self.allocation = gridded.inventory, gridded.allocation
        self._mass_balance = gridded.mass_balance
        self.model, self.context, self.notes = model, context, context.notes
        self.label = f"grids.{self.name}, {model.format}"  # the start of a message
        self.species = model_species(self.inventory, gridded.target, model, self.notes)
        self.names = [species.name for species in self.species]
        terms = (term for species in self.species for term in emissions_of(species, self.inventory.years))
        self.emissions = list(dict.fromkeys(emission for emission, _ in terms))
        sectors = {emission.sector: self.inventory.sectors[emission.sector] for emission in self.emissions}
        self.layers = model_layers(self.inventory, gridded.target, model.format)
        self._vertical = vertical_profiles(sectors, self.layers, self.label, self.notes)
        self.sector_levels = {sector: len(shares) for sector, shares in self._vertical.items()}
        self._sources: dict[RegionalEmission, _Sources] = {}
        for emission in (emission for emission in self.emissions if len(emission.sources)):
            frame = self.allocation.sources(emission)
            level = stack_layers(frame, gridded, self.layers, self.notes)
            region, cell, kg = (frame[column].to_numpy() for column in ("region", "cell", "kg"))
            self._sources[emission] = _Sources(region, cell, level, kg)
            self.sector_levels[emission.sector] = max(
                self.sector_levels[emission.sector], int(level.max()) + 1
            )
        self.levels = max(min_levels, *self.sector_levels.values())
        self.has_negative_cells = self._warn_of_negative_cells()

    @property
    def days(self) -> list[date]:
        """Every day for which the recipe asks for hourly files."""
        ends = [day.toordinal() for day in self.spec.days or ()]
        return [date.fromordinal(day) for day in range(ends[0], ends[1] + 1)] if ends else []

    def check_size(self, planes: int) -> None:
        """Raise InputError if the files would be too large. ``planes`` is variables × time steps."""
        if (size := 4 * planes * self.levels * self.grid.size) > limits.OUTPUT_BYTES:
            raise InputError(
                f"grids.{self.name}: the {self.model.format} files would take {size / 1e12:.3g} TB, which is "
                f"over the limit of {limits.OUTPUT_BYTES / 1e12:g} TB. Choose fewer days or a coarser grid."
            )

    def stream(
        self, species: ModelSpecies, steps: TimeSteps, put: Callable[[slice, np.ndarray], None]
    ) -> Expected:
        """Call ``put(block, kg)`` for each block of time steps, and return the mass that the file must hold.

        ``block`` is a slice of the steps, and ``kg`` has the shape (steps, levels, rows, columns).
        """
        expected = Expected(steps, *np.zeros((4, steps.count)))
        # Sectors with the same vertical profile are allocated together. A sector with a subtraction is
        # allocated separately, so that its negative values can be set to 0.
        groups: dict[tuple[str | None, tuple[float, ...]], list[tuple[RegionalEmission, np.ndarray]]] = {}
        for sector, in_sector in species.by_sector().items():
            pieces = list(emissions_of(in_sector, steps.years))
            group = sector if any(factor < 0 for _, factor in pieces) else None, self._vertical[sector]
            for emission, factor in pieces:
                share = factor * steps.shares(emission)
                groups.setdefault(group, []).append((emission, share))
                gridded, outside = self._mass_balance.by_region(emission) @ share.T
                expected.gridded[:] += gridded
                expected.outside[:] += outside
                expected.gross[:] += np.abs(gridded)
        for block in self.blocks(steps.count):
            kg = np.zeros((self.levels, self.grid.size, block.stop - block.start))
            for (signed, vertical), shares in groups.items():
                group_kg = kg if signed is None else np.zeros_like(kg)
                self._allocate([(emission, share[block]) for emission, share in shares], vertical, group_kg)
                if signed is not None:
                    expected.added[block] -= np.minimum(group_kg, 0).sum(axis=(0, 1))
                    kg += np.maximum(group_kg, 0, out=group_kg)
            put(block, kg.transpose(2, 0, 1).reshape(-1, self.levels, *self.grid.shape))
        return expected

    def blocks(self, count: int) -> list[slice]:
        """Split ``count`` time steps into slices of about BLOCK values."""
        size = max(1, BLOCK // (self.levels * self.grid.size))
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _allocate(
        self, shares: list[tuple[RegionalEmission, np.ndarray]], vertical: tuple[float, ...], kg: np.ndarray
    ) -> None:
        """Add emissions to ``kg``, which is levels × cells × steps. Each share is steps × regions."""
        by_proxy: dict[ProxyData, np.ndarray] = {}
        flat = np.zeros((self.grid.size + 1, kg.shape[2]))
        for emission, share in shares:
            for proxy, mass in emission.terms.items():
                by_proxy[proxy] = by_proxy.get(proxy, 0) + mass * share
            if (sources := self._sources.get(emission)) is not None:
                mass, stack = sources.kg[:, None] * share.T[sources.region], sources.level >= 0
                np.add.at(flat, sources.cell[~stack], mass[~stack])
                np.add.at(kg, (sources.level[stack], sources.cell[stack]), mass[stack])
        for proxy, mass in by_proxy.items():
            flat += self.allocation.weights(proxy).T @ mass.T
        for level, fraction in enumerate(vertical):
            if fraction:
                kg[level] += flat[:-1] if fraction == 1 else fraction * flat[:-1]

    def _warn_of_negative_cells(self) -> bool:
        """Warn if a subtraction makes the annual mass of any cell negative, and return whether it does.

        For example, BC may exceed PM2.5 in a cell if the two have different proxies or inconsistent totals.
        """
        mass, negative = self.allocation.mass, []
        for species in self.species:
            for sector, in_sector in species.by_sector().items():
                for year in self.inventory.years if any(term.factor < 0 for term in in_sector.terms) else ():
                    terms = np.array([term.factor * mass(term.variable, year) for term in in_sector.terms])
                    if (kg := -np.minimum(terms.sum(axis=0), 0).sum()) > 1e-9 * np.abs(terms).sum():
                        negative.append(f"{species.name} in {sector} ({kg:.4g} kg in {year})")
        if negative:
            self.notes.add(
                f"{self.label}: subtraction gives negative values for {listing(negative, 5)}. Those cells "
                "are set to 0. The balance.csv beside the files lists the mass that this adds as added_kg.",
                Level.SERIOUS,
            )
        return bool(negative)
