"""A run as tables with shapes: its regions, the cells that hold mass, and its point sources."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gridinv.allocation.plan import Plan
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import Layer
from gridinv.analysis.per_capita_and_intensity import INDICATORS, indicators
from gridinv.analysis.run_data import Study, regional_kg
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
class Measure:
    """A species in one medium and year, as the start of its columns' names."""

    stem: str
    layer: Layer
    year: int


def measures(plan: Plan) -> list[Measure]:
    sectors = defaultdict[tuple[str, str], list[Layer]](list)
    for layer in plan.inventory.layers:
        if layer.sector is not None:
            sectors[layer.species, layer.medium].append(layer)
    keys = sorted(sectors, key=lambda key: key[1] != "air")  # air gets the plain names
    stems = distinct(variable_name(f"{species} {'' if to == 'air' else to}") for species, to in keys)
    found = []
    for stem, (species, medium) in zip(stems, keys, strict=True):
        own = sectors[species, medium]
        pieces = tuple(piece for layer in own for piece in layer.pieces)
        whole = Layer(species, None, medium, own[0].kind, pieces, own[0].unit)
        found += [Measure(f"{stem}_{y}", whole, y) for y in plan.inventory.years if whole.portions(y)]
    return found


def region_columns(study: Study, measured: list[Measure]) -> Iterator[Columns]:
    """The columns that describe the regions, and then those of each year and each measure."""
    names, km2 = study.ground.regions.names, study.ground.km2
    yield {"name": np.array(names, dtype=object), "area_km2": km2}
    amounts = {
        year: {what: own.by_year[year].by_region for what, own in study.divisors.items()}
        for year in study.plan.inventory.years
    }
    for year, own in amounts.items():
        yield {f"{what}_{year}": values for what, values in own.items()}
    for measure in measured:
        kg = regional_kg([measure.layer], measure.year, len(names))
        figures = indicators(pd.DataFrame({"emission_kg": kg, "area_km2": km2, **amounts[measure.year]}))
        endings = dict(zip(INDICATORS, ("kg_per_km2", "kg_per_capita", "kg_per_gdp"), strict=True))
        yield {f"{measure.stem}_kg": kg} | {
            f"{measure.stem}_{ending}": figures[name].to_numpy() for name, ending in endings.items()
        }


def filled_cells(allocation: Allocation, measured: list[Measure]) -> np.ndarray:
    """The cells that hold mass in any measure, found without building a field for each."""
    filled = np.zeros(allocation.grid.size + 1, dtype=bool)
    emitting = np.zeros(
        (len(allocation.matrices), allocation.matrices[0].shape[0] if allocation.matrices else 0)
    )
    for measure in measured:
        mix = allocation.mix(measure.layer, measure.year)
        filled[mix.cells[mix.kg != 0]] = True
        for at, kg in mix.terms.items():
            emitting[at] += kg != 0
    for regions, matrix in zip(emitting, allocation.matrices, strict=True):
        filled |= regions @ matrix > 0
    return np.flatnonzero(filled[:-1])


def cell_columns(study: Study, name: str, measured: list[Measure], cells: np.ndarray) -> Iterator[Columns]:
    """As ``region_columns``, for some cells of a grid."""
    allocation = study.plan.allocations[name]
    grid, (row, column) = allocation.grid, np.divmod(cells, allocation.grid.shape[1])
    lon, lat = grid.to_lonlat(grid.x[column], grid.y[row])
    km2 = grid.cell_area.ravel()[cells] / 1e6
    yield {"lon": lon, "lat": lat, "area_km2": km2}
    for year in study.plan.inventory.years:
        yield {
            f"{what}_{year}": own.by_year[year].by_cell(grid, study.among)[cells]
            for what, own in study.divisors.items()
        }
    for measure in measured:
        kg = allocation.mass(measure.layer, measure.year).ravel()[cells]
        yield {f"{measure.stem}_kg": kg, f"{measure.stem}_kg_per_km2": kg / km2}


def cell_boxes(grid: Grid, cells: np.ndarray) -> np.ndarray:
    row, column = np.divmod(cells, grid.shape[1])
    return shapely.box(
        grid.x_edges[column], grid.y_edges[row], grid.x_edges[column + 1], grid.y_edges[row + 1]
    )


def point_sources(plan: Plan, name: str) -> pd.DataFrame:
    """A row for each known source, and each point of a proxy, in each sector, species and year."""
    allocation, frames = plan.allocations[name], []
    for layer in (layer for layer in plan.inventory.layers if layer.sector is not None):
        for year in plan.inventory.years:
            about = {"sector": layer.sector, "species": layer.species, "medium": layer.medium, "year": year}
            frames += [frame.assign(**about) for frame in _points(allocation, layer, year)]
    if not frames:
        return pd.DataFrame(columns=list(_SOURCES)).astype(_SOURCES)
    rows = pd.concat(frames, ignore_index=True)
    rows = rows.assign(
        region=np.array(plan.inputs.regions.names, dtype=object)[rows["region"]],
        in_grid=allocation.grid.locate(rows["lon"], rows["lat"]) < allocation.grid.size,
    )
    return rows.loc[rows["emission_kg"] != 0, list(_SOURCES)].astype(_SOURCES)


def _points(allocation: Allocation, layer: Layer, year: int) -> Iterator[pd.DataFrame]:
    known = [
        portion.sources.assign(emission_kg=factor * portion.sources["kg"])
        for portion, factor in layer.portions(year)
        if len(portion.sources)
    ]
    if known:  # a weighted sum meets the same source in several species
        same = pd.concat(known).groupby(["name", "region", "lon", "lat"], sort=False, as_index=False)
        yield same[["emission_kg"]].sum().assign(placed_by="known source")
    for at, kg in allocation.mix(layer, year).terms.items():
        version = allocation.versions[at]
        if isinstance(points := version.data, Points):
            whole = np.bincount(points.region, points.weight, kg.size)[points.region]
            placed = {
                "emission_kg": kg[points.region] * ratio(points.weight, whole),
                "placed_by": version.label,
            }
            where = {"region": points.region, "lon": points.lon, "lat": points.lat}
            yield pd.DataFrame({"name": points.names, **where, **placed})
