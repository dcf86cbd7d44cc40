"""Each total of the tables, divided among regions, known sources and proxies. No grid is involved yet."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from gridinv.allocation import point_sources
from gridinv.allocation.proxy_assignment import Fallbacks, ProxyAssigner, remark
from gridinv.allocation.temporal.monthly_profiles import profile
from gridinv.core.names import is_national
from gridinv.core.problems import Level, Notes, Problems, listing
from gridinv.core.provinces import PROVINCES
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.regions import BEYOND_MAINLAND, NATION
from gridinv.run_inputs import Inputs
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import ratio

#: Ends the note of a row of balance.csv that has no value. It is part of the format: never reword it.
NOT_REPORTED = "not reported"


@dataclass(frozen=True, eq=False)
class RegionalEmission:
    """One species of one sector in one year. Arrays run over the regions."""

    species: str
    sector: str
    year: int
    total: np.ndarray  # kg
    terms: dict[ProxyData, np.ndarray]  # kg that each proxy places
    sources: pd.DataFrame  # the rest, with the columns of gridinv.readers.sources
    months: np.ndarray  # 12 × regions: shares of the year's mass
    national: bool  # whether the regions' totals were split from a national one
    listed: np.ndarray  # whether a region has a row in the balance
    proxy: np.ndarray  # and that row's texts
    note: np.ndarray
    reported: np.ndarray  # whether that row has a value, which may be 0
    fallbacks: Fallbacks


def allocate_to_regions(inputs: Inputs, calculator: WeightCalculator, notes: Notes) -> list[RegionalEmission]:
    frame, regions = inputs.totals.frame, inputs.regions
    keys = ["species", "sector", "year"]
    rows, plants = frame.groupby(keys).indices, inputs.sources.groupby(keys).indices
    region, month, kg = (frame[name].to_numpy() for name in ("region", "month", "kg"))
    months = cache(lambda sector, year: profile(inputs.sectors[sector], year, regions))
    assigner, problems, emissions = ProxyAssigner(inputs, calculator), Problems(), []
    nowhere = np.zeros(0, int)
    no_sources = inputs.sources.iloc[nowhere]
    for key in sorted({*rows, *plants}):
        species, sector, year = key[0], key[1], int(key[2])
        at, sources = (
            rows.get(key, nowhere),
            inputs.sources.iloc[plants[key]] if key in plants else no_sources,
        )
        stated = _Stated.of(region[at], month[at], kg[at], len(regions))
        with problems.gather():
            emissions.append(
                _regional_emission(
                    (species, sector, year), stated, sources, months(sector, year), inputs, assigner, notes
                )
            )
    found, problems = problems.found, Problems()
    problems.add_some(found, 20)
    problems.stop()
    assigner.report(notes)
    _report(inputs, emissions, calculator, notes)
    return emissions


@dataclass(frozen=True)
class _Stated:
    """What the tables say of one portion. Arrays run over the regions, and the nation comes last."""

    total: np.ndarray
    by_month: np.ndarray | None
    listed: np.ndarray
    blank: np.ndarray  # listed, but with no value
    months_given: np.ndarray

    @classmethod
    def of(cls, region: np.ndarray, month: np.ndarray, kg: np.ndarray, count: int) -> "_Stated":
        holder, valued = np.where(region == NATION, count, region), ~np.isnan(kg)
        listed = np.bincount(holder, minlength=count + 1) > 0
        blank = listed & (np.bincount(holder[valued], minlength=count + 1) == 0)
        by_month, dated = None, valued & (month > 0)
        if dated.any():
            by_month = np.zeros((12, count + 1))
            by_month[month[dated] - 1, holder[dated]] = kg[dated]
        total = np.bincount(holder[valued], kg[valued], count + 1).astype(float)
        return cls(total, by_month, listed, blank, np.bincount(holder[dated], minlength=count + 1))


def _regional_emission(
    key: tuple[str, str, int],
    stated: _Stated,
    sources: pd.DataFrame,
    months: np.ndarray,
    inputs: Inputs,
    assigner: ProxyAssigner,
    notes: Notes,
) -> RegionalEmission:
    species, sector, year = key
    regions, spec = inputs.regions, inputs.sectors[sector].for_species(species)
    count = len(regions)
    national = bool(stated.listed[-1] and not stated.blank[-1])
    # The total that each region draws on: its own, or the nation's.
    holder = np.where(national & regions.in_nation, count, np.arange(count))
    note = np.full(count, "", dtype=object)

    remainder, at_sources = stated.total, np.zeros(count)
    if len(sources):
        names = [*regions.names, "the nation"]
        sources, remainder, factor = point_sources.fit(
            sources, holder[sources["region"]], stated.total, names, notes
        )
        at_sources = at_sources + np.bincount(sources["region"], sources["kg"], count)
        for at in np.flatnonzero(
            (np.bincount(sources["region"], minlength=count) > 0) & (factor[holder] < 1)
        ):
            remark(note, np.array([at]), f"known sources scaled by {factor[holder[at]]:.6g}")

    total, rest = stated.total[:-1], remainder[:-1]
    if national:
        shares, by = assigner.split(sector, spec, year)
        rest = rest + remainder[-1] * shares
        total = rest + at_sources
        remark(note, shares > 0, f"split from the national total by {by}")
    listed = stated.listed[:-1] | (total > 0) | (note != "")
    blank = stated.blank[:-1] & (total == 0)
    remark(note, blank, NOT_REPORTED)

    if stated.by_month is not None:
        given = stated.by_month[:, holder]
        months = np.where(given.any(axis=0), ratio(given, given.sum(axis=0)), months)
        for number in np.unique(stated.months_given[(stated.months_given > 0) & (stated.months_given < 12)]):
            remark(
                note, listed & (stated.months_given[holder] == number), f"only {number} of 12 months reported"
            )
            notes.add(
                f"Some monthly totals of {sector} lack months, which count as 0. The balance marks them."
            )

    assignment = assigner.assign(sector, spec, year, rest > 0)
    proxy = assignment.proxy.copy()
    for at in np.flatnonzero(at_sources > 0):
        proxy[at] = f"known sources + {proxy[at]}" if proxy[at] else "known sources"
    both = (note != "") & (assignment.note != "")
    note = note + np.where(both, "; ", "").astype(object) + assignment.note
    terms = {proxy_data: rest * share for proxy_data, share in assignment.shares.items()}
    return RegionalEmission(
        species,
        sector,
        year,
        total,
        terms,
        sources,
        months,
        national,
        listed,
        proxy,
        note,
        listed & ~blank,
        assignment.fallbacks,
    )


def _report(
    inputs: Inputs, emissions: list[RegionalEmission], calculator: WeightCalculator, notes: Notes
) -> None:
    totals, regions = inputs.totals, inputs.regions
    for file, rows in totals.frame[totals.frame["kg"].isna()].groupby("file"):
        table = totals.tables[file]
        notes.add(
            f"{table.label}: {len(rows):,} value(s) are not reported, and nothing is placed for them (rows "
            f"{listing(np.unique(table.rows[rows['at']]))})."
        )
    if split := sorted({emission.sector for emission in emissions if emission.national}):
        apart = f" {regions.listed(~regions.in_nation)} take no share." if not regions.in_nation.all() else ""
        notes.add(f"National totals are split among the regions for {listing(split)}.{apart}", Level.INFO)
        _warn_of_part_of_china(inputs, calculator, notes)


def _warn_of_part_of_china(inputs: Inputs, calculator: WeightCalculator, notes: Notes) -> None:
    frame, regions = inputs.totals.frame, inputs.regions
    if regions.nation or not any(map(is_national, frame["spelt"][frame["region"] == NATION].unique())):
        return
    absent = [PROVINCES[code].name for code in PROVINCES if code not in (*regions.codes, *BEYOND_MAINLAND)]
    if 2 * sum(map(bool, regions.codes)) > len(regions):
        fault = f"lacks {listing(absent)}" if absent else ""
    else:
        km2 = calculator.amount(ProxyData("area", Area())).sum() / 1e6
        fault = f"covers {km2:,.0f} km², far less than China" if km2 < 8e6 else ""
    if fault:
        notes.add(
            f"{regions.label}: {fault}, so its regions receive the whole of each national total. To "
            "grid a part of China, keep all regions and narrow the grid's bounds. For another nation, give "
            "its name as nation.",
            Level.SERIOUS,
        )
