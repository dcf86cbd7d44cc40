"""report.html: one file that needs no network and runs no script.

Its size and its cost are bounded: the tables cover every species, but the maps only so many.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.variables import Inventory
from gridinv.core.problems import Level, Notes, listing
from gridinv.maps import captions
from gridinv.maps.colour_scales import as_power
from gridinv.report import balance_and_notes
from gridinv.report.chapters import chapter, fitted, map_remarks
from gridinv.report.grid_maps import GridMaps
from gridinv.report.markup import Markup, joined, tag
from gridinv.report.species_summaries import SpeciesSummary, modelled_proxies, summarise_species
from gridinv.version import __version__
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer

MOST_CHAPTERS, MOST_SECTOR_MAPS, MOST_GRID_MAPS = 14, 48, 6
#: The longer side in pixels of a species' map where there are few and where there are many, and of a grid's.
_LARGE, _MEDIUM, _GRID = 680, 520, 440
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def prepare(grids: Mapping[str, GriddedInventory], balance: pd.DataFrame, context: RunContext) -> Writer:
    """The writer of the report. It shows the notes as they stand when it runs, so it runs last."""

    def write(out: Path) -> None:
        # A file's name that is not valid Unicode must not end a run at its last step.
        (out / "report.html").write_bytes(render(grids, balance, context).encode(errors="replace"))

    return write


def render(grids: Mapping[str, GriddedInventory], balance: pd.DataFrame, context: RunContext) -> str:
    inventory, title = next(iter(grids.values())).inventory, context.file.recipe.title
    every = summarise_species(inventory)
    shown, mapped = every[:MOST_CHAPTERS], _ranked_grids(grids, balance)[:MOST_GRID_MAPS]
    pixels = _LARGE if len(shown) <= 4 else _MEDIUM
    maps_by_grid = {
        name: GridMaps(f"g{at}", grids[name], _GRID if at else pixels) for at, name in enumerate(mapped)
    }
    sums, error = balance_and_notes.balance(balance, grids, inventory.years, every)
    sections: dict[str, Markup] = {
        "Warnings and notes": joined(
            balance_and_notes.notes(context.notes), balance_and_notes.fallbacks(inventory)
        ),
        "Balance": sums,
    }
    for summary, count in zip(shown, _sector_maps(shown), strict=True):
        sections[summary.name] = chapter(inventory, summary, mapped[0], maps_by_grid[mapped[0]], count)
    if rest := every[MOST_CHAPTERS:]:
        names = ", ".join(summary.name for summary in rest)
        sections["Other species"] = tag("p", f"gridinv map --species NAME draws these: {names}.")
    if len(grids) > 1:
        sections["Grids"] = _grids(inventory, grids, every[0], maps_by_grid)
    sections["Inputs"] = balance_and_notes.provenance(context)

    made = f"Made by gridinv {__version__} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC."
    body = tag(
        "body",
        (maps.definitions() for maps in maps_by_grid.values()),
        tag(
            "header",
            tag("h1", title),
            tag("p.soft", f"{_scope(inventory, grids, every)} {made}"),
            _verdicts(context.notes, error),
        ),
        tag("nav", (tag("a", name, href=f"#s{at}") for at, name in enumerate(sections))),
        (
            tag("section", tag("h2", name), part, id=f"s{at}")
            for at, (name, part) in enumerate(sections.items())
        ),
    )
    style = Markup(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _ranked_grids(grids: Mapping[str, GriddedInventory], balance: pd.DataFrame) -> list[str]:
    """The grids that hold the most mass first, and of those the one with the most cells."""
    given = balance["input_kg"].sum() / len(grids) or 1
    held = balance.groupby("grid")["gridded_kg"].sum() / given
    return sorted(grids, key=lambda g: (-round(held.get(g, 0), 2), -grids[g].grid.size))


def _sector_maps(shown: list[SpeciesSummary]) -> list[int]:
    """How many sectors of each species get a map: alike for all, but that none gets more than it has."""
    wanted = np.array([np.count_nonzero(summary.by_sector) for summary in shown])
    wanted[wanted < 2] = 0
    most = max(
        most for most in range(MOST_SECTOR_MAPS + 1) if np.minimum(wanted, most).sum() <= MOST_SECTOR_MAPS
    )
    return np.minimum(wanted, most).tolist()


def _scope(inventory: Inventory, grids: Mapping[str, GriddedInventory], every: list[SpeciesSummary]) -> str:
    species = listing(dict.fromkeys(summary.whole.species for summary in every), 12)
    regions = inventory.regions
    cells = listing(f"{name} ({captions.cells(one.grid)})" for name, one in grids.items())
    return (
        f"Species: {species}. Sectors: {len(inventory.sectors):,}. Regions: {len(regions):,}, from "
        f"{regions.label}. Years: {captions.span(inventory.years)}. Grids: {cells}."
    )


def _verdicts(notes: Notes, error: float) -> Markup:
    counts = Counter(note.level for note in notes)
    meanings = {
        Level.SERIOUS: "serious: mass may not be where you expect",
        Level.WARNING: "other warnings: assumed, repaired or skipped",
        Level.INFO: "notes, for the record",
    }
    cards = [
        tag(
            f"a.{balance_and_notes.LEVELS[level] if counts[level] else 'note'}",
            tag("b", str(counts[level])),
            text,
            href="#s0",
        )
        for level, text in meanings.items()
    ]
    closed = tag("a.good", tag("b", as_power(error, 1)), "largest relative error in the balance", href="#s1")
    return tag("div.verdicts", cards, closed)


def _grids(
    inventory: Inventory,
    grids: Mapping[str, GriddedInventory],
    summary: SpeciesSummary,
    maps_by_grid: dict[str, GridMaps],
) -> Markup:
    variable, year = summary.whole, summary.year
    pictures = [maps.picture(variable, year, _GRID) for maps in maps_by_grid.values()]
    scale, bar = fitted(pictures, variable.unit)
    figures, enlarged = [], False
    for (name, maps), picture in zip(maps_by_grid.items(), pictures, strict=True):
        grid, enlarged = grids[name].grid, maps.enlarge(picture) or enlarged
        size = f" {grid.shape[1]:,} × {grid.shape[0]:,} cells of {captions.cells(grid)}"
        caption = tag("figcaption", tag("b", name), size)
        figures.append(tag("figure", caption, maps.map(picture, scale, f"{summary.name} on the grid {name}")))
    said = [
        f"{summary.name} in {year}.",
        captions.modelled(modelled_proxies(variable, year)),
        *map_remarks(inventory, list(maps_by_grid.values()), enlarged),
    ]
    if rest := [name for name in grids if name not in maps_by_grid]:
        said.append(f"gridinv map --grid NAME draws the others: {', '.join(rest)}.")
    return joined(tag("div.gallery.wide", figures), bar, tag("p.soft", " ".join(filter(None, said))))
