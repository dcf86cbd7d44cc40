"""The figure of `gridinv map`: which fields of a file go into which panels, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridinv.core.choices import choose
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Notes, listing
from gridinv.core.provinces import PROVINCES
from gridinv.gridded.output_files import OutputFile
from gridinv.gridded.selection import StoredVariable, modelled_in, pick_sectors, pick_year
from gridinv.inputs.regions import Regions
from gridinv.maps import captions
from gridinv.maps.panels import Panel, Style, draw_maps

#: More would be too small to read on a page.
MOST_PANELS = 30


@dataclass(frozen=True)
class MapOptions:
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
    path: Path, output: OutputFile, options: MapOptions, regions: Regions | None, style: Style, notes: Notes
) -> str:
    """Write the figure, and return its footnote."""
    variables, periods = _variables(output, options, notes), _periods(output, options)
    first, (fields, shown) = variables[0], _fields(output, options, variables, periods)
    totals = {title: float(np.vdot(field, output.km2)) for title, field in fields.items()}
    if not any(field.any() for field in fields.values()):
        notes.add(f"{output.path}: the chosen fields of {first.species} are 0 in every cell.")

    if options.mass or style.limits:
        unit, size = captions.in_unit(first.unit, options.mass or "kg")
    else:
        positive = np.concatenate([field[field > 0] for field in fields.values()])
        unit, size = captions.unit_for(np.quantile(positive, 0.99) / 3 if positive.size else 1, first.unit)
    monthly = options.by == "month" or options.month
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
    title = _title(options, shown, periods) if options.title is None else options.title
    footnote = captions.modelled(modelled_in(shown))
    if options.by:
        footnote = f"The figure in each panel is its total on the whole grid. {footnote}".strip()
    return draw_maps(
        path, output.grid, panels, label, regions, notes, title=title, footnote=footnote, style=style
    )


def _variables(output: OutputFile, options: MapOptions, notes: Notes) -> list[StoredVariable]:
    """One species' layers in one medium: the sectors asked for, or all of them and any total."""
    known = (variable.species for variable in output.variables)
    (species,) = choose("species", options.species, known, output.path, "--species", "first", notes)
    own = [variable for variable in output.variables if variable.species == species]
    if options.sectors:
        own = pick_sectors(options.sectors, own, output.path)
    media = sorted({variable.medium for variable in own})
    medium = options.medium or choose("medium", None, media, output.path, "--medium", "first", notes)[0]
    if medium not in media:
        goes = listing(f"{variable.sector} to {variable.medium}" for variable in own if variable.sector)
        raise InputError(
            f"{output.path}: a map shows one medium, here {medium}, but {species} goes from {goes}. Choose "
            "another --medium, or other sectors."
        )
    return [variable for variable in own if variable.medium == medium]


def _periods(output: OutputFile, options: MapOptions) -> list[Period]:
    known = sorted({period.year for period in output.periods})
    years = sorted({pick_year(year, known, output.path) for year in options.years})
    years = years or (known if options.by == "year" else known[-1:])
    if len(years) > 1 and options.by != "year":
        raise InputError(f"The years {listing(years)} need a panel each. Add --by year, or give one year.")
    if len(years) > MOST_PANELS:
        raise InputError(
            f"{output.path}: {len(years)} years are more than the {MOST_PANELS} panels that fit a figure. "
            "Choose some, with --year for each."
        )
    if (options.month or options.by == "month") and not output.periods[0].month:
        raise InputError(
            f'{output.path}: has years, not months. Run the recipe with step = "month" in [time].'
        )
    periods = [p for p in output.periods if p.year in years and options.month in (None, p.month)]
    needed = 1 if options.by == "month" else len(years) * (1 if options.month else 12)
    if output.periods[0].month and len(periods) < needed:
        raise InputError(f"{output.path}: some months have been cut from it. Use --by month for the rest.")
    return periods


def _fields(
    output: OutputFile, options: MapOptions, variables: list[StoredVariable], periods: list[Period]
) -> tuple[dict[str, np.ndarray], list[StoredVariable]]:
    """Mass per km² for each panel's title, and the layers that were read."""
    sectors = [variable for variable in variables if variable.sector is not None]
    if options.by == "sector" and sectors:
        fields = {str(variable.sector): output.per_km2([variable], periods) for variable in sectors}
        names = list(fields)
        if not options.sectors:
            names.sort(key=lambda name: -np.vdot(fields[name], output.km2))
        if len(names) > MOST_PANELS:
            names, rest = names[: MOST_PANELS - 1], names[MOST_PANELS - 1 :]
            names.append(f"{len(rest)} other sectors")
            fields[names[-1]] = np.sum([fields[name] for name in rest], axis=0)
        return {name: fields[name] for name in names}, sectors
    added = [variable for variable in variables if variable.sector is None] or sectors
    groups: dict[str, list[Period]] = {}
    for period in periods:
        titles = {"year": str(period.year), "month": captions.MONTHS[period.month - 1]}
        groups.setdefault(titles.get(options.by or "", ""), []).append(period)
    return {title: output.per_km2(added, group) for title, group in groups.items()}, added


def _subject(variable: StoredVariable) -> str:
    return f"{captions.formula(variable.species)} to {variable.medium}"


def _title(options: MapOptions, variables: list[StoredVariable], periods: list[Period]) -> str:
    origin = ""
    if options.sectors and options.by != "sector":
        origin = f" from {listing((variable.sector for variable in variables), 4)}"
    month = f"{captions.MONTHS[options.month - 1]} " if options.month else ""
    years = captions.span(period.year for period in periods)
    return f"Emissions of {_subject(variables[0])}{origin}, {month}{years}"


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
