"""Statistics of the differences between two inventories: in total, by region and by cell."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from gridinv.analysis.population_gdp import AREA
from gridinv.analysis.regression import varies
from gridinv.comparison.reference_totals import Reference
from gridinv.core.problems import InputError, Level, Notes
from gridinv.grid import Grid
from gridinv.gridded.reading import GriddedField
from gridinv.gridded.regridding import common_grid, covered, is_same, regrid
from gridinv.inputs.regions import Regions
from gridinv.weights.calculator import WeightCalculator
from gridinv.weights.measure import ratio, scale_rows

OUTSIDE = "(outside the regions)"


@dataclass(frozen=True, eq=False)
class Comparison:
    """The two fields on their common grid, the statistics for summary.csv, and the totals by region."""

    grid: Grid
    a: np.ndarray  # kg per cell; in a comparison with a table, each region's total is uniform over its area
    b: np.ndarray
    summary: dict[str, float]
    regions: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class ComparedArea:
    """The regions of a comparison, and how mass outside them is treated."""

    regions: Regions  # the regions whose totals are compared
    land: Regions | None  # a coastal cell's mass is assumed to lie on this land or in the regions
    clip: bool  # whether emissions outside the regions are excluded


def misplaced(a: np.ndarray, b: np.ndarray) -> float:
    """The share of A's mass that would have to move to give it B's pattern.

    >>> misplaced(np.array([1, 3, 0]), np.array([0, 10, 30]))
    0.75
    """
    return float(np.abs(a / a.sum() - b / b.sum()).sum() / 2) if a.sum() > 0 < b.sum() else np.nan


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Pearson's r over the cells or regions where either has mass, so that empty margins do not count."""
    nonzero = (a != 0) | (b != 0)
    a, b = a[nonzero], b[nonzero]
    return float(np.corrcoef(a, b)[0, 1]) if a.size > 1 and varies(a) and varies(b) else np.nan


def compare_grids(
    a: GriddedField,
    b: GriddedField,
    compared: ComparedArea | None,
    resolution: float | None,
    notes: Notes,
) -> Comparison:
    """Regrid two inventories to a common grid, and compare them by cell and, if given, by region."""
    if a.grid.crs is not None and is_same(a.grid, b.grid):
        b = replace(b, grid=a.grid)
    grid = common_grid(a.grid, b.grid, resolution)
    common = covered(grid, a.grid) & covered(grid, b.grid)
    kg = np.array([(regrid(side.kg, side.grid, grid) * common).ravel() for side in (a, b)])
    table, by_region = None, {}
    if compared is not None:
        regions, shares = compared.regions, _cell_shares(compared, grid)[1]
        totals, kept = (shares @ kg.T).T, shares @ common.ravel() > 0
        if compared.clip:
            # A mainland inventory does not cover Taiwan, which is not a difference in spatial allocation.
            absent = ~regions.in_nation & (totals.min(axis=0) < 0.05 * totals.max(axis=0))
            if absent.any():
                names = regions.listed(absent)
                notes.add(f"{names}: excluded, because one inventory has almost no emissions there.")
            kept &= ~absent
        outside = 1 - kept.astype(float) @ shares
        table = _table(np.array(regions.names)[kept], *totals[:, kept])
        rows = (shares[region : region + 1] for region in np.flatnonzero(kept))
        table["misplaced"] = [misplaced(*(kg[:, row.indices] * row.data)) for row in rows]
        by_region = _pattern_statistics("regions", *totals[:, kept])
        if compared.clip:
            kg = kg * np.where(outside > 1 - 1e-12, 0, 1 - outside)
        elif (outside_kg := kg @ np.where(outside > 1e-9, outside, 0)).any():
            table = pd.concat([table, _table(np.array([OUTSIDE]), *outside_kg[:, None])], ignore_index=True)

    for name, side, field in zip("AB", (a, b), kg, strict=True):
        _note_excluded_mass(name, side, field.sum(), notes)
    summary = _totals(*kg) | _pattern_statistics("cells", *kg) | by_region
    return Comparison(grid, kg[0].reshape(grid.shape), kg[1].reshape(grid.shape), summary, table)


