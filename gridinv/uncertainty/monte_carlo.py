"""Monte Carlo samples of the totals. They are generated on demand to keep memory use bounded."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from gridinv.allocation.regional import GriddedEmission, RegionalEmission
from gridinv.core.names import normalise_name
from gridinv.core.parallel import task
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.estimation import formula
from gridinv.estimation.distributions import read_distributions
from gridinv.estimation.keys import stream_name
from gridinv.estimation.quantities import percentages, share_groups
from gridinv.estimation.reading import Quantity
from gridinv.estimation.totals import KEY, Chain, Estimate
from gridinv.inputs.regions import NATION, Regions
from gridinv.inputs.totals.reading import Totals
from gridinv.recipe.estimate import UncertaintySpec

#: The size of each of the two caches, which hold the samples of the inputs and of the emissions.
_CACHE_BYTES = 100 * 10**6
#: The limit on regions × samples. A few float32 arrays of this size are in memory at once.
_MAX_VALUES = 10**8


class _Input:
    """Samples one activity or factor.

    ``uncertain`` marks the rows that vary, which includes every share in a group that has an uncertain share.
    ``groups`` holds the group number of each share, or is None if no share is uncertain.
    """

    def __init__(self, quantity: Quantity, used: np.ndarray, notes: Notes) -> None:
        self._name, self._correlated = quantity.name, bool(quantity.spec.correlated)
        shared = set(map(normalise_name, quantity.spec.correlated))
        if getattr(quantity.spec, "s_curve", False):
            shared.add("year")
        self._keys = {key: quantity.keys[key].to_numpy() for key in quantity.keys if key not in shared}
        self._values, self._distributions = quantity.values, quantity.rows["distribution"].to_numpy()
        self._capped = percentages(quantity, used, notes)
        self.uncertain = self._distributions.astype(bool)
        self.groups = share_groups(quantity) if quantity.shares and self.uncertain.any() else None
        if self.groups is not None:
            self.uncertain = np.bincount(self.groups, self.uncertain)[self.groups] > 0

    def sample(self, row: int, seed: int, count: int) -> Any:
        """The samples of one row, or a plain number if the value is exact."""
        if (distribution := self._distributions[row]) is None:
            return self._values[row]
        stream = stream_name(self._name, {key: cells[row] for key, cells in self._keys.items()})
        samples = self._values[row] * distribution.sample(seed, stream, count, self._correlated)
        return np.minimum(samples, 1) if self._capped[row] else samples


class Sampler:
    """Samples each total, either from its activity data and factors or from the distribution in its row."""

    def __init__(
        self,
        totals: Totals,
        estimate: Estimate | None,
        regions: Regions,
        spec: UncertaintySpec,
        label: str,
        notes: Notes,
    ) -> None:
        if spec.draws * len(regions) > _MAX_VALUES:
            raise InputError(
                f"{label}: uncertainty.draws = {spec.draws} is too many for {len(regions):,} regions. "
                f"Use at most {_MAX_VALUES // len(regions):,}."
            )
        self.spec, self._regions = spec, regions
        frame = totals.frame[totals.frame["kg"] > 0].reset_index(drop=True)
        file, self._table_row = frame["file"].to_numpy(), frame["table_row"].to_numpy()
        self._frame = {column: frame[column].to_numpy() for column in (*KEY, "kg")}
        self._emissions = frame.groupby(["species", "sector", "year"]).indices
        self._distributions = np.full(len(frame), None, dtype=object)
        for number, table in enumerate(totals.tables):
            value = None if table.year_columns() or table.month_columns() else table.find("value")
            in_table = file == number
            self._distributions[in_table] = read_distributions(table, value, notes)[self._table_row[in_table]]
        self._uncertain = self._distributions.astype(bool)
        if self._uncertain.any():
            independent = listing(key for key in KEY if key not in spec.correlated)
            how = f"sampled independently for each {independent}" if independent else "fully correlated"
            notes.add(f"Totals with a stated uncertainty are {how}.", Level.INFO)

        self._estimated = (file == len(totals.tables) - 1) & (estimate is not None)
        self._inputs: dict[str, _Input] = {}
        self._chains: list[tuple[Chain, dict[Any, np.ndarray]]] = []  # each with its terms by total
        if estimate is not None:
            affected = self._link(estimate, notes)
            self._uncertain[self._estimated] = affected[self._table_row[self._estimated]]
        _report(frame, self._uncertain, label, notes)

    def _link(self, estimate: Estimate, notes: Notes) -> np.ndarray:
        """Index the terms by their total, and return a mask of the totals that have an uncertain input."""
        for name, quantity in estimate.quantities.items():
            used = np.concatenate([chain.rows[name] for chain in estimate.chains if name in chain.rows])
            self._inputs[name] = _Input(quantity, np.bincount(used, minlength=len(quantity.rows)) > 0, notes)
        affected = np.zeros(len(estimate.totals), dtype=bool)
        for chain in estimate.chains:
            self._chains.append((chain, pd.Series(chain.total).groupby(chain.total).indices))
            for name, rows in chain.rows.items():
                affected[chain.total[self._inputs[name].uncertain[rows]]] = True
        return affected

    def multiples(self, count: int) -> Callable[[RegionalEmission], np.ndarray]:
        """A function that returns the samples of an emission as multiples of its regional totals.

        Its result is a read-only float32 array of regions × ``count``.
        """
        seed = self.spec.seed

        @lru_cache(_CACHE_BYTES // (8 * count))
        def input_samples(name: str, index: int, is_group: bool) -> Any:
            """The samples of one row of an input, or of the sum of one group of shares."""
            if not is_group:
                return self._inputs[name].sample(index, seed, count)
            rows = np.flatnonzero(self._inputs[name].groups == index)
            return np.maximum(sum(input_samples(name, row, False) for row in rows), 1e-100)

        def value(chain: Chain, term: int, name: str) -> Any:
            row, groups = chain.rows[name][term], self._inputs[name].groups
            samples = input_samples(name, row, False)
            # Shares are normalised again, so that they sum to 1 in every sample.
            return samples if groups is None else samples / input_samples(name, groups[row], True)

        def kilograms(row: int) -> Any:
            if not self._uncertain[row]:
                return self._frame["kg"][row]
            if not self._estimated[row]:
                multiples = self._distributions[row].sample(seed, self._stream(row), count, correlated=True)
                return self._frame["kg"][row] * multiples
            return sum(
                formula.evaluate(chain.formula, partial(value, chain, term), sampled=True)
                for chain, terms in self._chains
                for term in terms.get(self._table_row[row], ())
            )

        cached = lru_cache(_CACHE_BYTES // (4 * count * len(self._regions)))
        return cached(partial(self._by_region, kilograms, count))

    def _stream(self, row: int) -> str:
        """The name of the stream of a total that is given in a table. Correlated keys are not part of it."""
        keys = {key: self._frame[key][row] for key in KEY if key not in self.spec.correlated}
        if keys.get("region", NATION) != NATION:
            keys["region"] = self._regions.names[keys["region"]]
        return stream_name("", keys)

    def _by_region(self, kg_of: Callable[[int], Any], count: int, emission: RegionalEmission) -> np.ndarray:
        """The multiples of one emission. All regions share the samples of a national total."""
        rows = np.asarray(self._emissions.get((emission.species, emission.sector, emission.year), []), int)
        rows = rows[:0] if isinstance(emission, GriddedEmission) else rows  # it states no uncertainty
        region, shape = self._frame["region"][rows], (len(self._regions), count)
        multiples = np.ones((1 if emission.national else shape[0], count), dtype=np.float32)

        def fill(index: int) -> None:
            region_rows = rows[region == index]  # several, if the table is monthly
            ratio = sum(map(kg_of, region_rows)) / self._frame["kg"][region_rows].sum()
            multiples[0 if index == NATION else index] = np.minimum(ratio, 1e15)  # stays finite in float32

        # Threads share the cache of samples, which processes would not. They only pay off for long arrays.
        tasks = [task(fill, index)() for index in np.unique(region)]
        dask.compute(*tasks, scheduler="threads" if count >= 50_000 else "synchronous")
        return np.broadcast_to(multiples, shape)


def _report(frame: pd.DataFrame, uncertain: np.ndarray, label: str, notes: Notes) -> None:
    """Raise InputError if no total is uncertain, and give a warning if only some are."""
    if not uncertain.any():
        raise InputError(
            f"{label}: has [uncertainty], but no table states any. Add the columns low_percent and "
            'high_percent to the totals, or give a table set = { distribution = "normal", cv = 0.1 }.'
        )
    if not uncertain.all():
        sectors = listing(frame["sector"][~uncertain].unique())
        notes.add(
            f"{(~uncertain).sum():,} of {uncertain.size:,} totals have no stated uncertainty and are treated "
            f"as exact, which narrows the intervals. They are in the sector(s) {sectors}."
        )
