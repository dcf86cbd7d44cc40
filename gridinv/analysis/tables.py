"""The tables of a run's analysis. They come from the sparse weights, with few fields ever built."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.allocation.variables import Layer
from gridinv.analysis import regression
from gridinv.analysis.groups import sector_shares
from gridinv.analysis.per_capita_and_intensity import indicators
from gridinv.analysis.population_gdp import Divisor
from gridinv.analysis.run_data import Study, regional_kg
from gridinv.analysis.time_series import cumulative, trends
from gridinv.analysis.urban_rural import CLASSES, class_sums, classify, without_empty_unknown
from gridinv.core.problems import listing


def make_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The tables by name. Some may have no rows."""
    plan, names = study.plan, study.ground.regions.names
    years, totals = plan.inventory.years, study.totals
    sectors = [layer for layer in plan.inventory.layers if layer.sector is not None]
    members = np.zeros((len(names), len(study.groups)))
    for at, own in enumerate(study.groups.values()):
        members[own, at] = 1

    # Arrays are layers × years × places.
    kg = _stack([regional_kg([layer], year, len(names)) for layer in totals for year in years], years, names)
    amounts = {"area_km2": study.ground.km2} | {
        what: np.array([own.by_year[year].by_region for year in years])
        for what, own in study.divisors.items()
    }
    regions = indicators(_long("region", names, totals, years, emission_kg=kg, **amounts))
    sums = {name: _add_up(values, ~np.isnan(kg), members) for name, values in amounts.items()}
    sums = {"emission_kg": _add_up(kg, ~np.isnan(kg), members), **sums}
    groups = indicators(_long("group", list(study.groups), totals, years, **sums))

    by_sector = (regional_kg([layer], year, len(names)) for layer in sectors for year in years)
    shared = _stack([_add_up(own, ~np.isnan(own), members) for own in by_sector], years, list(study.groups))
    return {
        "regions": regions,
        "groups": cumulative(groups),
        "sectors": sector_shares(_long("group", list(study.groups), sectors, years, emission_kg=shared)),
        **({} if study.grid is None else _classes(study, study.grid, sectors)),
        "region_trends": trends(regions),
        "group_trends": trends(groups),
        "regressions": _regressions(study, kg),
    }


def _stack(rows: list[np.ndarray], years: list[int], places: Sequence[str]) -> np.ndarray:
    return np.reshape(rows, (-1, len(years), len(places)))