def compare_totals(a: GriddedField, b: Reference, compared: ComparedArea, notes: Notes) -> Comparison:
    """Sum a gridded inventory by region, and compare it with reference totals.

    Regions that have no reference value, or that are not at least 99 % on the grid, are excluded.
    """
    regions, (area, shares) = compared.regions, _cell_shares(compared, a.grid)
    kept, inside = ~np.isnan(b.kg), area.sum(axis=1) > 0.99
    if (kept & ~inside).any():
        notes.add(f"{regions.listed(kept & ~inside)}: excluded, because grid A does not fully cover them.")
    if not kept.all():
        notes.add(f"{regions.listed(~kept)}: excluded, because {b.label} has no value for them.")
    kept &= inside
    if not kept.any():
        raise InputError(
            f"{b.label}: none of its regions lies whole on the grid of A, {a.grid}. Give a larger grid, or "
            "the right boundaries with --regions."
        )
    totals = np.array([shares @ a.kg.ravel(), b.kg])[:, kept]
    _note_excluded_mass("A", a, totals[0].sum(), notes)
    if (small := kept & (np.diff(area.indptr) == 1)).any():
        names = regions.listed(small)
        notes.add(f"{names}: each lies inside one cell, so its share of A depends only on area.", Level.INFO)
    fields = (totals @ area[np.flatnonzero(kept)]).reshape(2, *a.grid.shape)
    summary = _totals(*totals) | _pattern_statistics("regions", *totals)
    return Comparison(a.grid, fields[0], fields[1], summary, _table(np.array(regions.names)[kept], *totals))


def _cell_shares(compared: ComparedArea, grid: Grid) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Two regions × cells matrices: each region's share in a cell, and each cell's land share in a region."""

    def square_metres(regions: Regions) -> tuple[sparse.csr_array, sparse.csr_array]:
        weights = WeightCalculator(regions, [grid], Notes()).weights(AREA)
        return weights.shares[grid][:, :-1], scale_rows(weights.shares[grid], weights.amount)[:, :-1]

    shares, m2 = square_metres(compared.regions)
    land = m2.sum(axis=0)
    if compared.land is not None and compared.land is not compared.regions:
        land = np.maximum(land, square_metres(compared.land)[1].sum(axis=0))
    return shares, sparse.csr_array((m2.data / land[m2.indices], m2.indices, m2.indptr), shape=m2.shape)


def _note_excluded_mass(name: str, side: GriddedField, compared_kg: float, notes: Notes) -> None:
    """Note the share of an inventory that is not compared. It is an InputError if nothing is left."""
    if not compared_kg > 0:
        raise InputError(
            f"{side.label}: has no mass where the two are compared. Choose another year or sector, or "
            "other regions; two grids are compared in every cell with --regions none."
        )
    if (share := 1 - compared_kg / side.kg.sum()) > 1e-6:
        notes.add(
            f"{100 * share:.3g} % of {name} ({side.label}) lies outside the area that is compared.",
            Level.WARNING if side.from_gridinv and share > 0.01 else Level.INFO,
        )


def _totals(a: np.ndarray, b: np.ndarray) -> dict[str, float]:
    return {"a_kg": a.sum(), "b_kg": b.sum(), "ratio": a.sum() / b.sum() if b.sum() else np.nan}


def _pattern_statistics(over: str, a: np.ndarray, b: np.ndarray) -> dict[str, float]:
    """The count, correlation and misplaced share ``over`` "cells" or "regions"."""
    return {
        over: int(np.count_nonzero((a != 0) | (b != 0))),
        f"{over}_correlation": correlation(a, b),
        f"{over}_misplaced": misplaced(a, b),
    }


def _table(names: np.ndarray, a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    ratios = np.where(b > 0, ratio(a, b), np.nan)
    return pd.DataFrame({"region": names, "a_kg": a, "b_kg": b, "difference_kg": a - b, "ratio": ratios})
