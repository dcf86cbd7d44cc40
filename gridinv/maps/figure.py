"""The figure of `gridinv map`: which fields of a file go into which panels, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.core.provinces import PROVINCES
from gridinv.gridded.output_files import Stored
from gridinv.gridded.selection import StoredLayer, modelled_in, pick, pick_sectors, pick_year
from gridinv.inputs.regions import Regions
from gridinv.maps import captions
from gridinv.maps.panels import Panel, Style, draw_maps

#: More would be too small to read on a page.
MOST_PANELS = 30


@dataclass(frozen=True)
class Selection:
    """What to draw. Whatever is left empty has a default."""

    species: str | None = None
    sectors: Sequence[str] = ()
    medium: str | None = None
    years: Sequence[int] = ()
    month: int | None = None
    by: str | None = None  # "sector", "year" or "month"
    mass: str | None = None  # one of captions.MASSES
    title: str | None = None


def draw_figure(
    path: Path, stored: Stored, selection: Selection, regions: Regions | None, style: Style, notes: Notes
) -> str:
    """Write the figure, and return its footnote."""
    layers, periods = _layers(stored, selection, notes), _periods(stored, selection)
    first, (fields, shown) = layers[0], _fields(stored, selection, layers, periods)
    totals = {title: float(np.vdot(field, stored.km2)) for title, field in fields.items()}
    if not any(field.any() for field in fields.values()):
        notes.add(f"{stored.path}: the chosen fields of {first.species} are 0 in every cell.")

    if selection.mass or style.limits:
        unit, size = captions.in_unit(first.unit, selection.mass or "kg")
    else:
        positive = np.concatenate([field[field > 0] for field in fields.values()])
        unit, size = captions.unit_for(np.quantile(positive, 0.99) / 3 if positive.size else 1, first.unit)
    monthly = selection.by == "month" or selection.month
    label = f"{_subject(first)} ({unit} km⁻² {'month' if monthly else 'yr'}⁻¹)"
    # The totals share a unit, so that panels can be compared at a glance.
    whole, by = captions.unit_for(
        float(np.median([kg for kg in totals.values() if kg] or [10])) / 10, first.unit
    )
    panels = [
        Panel(
            title,
            field / size,
            f"{'Total on the grid: ' * (not title)}{captions.number(totals[title] / by)} {whole}",
        )
        for title, field in fields.items()
    ]
    title = _title(selection, shown, periods) if selection.title is None else selection.title
    footnote = captions.modelled(modelled_in(shown))
    if selection.by:
        footnote = f"The figure in each panel is its total on the whole grid. {footnote}".strip()
    return draw_maps(
        path, stored.grid, panels, label, regions, notes, title=title, footnote=footnote, style=style
    )


def _layers(stored: Stored, selection: Selection, notes: Notes) -> list[StoredLayer]:
    """One species' layers in one medium: the sectors asked for, or all of them and any total."""
    known = list(dict.fromkeys(layer.species for layer in stored.layers))
    if selection.species is not None:
        species = pick("species", selection.species, known, stored.path)
    else:
        species = known[0]
        if len(known) > 1:
            notes.add(f"The map shows {species}. --species chooses {listing(known[1:], 12)}.", Level.INFO)
    own = [layer for layer in stored.layers if layer.species == species]
    if selection.sectors:
        own = pick_sectors(selection.sectors, own, stored.path)
    media = sorted({layer.medium for layer in own})
    medium = selection.medium or media[0]
    if medium not in media:
        goes = listing(f"{layer.sector} to {layer.medium}" for layer in own if layer.sector)
        raise InputError(
            f"{stored.path}: a map shows one medium, here {medium}, but {species} goes from {goes}. Choose "
            "another --medium, or other sectors."
        )
    if len(media) > 1 and not selection.medium:
        notes.add(f"The map shows what goes to {medium}. --medium chooses {listing(media[1:])}.", Level.INFO)
    return [layer for layer in own if layer.medium == medium]


def _periods(stored: Stored, selection: Selection) -> list[Period]:
    known = sorted({period.year for period in stored.periods})
    years = sorted({pick_year(year, known, stored.path) for year in selection.years})
    years = years or (known if selection.by == "year" else known[-1:])
    if len(years) > 1 and selection.by != "year":
        raise InputError(f"The years {listing(years)} need a panel each. Add --by year, or give one year.")
    if len(years) > MOST_PANELS:
        raise InputError(
            f"{stored.path}: {len(years)} years are more than the {MOST_PANELS} panels that fit a figure. "
            "Choose some, with --year for each."
        )
    if (selection.month or selection.by == "month") and not stored.periods[0].month:
        raise InputError(
            f'{stored.path}: has years, not months. Run the recipe with step = "month" in [time].'
        )
    periods = [p for p in stored.periods if p.year in years and selection.month in (None, p.month)]
    if (
        periods[0].month
        and selection.by != "month"
        and len(periods) < len(years) * (1 if selection.month else 12)
    ):
        raise InputError(f"{stored.path}: some months have been cut from it. Use --by month for the rest.")
    return periods


def _fields(
    stored: Stored, selection: Selection, layers: list[StoredLayer], periods: list[Period]
) -> tuple[dict[str, np.ndarray], list[StoredLayer]]:
    """Mass per km² for each panel's title, and the layers that were read."""
    sectors = [layer for layer in layers if layer.sector is not None]
    if selection.by == "sector" and sectors:
        fields = {str(layer.sector): stored.per_km2([layer], periods) for layer in sectors}
        names = list(fields)
        if not selection.sectors:
            names.sort(key=lambda name: -np.vdot(fields[name], stored.km2))
        if len(names) > MOST_PANELS:
            names, rest = names[: MOST_PANELS - 1], names[MOST_PANELS - 1 :]
            names.append(f"{len(rest)} other sectors")
            fields[names[-1]] = np.sum([fields[name] for name in rest], axis=0)
        return {name: fields[name] for name in names}, sectors
    added = [layer for layer in layers if layer.sector is None] or sectors
    groups: dict[str, list[Period]] = {}
    for period in periods:
        titles = {"year": str(period.year), "month": captions.MONTHS[period.month - 1]}
        groups.setdefault(titles.get(selection.by or "", ""), []).append(period)
    return {title: stored.per_km2(added, group) for title, group in groups.items()}, added


def _subject(layer: StoredLayer) -> str:
    return f"{captions.formula(layer.species)} to {layer.medium}"


def _title(selection: Selection, layers: list[StoredLayer], periods: list[Period]) -> str:
    origin = ""
    if selection.sectors and selection.by != "sector":
        origin = f" from {listing((layer.sector for layer in layers), 4)}"
    month = f"{captions.MONTHS[selection.month - 1]} " if selection.month else ""
    years = captions.span(period.year for period in periods)
    return f"Emissions of {_subject(layers[0])}{origin}, {month}{years}"


def named(style: Style, regions: Regions | None, chinese: bool, notes: Notes) -> Style:
    """The style with a name on each region: its own, or the short Chinese name of a province."""
    if regions is None:
        notes.add("The map has no names of regions to write. Give their file with --regions.")
        return style
    labels = list(regions.names)
    for at, code in enumerate(regions.codes):
        if chinese and code:
            full = PROVINCES[code].name_zh
            labels[at] = full[:3] if full.startswith(("内蒙古", "黑龙江")) else full[:2]
    return replace(style, labels=labels)
