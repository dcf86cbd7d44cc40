"""The tables of a run's analysis. They come from the sparse weights, with few fields ever built."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.allocation.variables import EmissionVariable
from gridinv.analysis import regression
from gridinv.analysis.groups import sector_shares
from gridinv.analysis.per_capita_and_intensity import indicators
from gridinv.analysis.population_gdp import Divisor
from gridinv.analysis.run_data import AnalysisData, regional_kg
from gridinv.analysis.time_series import cumulative, trends
from gridinv.analysis.urban_rural import CLASSES, class_sums, classify, without_empty_unknown
from gridinv.core.problems import listing


def make_tables(run: AnalysisData) -> dict[str, pd.DataFrame]:
    """The tables by name. Some may have no rows."""
    plan, names = run.plan, run.overlay.regions.names
    years, totals = plan.inventory.years, run.totals
    sectors = [variable for variable in plan.inventory.variables if variable.sector is not None]
    members = np.zeros((len(names), len(run.groups)))
    for at, own in enumerate(run.groups.values()):
        members[own, at] = 1

    # Arrays are layers × years × places.
    kg = _stack(
        [regional_kg([variable], year, len(names)) for variable in totals for year in years], years, names
    )
    amounts = {"area_km2": run.overlay.km2} | {
        what: np.array([own.by_year[year].by_region for year in years]) for what, own in run.divisors.items()
    }
    regions = indicators(_long("region", names, totals, years, emission_kg=kg, **amounts))
    sums = {name: _add_up(values, ~np.isnan(kg), members) for name, values in amounts.items()}
    sums = {"emission_kg": _add_up(kg, ~np.isnan(kg), members), **sums}
    groups = indicators(_long("group", list(run.groups), totals, years, **sums))

    by_sector = (regional_kg([variable], year, len(names)) for variable in sectors for year in years)
    shared = _stack([_add_up(own, ~np.isnan(own), members) for own in by_sector], years, list(run.groups))
    return {
        "regions": regions,
        "groups": cumulative(groups),
        "sectors": sector_shares(_long("group", list(run.groups), sectors, years, emission_kg=shared)),
        **({} if run.grid is None else _classes(run, run.grid, sectors)),
        "region_trends": trends(regions),
        "group_trends": trends(groups),
        "regressions": _regressions(run, kg),
    }


def _stack(rows: list[np.ndarray], years: list[int], places: Sequence[str]) -> np.ndarray:
    return np.reshape(rows, (-1, len(years), len(places)))


def _add_up(values: np.ndarray, reported: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Sums over each group's reporting regions: NaN if it has none, or if one of them lacks a value."""
    values = np.where(reported, values, 0)
    unknown = (reported @ members == 0) | (np.isnan(values) @ members > 0)
    return np.where(unknown, np.nan, np.nan_to_num(values) @ members)


def _long(
    key: str,
    places: Sequence[str],
    variables: list[EmissionVariable],
    years: list[int],
    **columns: np.ndarray,
) -> pd.DataFrame:
    """A row for each place, layer and year that has an emission."""
    kg = columns["emission_kg"]
    place, variable, year = np.nonzero(~np.isnan(kg).transpose(2, 0, 1))
    about = ["species", "medium", "sector"] if variables and variables[0].sector is not None else ["species"]
    return pd.DataFrame(
        {
            key: np.array(places, dtype=object)[place],
            **{
                name: np.array([getattr(own, name) for own in variables], dtype=object)[variable]
                for name in about
            },
            "year": np.array(years)[year],
            **{name: np.broadcast_to(own, kg.shape)[variable, year, place] for name, own in columns.items()},
        }
    )


