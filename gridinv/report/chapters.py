"""The report's chapter on one species: its maps, and its charts by sector, region and time."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridinv.allocation.variables import Inventory
from gridinv.inputs.regions import Regions
from gridinv.maps import captions
from gridinv.maps.colour_scales import Scale
from gridinv.report import charts
from gridinv.report.grid_maps import GridMaps, colour_bar
from gridinv.report.markup import Content, Markup, joined, tag
from gridinv.report.species_summaries import SpeciesSummary, modelled_proxies, placers

#: The longer side in pixels of a sector's map.
_SMALL = 240
MOST_SECTORS, MOST_REGIONS = 14, 34


def chapter(
    inventory: Inventory, summary: SpeciesSummary, grid: str, maps: GridMaps, sector_maps: int
) -> Markup:
    variable, year, total = summary.whole, summary.year, summary.by_sector.sum()
    if not summary.by_year.any():
        return tag("p", "Every total is 0 or not reported.")
    unit, size = captions.unit_for(summary.by_sector.max() / 30, variable.unit)
    names, colours = [str(own.sector) for own in summary.variables], _colours(inventory, summary)
    kinds = {"sum": " It is a weighted sum of other species.", "part": f" It is a part of {variable.parent}."}
    lead = f"{captions.amount(total, variable.unit, 4)} in {year}.{kinds.get(variable.kind, '')}"

    picture = maps.picture(variable, year)
    scale, bar = fitted([picture], variable.unit)
    said = [
        f"{summary.name} in {year}, on the grid {grid}."
        if picture.any()
        else f"None of it is on the grid {grid}.",
        captions.modelled(modelled_proxies(variable, year)),
        *map_remarks(inventory, [maps], maps.enlarge(picture)),
    ]
    shown = tag(
        "figure", maps.map(picture, scale, said[0]), bar, tag("figcaption", " ".join(filter(None, said)))
    )
    over_time = []
    if len(summary.years) > 1:
        labels = list(map(str, summary.years))
        chart = charts.columns(summary.years, labels, summary.by_year / size, colours, f"{unit} yr⁻¹")
        over_time.append(tag("div", tag("h3", "By year"), chart))
    if inventory.time.step == "month":
        labels = [month[:3] for month in captions.MONTHS]
        chart = charts.columns(range(12), labels, summary.by_month() / size, colours, f"{unit} month⁻¹")
        over_time.append(tag("div", tag("h3", f"By month, {year}"), chart))
    key = charts.legend(names, colours)
    by_region = summary.by_region(len(inventory.regions)) / size
    regions = tag("h3", f"By region, {year}"), _regions(inventory.regions, by_region, colours, unit)
    sectors = tag("h3", f"By sector, {year}"), _sectors(summary, colours, unit, size)
    beside = len(names) + np.count_nonzero(by_region.any(axis=0)) / 2 <= 11  # whether both fit by the map
    return joined(
        tag("p.lead", lead),
        tag("div.pair", shown, tag("div", sectors, regions if beside else None)),
        None if beside else regions,
        tag("div.halves", over_time, key) if len(over_time) == 1 else (key, tag("div.halves", over_time)),
        _sector_maps(summary, maps, sector_maps),
    )


def _colours(inventory: Inventory, summary: SpeciesSummary) -> list[str]:
    """A sector keeps its colour from one species to the next, where there are colours enough."""
    sectors = list(inventory.sectors)
    if len(sectors) <= len(charts.COLOURS):
        return [charts.COLOURS[sectors.index(str(variable.sector))] for variable in summary.variables]
    return [*charts.COLOURS, *[charts.OTHER] * len(summary.variables)][: len(summary.variables)]


def _sectors(summary: SpeciesSummary, colours: list[str], unit: str, size: float) -> Markup:
    values = summary.by_sector / size
    count = len(values) if len(values) <= MOST_SECTORS else MOST_SECTORS - 1
    names: list[Content] = [
        joined(variable.sector, tag("small", _blend(placers(variable, summary.year))))
        for variable in summary.variables[:count]
    ]
    if count < len(values):
        names.append(f"{len(values) - count} other sectors")
        values = np.append(values[:count], values[count:].sum())
    return charts.bars(names, np.diag(values), colours[: len(names)], unit, values.sum(), values.max())


def _blend(shares: Mapping[str, float]) -> str:
    """Each proxy with its share. A share and its sign stay on one line."""
    if len(shares) == 1:
        return next(iter(shares))
    return ", ".join(
        f"{name} {captions.percent(share)}".replace(" %", "\xa0%") for name, share in shares.items()
    )


def _regions(regions: Regions, values: np.ndarray, colours: list[str], unit: str) -> Markup:
    totals = values.sum(axis=0)
    order = np.argsort(-totals, kind="stable")
    shown, rest = np.split(order[totals[order] != 0], [MOST_REGIONS])
    said = ""
    if rest.size:
        share = captions.percent(totals[rest].sum() / totals.sum())
        said = (
            f"{rest.size:,} smaller region(s) have {captions.number(totals[rest].sum())} {unit} ({share}). "
        )
    if not totals.all():
        said += f"The total is 0, or not given, for {regions.listed(totals == 0)}."
    names = [regions.names[at] for at in shown]
    halves = np.array_split(np.arange(shown.size), 2 if shown.size > 10 else 1)
    longest = totals.max()
    tables = (
        charts.bars([names[at] for at in half], values[:, shown[half]], colours, unit, totals.sum(), longest)
        for half in halves
    )
    return joined(tag("div.halves", tables), tag("p.soft", said) if said else None)


def _sector_maps(summary: SpeciesSummary, maps: GridMaps, most: int) -> Markup | None:
    held = [(variable, kg) for variable, kg in zip(summary.variables, summary.by_sector, strict=True) if kg]
    if len(held) < 2 or most < 1:
        return None
    pictures = [maps.picture(variable, summary.year, _SMALL) for variable, _ in held[:most]]
    scale, bar = fitted(pictures, summary.whole.unit)
    enlarged = [maps.enlarge(picture) for picture in pictures]
    figures = (
        tag(
            "figure",
            tag("figcaption", tag("b", variable.sector), " ", captions.amount(kg, variable.unit)),
            maps.map(picture, scale, f"{summary.name} from {variable.sector}"),
        )
        for (variable, kg), picture in zip(held, pictures, strict=False)
    )
    said = [captions.ENLARGED] if any(enlarged) else []
    if len(held) > most:
        said.append(
            f"These are the largest {most} of {len(held)}; gridinv map --by sector draws the others too."
        )
    return joined(
        tag("h3", f"Maps by sector, {summary.year}"),
        tag("div.gallery", figures),
        bar,
        tag("p.soft", " ".join(said)) if said else None,
    )


def fitted(pictures: Sequence[np.ndarray], unit: str) -> tuple[Scale, Markup]:
    """A scale for pictures of mass per km², and its colour bar in a unit that reads well."""
    scale = Scale.fit(pictures)
    name, size = captions.unit_for(min(scale.high / 10, scale.low * 1e4), unit)
    return scale, colour_bar(Scale(scale.low / size, scale.high / size), f"{name} km⁻² yr⁻¹")


def map_remarks(inventory: Inventory, maps_by_grid: Sequence[GridMaps], enlarged: bool) -> list[str]:
    return [
        " and ".join(dict.fromkeys(maps.view.name for maps in maps_by_grid)) + " projection.",
        captions.ENLARGED if enlarged else "",
        captions.EDGE if any(maps.is_cut for maps in maps_by_grid) else "",
        captions.UNOFFICIAL if inventory.regions.is_bundled else "",
    ]
