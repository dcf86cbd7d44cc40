"""What emissions are divided by: area, population and GDP, of regions and of cells, by exact overlay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from gridinv.core.problems import InputError, Level, Notes, listing, suggestion
from gridinv.grid import Grid
from gridinv.inputs.population_gdp_tables import read_yearbook
from gridinv.inputs.proxies.catalogue import Proxies
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.proxies.table import RegionAmounts
from gridinv.inputs.regions import Regions
from gridinv.io.checksums import InputFiles
from gridinv.recipe.analysis import DivisorSpec
from gridinv.weights.calculator import Weights
from gridinv.weights.overlay.zones import true_areas

AREA = ProxyData("area", Area())
#: Every grid gives the same sums by region, and this one gives them quickly.
GLOBE = Grid.from_bounds((-180, -90, 180, 90), 10)
#: The year of the built-in population and GDP.
_BUILT_IN_YEAR = 2020


@dataclass(frozen=True, eq=False)
class RegionOverlay:
    """The regions, and the means to measure proxies on them."""

    regions: Regions
    proxies: Proxies
    weights: Callable[[ProxyData], Weights]
    files: InputFiles
    notes: Notes

    @cached_property
    def km2(self) -> np.ndarray:
        return true_areas(self.regions.shapes) / 1e6


@dataclass(frozen=True, eq=False)
class Divisor:
    """Population or GDP in one year. Years that have the same share one Divisor."""

    overlay: RegionOverlay
    by_region: np.ndarray  # NaN where unknown
    pattern: ProxyData | None  # spreads it inside the regions
    has_pattern: np.ndarray

    def by_cell(self, grid: Grid, among: np.ndarray) -> np.ndarray:
        """That of some regions in each cell, flat. NaN where none of them lies, or one that has no figure."""
        if self.pattern is None:
            return np.full(grid.size, np.nan)
        weights = self.overlay.weights(self.pattern)
        spread = self.has_pattern & (weights.amount > 0) & (self.by_region > 0)
        known = among & (spread | (self.by_region == 0))
        values = np.where(known, self.by_region, 0) @ weights.shares[grid]
        land = self.overlay.weights(AREA).shares[grid]
        meets_known, meets_unknown = (which.astype(float) @ land > 0 for which in (known, among & ~known))
        return np.where((meets_known | (values > 0)) & ~meets_unknown, values, np.nan)[:-1]


@dataclass(frozen=True)
class Divisors:
    by_year: dict[int, Divisor]
    origin: str  # a sentence for whoever reads the figures


def find_divisors(
    what: str, spec: DivisorSpec, overlay: RegionOverlay, years: Sequence[int], among: np.ndarray
) -> Divisors:
    """``what`` ("population" or "gdp") in each year. Only the regions ``among`` are remarked on."""
    name, regions, notes = spec.proxy or what, overlay.regions, overlay.notes
    if name not in overlay.proxies.names:
        raise InputError(
            f'analysis.{what}: there is no proxy "{name}". {suggestion(name, overlay.proxies.names)} '
            f'A table goes in a section of its own: [analysis.{what}], with path = "...".'
        )
    built_in = overlay.proxies.is_built_in(name) and name != "area"
    served = regions.in_china if built_in else np.ones(len(regions), dtype=bool)
    table = None if spec.path is None else read_yearbook(what, spec, regions, overlay.files, notes)
    unknown = np.full(len(regions), np.nan)

    @cache
    def divisor(proxy: ProxyData | None, held: int | None) -> Divisor:
        if table is not None:
            amounts = table.get(held, unknown)
        elif proxy is None:
            amounts = unknown
        else:
            amounts = np.where(served, _amounts(proxy, overlay, among) * (spec.scale or 1), np.nan)
        gridded = proxy is not None and not isinstance(proxy.data, RegionAmounts)
        return Divisor(overlay, amounts, proxy if gridded else None, served)

    proxy_of_year = {year: overlay.proxies.at(name, year) if served.any() else None for year in years}
    by_year = {
        year: divisor(proxy_of_year[year], year if table and None not in table else None) for year in years
    }

    source = f'the proxy "{name}"' + (f" (built in, modelled, of {_BUILT_IN_YEAR})" if built_in else "")
    origin = f"The analysis takes {what} from {source}."
    if table is not None:
        label = getattr(spec.path, "name", "a table")
        origin = f"The analysis takes {what} from {label}, spread inside each region by {source}."
    elif others := [
        year for year, v in proxy_of_year.items() if v and _year(v, built_in) not in (None, year)
    ]:
        origin += f" It has no figures of {listing(others, 5)}, so those of its nearest year stand in."
    lacking = {year: among & np.isnan(own.by_region) for year, own in by_year.items()}
    if gaps := [year for year, lacks in lacking.items() if lacks.any()]:
        where = regions.listed(np.any(list(lacking.values()), axis=0))
        origin += (
            f" There is none for {where} in one or more of {listing(gaps, 5)}, so those figures are empty."
        )
        origin += " Built-in proxies cover only China." if table is None and built_in else ""
    notes.add(origin, Level.WARNING if gaps and table is not None else Level.INFO)
    return Divisors(by_year, origin)


def _year(proxy: ProxyData, built_in: bool) -> int | None:
    return _BUILT_IN_YEAR if built_in else proxy.year


def _amounts(proxy: ProxyData, overlay: RegionOverlay, among: np.ndarray) -> np.ndarray:
    if isinstance(proxy.data, RegionAmounts):  # which has 0 for a region that its table lacks
        return np.where(proxy.data.amount > 0, proxy.data.amount, np.nan)
    weights, said = overlay.weights(proxy), f'The analysis reads the proxy "{proxy.name}"'
    if (patchy := among & (weights.covered > 0) & (weights.covered < 0.9)).any():
        overlay.notes.add(
            f"{said} as 0 where it has no data, in {overlay.regions.listed(patchy)}.", Level.INFO
        )
    amounts = np.where((weights.covered > 0) | (weights.amount > 0), weights.amount, np.nan)
    if getattr(getattr(proxy.data, "raster", proxy.data), "density", False):
        overlay.notes.add(f"{said} as a density per km².", Level.INFO)
        return amounts / 1e6
    return amounts