def _classes(run: AnalysisData, on: str, sectors: list[EmissionVariable]) -> dict[str, pd.DataFrame]:
    plan, spec = run.plan, run.plan.inputs.recipe.analysis_keys
    allocation, years, count = plan.allocations[on], plan.inventory.years, len(CLASSES)
    grid, km2 = allocation.grid, allocation.grid.cell_area.ravel() / 1e6
    variables = [*run.totals, *sectors]
    kg = np.full((len(variables), len(years), count), np.nan)
    amounts = {name: np.zeros((len(years), count)) for name in ("area_km2", "population", "gdp")}
    alike: dict[tuple[Divisor, ...], list[int]] = {}
    for step, year in enumerate(years):
        alike.setdefault(tuple(own.by_year[year] for own in run.divisors.values()), []).append(step)

    for divisors, steps in alike.items():
        people, gdp = (divisor.by_cell(grid, run.among) for divisor in divisors)
        position = classify(people, km2, spec.town_from, spec.city_from)
        for name, values in zip(amounts, (km2, people, gdp), strict=True):
            amounts[name][steps] = class_sums(position, values)
        # What lies outside the grid gets a class of its own, which is dropped.
        position, shares = np.append(position, count), dict[int, np.ndarray]()
        for (at, variable), step in product(enumerate(variables), steps):
            if variable.emissions(years[step]) and not np.isnan(people).all():
                field_terms = allocation.field_terms(variable, years[step])
                placed = np.bincount(position[field_terms.cells], field_terms.kg, count + 1).astype(float)
                for which, mass in field_terms.terms.items():
                    if which not in shares:
                        shares[which] = _merge_columns(allocation.matrices[which], position, count + 1)
                    placed += mass @ shares[which]
                kg[at, step] = placed[:count]

    whole = len(run.totals)
    classes = _long("class", CLASSES, run.totals, years, emission_kg=kg[:whole], **amounts)
    by_sector = _long("class", CLASSES, sectors, years, emission_kg=kg[whole:])
    return {
        "classes": indicators(without_empty_unknown(classes)),
        "class_sectors": sector_shares(without_empty_unknown(by_sector)),
    }


def _merge_columns(matrix: sparse.csr_array, into: np.ndarray, count: int) -> np.ndarray:
    """A dense matrix of so many columns, each the sum of those that go into it."""
    shape = (matrix.shape[0], count)
    return sparse.csr_array((matrix.data, into[matrix.indices], matrix.indptr), shape=shape).toarray()


def _regressions(run: AnalysisData, kg: np.ndarray) -> pd.DataFrame:
    rows = [*_over_regions(run, kg), *(() if run.grid is None else _over_cells(run, run.grid, kg))]
    table = pd.DataFrame(rows, columns=["over", "species", "year", *regression.COLUMNS, "note"])
    return table[table["slope"].notna()].reset_index(drop=True)


def _over_regions(run: AnalysisData, kg: np.ndarray) -> Iterator[tuple[object, ...]]:
    for (at, variable), (step, year) in product(enumerate(run.totals), enumerate(run.plan.inventory.years)):
        amounts = {what: own.by_year[year].by_region for what, own in run.divisors.items()}
        note = _built_in(_split_by(run, variable, year), kg[at, step], "split among regions")
        for fit in regression.fit_densities(kg[at, step], run.overlay.km2, amounts):
            yield "regions", variable.species, year, *fit, note


def _over_cells(run: AnalysisData, on: str, kg: np.ndarray) -> Iterator[tuple[object, ...]]:
    """Only in each species' last year, since this takes a field."""
    allocation, years = run.plan.allocations[on], run.plan.inventory.years
    km2 = allocation.grid.cell_area.ravel() / 1e6

    @lru_cache(maxsize=1)
    def in_cells(year: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        values = np.array(
            [own.by_year[year].by_cell(allocation.grid, run.among) for own in run.divisors.values()]
        )
        held = np.flatnonzero(~np.isnan(values).all(axis=0))
        return held, dict(zip(run.divisors, values[:, held], strict=True))

    for at, variable in enumerate(run.totals):
        year = max(year for year in years if variable.emissions(year))
        held, amounts = in_cells(year)
        if not held.size:
            continue
        placed = defaultdict[str, float](float)
        for which, mass in allocation.field_terms(variable, year).terms.items():
            placed[allocation.proxies[which].label] += mass.sum()
        note = _built_in(placed, kg[at, years.index(year)], "placed")
        for fit in regression.fit_densities(
            allocation.mass(variable, year).ravel()[held], km2[held], amounts
        ):
            yield "cells", variable.species, year, *fit, note


def _split_by(run: AnalysisData, variable: EmissionVariable, year: int) -> dict[str, float]:
    """The kg of national totals, by the proxies that split them among the regions."""
    split = defaultdict[str, float](float)
    for emission, factor in variable.emissions(year):
        if emission.national:
            spec = run.plan.inputs.sectors[emission.sector].for_species(emission.species)
            kg = factor * sum(mass.sum() for mass in emission.terms.values())
            split[" + ".join(spec.split or spec.proxy or ())] += kg
    return split


def _built_in(by_proxy: dict[str, float], kg: np.ndarray, how: str) -> str:
    whole, largest = np.nansum(kg), sorted(by_proxy.items(), key=lambda item: -item[1])
    named = [f"{100 * own / whole:.3g} % by {name}" for name, own in largest if own > 0 < whole]
    if not named:
        return ""
    return (
        f"Mass {how}: {listing(named, 20)}. A correlation with such a proxy, or with one made from "
        f"the same data, is {regression.BUILT_IN}."
    )
