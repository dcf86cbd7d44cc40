"""A run as tables with shapes: its regions, the cells that hold mass, and its point sources."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import EmissionVariable, Inventory, all_sectors
from gridinv.analysis.per_capita_and_intensity import INDICATORS, indicators
from gridinv.analysis.run_data import AnalysisData
from gridinv.core.safe_names import distinct, variable_name
from gridinv.grid import Grid
from gridinv.inputs.proxies.points import Points
from gridinv.weights.measure import ratio

#: Columns by name.
Columns = dict[str, np.ndarray]
_SOURCES = {
    "name": str, "region": str, "sector": str, "species": str, "medium": str, "year": int,
    "emission_kg": float, "placed_by": str, "in_grid": bool, "lon": float, "lat": float,
}  # fmt: skip


@dataclass(frozen=True)
class ColumnGroup:
    """A species in one medium and year, as the start of its columns' names."""

    stem: str
    variable: EmissionVariable
    year: int


def column_groups(inventory: Inventory) -> list[ColumnGroup]:
    # Air comes first, and so gets the plain names.
    totals = sorted(map(all_sectors, inventory.by_medium), key=lambda total: total.medium != "air")
    stems = distinct(variable_name(f"{t.species} {'' if t.medium == 'air' else t.medium}") for t in totals)
    return [
        ColumnGroup(f"{stem}_{year}", total, year)
        for stem, total in zip(stems, totals, strict=True)
        for year in inventory.years
        if total.emissions(year)
    ]


def region_columns(analysis: AnalysisData, groups: list[ColumnGroup]) -> Iterator[Columns]:
    """The columns that describe the regions, and then those of each year and each measure."""
    names, km2 = analysis.overlay.regions.names, analysis.overlay.km2
    yield {"name": np.array(names, dtype=object), "area_km2": km2}
    amounts = {
        year: {what: own.by_year[year].by_region for what, own in analysis.divisors.items()}
        for year in analysis.inventory.years
    }
    for year, own in amounts.items():
        yield {f"{what}_{year}": values for what, values in own.items()}
    for group in groups:
        kg = group.variable.kg_by_region(group.year, len(names))
        figures = indicators(pd.DataFrame({"emission_kg": kg, "area_km2": km2, **amounts[group.year]}))
        endings = dict(zip(INDICATORS, ("kg_per_km2", "kg_per_capita", "kg_per_gdp"), strict=True))
        yield {f"{group.stem}_kg": kg} | {
            f"{group.stem}_{ending}": figures[name].to_numpy() for name, ending in endings.items()
        }


def filled_cells(allocation: Allocation, groups: list[ColumnGroup]) -> np.ndarray:
    """The cells that hold mass in any measure, found without building a field for each."""
    filled = np.zeros(allocation.grid.size + 1, dtype=bool)
    emitting = np.zeros(
        (len(allocation.matrices), allocation.matrices[0].shape[0] if allocation.matrices else 0)
    )
    for group in groups:
        field_terms = allocation.field_terms(group.variable, group.year)
        filled[field_terms.cells[field_terms.kg != 0]] = True
        for at, kg in field_terms.terms.items():
            emitting[at] += kg != 0
    for regions, matrix in zip(emitting, allocation.matrices, strict=True):
        filled |= regions @ matrix > 0
    return np.flatnonzero(filled[:-1])


def cell_columns(
    analysis: AnalysisData, allocation: Allocation, groups: list[ColumnGroup], cells: np.ndarray
) -> Iterator[Columns]:
    """As ``region_columns``, for some cells of a grid."""
    grid, (row, column) = allocation.grid, np.divmod(cells, allocation.grid.shape[1])
    lon, lat = grid.to_lonlat(grid.x[column], grid.y[row])
    km2 = grid.cell_area.ravel()[cells] / 1e6
    yield {"lon": lon, "lat": lat, "area_km2": km2}
    for year in analysis.inventory.years:
        yield {
            f"{what}_{year}": own.by_year[year].by_cell(grid, analysis.among)[cells]
            for what, own in analysis.divisors.items()
        }
    for group in groups:
        kg = allocation.mass(group.variable, group.year).ravel()[cells]
        yield {f"{group.stem}_kg": kg, f"{group.stem}_kg_per_km2": kg / km2}


def cell_boxes(grid: Grid, cells: np.ndarray) -> np.ndarray:
    row, column = np.divmod(cells, grid.shape[1])
    return shapely.box(
        grid.x_edges[column], grid.y_edges[row], grid.x_edges[column + 1], grid.y_edges[row + 1]
    )


def point_sources(gridded: GriddedInventory) -> pd.DataFrame:
    """A row for each known source, and each point of a proxy, in each sector, species and year."""
    allocation, frames = gridded.allocation, []
    for variable in gridded.inventory.sectoral:
        for year in gridded.inventory.years:
            about = {
                "sector": variable.sector,
                "species": variable.species,
                "medium": variable.medium,
                "year": year,
            }
            frames += [frame.assign(**about) for frame in _points(allocation, variable, year)]
    if not frames:
        return pd.DataFrame(columns=list(_SOURCES)).astype(_SOURCES)
    rows = pd.concat(frames, ignore_index=True)
    rows = rows.assign(
        region=np.array(gridded.inventory.regions.names, dtype=object)[rows["region"]],
        in_grid=allocation.grid.locate(rows["lon"], rows["lat"]) < allocation.grid.size,
    )
    return rows.loc[rows["emission_kg"] != 0, list(_SOURCES)].astype(_SOURCES)


def _points(allocation: Allocation, variable: EmissionVariable, year: int) -> Iterator[pd.DataFrame]:
    known = [
        emission.sources.assign(emission_kg=factor * emission.sources["kg"])
        for emission, factor in variable.emissions(year)
        if len(emission.sources)
    ]
    if known:  # a weighted sum meets the same source in several species
        same = pd.concat(known).groupby(["name", "region", "lon", "lat"], sort=False, as_index=False)
        yield same[["emission_kg"]].sum().assign(placed_by="known source")
    for at, kg in allocation.field_terms(variable, year).terms.items():
        proxy = allocation.proxies[at]
        if isinstance(points := proxy.data, Points):
            whole = np.bincount(points.region, points.weight, kg.size)[points.region]
            placed = {
                "emission_kg": kg[points.region] * ratio(points.weight, whole),
                "placed_by": proxy.label,
            }
            where = {"region": points.region, "lon": points.lon, "lat": points.lat}
            yield pd.DataFrame({"name": points.names, **where, **placed})
