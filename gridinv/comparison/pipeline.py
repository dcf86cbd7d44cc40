"""A comparison from end to end: find the two inventories and the regions, compare, and write."""

from dataclasses import dataclass, replace
from glob import glob
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gridinv.comparison.reference_totals import Reference, read_reference
from gridinv.comparison.statistics import ComparedArea, Comparison, compare_grids, compare_totals
from gridinv.core.problems import InputError, Level, Notes, suggestion
from gridinv.gridded.output_files import find_output
from gridinv.gridded.reading import GriddedInventory, read_inventory
from gridinv.gridded.regridding import footprint
from gridinv.gridded.selection import Selection
from gridinv.inputs.regions import Regions, read_regions
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.netcdf import is_netcdf, open_netcdf
from gridinv.io.tables import is_table_file
from gridinv.maps import captions
from gridinv.maps.boundaries import find_regions, read_given
from gridinv.maps.panels import Panel, draw_maps
from gridinv.recipe.model import RegionsSpec
from gridinv.writers.csv_files import write_csv
from gridinv.writers.staging import staged


@dataclass(frozen=True)
class Side:
    """A or B, as the user names it."""

    source: str
    selection: Selection
    grid: str | None = None


@dataclass(frozen=True)
class Outcome:
    comparison: Comparison
    a: GriddedInventory
    b: GriddedInventory | Reference
    regions: Regions | None
    selections: tuple[Selection, Selection]

    @property
    def month(self) -> int:
        return self.selections[0].month

    @property
    def subjects(self) -> list[str]:
        """What was taken from A and from B, in words."""
        found = []
        for side, selection in zip((self.a, self.b), self.selections, strict=True):
            when = f"{captions.MONTHS[self.month - 1] if self.month else ''} {side.year or ''}".strip()
            words = side.label[-80:], getattr(side, "species", None), " + ".join(selection.sectors), when
            found.append(", ".join(filter(None, words)))
        return found


def compare(
    first: Side, second: Side, regions: str | None, name: str | None, resolution: float | None, notes: Notes
) -> Outcome:
    """``regions`` is a vector file whose column ``name`` names them, a recipe, or "none"."""
    paths = _paths(first), _paths(second)
    if _is_table(paths[0]):
        raise InputError(f"{first.source}: is a table. Give the grid first, and the table of totals second.")
    a = replace(read_inventory(paths[0], first.selection, notes), label=_label(first, paths[0]))
    # What is not said of B follows from A, so that like is compared with like.
    selection = replace(
        second.selection, species=second.selection.species or a.species, year=second.selection.year or a.year
    )
    b: GriddedInventory | None = None
    if not _is_table(paths[1]):
        b = replace(read_inventory(paths[1], selection, notes), label=_label(second, paths[1]))
        if a.unit != b.unit and a.is_ours and b.is_ours:
            notes.add(f"A is in {a.unit} and B in {b.unit}, so compare their patterns and not their totals.")
    selections = first.selection, selection
    ours = [own[0] for own, side in zip(paths, (a, b), strict=True) if side and side.is_ours]
    land = _land(ours, a, notes if regions is None else Notes())
    given = land if regions is None else read_given(regions, name, notes)

    if b is not None:
        compared = None if given is None else ComparedArea(given, land, regions is not None or len(ours) < 2)
        if compared and compared.clip:
            notes.add(f"Only what lies in {compared.regions.label} is compared; see --regions.", Level.INFO)
        return Outcome(compare_grids(a, b, compared, resolution, notes), a, b, given, selections)
    if given is None or resolution is not None:
        raise InputError(
            f"{second.source}: a table is compared region by region. Give the file of its regions with "
            "--regions, and no --resolution."
        )
    table = replace(read_reference(paths[1][0], selection, given, notes), label=second.source)
    return Outcome(
        compare_totals(a, table, ComparedArea(given, land, True), notes), a, table, given, selections
    )


def _label(side: Side, paths: list[Path]) -> str:
    """An output folder goes by the grid that was taken from it."""
    return paths[0].parent.as_posix() if Path(side.source).is_dir() else side.source


def _is_table(paths: list[Path]) -> bool:
    if len(paths) > 1 or not is_table_file(paths[0]):
        return False
    try:
        with paths[0].open("rb") as file:  # an ESRI grid may be called .txt
            return file.read(5).lower() != b"ncols"
    except OSError:
        return True  # whose reader says what is wrong


