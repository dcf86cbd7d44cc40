"""The figure of `gridinv map`: choose the fields for its panels, and their titles and units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridinv.core.choices import choose
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Notes, listing
from gridinv.core.provinces import PROVINCES
from gridinv.gridded.output_files import OutputFile
from gridinv.gridded.selection import StoredVariable, modelled_in, pick_sectors, pick_year, sector_media
from gridinv.inputs.regions import Regions
from gridinv.maps import captions
from gridinv.maps.panels import Panel, Style, draw_maps

#: More panels would be too small to read on a page.
MAX_PANELS = 30


@dataclass(frozen=True)
class MapOptions:
    """What to draw. An option that is left empty gets a default that depends on the file."""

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
    first = variables[0]
    fields, shown = _fields(output, options, variables, periods)
    totals = {title: float(np.vdot(field, output.km2)) for title, field in fields.items()}
    if not any(field.any() for field in fields.values()):
        notes.add(f"{output.path}: the chosen fields of {first.species} are 0 in every cell.")

    if options.mass or style.limits:
        unit, size = captions.in_unit(first.unit, options.mass or "kg")
    else:
        positive = np.concatenate([field[field > 0] for field in fields.values()])
        unit, size = captions.unit_for(np.quantile(positive, 0.99) / 3 if positive.size else 1, first.unit)
    monthly = options.by == "month" or options.month
    label = f"{_species_label(first)} ({unit} km⁻² {'month' if monthly else 'yr'}⁻¹)"
    # The totals share a unit, so that panels can be compared at a glance.
    median_kg = float(np.median([kg for kg in totals.values() if kg] or [10]))
    total_unit, total_size = captions.unit_for(median_kg / 10, first.unit)
    panels = []
    for title, field in fields.items():
        total = f"{captions.number(totals[title] / total_size)} {total_unit}"
        panels.append(Panel(title, field / size, total if title else f"Total on the grid: {total}"))
    title = _title(options, shown, periods) if options.title is None else options.title
    attributions = dict.fromkeys(variable.attribution for variable in shown)
    footnote = captions.sentences(captions.modelled(modelled_in(shown)), *attributions)
    if options.by:
        footnote = f"The number in each panel is its total on the whole grid. {footnote}".strip()
    return draw_maps(
        path, output.grid, panels, label, regions, notes, title=title, footnote=footnote, style=style
    )


def _variables(output: OutputFile, options: MapOptions, notes: Notes) -> list[StoredVariable]:
    """The variables of one species and medium: the chosen sectors, or else all sectors and any total."""
    known = (variable.species for variable in output.variables)
    (species,) = choose("species", options.species, known, output.path, "--species", "first", notes)
    variables = [variable for variable in output.variables if variable.species == species]
    if options.sectors:
        variables = pick_sectors(options.sectors, variables, output.path)
    media = sorted({variable.medium for variable in variables})
    medium = options.medium or choose("medium", None, media, output.path, "--medium", "first", notes)[0]
    if medium not in media:
        raise InputError(
            f"{output.path}: a map shows one medium, here {medium}, but {species} is released from "
            f"{sector_media(variables)}. Choose another --medium, or other sectors."
        )
    return [variable for variable in variables if variable.medium == medium]


def _periods(output: OutputFile, options: MapOptions) -> list[Period]:
    """The time steps to draw. The default is the last year, or every year with --by year."""
    path, has_months = output.path, bool(output.periods[0].month)
    known = sorted({period.year for period in output.periods})
    years = sorted({pick_year(year, known, path) for year in options.years})
    years = years or (known if options.by == "year" else known[-1:])
    if len(years) > 1 and options.by != "year":
        raise InputError(f"The years {listing(years)} need a panel each. Add --by year, or give one year.")
    if len(years) > MAX_PANELS:
        raise InputError(
            f"{path}: {len(years)} years are more than the {MAX_PANELS} panels that fit a figure. "
            "Choose fewer years, with --year for each."
        )
    if (options.month or options.by == "month") and not has_months:
        raise InputError(f'{path}: has years, not months. Run the recipe with step = "month" in [time].')
    periods = [p for p in output.periods if p.year in years and options.month in (None, p.month)]
    needed = 1 if options.by == "month" else len(years) * (1 if options.month else 12)
    if has_months and len(periods) < needed:
        raise InputError(f"{path}: some months are missing. Use --by month to draw the remaining months.")
    return periods


def _fields(
    output: OutputFile, options: MapOptions, variables: list[StoredVariable], periods: list[Period]
) -> tuple[dict[str, np.ndarray], list[StoredVariable]]:
    """The mass per km² of each panel, by its title, and the variables that were read.

    If there are too many sectors, the last panel shows the sum of the remaining ones.
    """
    sectors = [variable for variable in variables if variable.sector is not None]
    if options.by == "sector" and sectors:
        fields = {str(variable.sector): output.per_km2([variable], periods) for variable in sectors}
        names = list(fields)
        if not options.sectors:
            names.sort(key=lambda name: -np.vdot(fields[name], output.km2))
        if len(names) > MAX_PANELS:
            names, rest = names[: MAX_PANELS - 1], names[MAX_PANELS - 1 :]
            names.append(f"{len(rest)} other sectors")
            fields[names[-1]] = np.sum([fields[name] for name in rest], axis=0)
        return {name: fields[name] for name in names}, sectors
    added = [variable for variable in variables if variable.sector is None] or sectors
    groups: dict[str, list[Period]] = {}
    for period in periods:
        titles = {"year": str(period.year), "month": captions.MONTHS[period.month - 1]}
        groups.setdefault(titles.get(options.by or "", ""), []).append(period)
    return {title: output.per_km2(added, group) for title, group in groups.items()}, added


def _species_label(variable: StoredVariable) -> str:
    return f"{captions.formula(variable.species)} to {variable.medium}"


def _title(options: MapOptions, variables: list[StoredVariable], periods: list[Period]) -> str:
    sectors = listing((variable.sector for variable in variables), 4)
    origin = f" from {sectors}" if options.sectors and options.by != "sector" else ""
    month = f"{captions.MONTHS[options.month - 1]} " if options.month else ""
    years = captions.span(period.year for period in periods)
    return f"Emissions of {_species_label(variables[0])}{origin}, {month}{years}"


def named(style: Style, regions: Regions | None, chinese: bool, notes: Notes) -> Style:
    """Add region labels to a style: each region's name, or with ``chinese`` a province's short name."""
    if regions is None:
        notes.add("The map has no regions to label. Give their file with --regions.")
        return style
    labels = list(regions.names)
    for index, code in enumerate(regions.codes):
        if chinese and code:
            full = PROVINCES[code].name_zh
            labels[index] = full[:3] if full.startswith(("内蒙古", "黑龙江")) else full[:2]
    return replace(style, labels=labels)
