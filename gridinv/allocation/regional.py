"""Divides each total among regions, point sources and proxies. No grid is involved yet."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from gridinv.allocation.point_sources import place_sources
from gridinv.allocation.proxy_assignment import Fallbacks, ProxyAssigner, remark
from gridinv.allocation.temporal.monthly_profiles import profile
from gridinv.core.names import is_china, is_national
from gridinv.core.problems import InputError, Level, Notes, Problems, listing, raise_problems
from gridinv.core.provinces import PROVINCES
from gridinv.core.stored_words import FROM_ADDED, NOT_REPORTED, OF_12_MONTHS, SPLIT_FROM
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.regions import BEYOND_MAINLAND, NATION, UNKNOWN
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import ratio


@dataclass(frozen=True, eq=False)
class RegionalEmission:
    """An emission of one species from one sector in one year.

    Arrays have one entry per region. A field of a gridded inventory has further entries for the inventory's
    ``surroundings``.
    """

    species: str
    sector: str
    year: int
    total: np.ndarray  # kg
    terms: dict[ProxyData, np.ndarray]  # the kg that each proxy allocates
    sources: pd.DataFrame  # the point sources, with the columns of gridinv.inputs.point_sources
    months: np.ndarray  # 12 × regions: shares of the year's mass
    #: The region whose row of the totals holds each region's mass: itself, one that includes it, or NATION.
    #: It is UNKNOWN where no row does, so that the region has nothing but added point sources.
    origin: np.ndarray
    listed: np.ndarray  # whether a region has a row in the balance
    proxy: np.ndarray  # this and note are the texts of that row
    note: np.ndarray
    reported: np.ndarray  # whether that row has a value, which may be 0
    fallbacks: Fallbacks
    missing_months: tuple[int, ...]  # from 1 to 12: those for which a monthly input has no value at all

    @property
    def present(self) -> np.ndarray:
        """A mask of the regions in which it is reported or has mass."""
        return self.reported | (self.total > 0)

    @property
    def national(self) -> bool:
        """Whether the regions' totals were split from a national one."""
        return bool((self.origin == NATION).any())

    @property
    def accounted_for(self) -> np.ndarray:
        """A mask of the regions that a total speaks for, even if it gives them no share."""
        return self.origin != UNKNOWN


@dataclass(frozen=True, eq=False)
class GriddedEmission(RegionalEmission):
    """One field of a gridded inventory. What was read is ``total`` + ``replaced`` + ``elsewhere``."""

    replaced: np.ndarray  # the kg that totals or another inventory take the place of
    elsewhere: np.ndarray  # the kg in cells that reach neither a grid nor a region


def allocate_to_regions(inputs: Inputs, calculator: WeightCalculator, notes: Notes) -> list[RegionalEmission]:
    """A RegionalEmission for each species, sector and year in the totals or the point sources, sorted."""
    frame, regions = inputs.totals.frame, inputs.regions
    keys = ["species", "sector", "year"]
    total_rows, source_rows = frame.groupby(keys).indices, inputs.sources.groupby(keys).indices
    columns = [frame[name].to_numpy() for name in ("region", "month", "kg", "digit")]
    is_source = inputs.totals.is_source
    monthly_profile = cache(lambda sector, year: _shared(profile(inputs.sectors[sector], year, regions)))
    assigner = ProxyAssigner(inputs.proxies, regions, calculator, inputs.file.label)
    problems, emissions = Problems(), []
    no_rows, no_sources = np.zeros(0, int), inputs.sources.iloc[:0]
    for species, sector, year in sorted({*total_rows, *source_rows}):
        key = (species, sector, int(year))
        rows = total_rows.get(key, no_rows)
        sources = inputs.sources.iloc[source_rows[key]] if key in source_rows else no_sources
        stated = _TableTotals.from_rows(len(regions), *(column[rows[~is_source[rows]]] for column in columns))
        with problems.gather():
            months = monthly_profile(sector, int(year))
            emissions.append(_regional_emission(key, stated, sources, months, inputs, assigner, notes))
    raise_problems(problems.messages, 20)
    assigner.report(notes)
    _report(inputs, emissions, calculator, notes)
    return emissions


def _shared(months: np.ndarray) -> np.ndarray:
    """An array of 12 × regions, which takes the memory of one region if all are alike."""
    first = months[:, :1].copy()
    return np.broadcast_to(first, months.shape) if (months == first).all() else months


