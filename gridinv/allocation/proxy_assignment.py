"""Which proxy serves which region: blends, fallbacks and splits, and what must be said about them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.inputs.proxies.proxy_data import ProxyData
from gridinv.inputs.proxies.table import RegionAmounts
from gridinv.recipe.sectors import SectorSpec
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import WeightCalculator

#: A proxy that has data for less than this share of a region is warned of.
COVERED = 0.995
#: The regions in which a fallback was used, by the names of the proxy that is zero and of the fallback.
Fallbacks = dict[tuple[str, str], np.ndarray]


@dataclass(frozen=True)
class ProxyAssignment:
    shares: dict[ProxyData, np.ndarray]  # of each region's mass
    proxy: np.ndarray  # for each region, what placed its mass, and any remark on that
    note: np.ndarray
    fallbacks: Fallbacks


def remark(notes: np.ndarray, where: np.ndarray, text: str) -> None:
    """Add a remark to some regions' notes."""
    notes[where] = [f"{note}; {text}" if note else text for note in notes[where]]


class ProxyAssigner:
    """Finds routes, and gathers their warnings so that each is given once for the whole run."""

    def __init__(self, inputs: Inputs, calculator: WeightCalculator) -> None:
        self._proxies, self._regions, self._calculator = inputs.proxies, inputs.regions, calculator
        self._label = inputs.file.label
        self._assignments: dict[tuple[object, ...], ProxyAssignment] = {}
        self._fallbacks: dict[tuple[str, str], tuple[set[int], set[str]]] = defaultdict(
            lambda: (set(), set())
        )
        self._cover: dict[str, dict[int, float]] = defaultdict(dict)
        self._rims: dict[str, set[int]] = defaultdict(set)
        self._borrowed: dict[str, dict[int, int]] = defaultdict(dict)

    def assign(self, sector: str, spec: SectorSpec, year: int, needed: np.ndarray) -> ProxyAssignment:
        key = (sector, *spec.proxy.items(), *spec.fallback, year, needed.tobytes())
        if key not in self._assignments:
            self._assignments[key] = self._assign(sector, spec, year, needed)
        return self._assignments[key]

    def _assign(self, sector: str, spec: SectorSpec, year: int, needed: np.ndarray) -> ProxyAssignment:
        shares: dict[ProxyData, np.ndarray] = {}
        note, fallbacks = np.full(needed.size, "", dtype=object), Fallbacks()
        for first, share in spec.proxy.items():
            waiting = needed.copy()
            for name in dict.fromkeys([first, *spec.fallback]):
                if not waiting.any():
                    break
                proxy_data = self._proxies.at(name, year)
                weights = self._calculator.weights(proxy_data)
                served = waiting & (weights.amount > 0)
                waiting &= ~served
                if served.any():
                    shares[proxy_data] = shares.get(proxy_data, 0) + share * served
                    self._record(proxy_data, first, sector, year, served, weights.covered, note)
                    fallbacks |= {(first, name): served} if name != first else {}
            if waiting.any():
                raise InputError(
                    f'{self._label}: sectors."{sector}": the proxy "{first}" and its fallbacks are zero in '
                    f"{self._regions.listed(waiting)} in {year}, so their totals have nowhere to go. "
                    'End the fallback list with "area".'
                )
        proxy = np.full(needed.size, "", dtype=object)
        for at in np.flatnonzero(needed):
            proxy[at] = _blend(
                {proxy_data.label: share[at] for proxy_data, share in shares.items() if share[at]}
            )
        return ProxyAssignment(shares, proxy, note, fallbacks)

    def _record(
        self,
        proxy_data: ProxyData,
        first: str,
        sector: str,
        year: int,
        served: np.ndarray,
        covered: np.ndarray,
        note: np.ndarray,
    ) -> None:
        name = proxy_data.name
        if name != first:
            self._fell_back(first, name, sector, served)
            remark(note, served, f"fallback to {name}: {first} is zero here")
        if self._is_borrowed(proxy_data, year):
            remark(note, served, f"{name} is of {proxy_data.year}, the nearest year")
        rim = served & self._calculator.only_on_border(proxy_data)
        if rim.any() and self._proxies.is_built_in(name):  # it is known to be made for all of China
            rim &= ~self._regions.in_china
        if rim.any():
            self._rims[name].update(np.flatnonzero(rim).tolist())
            remark(note, rim, f"{name} lies only along the border")
        for at in np.flatnonzero(served & (covered < COVERED)).tolist():
            self._cover[name][at] = covered[at]
            remark(note, np.array([at]), f"{name} covers about {_percent(covered[at])} of the region")

    def _fell_back(self, first: str, name: str, sector: str, where: np.ndarray) -> None:
        regions, sectors = self._fallbacks[first, name]
        regions.update(np.flatnonzero(where).tolist())
        sectors.add(sector)

    def _is_borrowed(self, proxy_data: ProxyData, year: int) -> bool:
        if proxy_data.year is None or proxy_data.year == year:
            return False
        self._borrowed[proxy_data.name][year] = proxy_data.year
        return True

    def split(self, sector: str, spec: SectorSpec, year: int) -> tuple[np.ndarray, str]:
        """Each region's share of a national total, and what decided it."""
        shares, used = np.zeros(len(self._regions)), defaultdict[str, float](float)
        for first, share in (spec.split or spec.proxy).items():
            for name in dict.fromkeys([first, *spec.fallback]):
                proxy_data = self._proxies.at(name, year)
                amount = self._calculator.amount(proxy_data)
                if not isinstance(proxy_data.data, RegionAmounts):  # a table says for itself who takes part
                    amount = amount * self._regions.in_nation
                if amount.any():
                    break
            else:
                raise InputError(
                    f'{self._label}: sectors."{sector}": "{first}" and its fallbacks are zero in the whole '
                    f"nation in {year}, so they cannot split its total. Give another split."
                )
            if name != first:
                self._fell_back(first, name, sector, self._regions.in_nation)
            if not isinstance(proxy_data.data, RegionAmounts):  # a region with no data draws too little
                covered = self._calculator.weights(proxy_data).covered
                for at in np.flatnonzero(self._regions.in_nation & (covered < COVERED)).tolist():
                    self._cover[name][at] = covered[at]
            shares += share * amount / amount.sum()
            used[
                proxy_data.label + (f" of {proxy_data.year}" if self._is_borrowed(proxy_data, year) else "")
            ] += share
        return shares, _blend(used)

    def report(self, notes: Notes) -> None:
        names = self._regions.names
        for (first, name), (regions, sectors) in self._fallbacks.items():
            notes.add(
                f'The proxy "{first}" is zero in {listing(names[at] for at in sorted(regions))}, so "{name}" '
                f"takes its place there, for {listing(sorted(sectors), 5)}.",
                Level.SERIOUS,
            )
        for name, cover in self._cover.items():
            worst = sorted(cover, key=cover.__getitem__)
            notes.add(
                f'The proxy "{name}" has data for only a part of '
                f"{listing(f'{names[at]} ({_percent(cover[at])})' for at in worst)}. "
                "All of a region's mass goes to that part.",
                Level.SERIOUS if cover[worst[0]] < 0.8 else Level.WARNING,
            )
        for name, regions in self._rims.items():
            notes.add(
                f'The proxy "{name}" lies only along the border of '
                f"{listing(names[at] for at in sorted(regions))}, "
                "and all of the mass goes there. Check that it was made for those regions too.",
                Level.SERIOUS,
            )
        for name, years in self._borrowed.items():
            pairs = listing(f"{held} for {year}" for year, held in sorted(years.items()))
            notes.add(f'The proxy "{name}" lacks some years, so the nearest serves: {pairs}.')


def _percent(share: float) -> str:
    return f"{np.floor(100 * share + 1e-6):.0f} %"


def _blend(shares: Mapping[str, float]) -> str:
    return (
        next(iter(shares))
        if len(shares) == 1
        else " + ".join(f"{s:.4g} {name}" for name, s in shares.items())
    )
