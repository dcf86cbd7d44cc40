"""emissions.gpkg: the regions with their figures, the cells that hold mass, and the point sources."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.analysis.run_data import AnalysisData
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Level
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer
from gridinv.writers.gis import features
from gridinv.writers.gis.features import ColumnGroup, Columns

#: SQLite allows a table 2,000 columns. The rest go on in a further layer.
MOST_COLUMNS = 1900
#: The layer of cells is built in memory. A shape counts as 50 numbers.
MOST_NUMBERS = 300_000_000


def prepare(gridded: GriddedInventory, context: RunContext) -> Writer:
    groups = features.column_groups(gridded.inventory)
    cells = features.filled_cells(gridded.allocation, groups)
    columns = 3 + 2 * len(gridded.inventory.years) + 2 * len(groups)
    if (size := cells.size * (columns + 50)) > MOST_NUMBERS:
        raise InputError(
            f"grids.{gridded.name}.formats: a GeoPackage of {cells.size:,} cells with {columns:,} columns "
            f'would take about {8 * size / 1e9:.2g} GB. Choose "geotiff", a coarser grid, or fewer years or '
            "species."
        )
    return partial(_write, gridded, context, context.analyse(gridded.name), groups, cells)


def _write(
    gridded: GriddedInventory,
    context: RunContext,
    analysis: AnalysisData,
    groups: list[ColumnGroup],
    cells: np.ndarray,
    folder: Path,
) -> None:
    path, grid, provenance = folder / "emissions.gpkg", gridded.grid, context.provenance()
    about = " ".join(
        [
            f"{provenance['title']}. Made by {provenance['source']}. Masses are kg in the year.",
            *(
                f"The kg of {species} stand for {unit}."
                for species, unit in gridded.inventory.sum_units.items()
            ),
            provenance.get("comment", ""),
            *(own.origin for own in analysis.divisors.values()),
        ]
    )
    by_cell = features.cell_columns(analysis, gridded.allocation, groups, cells)
    layers = (
        (
            "regions",
            features.region_columns(analysis, groups),
            gridded.inventory.regions.shapes,
            None,
            "MultiPolygon",
        ),
        ("cells", by_cell, features.cell_boxes(grid, cells), grid.crs, "Polygon"),
    )
    homes: dict[str, str] = {}  # the last layer that has each column
    points = features.point_sources(gridded)
    rows = {"sources": len(points)}
    try:
        for stem, columns, shapes, crs, kind in layers:
            for number, frame in enumerate(_frames(columns), 1):
                layer = stem if number == 1 else f"{stem}_{number}"
                if number > 1:
                    context.notes.add(
                        f"{gridded.name}/{path.name}: the columns of {stem} go on in {layer}.", Level.INFO
                    )
                _add_layer(path, layer, frame, shapes, crs, kind, about)
                homes |= dict.fromkeys(frame, layer)
                rows[layer] = len(frame)
        _add_layer(path, "sources", points, shapely.points(points[["lon", "lat"]]), None, "Point", about)
        # SQLite itself reads the file back, so the check does not rest on the library that wrote it.
        with closing(sqlite3.connect(path)) as file:
            for layer in dict.fromkeys(homes[f"{group.stem}_kg"] for group in groups):
                own = [group for group in groups if homes[f"{group.stem}_kg"] == layer]
                query = ", ".join(f'total("{group.stem}_kg")' for group in own)
                for group, kg in zip(
                    own, file.execute(f"SELECT {query} FROM {layer}").fetchone(), strict=True
                ):
                    gridded.check(kg, group.variable, Period(group.year), path.name)
            # GDAL builds a layer's spatial index last, and does not say if the disk had no room for it.
            for layer, count in rows.items():
                for table in (layer, f"rtree_{layer}_geom"):
                    if file.execute(f"SELECT count(*) FROM {table}").fetchone() != (count,):
                        raise OSError(f"{path.name}: {table} lacks rows")
    except (DataLayerError, DataSourceError, sqlite3.Error) as error:
        raise OSError(f"{path.name}: {str(error)[-200:]}") from error


def _frames(columns: Iterator[Columns]) -> Iterator[pd.DataFrame]:
    """As few tables as hold all the columns. Each starts with the first of them."""
    first = next(columns)
    held = dict(first)
    for more in columns:
        if len(held) + len(more) > MOST_COLUMNS:
            yield pd.DataFrame(held, copy=False)
            held = dict(first)
        held |= more
    yield pd.DataFrame(held, copy=False)


def _add_layer(
    path: Path, layer: str, frame: pd.DataFrame, shapes: np.ndarray, crs: str | None, kind: str, about: str
) -> None:
    pyogrio.write_dataframe(
        gpd.GeoDataFrame(frame, geometry=shapes, crs=crs or "EPSG:4326"),
        path,
        layer=layer,
        driver="GPKG",
        geometry_type=kind,
        promote_to_multi=kind.startswith("Multi"),
        dataset_options={"VERSION": "1.2"},  # which older GDALs open without a warning
        layer_options={"DESCRIPTION": about},
    )
