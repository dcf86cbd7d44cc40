"""Monte Carlo draws of the totals. They are made when asked for, so memory does not grow with the tables."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from gridinv.allocation.regional import RegionalEmission
from gridinv.core.names import normalise_name
from gridinv.core.parallel import task
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.estimation import formula
from gridinv.estimation.distributions import read_distributions
from gridinv.estimation.keys import stream
from gridinv.estimation.quantities import percentages, share_groups
from gridinv.estimation.reading import Quantity
from gridinv.estimation.totals import KEY, Estimate
from gridinv.inputs.regions import NATION, Regions
from gridinv.inputs.totals.reading import Totals
from gridinv.recipe.estimate import UncertaintySpec

#: For each of two caches: of the inputs' draws, and of the portions'.
_CACHE_BYTES = 100 * 10**6
#: Regions × draws. A few arrays of so many float32 are held at once.
_MOST_VALUES = 10**8


class _Input:
    """The draws of an activity or a factor. An exact value stays a plain number."""

    def __init__(self, quantity: Quantity, used: np.ndarray, notes: Notes) -> None:
        spec, self._name, self._tied = quantity.spec, quantity.name, bool(quantity.spec.correlated)
        together = {
            *map(normalise_name, spec.correlated),
            *(["year"] if getattr(spec, "s_curve", False) else []),
        }
        self._keys = {key: quantity.keys[key].to_numpy() for key in quantity.keys if key not in together}
        self._values, self._distributions = (
            quantity.rows["value"].to_numpy(),
            quantity.rows["distribution"].to_numpy(),
        )
        self._capped = percentages(quantity, used, notes)
        self.uncertain = self._distributions.astype(bool)
        self.groups = share_groups(quantity) if quantity.shares and self.uncertain.any() else None
        if self.groups is not None:
            self.uncertain = np.bincount(self.groups, self.uncertain)[self.groups] > 0

    def draw(self, row: int, seed: int, draws: int) -> Any:
        if (distribution := self._distributions[row]) is None:
            return self._values[row]
        name = stream(self._name, {key: cells[row] for key, cells in self._keys.items()})
        drawn = self._values[row] * distribution.draw(seed, name, draws, self._tied)
        return np.minimum(drawn, 1) if self._capped[row] else drawn


class Sampler:
    """Knows where each total comes from: a chain of factors, or a row that may state an interval."""

    def __init__(
        self,
        totals: Totals,
        estimate: Estimate | None,
        regions: Regions,
        spec: UncertaintySpec,
        label: str,
        notes: Notes,
    ) -> None:
        if spec.draws * len(regions) > _MOST_VALUES:
            raise InputError(
                f"{label}: uncertainty.draws = {spec.draws} is too many for {len(regions):,} regions. "
                f"Take at most {_MOST_VALUES // len(regions):,}."
            )
        self.spec, self._regions = spec, regions
        frame = totals.frame[totals.frame["kg"] > 0].reset_index(drop=True)
        file, self._at = frame["file"].to_numpy(), frame["at"].to_numpy()
        self._frame = {column: frame[column].to_numpy() for column in (*KEY, "kg")}
        self._emissions = frame.groupby(["species", "sector", "year"]).indices
        self._distributions = np.full(len(frame), None, dtype=object)
        for number, table in enumerate(totals.tables):
            single = None if table.year_columns() or table.month_columns() else table.find("value")
            self._distributions[file == number] = read_distributions(table, single, notes)[
                self._at[file == number]
            ]
        uncertain = self._distributions.astype(bool)
        if uncertain.any():
            apart = [key for key in KEY if key not in spec.correlated]
            notes.add(
                f"Totals with a stated uncertainty are drawn independently for each {listing(apart)}."
                if apart
                else "Totals with a stated uncertainty all move together.",
                Level.INFO,
            )

        self._estimated = (file == len(totals.tables) - 1) & (estimate is not None)
        self._inputs: dict[str, _Input] = {}
        self._chains: list[tuple[formula.Formula, dict[str, np.ndarray], dict[Any, np.ndarray]]] = []
        if estimate is not None:
            reached = self._link(estimate, notes)
            uncertain[self._estimated] = reached[self._at[self._estimated]]
        self._uncertain = uncertain
        _report(frame, uncertain, label, notes)

    def _link(self, found: Estimate, notes: Notes) -> np.ndarray:
        """Index the terms by their total, and return which totals an uncertain input reaches."""
        for name, quantity in found.quantities.items():
            used = np.concatenate([chain.rows[name] for chain in found.chains if name in chain.rows])
            self._inputs[name] = _Input(quantity, np.bincount(used, minlength=len(quantity.rows)) > 0, notes)
        reached = np.zeros(len(found.totals), dtype=bool)
        for chain in found.chains:
            self._chains.append(
                (chain.formula, chain.rows, pd.Series(chain.total).groupby(chain.total).indices)
            )
            for name, rows in chain.rows.items():
                reached[chain.total[self._inputs[name].uncertain[rows]]] = True
        return reached

    def multiples(self, draws: int) -> Callable[[RegionalEmission], np.ndarray]:
        """A function that gives a portion's draws as multiples of its totals: regions × draws, read-only."""
        seed = self.spec.seed

        @lru_cache(_CACHE_BYTES // (8 * draws))
        def drawn(name: str, row: int, is_whole: bool) -> Any:
            source = self._inputs[name]
            if not is_whole:
                return source.draw(row, seed, draws)
            parts = np.flatnonzero(source.groups == row)
            return np.maximum(sum(drawn(name, part, False) for part in parts), 1e-100)

        def value(rows: dict[str, np.ndarray], term: int, name: str) -> Any:
            row, groups = rows[name][term], self._inputs[name].groups
            own = drawn(name, row, False)
            return own if groups is None else own / drawn(name, groups[row], True)  # shares stay shares

        def kilograms(row: int) -> Any:
            if not self._uncertain[row]:
                return self._frame["kg"][row]
            if not self._estimated[row]:
                return self._frame["kg"][row] * self._distributions[row].draw(
                    seed, self._stream(row), draws, True
                )
            return sum(
                formula.evaluate(product, partial(value, rows, term), drawn=True)
                for product, rows, terms in self._chains
                for term in terms.get(self._at[row], ())
            )

        @lru_cache(_CACHE_BYTES // (4 * draws * len(self._regions)))
        def of_emission(emission: RegionalEmission) -> np.ndarray:
            return self._by_region(emission, kilograms, draws)

        return of_emission

    def _stream(self, row: int) -> str:
        keys = {key: self._frame[key][row] for key in KEY if key not in self.spec.correlated}
        if keys.get("region", NATION) != NATION:
            keys["region"] = self._regions.names[keys["region"]]
        return stream("", keys)

    def _by_region(
        self, emission: RegionalEmission, kilograms: Callable[[int], Any], draws: int
    ) -> np.ndarray:
        rows: Sequence[int] = self._emissions.get((emission.species, emission.sector, emission.year), [])
        region, shape = self._frame["region"][rows], (len(self._regions), draws)
        found = np.ones((1 if emission.national else shape[0], draws), dtype=np.float32)

        def fill(number: int) -> None:
            own = np.asarray(rows)[region == number]  # several, if the table is monthly
            ratio = sum(map(kilograms, own)) / self._frame["kg"][own].sum()
            found[0 if number == NATION else number] = np.minimum(ratio, 1e15)  # finite, in float32

        # Always threads, which share the cache of draws; and only where arrays are long enough to gain.
        tasks = [task(fill, number)() for number in np.unique(region)]
        dask.compute(*tasks, scheduler="threads" if draws >= 50_000 else "synchronous")
        return np.broadcast_to(found, shape)


def _report(frame: pd.DataFrame, uncertain: np.ndarray, label: str, notes: Notes) -> None:
    if not uncertain.any():
        raise InputError(
            f"{label}: has [uncertainty], but no table states any. Give totals the columns low_percent and "
            'high_percent, or give a table set = { distribution = "normal", cv = 0.1 }.'
        )
    if not uncertain.all():
        sectors = listing(frame["sector"][~uncertain].unique())
        notes.add(
            f"{(~uncertain).sum():,} of {uncertain.size:,} totals have no stated uncertainty and count as "
            f"exact, which narrows the intervals. They are in {sectors}."
        )