def _add_up(values: np.ndarray, reported: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Sums over each group's reporting regions: NaN if it has none, or if one of them lacks a value."""
    values = np.where(reported, values, 0)
    unknown = (reported @ members == 0) | (np.isnan(values) @ members > 0)
    return np.where(unknown, np.nan, np.nan_to_num(values) @ members)


def _long(
    key: str, places: Sequence[str], layers: list[Layer], years: list[int], **columns: np.ndarray
) -> pd.DataFrame:
    """A row for each place, layer and year that has an emission."""
    kg = columns["emission_kg"]
    place, layer, year = np.nonzero(~np.isnan(kg).transpose(2, 0, 1))
    about = ["species", "medium", "sector"] if layers and layers[0].sector is not None else ["species"]
    return pd.DataFrame(
        {
            key: np.array(places, dtype=object)[place],
            **{name: np.array([getattr(own, name) for own in layers], dtype=object)[layer] for name in about},
            "year": np.array(years)[year],
            **{name: np.broadcast_to(own, kg.shape)[layer, year, place] for name, own in columns.items()},
        }
    )


def _classes(study: Study, on: str, sectors: list[Layer]) -> dict[str, pd.DataFrame]:
    plan, spec = study.plan, study.plan.inputs.recipe.analysis_keys
    allocation, years, count = plan.allocations[on], plan.inventory.years, len(CLASSES)
    grid, km2 = allocation.grid, allocation.grid.cell_area.ravel() / 1e6
    layers = [*study.totals, *sectors]
    kg = np.full((len(layers), len(years), count), np.nan)
    amounts = {name: np.zeros((len(years), count)) for name in ("area_km2", "population", "gdp")}
    alike: dict[tuple[Divisor, ...], list[int]] = {}
    for step, year in enumerate(years):
        alike.setdefault(tuple(own.by_year[year] for own in study.divisors.values()), []).append(step)

    for divisors, steps in alike.items():
        people, gdp = (divisor.by_cell(grid, study.among) for divisor in divisors)
        position = classify(people, km2, spec.town_from, spec.city_from)
        for name, values in zip(amounts, (km2, people, gdp), strict=True):
            amounts[name][steps] = class_sums(position, values)
        # What lies outside the grid gets a class of its own, which is dropped.
        position, shares = np.append(position, count), dict[int, np.ndarray]()
        for (at, layer), step in product(enumerate(layers), steps):
            if layer.portions(years[step]) and not np.isnan(people).all():
                mix = allocation.mix(layer, years[step])
                placed = np.bincount(position[mix.cells], mix.kg, count + 1).astype(float)
                for which, mass in mix.terms.items():
                    if which not in shares:
                        shares[which] = _merge_columns(allocation.matrices[which], position, count + 1)
                    placed += mass @ shares[which]
                kg[at, step] = placed[:count]

    whole = len(study.totals)
    classes = _long("class", CLASSES, study.totals, years, emission_kg=kg[:whole], **amounts)
    by_sector = _long("class", CLASSES, sectors, years, emission_kg=kg[whole:])
    return {
        "classes": indicators(without_empty_unknown(classes)),
        "class_sectors": sector_shares(without_empty_unknown(by_sector)),
    }


def _merge_columns(matrix: sparse.csr_array, into: np.ndarray, count: int) -> np.ndarray:
    """A dense matrix of so many columns, each the sum of those that go into it."""
    shape = (matrix.shape[0], count)
    return sparse.csr_array((matrix.data, into[matrix.indices], matrix.indptr), shape=shape).toarray()


def _regressions(study: Study, kg: np.ndarray) -> pd.DataFrame:
    rows = [*_over_regions(study, kg), *(() if study.grid is None else _over_cells(study, study.grid, kg))]
    table = pd.DataFrame(rows, columns=["over", "species", "year", *regression.COLUMNS, "note"])
    return table[table["slope"].notna()].reset_index(drop=True)


def _over_regions(study: Study, kg: np.ndarray) -> Iterator[tuple[object, ...]]:
    for (at, layer), (step, year) in product(enumerate(study.totals), enumerate(study.plan.inventory.years)):
        amounts = {what: own.by_year[year].by_region for what, own in study.divisors.items()}
        note = _built_in(_split_by(study, layer, year), kg[at, step], "split among regions")
        for fit in regression.fit_densities(kg[at, step], study.ground.km2, amounts):
            yield "regions", layer.species, year, *fit, note


def _over_cells(study: Study, on: str, kg: np.ndarray) -> Iterator[tuple[object, ...]]:
    """Only in each species' last year, since this takes a field."""
    allocation, years = study.plan.allocations[on], study.plan.inventory.years
    km2 = allocation.grid.cell_area.ravel() / 1e6

    @lru_cache(maxsize=1)
    def in_cells(year: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        values = np.array(
            [own.by_year[year].by_cell(allocation.grid, study.among) for own in study.divisors.values()]
        )
        held = np.flatnonzero(~np.isnan(values).all(axis=0))
        return held, dict(zip(study.divisors, values[:, held], strict=True))

    for at, layer in enumerate(study.totals):
        year = max(year for year in years if layer.portions(year))
        held, amounts = in_cells(year)
        if not held.size:
            continue
        placed = defaultdict[str, float](float)
        for which, mass in allocation.mix(layer, year).terms.items():
            placed[allocation.versions[which].label] += mass.sum()
        note = _built_in(placed, kg[at, years.index(year)], "placed")
        for fit in regression.fit_densities(allocation.mass(layer, year).ravel()[held], km2[held], amounts):
            yield "cells", layer.species, year, *fit, note


def _split_by(study: Study, layer: Layer, year: int) -> dict[str, float]:
    """The kg of national totals, by the proxies that split them among the regions."""
    split = defaultdict[str, float](float)
    for portion, factor in layer.portions(year):
        if portion.national:
            spec = study.plan.inputs.sectors[portion.sector].for_species(portion.species)
            kg = factor * sum(mass.sum() for mass in portion.terms.values())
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