@dataclass(frozen=True)
class _TableTotals:
    """The input totals of one species, sector and year in kg, by region and with the nation last."""

    total: np.ndarray
    digit: np.ndarray  # the last printed one
    by_month: np.ndarray | None
    listed: np.ndarray
    blank: np.ndarray  # listed, but with no value
    months_given: np.ndarray  # the number of months that have a value

    @property
    def has_value(self) -> np.ndarray:
        return self.listed & ~self.blank

    @classmethod
    def from_rows(cls, count: int, *columns: np.ndarray) -> "_TableTotals":
        region, month, kg, digit = columns
        index, has_value = np.where(region == NATION, count, region), ~np.isnan(kg)
        listed = np.bincount(index, minlength=count + 1) > 0
        blank = listed & (np.bincount(index[has_value], minlength=count + 1) == 0)
        by_month, monthly = None, has_value & (month > 0)
        if monthly.any():
            by_month = np.zeros((12, count + 1))
            by_month[month[monthly] - 1, index[monthly]] = kg[monthly]
        total = np.bincount(index[has_value], kg[has_value], count + 1).astype(float)
        digit = np.sqrt(np.bincount(index[has_value], digit[has_value] ** 2, count + 1))
        return cls(total, digit, by_month, listed, blank, np.bincount(index[monthly], minlength=count + 1))


def _regional_emission(
    key: tuple[str, str, int],
    stated: _TableTotals,
    sources: pd.DataFrame,
    months: np.ndarray,
    inputs: Inputs,
    assigner: ProxyAssigner,
    notes: Notes,
) -> RegionalEmission:
    """Take point sources out of the totals or add them, split shared totals, and assign proxies to the rest.

    ``months`` is the sector's monthly profile. Monthly totals replace it in the regions that have them.
    """
    species, sector, year = key
    regions, spec = inputs.regions, inputs.sectors[sector].for_species(species)
    count, has_value = len(regions), stated.has_value
    names, origin = [*regions.names, "the nation"], _origins(key, stated, inputs, notes)
    note = np.full(count, "", dtype=object)

    placed = place_sources(sources, origin, stated.total, stated.digit, names, notes)
    sources, remainder = placed.sources, placed.remainder
    source_kg, added_kg, unplaced_kg = placed.source_kg, placed.added_kg, placed.unplaced_kg
    for region, factor in placed.scaled.items():
        remark(note, [region], f"known sources scaled by {factor:.6g}")
    if not spec.proxy and (left := np.append(unplaced_kg, 0) + remainder).any():
        raise InputError(
            f'{inputs.file.label}: the sector "{sector}" has no proxy for the {left.max():.7g} kg of '
            f"{species} in {names[left.argmax()]} in {year} that lie at no point source. Give "
            f'[sectors."{sector}"] a proxy, such as proxy = "gdp", or a preset, such as preset = "industry".'
        )

    shared = np.unique(origin[origin != np.arange(count)])  # the totals that several regions share
    is_split = np.isin(origin, shared)
    proxy_kg = np.where(np.isin(np.arange(count), shared), 0, remainder[:-1]) + unplaced_kg
    for index in shared if spec.proxy else ():
        shares, split_by = assigner.split(sector, spec, year, None if index == count else origin == index)
        proxy_kg += remainder[index] * shares
        is_split |= shares > 0
        origin[(shares > 0) & ~has_value[origin]] = index  # a table of shares may reach beyond the nation
        whole = "the national total" if index == count else f"the total of {names[index]}"
        remark(note, shares > 0, f"{SPLIT_FROM} {whole} by {split_by}")
    total = np.where(is_split, proxy_kg + source_kg, stated.total[:-1] + added_kg)
    for region in placed.adding:
        share = 100 * added_kg[region] / total[region] if total[region] else 100
        remark(note, [region], f"{share:.4g} {FROM_ADDED}")
    listed = stated.listed[:-1] | (total > 0) | (note != "")
    blank = stated.blank[:-1] & (total == 0) & (note == "")
    remark(note, blank, NOT_REPORTED)

    missing: tuple[int, ...] = ()
    if stated.by_month is not None:
        if 0 < stated.months_given.max() < 12:
            missing = tuple((np.flatnonzero(~stated.by_month.any(axis=1)) + 1).tolist())
        given = stated.by_month[:, origin]
        months = np.where(given.any(axis=0), ratio(given, given.sum(axis=0)), months)
        counts = stated.months_given
        for number in np.unique(counts[(counts > 0) & (counts < 12)]):
            remark(note, listed & (counts[origin] == number), f"only {number} {OF_12_MONTHS}")
            notes.add(f"The totals of {sector} lack some months, which count as 0. See the mass balance.")

    assignment = assigner.assign(sector, spec, year, proxy_kg > 0)
    proxy = assignment.proxy.copy() if source_kg.any() else assignment.proxy  # emissions share the texts
    for index in np.flatnonzero(source_kg > 0):
        proxy[index] = f"known sources + {proxy[index]}" if proxy[index] else "known sources"
    both = (note != "") & (assignment.note != "")
    note = note + np.where(both, "; ", "").astype(object) + assignment.note if note.any() else assignment.note
    terms = {proxy_data: proxy_kg * share for proxy_data, share in assignment.shares.items()}
    origin = np.where(has_value[origin], np.where(origin == count, NATION, origin), UNKNOWN).astype(np.int32)
    return RegionalEmission(
        *key,
        total,
        terms,
        sources,
        months,
        origin,
        listed,
        proxy,
        note,
        listed & ~blank,
        assignment.fallbacks,
        missing,
    )


