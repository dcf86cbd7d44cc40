"""The divisors of the indicators: area, population and GDP by region and by cell, from exact overlay."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from gridinv.core.bundled import bundled
from gridinv.core.problems import InputError, Level, Notes, listing, suggestion
from gridinv.grid import Grid
from gridinv.inputs.population_gdp_tables import read_yearbook
from gridinv.inputs.proxies.catalogue import Proxies
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.proxies.table import RegionAmounts
from gridinv.inputs.regions import Regions
from gridinv.inputs.regions.china import below_province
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
    """The regions, with everything that is needed to sum proxies over them."""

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
    """Population or GDP in one year. Years with the same data share one Divisor."""

    overlay: RegionOverlay
    by_region: np.ndarray  # NaN where unknown
    pattern: ProxyData | None  # the proxy that allocates it within each region
    has_pattern: np.ndarray  # whether that proxy applies to a region

    def by_cell(self, grid: Grid, among: np.ndarray) -> np.ndarray:
        """Population or GDP per cell for the regions in the mask ``among``, as a 1-D array.

        A cell is NaN if it overlaps none of these regions, or overlaps one whose value is unknown or cannot
        be allocated.
        """
        if self.pattern is None:
            return np.full(grid.size, np.nan)
        weights = self.overlay.weights(self.pattern)
        allocatable = self.has_pattern & (weights.amount > 0) & (self.by_region > 0)
        known = among & (allocatable | (self.by_region == 0))
        values = np.where(known, self.by_region, 0) @ weights.shares[grid]
        land = self.overlay.weights(AREA).shares[grid]
        meets_known, meets_unknown = (which.astype(float) @ land > 0 for which in (known, among & ~known))
        return np.where((meets_known | (values > 0)) & ~meets_unknown, values, np.nan)[:-1]


@dataclass(frozen=True)
class Divisors:
    """Population or GDP in every year of a run."""

    by_year: dict[int, Divisor]
    origin: str  # sentences that tell the user where the data come from
    modelled_year: int | None  # the year of the data, if they are modelled
    below_province: np.ndarray  # the regions for which modelled data are not held to a published total

    def caveat(self, year: int, below_province: bool) -> str:
        """Why a figure that is divided by these data is doubtful, or "" if it is not."""
        reasons = [f"of {self.modelled_year}"] * (self.modelled_year not in (None, year))
        reasons += ["for a unit below a province"] * below_province
        return f"modelled data {', '.join(reasons)}" if reasons else ""


def find_divisors(
    quantity: str, spec: DivisorSpec, overlay: RegionOverlay, years: Sequence[int], among: np.ndarray
) -> Divisors:
    """Read ``quantity`` ("population" or "gdp") for each year, from a table or a proxy.

    Missing data are reported only for the regions in the mask ``among``.
    """
    name, regions, notes = spec.proxy or quantity, overlay.regions, overlay.notes
    if name not in overlay.proxies.names:
        raise InputError(
            f'analysis.{quantity}: there is no proxy "{name}". {suggestion(name, overlay.proxies.names)} '
            f'To use a table, add the section [analysis.{quantity}] with path = "...".'
        )
    if spec.path is None and (
        unused := sorted(spec.model_dump(exclude_defaults=True).keys() - {"proxy", "scale"})
    ):
        notes.add(f"analysis.{quantity}: has no path of a table, so {listing(unused)} is not used.")
    built_in = overlay.proxies.is_built_in(name) and name != "area"
    covered = regions.in_china if built_in else np.ones(len(regions), dtype=bool)
    table = None if spec.path is None else read_yearbook(quantity, spec, regions, overlay.files, notes)
    unknown = np.full(len(regions), np.nan)
    small = below_province(regions.shapes) if built_in else np.zeros(len(regions), dtype=bool)
    published = np.where(covered & ~small, _published(name, regions), np.nan) if built_in else unknown

    @cache
    def divisor(proxy: ProxyData | None, table_year: int | None) -> Divisor:
        if table is not None:
            amounts = table.get(table_year, unknown)
        elif proxy is None:
            amounts = unknown
        else:
            amounts = np.where(covered, _amounts(proxy, overlay, among) * (spec.unit_size or 1), np.nan)
            amounts = np.where(np.isnan(published), amounts, published * (spec.unit_size or 1))
        gridded = proxy is not None and not isinstance(proxy.data, RegionAmounts)
        return Divisor(overlay, amounts, proxy if gridded else None, covered)

    proxies = {year: overlay.proxies.for_year(name, year) if covered.any() else None for year in years}
    by_year = {year: divisor(proxies[year], year if table and None not in table else None) for year in years}
    data_years = {year: _BUILT_IN_YEAR if built_in else data.year for year, data in proxies.items() if data}

    source = f'the proxy "{name}"' + (f" (built in, modelled, of {_BUILT_IN_YEAR})" if built_in else "")
    origin = f"The analysis takes {quantity} from {source}."
    if table is not None:
        label = getattr(spec.path, "name", "a table")
        origin = f"The analysis takes {quantity} from {label}, allocated within each region by {source}."
    elif other_years := [year for year in data_years if data_years[year] not in (None, year)]:
        origin += f" It has no data for {listing(other_years, 5)}, so its nearest year is used instead."
    missing = {year: among & np.isnan(by_year[year].by_region) for year in years}
    if gaps := [year for year in years if missing[year].any()]:
        names = regions.listed(np.any(list(missing.values()), axis=0))
        origin += f" Results for {names} are empty in one or more of {listing(gaps, 5)} for lack of data."
        origin += " Built-in proxies cover only China." if table is None and built_in else ""
    notes.add(origin, Level.WARNING if gaps and table is not None else Level.INFO)
    modelled = table is None and built_in and bool((covered & among).any())
    unnamed = np.array([code is None for code in regions.codes])
    below = covered & among & unnamed & small if modelled else np.zeros(len(regions), bool)
    return Divisors(by_year, origin, _BUILT_IN_YEAR if modelled else None, below)


def warn_of_modelled(
    divisors: Mapping[str, Divisors], years: Sequence[int], asked: bool, notes: Notes
) -> None:
    """Warn if per-capita or intensity figures rest on modelled data of another year, or below a province.

    A difference of one year is only noted, unless the recipe has ``asked`` for the analysis.
    """
    modelled = {name: own for name, own in divisors.items() if own.modelled_year}
    other_years = [year for year in years if year != _BUILT_IN_YEAR]
    below = any(own.below_province.any() for own in modelled.values())
    if modelled and (other_years or below):
        uses = [f"for {listing(other_years, 5)}"] * bool(other_years) + ["for units below a province"] * below
        distant = any(abs(year - _BUILT_IN_YEAR) > 1 for year in years)
        notes.add(
            f"The analysis divides by the built-in {' and '.join(modelled)}, modelled for {_BUILT_IN_YEAR}, "
            f"also {' and '.join(uses)}. Those per-capita and intensity figures are marked, and may be far "
            f"off. Give your own in {' and '.join(f'[analysis.{name}]' for name in modelled)}, or analysis = "
            "false.",
            Level.WARNING if asked or distant or below else Level.INFO,
        )


def _published(name: str, regions: Regions) -> np.ndarray:
    """The total to which a built-in raster is scaled in each province, or NaN for other regions and rasters.

    A finer boundary than the bundled one takes in more of the raster's coast, but no more people.
    """
    table = pd.read_csv(bundled("proxies") / "provinces_2020.csv", dtype={"code": str}, index_col="code")
    totals = {"population": table["population_2020"], "gdp": table["gdp_2020_1e8_yuan"] * 1e8}
    return totals.get(name, pd.Series(dtype=float)).reindex(regions.codes).to_numpy(float)


def _amounts(proxy: ProxyData, overlay: RegionOverlay, among: np.ndarray) -> np.ndarray:
    """The sum of a proxy in each region, or NaN where it has no data. A density is taken to be per km²."""
    if isinstance(proxy.data, RegionAmounts):  # 0 means that the region is not in the table
        return np.where(proxy.data.amount > 0, proxy.data.amount, np.nan)
    weights, prefix = overlay.weights(proxy), f'The analysis reads the proxy "{proxy.name}"'
    if (patchy := among & (weights.covered > 0) & (weights.covered < 0.9)).any():
        names = overlay.regions.listed(patchy)
        overlay.notes.add(f"{prefix} as 0 where it has no data, in {names}.", Level.INFO)
    amounts = np.where((weights.covered > 0) | (weights.amount > 0), weights.amount, np.nan)
    if getattr(getattr(proxy.data, "raster", proxy.data), "density", False):
        overlay.notes.add(f"{prefix} as a density per km².", Level.INFO)
        return amounts / 1e6
    return amounts
