"""Vector files, and tables with a WKT column, as a table of attributes and valid lon/lat shapes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.affinity import translate

from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.raster import parse_crs
from gridinv.io.tables import Table, is_table_file, open_table, read_table
from gridinv.io.vectors.files import read_layer
from gridinv.recipe.base import VectorOptions

Kind = Literal["points", "lines", "polygons"]
_DIMENSIONS = {"points": 0, "lines": 1, "polygons": 2}


@dataclass(frozen=True)
class Features:
    table: Table
    shapes: np.ndarray


def read_features(
    source: object,
    options: VectorOptions,
    kind: Kind,
    files: InputFiles,
    notes: Notes,
    label: str,
    expect: list[str],
) -> Features:
    """Features of one kind. ``label`` names a source that is no file."""
    if isinstance(source, Path) and not is_table_file(source):
        label = source.name
        source = read_layer(source, options, files, notes)
    if isinstance(source, gpd.GeoDataFrame):
        attributes = pd.DataFrame(source.drop(columns=source.geometry.name))
        if attributes.columns.empty:
            attributes["feature"] = np.arange(1, len(source) + 1)
        table = read_table(attributes, options, notes, expect=expect, label=label)
        shapes, stated = source.geometry.to_numpy()[table.rows - 1], source.crs
    else:
        table = open_table(source, options, files, notes, label, expect)
        shapes, stated = _from_wkt(table), None

    empty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if empty.all():
        raise InputError(f"{table.label}: holds no shapes. Check the file, and its layer.")
    if empty.any():
        notes.add(
            f"{table.label}: rows {listing(table.rows[empty])} have no shape and are skipped.", Level.SERIOUS
        )
        table, shapes = table.take(~empty), shapes[~empty]
    raise_problems(
        f"{table.place(at)}: is a {shapes[at].geom_type}, where {kind} are needed. "
        "Give another file or layer, or leave the row out with where."
        for at in np.flatnonzero(shapely.get_dimensions(shapes) != _DIMENSIONS[kind])
    )
    crs = parse_crs(options.crs, table.label) if options.crs else stated
    shapes = _to_lonlat(shapely.force_2d(shapes), crs, table, notes)
    if kind != "points":
        shapes = _unwrap(shapes, table, notes)
        shapes = within_date_line(_repair(shapes, table, notes) if kind == "polygons" else shapes)
    return Features(table, shapes)


def _from_wkt(table: Table) -> np.ndarray:
    starts = re.compile(r"(MULTI)?(POLYGON|LINESTRING|POINT)\b", re.IGNORECASE)
    held = [name for name in table.headers if any(starts.match(text) for text in table.text(name)[:50])]
    if len(held) != 1 and not table.find("geometry"):
        raise InputError(
            f"{table.label}: needs one column of shapes written as WKT, and has {len(held)}. "
            'Name it with columns = { geometry = "..." }, or give a vector file.'
        )
    texts = table.text(table.find("geometry") or held[0])
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    raise_problems(
        f'{table.place(at)}: "{texts[at][:40]}..." is not valid WKT. Excel cuts long cells short; use the '
        "original file."
        for at in np.flatnonzero(shapely.is_missing(shapes))
        if texts[at] not in ("", "NA")
    )
    return shapes


def _to_lonlat(shapes: np.ndarray, crs: CRS | None, table: Table, notes: Notes) -> np.ndarray:
    if crs is not None and crs.geodetic_crs is None:
        crs = None
    if crs is not None and not crs.equals("EPSG:4326", ignore_axis_order=True):
        if crs.is_projected:  # a straight side is a curve in lon/lat
            shapes = shapely.segmentize(shapes, 1000 / crs.axis_info[0].unit_conversion_factor)
        shapes = gpd.GeoSeries(shapes, crs=crs).to_crs("EPSG:4326").to_numpy()
    west, south, east, north = shapely.bounds(shapes).T
    if (
        beyond := np.flatnonzero(
            ~((west >= -360) & (east <= 360.001) & (south >= -90.001) & (north <= 90.001))
        )
    ).size:
        at = beyond[0]
        swapped = max(abs(west[at]), abs(east[at])) <= 90 and max(abs(south[at]), abs(north[at])) <= 180
        raise InputError(
            f"{table.place(at)}: lies at ({west[at]:g}, {south[at]:g}), which is no longitude and latitude. "
            + (
                "They look swapped; x must be longitude."
                if swapped
                else 'State its real CRS with crs = "EPSG:...".'
            )
        )
    if crs is None:
        notes.add(
            f'{table.label}: states no CRS, and is read as longitude and latitude. crs = "EPSG:4326" '
            "confirms it."
        )
    return shapes


def _unwrap(shapes: np.ndarray, table: Table, notes: Notes) -> np.ndarray:
    """A side from 179°E to 179°W is meant to go the short way."""
    shapes = shapes.copy()
    bounds = shapely.bounds(shapes)
    for at in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 270):
        parts = shapely.get_parts(shapes[at])
        lines = shapely.get_rings(parts) if shapely.get_dimensions(shapes[at]) == 2 else parts
        jumps = np.concatenate([np.abs(np.diff(shapely.get_coordinates(line)[:, 0])) for line in lines])
        if ((jumps > 270) & (jumps < 359.999)).any():
            shapes[at] = shapely.transform(shapes[at], lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0]))
            notes.add(f"{table.place(at)}: is taken to cross the date line, not to go round the globe.")
    return shapes


def within_date_line(shapes: np.ndarray) -> np.ndarray:
    """The same shapes within ±180°, cut in two where they pass it."""
    bounds = shapely.bounds(shapes)
    for at in np.flatnonzero((bounds[:, 0] < -180 - 1e-9) | (bounds[:, 2] > 180 + 1e-9)):
        moved = [translate(shapes[at], turn) for turn in (-360, 0, 360)]
        parts = shapely.get_parts(shapely.intersection(moved, shapely.box(-180, -91, 180, 91)))
        shapes[at] = shapely.union_all(
            parts[shapely.get_dimensions(parts) == shapely.get_dimensions(shapes[at])]
        )
    return shapes


def _repair(shapes: np.ndarray, table: Table, notes: Notes) -> np.ndarray:
    broken = ~shapely.is_valid(shapes) | (
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    )
    if broken.any():
        mended = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
        shapes[broken] = only_polygons(mended)
        notes.add(
            f"{table.label}: the polygons of rows {listing(table.rows[broken])} were invalid and are "
            "repaired."
        )
    raise_problems(
        f"{table.place(at)}: its polygon has no area. Mend it, or leave it out with where."
        for at in np.flatnonzero(shapely.area(shapes) == 0)
    )
    return shapes


def only_polygons(shapes: np.ndarray) -> np.ndarray:
    """Shapes without the stray lines and points that an overlay leaves."""
    shapes = shapes.copy()
    shapes[shapely.get_dimensions(shapes) < 2] = shapely.Polygon()
    for at in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[at])
        shapes[at] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    return shapes
