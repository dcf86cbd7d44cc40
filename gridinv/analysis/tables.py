"""The tables of a run's analysis. They come from the sparse weights, with few fields ever built."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import EmissionVariable
from gridinv.analysis import regression
from gridinv.analysis.groups import ALL, by_group, sector_shares, sum_by_group
from gridinv.analysis.per_capita_and_intensity import indicators
from gridinv.analysis.population_gdp import Divisor
from gridinv.analysis.run_data import AnalysisData
from gridinv.analysis.time_series import cumulative, trends
from gridinv.analysis.urban_rural import CLASSES, class_sums, classify, without_empty_unknown
from gridinv.core.problems import listing


def make_tables(run: AnalysisData) -> dict[str, pd.DataFrame]:
    """The tables by name. Some may have no rows."""
    inventory, names = run.inventory, run.inventory.regions.names
    years, totals, sectors = inventory.years, inventory.totals, inventory.sectoral

    def by_region(variable: EmissionVariable) -> np.ndarray:
        return np.array([variable.kg_by_region(year, len(names)) for year in years])

    # Arrays are variables × years × regions, or × groups.
    kg = np.reshape([by_region(variable) for variable in totals], (-1, len(years), len(names)))
    amounts = {"area_km2": run.overlay.km2} | {
        what: np.array([own.by_year[year].by_region for year in years]) for what, own in run.divisors.items()
    }
    regions = indicators(_long("region", names, totals, years, emission_kg=kg, **amounts))
    # by_group and regressions keep the order in which species and years first come.
    in_order = regions.sort_values("year", kind="stable").sort_values(
        "species", kind="stable", key=pd.Index([variable.species for variable in totals]).get_indexer
    )
    members = {ALL: names, **run.groups}
    by_sector = np.array(
        [sum_by_group(own, ~np.isnan(own), names, members) for own in map(by_region, sectors)]
    )
    reporting = set(regions["region"])
    groups = by_group(
        in_order, {g: [name for name in own if name in reporting] for g, own in run.groups.items()}
    )
    return {
        "regions": regions,
        "groups": cumulative(groups),
        "sectors": sector_shares(_long("group", list(members), sectors, years, emission_kg=by_sector)),
        **(_classes(run, run.gridded.allocation) if run.gridded else {}),
        "region_trends": trends(regions),
        "group_trends": trends(groups),
        "regressions": _regressions(run, in_order),
    }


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


def _classes(run: AnalysisData, allocation: Allocation) -> dict[str, pd.DataFrame]:
    """The sums that ``by_class`` takes from fields, taken from the weights instead."""
    spec, years, count = run.spec, run.inventory.years, len(CLASSES)
    totals, sectors = run.inventory.totals, run.inventory.sectoral
    grid, km2 = allocation.grid, allocation.grid.cell_area.ravel() / 1e6
    variables = [*totals, *sectors]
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

    whole = len(totals)
    classes = _long("class", CLASSES, totals, years, emission_kg=kg[:whole], **amounts)
    by_sector = _long("class", CLASSES, sectors, years, emission_kg=kg[whole:])
    return {
        "classes": indicators(without_empty_unknown(classes)),
        "class_sectors": sector_shares(without_empty_unknown(by_sector)),
    }


def _merge_columns(matrix: sparse.csr_array, into: np.ndarray, count: int) -> np.ndarray:
    """A dense matrix of so many columns, each the sum of those that go into it."""
    shape = (matrix.shape[0], count)
    return sparse.csr_array((matrix.data, into[matrix.indices], matrix.indptr), shape=shape).toarray()


def _regressions(run: AnalysisData, regions: pd.DataFrame) -> pd.DataFrame:
    totals = {variable.species: variable for variable in run.inventory.totals}
    rows: list[tuple[object, ...]] = [
        ("regions", species, year, *fit, _circular(run, totals[species], year, over_cells=False))
        for species, year, *fit, _ in regression.regressions(regions).itertuples(index=False)
    ]
    rows += _over_cells(run, run.gridded.allocation) if run.gridded else ()
    table = pd.DataFrame(rows, columns=["over", "species", "year", *regression.COLUMNS, "note"])
    return table[table["slope"].notna()].reset_index(drop=True)


def _over_cells(run: AnalysisData, allocation: Allocation) -> Iterator[tuple[object, ...]]:
    """Regressions over cells. Each takes a whole field, so only each species' last year is fitted."""
    km2 = allocation.grid.cell_area.ravel() / 1e6

    @lru_cache(maxsize=1)
    def in_cells(year: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        values = np.array(
            [own.by_year[year].by_cell(allocation.grid, run.among) for own in run.divisors.values()]
        )
        held = np.flatnonzero(~np.isnan(values).all(axis=0))
        return held, dict(zip(run.divisors, values[:, held], strict=True))

    for variable in run.inventory.totals:
        year = max(year for year in run.inventory.years if variable.emissions(year))
        held, amounts = in_cells(year)
        if held.size:
            kg, note = (
                allocation.mass(variable, year).ravel()[held],
                _circular(run, variable, year, over_cells=True),
            )
            for fit in regression.fit_densities(kg, km2[held], amounts):
                yield "cells", variable.species, year, *fit, note


def _circular(run: AnalysisData, variable: EmissionVariable, year: int, over_cells: bool) -> str:
    """A note on the proxies that allocated mass to cells, or that split national totals among regions."""
    whole, split = 0.0, defaultdict[str, float](float)
    for emission, factor in variable.emissions(year):
        whole += factor * emission.total.sum()
        if emission.national:
            spec = run.inventory.sectors[emission.sector].for_species(emission.species)
            split[" + ".join(spec.split or spec.proxy or ())] += factor * sum(
                map(np.sum, emission.terms.values())
            )
    by_proxy, how = (variable.kg_by_proxy(year), "placed") if over_cells else (split, "split among regions")
    largest = sorted(by_proxy.items(), key=lambda item: -item[1])
    named = [f"{100 * own / whole:.3g} % by {name}" for name, own in largest if own > 0 < whole]
    if not named:
        return ""
    return (
        f"Mass {how}: {listing(named, 20)}. A correlation with such a proxy, or with one made from "
        f"the same data, is {regression.BUILT_IN}."
    )