def _paths(side: Side) -> list[Path]:
    path = Path(side.source)
    if path.is_dir():
        return [find_output(path, side.grid)]
    found = [path] if path.exists() else sorted(filter(Path.is_file, map(Path, glob(side.source))))  # noqa: PTH207
    if not found:
        beside = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{side.source}: no such file or folder. {suggestion(path.name, beside)}")
    return found


def _land(ours: list[Path], a: GriddedInventory, notes: Notes) -> Regions | None:
    """The regions of a run of gridinv; for others' files, the bundled provinces if the grid meets them."""
    for path in filter(is_netcdf, ours):
        with open_netcdf(path) as dataset:
            if found := find_regions(path, dataset.attrs, Notes()):
                return found
    if any(map(is_netcdf, ours)):
        notes.add(
            "The run's regions were not found, so there are no totals by region. Give them with --regions."
        )
        return None
    provinces = read_regions(RegionsSpec(), InputFiles(), Notes())
    return provinces if shapely.intersects(provinces.shapes, footprint(a.grid)[0]).any() else None


def check_folder(out: Path) -> None:
    if (out / "balance.csv").exists():
        raise InputError(f"{out}: holds the outputs of a run. Choose another folder with --out.")


def write_comparison(outcome: Outcome, out: Path, notes: Notes) -> list[Path]:
    found, a, b = outcome.comparison, outcome.a, outcome.b
    about: dict[str, object] = {"a": a.label, "b": b.label, "month": outcome.month or None}
    for letter, side, selection in zip("ab", (a, b), outcome.selections, strict=True):
        about[f"{letter}_species"] = getattr(side, "species", None) or selection.species
        about[f"{letter}_sectors"] = " + ".join(selection.sectors)
        about[f"{letter}_year"] = side.year
    with staged(out, notes) as (folder, published):
        write_csv(pd.DataFrame([about | found.summary]), folder / "summary.csv")
        if found.regions is not None:
            write_csv(found.regions, folder / "regions.csv")
        _draw(outcome, folder / "difference.png", notes)
    return published


def _draw(outcome: Outcome, path: Path, notes: Notes) -> None:
    found, a, b = outcome.comparison, outcome.a, outcome.b
    summary, km2 = found.summary, found.grid.cell_area / 1e6
    sign = "−" if summary["a_kg"] < summary["b_kg"] else "+"
    gap = abs(summary["a_kg"] - summary["b_kg"])
    same = gap <= 1e-6 * summary["a_kg"]
    fields = {"A − B": (1.0, "equal totals" if same else sign + captions.amount(gap, a.unit))}
    if abs(summary["ratio"] - 1) > 0.01:  # or the larger total would hide where the patterns differ
        fields["A − B, with B scaled to A's total"] = (
            summary["ratio"],
            f"B × {captions.number(summary['ratio'])}",
        )
    differences = [_difference(found.a, found.b * times) / km2 for times, _ in fields.values()]
    sizes = np.abs(differences[0][differences[0] != 0])
    unit, size = captions.unit_for(float(np.quantile(sizes, 0.9)) if sizes.size else 0, a.unit)
    panels = [
        Panel(title, values / size, remark)
        for (title, (_, remark)), values in zip(fields.items(), differences, strict=True)
    ]
    sides = (f"{name}: {subject}." for name, subject in zip("AB", outcome.subjects, strict=True))
    moved = summary.get("cells_misplaced", summary.get("regions_misplaced", 0))
    placed = "" if np.isnan(moved) else f"Mass placed differently: {captions.percent(moved)}."
    spread = "Each region's difference is spread over it." if isinstance(b, Reference) else ""
    modelled = captions.modelled(dict.fromkeys([*a.modelled, *getattr(b, "modelled", ())]))
    footnote = " ".join(filter(None, [*sides, placed, spread, modelled]))
    species = captions.formula(a.species or "Emission")
    label = f"{species}, A − B ({unit} km⁻² {'month' if outcome.month else 'yr'}⁻¹)"
    draw_maps(path, found.grid, panels, label, outcome.regions, notes, footnote=footnote, diverging=True)


def _difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The colour scale fits itself to what there is, and must not make a pattern of float32's rounding."""
    return np.where(np.abs(a - b) > 1e-6 * np.maximum(a, b) + 1e-12 * a.max(), a - b, 0)
