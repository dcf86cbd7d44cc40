"""Read the position, region and operating years of point sources and of the points of a proxy."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.projection import Projection
from gridinv.core.provinces import province_code
from gridinv.core.sphere import distance, wrap
from gridinv.inputs.regions import UNKNOWN, Regions
from gridinv.inputs.subtotals import without_sum_rows
from gridinv.io.checksums import InputFiles
from gridinv.io.coordinates import pair_column, read_coordinates, swap_remedy
from gridinv.io.datums import to_wgs84
from gridinv.io.rasters.raster import parse_crs
from gridinv.io.tables import Table, is_table_file, open_table
from gridinv.io.tables.headers import roles_of
from gridinv.io.vectors.features import read_features
from gridinv.io.vectors.files import is_vector_file
from gridinv.io.vectors.geoparquet import geoparquet_columns
from gridinv.recipe.proxies import PointOptions

#: The EPSG codes of WGS84 and CGCS2000, which agree within 1 m.
_LONLAT_CODES = (4326, 4490)


@dataclass(frozen=True)
class PointLocations:
    """A table of points. Each array has one entry for each of its rows, and positions are in WGS84."""

    table: Table
    lon: np.ndarray  # NaN where a row has no position
    lat: np.ndarray
    region: np.ndarray  # the index of its region, or UNKNOWN
    names: np.ndarray
    start: np.ndarray  # first and last year of operation, infinite where not stated
    retired: np.ndarray


def read_point_locations(
    source: object,
    spec: PointOptions,
    regions: Regions,
    files: InputFiles,
    notes: Notes,
    label: str,
    expect: list[str],
    built_in: bool = False,
) -> PointLocations:
    """Read points from a vector file or a table, and assign each to a region.

    ``label`` names a source that is not a file, and ``expect`` lists column names that help to find the
    header row. ``built_in`` is set for the bundled airports and ports.
    """
    order = spec.coordinate_order
    if has_geometry := _has_geometry(source, spec.columns):
        features = read_features(source, spec, "points", files, notes, label, expect)
        table = features.table
        raise_problems(
            f"{table.origin(row)}: holds several points, but each row must be one. {table.remedy(row)}"
            for row in np.flatnonzero(shapely.get_num_coordinates(features.shapes) > 1)
        )
        lon, lat = shapely.get_coordinates(features.shapes).T
        lon, lat = to_wgs84(wrap(lon), lat, spec.datum)
    else:
        table = open_table(source, spec, files, notes, label, ["lon", "lat", *expect])
        table = without_sum_rows(table, ["lon", "lat"], last=True)
        if spec.crs and (crs := parse_crs(spec.crs, table.label)).to_epsg() not in _LONLAT_CODES:
            if crs.axis_info and crs.axis_info[0].unit_name.lower() == "degree":
                x, y = read_coordinates(table, order=order)
            else:
                x, y = table.numbers(table.require("lon")), table.numbers(table.require("lat"))
            lon, lat = to_wgs84(*_unproject(x, y, spec.crs, table), spec.datum)
        else:
            lon, lat = read_coordinates(table, spec.datum, order)
    if order and (has_geometry or not pair_column(table)):
        notes.add(f"{table.label}: `coordinate_order` is ignored, since the positions are not in one column.")

    within = containing(regions.shapes, lon, lat)
    table = with_region_column(table, regions, within)
    header = _name_column(table)
    names = np.array([f"row {row}" for row in table.rows], dtype=object)
    if header is not None:
        names = np.where(table.text(header) == "", names, table.text(header))
    start, retired = _years(table, "start", -np.inf), _years(table, "retired", np.inf)
    raise_problems(
        f"{table.origin(row)}: starts in {start[row]:.0f} but is retired in {retired[row]:.0f}. "
        f"`rename` corrects a year. {table.remedy(row)}"
        for row in np.flatnonzero(start > retired)
    )
    region = assign_regions(table, lon, lat, within, regions, spec.snap_km, notes, built_in)
    return PointLocations(table, lon, lat, region, names, start, retired)


def _has_geometry(source: object, columns: dict[str, str]) -> bool:
    """Whether the positions come from geometries, and not from columns of coordinates.

    A Parquet file may have both. Its columns are then used, as in any other table.
    """
    if not isinstance(source, Path):
        return isinstance(source, gpd.GeoDataFrame)
    if is_table_file(source):
        roles = set(columns).union(*map(roles_of, geoparquet_columns(source)))
        if {"lon", "lat"} <= roles or "coordinates" in columns:
            return False
    return is_vector_file(source)


def _name_column(table: Table) -> str | None:
    try:
        return table.find("name")
    except InputError:  # names are only labels, so two candidate columns are not an error
        return None


def _unproject(x: np.ndarray, y: np.ndarray, crs: str, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes from projected coordinates. Rows without coordinates stay NaN."""
    lon, lat = Projection(parse_crs(crs, table.label).to_wkt(), shift_datum=True).inverse(x, y)
    raise_problems(
        f"{table.origin(row)}: ({x[row]:g}, {y[row]:g}) is not a position in {crs}. Check `crs`. "
        f"{table.remedy(row)}"
        for row in np.flatnonzero(~(np.abs(lat) <= 90) & ~(np.isnan(x) & np.isnan(y)))
    )
    return wrap(np.where(np.isnan(x), np.nan, lon)), np.where(np.isnan(x), np.nan, lat)


def _years(table: Table, role: str, default: float) -> np.ndarray:
    """The years in an optional column, with ``default`` for empty cells."""
    header = table.find(role)
    years = table.years(header) if header else np.full(len(table), np.nan)
    return np.where(np.isnan(years), default, years)


