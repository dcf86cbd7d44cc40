"""A model's species over time steps, heights and cells, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.temporal.hourly_profiles import TimeSteps
from gridinv.core import limits
from gridinv.core.problems import InputError, Level, listing
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.writers.context import RunContext
from gridinv.writers.models.speciation.defaults import Model
from gridinv.writers.models.speciation.model_species import ModelSpecies, model_species

#: Values that are held at once, unless one time step has more.
BLOCK = 4_000_000


@dataclass(frozen=True)
class Expected:
    """kg in each time step, by the balance and not by the fields."""

    gridded: np.ndarray
    outside: np.ndarray
    gross: np.ndarray  # on the grid, before one species is taken from another
    added: np.ndarray  # where that left less than nothing


@dataclass(frozen=True)
class _Sources:
    region: np.ndarray
    cell: np.ndarray
    level: np.ndarray  # -1 where the sector's shares hold
    kg: np.ndarray


def emissions_of(species: ModelSpecies, years: Sequence[int]) -> Iterator[tuple[RegionalEmission, float]]:
    for term in species.terms:
        for year in years:
            yield from ((emission, term.factor * share) for emission, share in term.variable.emissions(year))


class ModelFields:
    """All that a model's files on one grid hold. Making it checks the recipe and adds the notes."""

    def __init__(
        self, gridded: GriddedInventory, context: RunContext, model: Model, least_levels: int = 1
    ) -> None:
        self.name, self.spec, self.grid = gridded.name, gridded.target.spec, gridded.grid
        self.inventory, self.allocation, self._mass_balance = (
            gridded.inventory,
            gridded.allocation,
            gridded.mass_balance,
        )
        self.model, self.context, self.notes = model, context, context.notes
        self.species = model_species(gridded.inventory, gridded.target, model, context.notes)
        years = gridded.inventory.years
        self.emissions = list(dict.fromkeys(p for one in self.species for p, _ in emissions_of(one, years)))
        self._vertical = {
            emission.sector: tuple(
                np.trim_zeros(gridded.inventory.sectors[emission.sector].vertical or [1.0], "b")
            )
            for emission in self.emissions
        }
        self._sources = {
            emission: self._place(emission) for emission in self.emissions if len(emission.sources)
        }
        self.sector_levels = {sector: len(shares) for sector, shares in self._vertical.items()}
        for emission, sources in self._sources.items():
            highest = int(sources.level.max()) + 1
            self.sector_levels[emission.sector] = max(self.sector_levels[emission.sector], highest)
        self.levels = max(least_levels, *self.sector_levels.values())
        self.falls_short = self._warn_of_shortfall()

    @property
    def days(self) -> list[date]:
        ends = [day.toordinal() for day in self.spec.days or ()]
        return [date.fromordinal(day) for day in range(ends[0], ends[1] + 1)] if ends else []

    def check_size(self, planes: int) -> None:
        if (size := 4 * planes * self.levels * self.grid.size) > limits.OUTPUT_BYTES:
            raise InputError(
                f"grids.{self.name}: the {self.model.format} files would take {size / 1e12:.3g} TB, which "
                f"is over the limit of {limits.OUTPUT_BYTES / 1e12:g} TB. Choose fewer days or a coarser "
                "grid."
            )

    def stream(
        self, species: ModelSpecies, steps: TimeSteps, put: Callable[[slice, np.ndarray], None]
    ) -> Expected:
        """Hand ``put`` the kg of some steps at a time, as (steps, levels, rows, columns)."""
        expected = Expected(*np.zeros((4, steps.count)))
        # Sectors with the same layers are spread together, unless one has to be kept from going below 0.
        groups: dict[tuple[str | None, tuple[float, ...]], list[tuple[RegionalEmission, np.ndarray]]] = {}
        for sector, own in species.by_sector().items():
            pieces = list(emissions_of(own, steps.years))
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
                own_kg = kg if signed is None else np.zeros_like(kg)
                self._spread([(emission, share[block]) for emission, share in shares], vertical, own_kg)
                if signed is not None:
                    expected.added[block] -= np.minimum(own_kg, 0).sum(axis=(0, 1))
                    kg += np.maximum(own_kg, 0, out=own_kg)
            put(block, kg.transpose(2, 0, 1).reshape(-1, self.levels, *self.grid.shape))
        return expected

    def blocks(self, count: int) -> list[slice]:
        size = max(1, BLOCK // (self.levels * self.grid.size))
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _spread(
        self, shares: list[tuple[RegionalEmission, np.ndarray]], vertical: tuple[float, ...], kg: np.ndarray
    ) -> None:
        """Add portions to kg, which is levels × cells × steps."""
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
            kg[level] += flat[:-1] if fraction == 1 else fraction * flat[:-1]

    def _place(self, emission: RegionalEmission) -> _Sources:
        frame, tops = self.allocation.sources(emission), self.spec.layer_tops
        region, cell, height, kg = (frame[key].to_numpy() for key in ("region", "cell", "height", "kg"))
        stack, level = ~np.isnan(height) & (cell < self.grid.size), np.full(len(frame), -1)
        if tops is not None:
            level[stack] = np.minimum(np.searchsorted(tops, height[stack], "right"), len(tops) - 1)
            if (above := stack & (height >= tops[-1])).any():
                self.notes.add(
                    f"grids.{self.name}: stacks of {tops[-1]:g} m or more go into the last of layer_tops "
                    f"({listing(frame['place'][above], 3)})."
                )
        elif stack.any():
            self.notes.add(
                f"grids.{self.name}: has no layer_tops, so stack heights are not used, and sources take "
                "their sector's layers."
            )
        return _Sources(region, cell, level, kg)

    def _warn_of_shortfall(self) -> bool:
        """BC may exceed PM2.5 in a cell, where the two are placed differently or the totals disagree."""
        allocation, short = self.allocation, []
        for species in self.species:
            for sector, own in species.by_sector().items():
                for year in self.inventory.years if any(t.factor < 0 for t in own.terms) else ():
                    parts = np.array([t.factor * allocation.mass(t.variable, year) for t in own.terms])
                    if (kg := -np.minimum(parts.sum(axis=0), 0).sum()) > 1e-9 * np.abs(parts).sum():
                        short.append(f"{species.name} in {sector} ({kg:.4g} kg in {year})")
        if short:
            self.notes.add(
                f"grids.{self.name}, {self.model.format}: more is subtracted than there is of "
                f"{listing(short, 5)}. Those cells get 0, and the balance.csv beside the files has the mass "
                "so made as added_kg.",
                Level.SERIOUS,
            )
        return bool(short)