def _origins(key: tuple[str, str, int], stated: _TableTotals, inputs: Inputs, notes: Notes) -> np.ndarray:
    """The index in ``stated`` of the total that holds each region's mass."""
    regions, has_value = inputs.regions, stated.has_value
    origin = np.where(has_value[-1] & regions.in_nation, len(regions), np.arange(len(regions)))
    for combined in inputs.combined:
        if key[2] in combined.years and has_value[combined.region]:
            for index in combined.includes:
                if not stated.total[index]:
                    origin[index] = combined.region
                    continue
                name, whole = regions.names[index], regions.names[combined.region]
                notes.add(
                    f"{name} has totals of its own for {key[1]} in years in which {whole} includes it. It "
                    f"keeps them, and takes no share of those of {whole}. Check that they do not count twice."
                )
    return origin


def _report(
    inputs: Inputs, emissions: list[RegionalEmission], calculator: WeightCalculator, notes: Notes
) -> None:
    """Add notes on the totals that are not reported and on the national totals that were split."""
    totals, regions = inputs.totals, inputs.regions
    for file, rows in totals.frame[totals.frame["kg"].isna()].groupby("file"):
        table = totals.tables[file]
        notes.add(
            f"{table.label}: {len(rows):,} value(s) are not reported, and nothing is allocated for them "
            f"(rows {table.listed(rows['table_row'])})."
        )
    if split := sorted({emission.sector for emission in emissions if emission.national}):
        outside = "" if regions.in_nation.all() else f" {regions.listed(~regions.in_nation)} get no share."
        notes.add(f"National totals are split among the regions for {listing(split)}.{outside}", Level.INFO)
        _warn_of_part_of_china(inputs, calculator, notes)


def _warn_of_part_of_china(inputs: Inputs, calculator: WeightCalculator, notes: Notes) -> None:
    """Give a warning if a total for China is split among regions that cover only a part of China."""
    frame, regions = inputs.totals.frame, inputs.regions
    names = list(filter(is_national, frame["spelt"][frame["region"] == NATION].unique()))
    # The English "National" means China only if the regions lie there.
    if regions.nation or not any(is_china(n) or not n.isascii() or regions.in_china.any() for n in names):
        return
    absent = [PROVINCES[code].name for code in PROVINCES if code not in (*regions.codes, *BEYOND_MAINLAND)]
    if 2 * sum(map(bool, regions.codes)) > len(regions):
        problem = f"lacks {listing(absent)}" if absent else ""
    else:
        km2 = calculator.amount(ProxyData("area", Area())).sum() / 1e6
        problem = f"covers {km2:,.0f} km², far less than China" if km2 < 8e6 else ""
    if problem:
        notes.add(
            f"{regions.label}: {problem}, so its regions receive the whole of each national total. To "
            "grid a part of China, keep all regions and narrow the grid's bounds. For another country, "
            "give its name with the `nation` key.",
            Level.SERIOUS,
        )