def memberships(shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape indices and point indices of all pairs in which the shape contains the point.

    A point on a border belongs to the shape to its east or north, as it does for grid cells.
    """
    shape, point = shapely.STRtree(shapely.points(lon + 1e-9, lat + 5e-10)).query(shapes, "intersects")
    # A point on a border with no neighbour beyond it still belongs to the shape.
    rest = np.setdiff1d(np.arange(lon.size), point)
    edge_shape, edge_point = shapely.STRtree(shapely.points(lon[rest], lat[rest])).query(shapes, "intersects")
    return np.append(shape, edge_shape), np.append(point, rest[edge_point])


def containing(shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The index of the shape that contains each point, or UNKNOWN. Where shapes overlap, the smallest is
    used.
    """
    shape, point = memberships(shapes, lon, lat)
    largest_first = np.argsort(-shapely.area(shapes)[shape], kind="stable")
    indices = np.full(lon.size, UNKNOWN)
    indices[point[largest_first]] = shape[largest_first]
    return indices


def with_region_column(table: Table, regions: Regions, within: np.ndarray | int = UNKNOWN) -> Table:
    """The table with its region column chosen: of province, city and county, the one with most matching
    names. A name counts against its column if the row lies ``within`` another region.
    """
    headers = table.find_all("region")
    if len(set(headers)) < 2:
        return table

    def score(header: str) -> int:
        stated = regions.find_all(table.text(header))
        return int(np.where((stated == within) | (within == UNKNOWN), 1, -1)[stated >= 0].sum())

    return table.claiming({"region": max(headers, key=score)})


def stated_regions(table: Table, regions: Regions, notes: Notes) -> np.ndarray:
    """The index of the region that each row names, or UNKNOWN."""
    header = table.find("region")
    if header is None:
        return np.full(len(table), UNKNOWN)
    texts = table.text(header)
    stated = regions.find_all(texts)
    stated[stated < 0] = UNKNOWN
    if unmatched := sorted(set(texts[stated == UNKNOWN]) - {""}):
        notes.add(
            f'{table.label}: {listing(unmatched)} in the column "{header}" match no region, so the regions '
            "of those rows are found from their position.",
            Level.WARNING if (stated >= 0).any() else Level.INFO,
        )
    return stated


def assign_regions(
    table: Table,
    lon: np.ndarray,
    lat: np.ndarray,
    within: np.ndarray,
    regions: Regions,
    snap_km: float,
    notes: Notes,
    built_in: bool,
) -> np.ndarray:
    """The index of each point's region, or UNKNOWN.

    The region that the row states comes first, then the region that contains the point, and then the nearest
    region within ``snap_km``.
    """
    located = ~np.isnan(lon)
    stated = stated_regions(table, regions, notes)
    points = shapely.points(lon, lat)

    def km_to_region(rows: np.ndarray, region: np.ndarray) -> np.ndarray:
        ends = shapely.get_coordinates(shapely.shortest_line(points[rows], regions.shapes[region]))
        return distance(*ends[0::2].T, *ends[1::2].T) / 1000

    mismatched = np.flatnonzero(located & (stated >= 0) & (stated != within))
    distances = km_to_region(mismatched, stated[mismatched])
    are_provinces = any(regions.codes)
    if built_in:
        # A bundled point states its province. That does not identify a prefecture, even if the prefecture
        # has the name of a province (Jilin) or is listed with one in the same file (Shanghai).
        distant = mismatched[distances > snap_km]
        are_provinces = regions.mostly_provinces and 2 * distant.size <= int((stated >= 0).sum())
        if not are_provinces:
            stated[distant] = UNKNOWN
    elif far := [
        f"row {table.listed([int(row)])} ({km:.0f} km from {regions.names[stated[row]]})"
        for km, row in sorted(zip(distances, mismatched, strict=True), reverse=True)
        if km > snap_km
    ]:
        notes.add(
            f"{table.label}: {len(far)} point(s) lie far from their stated region: {listing(far, 5)}. They "
            "are assigned to that region and are not moved; check their coordinates.",
            Level.SERIOUS,
        )
    region = np.where(located, np.where(stated >= 0, stated, within), UNKNOWN)

    outside = located & (region == UNKNOWN)
    # A point in a province that is not among the regions must not be snapped to a neighbouring one.
    if (header := table.find("region")) and are_provinces:
        outside &= np.array([province_code(text) is None for text in table.text(header)]) | (stated < 0).all()
    snap_degrees = snap_km / 111 / np.cos(np.radians(min(np.nanmax(np.abs(lat), initial=0), 85)))
    point, shape = shapely.STRtree(regions.shapes).query(points[outside], "dwithin", distance=snap_degrees)
    point = np.flatnonzero(outside)[point]
    distances = km_to_region(point, shape)
    farthest_first = [pair for pair in np.argsort(-distances) if distances[pair] <= snap_km]
    region[point[farthest_first]] = shape[farthest_first]
    if snapped := sorted(set(point[farthest_first])):
        notes.add(
            f"{table.label}: {len(snapped)} point(s) lie outside every region but within {snap_km:g} km of "
            f"one (rows {table.listed(snapped)}). Each is assigned to the nearest region and is not moved."
        )
    return region


def outside_hint(locations: PointLocations, row: int, regions: Regions) -> str:
    """The message that explains why a point has no region."""
    place, lon, lat = locations.table.origin(row), locations.lon[row], locations.lat[row]
    if np.isnan(lon):
        return f"{place}: has no coordinates."
    swapped = containing(regions.shapes, np.array([lat]), np.array([lon]))[0] >= 0
    hint = f" {swap_remedy(locations.table)}" if swapped else " A larger `snap_km` gives it the nearest one."
    return f"{place}: lon {lon:g}, lat {lat:g} lies far from every region.{hint}"
