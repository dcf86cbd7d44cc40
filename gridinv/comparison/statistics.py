"""How two inventories differ: in their totals, by region and cell by cell."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.analysis.population_gdp import AREA
from gridinv.analysis.regression import varies
from gridinv.comparison.reference_totals import Reference
from gridinv.core.problems import InputError, Level, Notes
from gridinv.grid import Grid
from gridinv.gridded.reading import GriddedInventory
from gridinv.gridded.regridding import common_grid, covered, is_same, regrid
from gridinv.inputs.regions import Regions
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import ratio, scale_rows

OUTSIDE = "(outside the regions)"


@dataclass(frozen=True, eq=False)
class Comparison:
    grid: Grid
    a: np.ndarray  # kg in each cell; against a table, each region's is spread evenly over it
    b: np.ndarray
    summary: dict[str, float]
    regions: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class ComparedArea:
    regions: Regions  # to compare in
    land: Regions | None  # on which the mass of a coastal cell is taken to lie, beside the regions
    clip: bool  # whether what lies outside the regions is left out


def misplaced(a: np.ndarray, b: np.ndarray) -> float:
    """The share of A's mass that would have to move to give it B's pattern.

    >>> misplaced(np.array([1, 3, 0]), np.array([0, 10, 30]))
    0.75
    """
    return float(np.abs(a / a.sum() - b / b.sum()).sum() / 2) if a.sum() > 0 < b.sum() else np.nan


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Pearson's r over the places where either has mass, so that empty margins do not count."""
    held = (a != 0) | (b != 0)
    a, b = a[held], b[held]
    return float(np.corrcoef(a, b)[0, 1]) if a.size > 1 and varies(a) and varies(b) else np.nan


def compare_grids(
    a: GriddedInventory,
    b: GriddedInventory,
    compared: ComparedArea | None,
    resolution: float | None,
    notes: Notes,
) -> Comparison:
    if a.grid.crs is not None and is_same(a.grid, b.grid):
        b = replace(b, grid=a.grid)
    grid = common_grid(a.grid, b.grid, resolution)
    held = covered(grid, a.grid) & covered(grid, b.grid)
    kg = np.array([(regrid(side.kg, side.grid, grid) * held).ravel() for side in (a, b)])
    table, by_region = None, {}
    if compared is not None:
        regions, shares = compared.regions, _cell_shares(compared, grid)[1]
        totals, kept = (shares @ kg.T).T, shares @ held.ravel() > 0
        if compared.clip:
            # A mainland inventory says nothing of Taiwan, and that is no difference in placing.
            absent = ~regions.in_nation & (totals.min(axis=0) < 0.05 * totals.max(axis=0))
            if absent.any():
                notes.add(
                    f"{regions.listed(absent)}: left out, since one inventory has almost nothing there."
                )
            kept &= ~absent
        rest = 1 - kept.astype(float) @ shares
        table = _table(np.array(regions.names)[kept], *totals[:, kept])
        table["misplaced"] = [misplaced(*(kg[:, row.indices] * row.data)) for row in _rows(shares, kept)]
        by_region = _measures("regions", *totals[:, kept])
        if compared.clip:
            kg = kg * np.where(rest > 1 - 1e-12, 0, 1 - rest)
        elif (beyond := kg @ np.where(rest > 1e-9, rest, 0)).any():
            table = pd.concat([table, _table(np.array([OUTSIDE]), *beyond[:, None])], ignore_index=True)

    for name, side, own in zip("AB", (a, b), kg, strict=True):
        _note_left_out(name, side, own.sum(), notes)
    summary = _totals(*kg) | _measures("cells", *kg) | by_region
    return Comparison(grid, kg[0].reshape(grid.shape), kg[1].reshape(grid.shape), summary, table)


def compare_totals(a: GriddedInventory, b: Reference, compared: ComparedArea, notes: Notes) -> Comparison:
    regions, (area, shares) = compared.regions, _cell_shares(compared, a.grid)
    kept, whole = ~np.isnan(b.kg), area.sum(axis=1) > 0.99
    if (kept & ~whole).any():
        notes.add(f"{regions.listed(kept & ~whole)}: left out, since the grid of A does not hold them whole.")
    if not kept.all():
        notes.add(f"{regions.listed(~kept)}: left out, since {b.label} has no value for them.")
    kept &= whole
    if not kept.any():
        raise InputError(f"{b.label}: none of its regions lies on the grid of A, {a.grid}. Check --regions.")
    totals = np.array([shares @ a.kg.ravel(), b.kg])[:, kept]
    _note_left_out("A", a, totals[0].sum(), notes)
    if (small := kept & (np.diff(area.indptr) == 1)).any():
        notes.add(
            f"{regions.listed(small)}: lie inside one cell, so area alone sets their part of A.", Level.INFO
        )
    spread = (totals @ area[np.flatnonzero(kept)]).reshape(2, *a.grid.shape)
    summary = _totals(*totals) | _measures("regions", *totals)
    return Comparison(a.grid, spread[0], spread[1], summary, _table(np.array(regions.names)[kept], *totals))


def _cell_shares(compared: ComparedArea, grid: Grid) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Regions × cells: the share of each region in a cell, and the share of each cell's land in a region."""

    def square_metres(regions: Regions) -> tuple[sparse.csr_array, sparse.csr_array]:
        weights = WeightCalculator(regions, [grid], Notes()).weights(AREA)
        return weights.shares[grid][:, :-1], scale_rows(weights.shares[grid], weights.amount)[:, :-1]

    shares, own = square_metres(compared.regions)
    land = own.sum(axis=0)
    if compared.land is not None and compared.land is not compared.regions:
        land = np.maximum(land, square_metres(compared.land)[1].sum(axis=0))
    return shares, sparse.csr_array((own.data / land[own.indices], own.indices, own.indptr), shape=own.shape)


def _rows(matrix: sparse.csr_array, which: np.ndarray) -> list[sparse.csr_array]:
    return [matrix[at : at + 1] for at in np.flatnonzero(which)]


def _note_left_out(name: str, side: GriddedInventory, compared: float, notes: Notes) -> None:
    if not compared > 0:
        raise InputError(
            f"{side.label}: has no mass where the two are compared. Check its year and sector, and --regions."
        )
    if (share := 1 - compared / side.kg.sum()) > 1e-6:
        notes.add(
            f"{100 * share:.3g} % of {name} ({side.label}) lies outside the area that is compared.",
            Level.WARNING if side.is_ours and share > 0.01 else Level.INFO,
        )


def _totals(a: np.ndarray, b: np.ndarray) -> dict[str, float]:
    return {"a_kg": a.sum(), "b_kg": b.sum(), "ratio": a.sum() / b.sum() if b.sum() else np.nan}


def _measures(over: str, a: np.ndarray, b: np.ndarray) -> dict[str, float]:
    return {
        over: int(np.count_nonzero((a != 0) | (b != 0))),
        f"{over}_correlation": correlation(a, b),
        f"{over}_misplaced": misplaced(a, b),
    }


def _table(names: np.ndarray, a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    times = np.where(b > 0, ratio(a, b), np.nan)
    return pd.DataFrame({"region": names, "a_kg": a, "b_kg": b, "difference_kg": a - b, "ratio": times})
