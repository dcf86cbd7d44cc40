"""The report's records: notes, fallbacks, the balance, and what the run was made from."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridinv.allocation.mass_balance import IN_MEMORY
from gridinv.allocation.variables import Inventory
from gridinv.core.problems import Level, Notes
from gridinv.maps import captions
from gridinv.maps.colour_scales import as_power
from gridinv.report.markup import Markup, joined, table, tag
from gridinv.report.species_summaries import SpeciesSummary
from gridinv.writers.context import RunContext

LEVELS = {Level.SERIOUS: "serious", Level.WARNING: "warning", Level.INFO: "note"}


def notes(notes: Notes) -> Markup:
    items = [
        tag(f"li.{LEVELS[note.level]}", tag("b", LEVELS[note.level]), tag("span", note.message))
        for note in notes
    ]
    return tag("ul.notes", items) if items else tag("p", "Nothing was assumed, repaired or skipped.")


def fallbacks(inventory: Inventory) -> Markup | None:
    """Every region in which a fallback served. A warning names only the first few."""
    found: dict[tuple[str, str, str], tuple[set[int], set[int], set[str]]] = defaultdict(
        lambda: (set(), set(), set())
    )
    for emission in (emission for variable in inventory.given for emission in variable.pieces[0][0].values()):
        for (wanted, used), where in emission.fallbacks.items():
            regions, years, species = found[emission.sector, wanted, used]
            regions.update(np.flatnonzero(where).tolist())
            years.add(emission.year)
            species.add(emission.species)
    if not found:
        return None
    names = inventory.regions.names
    rows = [
        (
            *key,
            ", ".join(sorted(names[at] for at in regions)),
            ", ".join(sorted(species)),
            captions.span(years),
        )
        for key, (regions, years, species) in sorted(found.items(), key=lambda item: -len(item[1][0]))
    ]
    return joined(
        tag("h3", "Fallbacks"),
        table(["sector", "proxy that is zero", "used instead", "regions", "species", "years"], rows),
    )


def balance(
    rows: pd.DataFrame, grids: Iterable[str], years: list[int], summaries: list[SpeciesSummary]
) -> tuple[Markup, float]:
    """balance.csv added up over regions, sectors and years; and the largest relative error of its rows."""
    columns = ["input_kg", "gridded_kg", "outside_kg"]
    given, gridded, outside = (rows[name].to_numpy() for name in columns)
    error = float(np.max(np.abs(given - gridded - outside)[given > 0] / given[given > 0], initial=0))
    sums = rows.groupby(["species", "sector", "grid"], sort=False)[columns].sum()
    kg = dict(zip(sums.index, sums.to_numpy(), strict=True))
    lines = []
    for summary in summaries:
        for at, grid in enumerate(grids if summary.whole.kind != "sum" else ()):
            parts = np.sum(
                [kg.get((own.species, own.sector, grid), np.zeros(3)) for own in summary.variables], axis=0
            )
            unit, size = captions.unit_for(parts[0] / 10, "kg")
            share = captions.percent(parts[2] / parts[0]) if parts[0] else ""
            part_of = summary.whole.parent and tag("span.soft", f" (part of {summary.whole.parent})")
            lines.append(
                (
                    None if at else joined(summary.name, part_of),
                    grid,
                    *(f"{mass / size:,.3f} {unit}" for mass in parts),
                    tag("mark", share) if parts[2] else share,
                )
            )
    said = (
        f"Sums over all regions, sectors and years ({captions.span(years)}). In each of the "
        f"{len(rows):,} rows of balance.csv, input = gridded + outside. The largest relative error is "
        f"{as_power(error, 2)}, and a run fails above {as_power(IN_MEMORY)}."
    )
    headers = ["species", "grid", "input", "gridded", "outside the grid", "share outside"]
    return joined(tag("p", said), table(headers, lines, numbers=range(2, 6))), error


def provenance(context: RunContext) -> Markup:
    file, checksums = context.file, context.files.checksums
    files = table(["file", "SHA-256"], ((name, tag("code", checksums[name])) for name in sorted(checksums)))
    return joined(
        tag("details", tag("summary", f"The recipe, {file.label}"), tag("pre", file.text))
        if file.text
        else None,
        tag("details", tag("summary", f"The {len(checksums)} file(s) that were read"), files),
    )
