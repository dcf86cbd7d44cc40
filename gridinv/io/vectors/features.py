"""Read a vector file, or a table with a WKT column, into attributes and valid lon/lat geometries."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gridinv.core.problems import InputError, Level, Notes, raise_problems
from gridinv.io.checksums import InputFiles
from gridinv.io.coordinates import swap_remedy
from gridinv.io.rasters.raster import note_missing_crs, parse_crs
from gridinv.io.tables import Table, open_table, read_table
from gridinv.io.vectors.date_line import cut_at_date_line, within_date_line
from gridinv.io.vectors.files import is_vector_file, read_layer
from gridinv.recipe.base import VectorOptions

Kind = Literal["points", "lines", "polygons"]
_DIMENSIONS = {"points": 0, "lines": 1, "polygons": 2}
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


@dataclass(frozen=True)
class Features:
    """A table of attributes, and the shapely geometry of each row in longitude and latitude."""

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
    """Read features of one kind from a file, a DataFrame or a GeoDataFrame.

    Rows without a geometry are skipped with a warning. Invalid polygons are repaired, and lines and polygons
    are cut at the date line. ``label`` names a source that is not a file, and ``expect`` lists column names
    that help to find the header row.
    """
    name = source.name if isinstance(source, Path) else label
    if isinstance(source, Path) and is_vector_file(source):
        source = read_layer(source, options, files, notes)
    if isinstance(source, gpd.GeoDataFrame):
        attributes = pd.DataFrame(source.drop(columns=source.geometry.name))
        if attributes.columns.empty:
            attributes["feature"] = np.arange(1, len(source) + 1)
        table = read_table(attributes, options, notes, expect=expect, label=name, files=files, section=label)
        shapes, file_crs = source.geometry.to_numpy()[table.rows - 1], source.crs
    else:
        table = open_table(source, options, files, notes, label, expect)
        shapes, file_crs = _from_wkt(table), None

    empty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if empty.all():
        raise InputError(f"{table.label}: holds no shapes. Check the file and its layer.")
    if empty.any():
        rows = table.listed(empty)
        notes.add(f"{table.label}: rows {rows} have no shape and are skipped.", Level.SERIOUS)
        table, shapes = table.leave_out(empty, "it has no shape"), shapes[~empty]
    if (other := shapely.get_dimensions(shapes) != _DIMENSIONS[kind]).any():
        row = np.argmax(other)
        remedy = "" if other.all() else f", or leave out all such rows with {table.excluding(other)}"
        raise InputError(
            f"{table.origin(row)}: is a {shapes[row].geom_type}, but {kind} are needed. Give another file or "
            f"layer{remedy}."
        )
    crs = parse_crs(options.crs.replace("+axis=neu", ""), table.label) if options.crs else file_crs
    if "+axis=neu" in (options.crs or ""):  # north comes first, which a transformation of x and y ignores
        shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
    origin = "the recipe" if options.crs else "the file"
    table.account.facts["CRS"] = f"{crs.name}, from {origin}" if crs else "longitude and latitude, assumed"
    shapes = _to_lonlat(shapely.force_2d(shapes), crs, table, notes)
    if kind != "points":
        shapes = cut_at_date_line(shapes, crs is not None and crs.is_projected, table, notes)
    if kind == "polygons":
        shapes = within_date_line(_repair(shapes, table, notes))
    return Features(table, shapes)


def _from_wkt(table: Table) -> np.ndarray:
    """The geometries in a table's WKT column, with None for empty cells."""
    wkt_start = re.compile(r"(MULTI)?(POLYGON|LINESTRING|POINT)\b", re.IGNORECASE)
    headers = [name for name in table.headers if any(map(wkt_start.match, table.text(name)[:50]))]
    if len(headers) != 1 and not table.find("geometry"):
        raise InputError(
            f"{table.label}: needs one column of shapes written as WKT, but has {len(headers)}. "
            'Name it with columns = { geometry = "..." }, or give a vector file.'
        )
    texts = table.text(header := table.find("geometry") or headers[0])
    table.describe(header, "geometry")
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    raise_problems(
        f'{table.origin(row)}: "{texts[row][:40]}..." is not valid WKT. Excel cuts long cells short, so use '
        f"the original file if there is one. {table.remedy(row)}"
        for row in np.flatnonzero(shapely.is_missing(shapes))
        if texts[row] not in ("", "NA")
    )
    return shapes


def _to_lonlat(shapes: np.ndarray, crs: CRS | None, table: Table, notes: Notes) -> np.ndarray:
    """Transform shapes to WGS84. Shapes without a CRS must already be in degrees."""
    if crs is not None and crs.geodetic_crs is None:
        crs = None
    if crs is not None and not crs.equals("EPSG:4326", ignore_axis_order=True):
        if crs.is_projected:  # a straight edge is a curve in lon/lat
            shapes = shapely.segmentize(shapes, 1000 / crs.axis_info[0].unit_conversion_factor)
        shapes = gpd.GeoSeries(shapes, crs=crs).to_crs("EPSG:4326").to_numpy()
    west, south, east, north = shapely.bounds(shapes).T
    in_range = (west >= -360) & (east <= 360.001) & (south >= -90.001) & (north <= 90.001)
    if not in_range.all():
        row = np.argmin(in_range)
        remedy = 'State its real CRS with crs = "EPSG:...".'
        if max(abs(west[row]), abs(east[row])) <= 90 and max(abs(south[row]), abs(north[row])) <= 180:
            remedy = swap_remedy(table)
        position = f"({west[row]:g}, {south[row]:g})"
        raise InputError(
            f"{table.origin(row)}: {position} is not a longitude and latitude. {remedy} {table.remedy(row)}"
        )
    if crs is None:
        note_missing_crs(table.label, notes)
    return shapes


def _repair(shapes: np.ndarray, table: Table, notes: Notes) -> np.ndarray:
    """Make polygons valid, in place. A polygon without area is an error."""
    invalid = ~shapely.is_valid(shapes) | (shapely.get_type_id(shapes) == _COLLECTION)
    if invalid.any():
        repaired = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        shapes[invalid] = only_polygons(repaired)
        rows = table.listed(invalid)
        notes.add(f"{table.label}: the polygons of rows {rows} were invalid and are repaired.")
    raise_problems(
        f"{table.origin(row)}: its polygon has no area. {table.remedy(row)}"
        for row in np.flatnonzero(shapely.area(shapes) == 0)
    )
    return shapes


def only_polygons(shapes: np.ndarray) -> np.ndarray:
    """A copy of the shapes without the stray lines and points that an overlay leaves."""
    shapes = shapes.copy()
    shapes[shapely.get_dimensions(shapes) < 2] = shapely.Polygon()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
        parts = shapely.get_parts(shapes[row])
        shapes[row] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    return shapes
