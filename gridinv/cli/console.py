"""What the commands print: warnings to standard error, and the closing summary."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gridinv.core.problems import Level, Notes, listing
from gridinv.maps.captions import unit_for, width

if TYPE_CHECKING:
    from gridinv.plan import Plan


@contextmanager
def warned(info: bool = False) -> Iterator[Notes]:
    """Notes that are printed at the end of the block. After an error they often hold its cause."""
    notes = Notes()
    try:
        yield notes
    finally:
        for note in notes:
            if info or note.level > Level.INFO:
                print(f"{'warning' if note.level > Level.INFO else 'note'}: {note.message}", file=sys.stderr)


def summarise(plan: "Plan") -> None:
    variables, years = plan.inventory.given, plan.inventory.years
    span = f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])
    species, sectors = (
        dict.fromkeys(getattr(variable, role) for variable in variables) for role in ("species", "sector")
    )
    print(f"{plan.inputs.recipe.title}\n{listing(species)}; {len(sectors)} sector(s); {span}")

    emissions = [
        emission for variable in variables for year in years for emission, _ in variable.emissions(year)
    ]
    total = sum(emission.total.sum() for emission in emissions)
    unit, size = unit_for(min(total, 1e3), "kg")  # Large totals stay in tonnes.
    rows = [["grid", f"in ({unit})", "gridded", "outside"]]
    for name, gridded in plan.grids.items():
        placed = (
            sum(gridded.mass_balance.by_region(emission)[row].sum() for emission in emissions)
            for row in (0, 1)
        )
        rows.append([name, *(f"{kg / size:,.3f}" for kg in (total, *placed))])
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        figures = (cell.rjust(size) for cell, size in zip(cells, widths[1:], strict=True))
        print(f"  {name}{' ' * (widths[0] - width(name))}", *figures, sep="  ")
    print(f"{len(plan.context.notes.warnings)} warning(s)")


def list_files(files: list[Path], out: Path) -> None:
    """Name each file, but only count those of a folder that has many."""
    print(f"Written to {out}:")
    folders: dict[Path, list[Path]] = {}
    for file in files:
        folders.setdefault(file.relative_to(out).parent, []).append(file.relative_to(out))
    for folder, inside in sorted(folders.items()):
        many = len(inside) > 4 and folder.name
        for line in [f"{folder.as_posix()}/ ({len(inside)} files)"] if many else map(Path.as_posix, inside):
            print(f"  {line}")
