"""A proxy's points and known sources alike: where, in which region, and when."""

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
from gridinv.io.coordinates import read_coordinates
from gridinv.io.datums import to_wgs84
from gridinv.io.rasters.raster import parse_crs
from gridinv.io.tables import Table, is_table_file, open_table
from gridinv.io.vectors.features import read_features
from gridinv.recipe.model import SourcesSpec
from gridinv.recipe.proxies import PointsSpec


@dataclass(frozen=True)
class PointLocations:
    table: Table
    lon: np.ndarray  # NaN where a row has no position
    lat: np.ndarray
    region: np.ndarray  # UNKNOWN where there is none
    names: np.ndarray
    start: np.ndarray  # first and last year of operation, infinite where not stated
    retired: np.ndarray


def read_point_locations(
    source: object,
    spec: PointsSpec | SourcesSpec,
    regions: Regions,
    files: InputFiles,
    notes: Notes,
    label: str,
    expect: list[str],
    built_in: bool = False,
) -> PointLocations:
    if isinstance(source, gpd.GeoDataFrame) or (isinstance(source, Path) and not is_table_file(source)):
        features = read_features(source, spec, "points", files, notes, label, expect)
        table = features.table
        raise_problems(
            f"{table.place(at)}: holds several points. Split it into single points first."
            for at in np.flatnonzero(shapely.get_num_coordinates(features.shapes) > 1)
        )
        lon, lat = shapely.get_coordinates(features.shapes).T
        lon, lat = to_wgs84(wrap(lon), lat, spec.datum)
    else:
        table = open_table(source, spec, files, notes, label, ["lon", "lat", *expect])
        table = without_sum_rows(table, ["lon", "lat"], last=True)
        if spec.crs and parse_crs(spec.crs, table.label).to_epsg() not in (
            4326,
            4490,
        ):  # CGCS2000 is within 1 m
            x, y = table.numbers(table.need("lon")), table.numbers(table.need("lat"))
            lon, lat = to_wgs84(*_unproject(x, y, spec.crs, table), spec.datum)
        else:
            lon, lat = read_coordinates(table, spec.datum)

    table = with_region_column(table, regions)
    header = _name_column(table)
    names = np.array([f"row {row}" for row in table.rows], dtype=object)
    if header is not None:
        names = np.where(table.text(header) == "", names, table.text(header))
    start, retired = (
        _years(table, role, default) for role, default in (("start", -np.inf), ("retired", np.inf))
    )
    raise_problems(
        f"{table.place(at)}: starts in {start[at]:.0f} but is retired in {retired[at]:.0f}. Correct one "
        "of them."
        for at in np.flatnonzero(start > retired)
    )
    region = _assign(table, lon, lat, regions, spec.snap_km, notes, built_in)
    return PointLocations(table, lon, lat, region, names, start, retired)


def _name_column(table: Table) -> str | None:
    try:
        return table.find("name")
    except InputError:  # names only label things, so two candidates are no reason to stop
        return None


def _unproject(x: np.ndarray, y: np.ndarray, crs: str, table: Table) -> tuple[np.ndarray, np.ndarray]:
    lon, lat = Projection(parse_crs(crs, table.label).to_wkt(), shift_datum=True).inverse(x, y)
    raise_problems(
        f"{table.place(at)}: ({x[at]:g}, {y[at]:g}) is no position in {crs}. Correct it, or the crs."
        for at in np.flatnonzero(~(np.abs(lat) <= 90) & ~(np.isnan(x) & np.isnan(y)))
    )
    return wrap(np.where(np.isnan(x), np.nan, lon)), np.where(np.isnan(x), np.nan, lat)


def _years(table: Table, role: str, default: float) -> np.ndarray:
    header = table.find(role)
    years = table.years(header) if header else np.full(len(table), np.nan)
    return np.where(np.isnan(years), default, years)


def memberships(shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a shape and a point that it holds. A border belongs to the east or north, as for cells."""
    shape, point = shapely.STRtree(shapely.points(lon + 1e-9, lat + 5e-10)).query(shapes, "intersects")
    rest = np.setdiff1d(
        np.arange(lon.size), point
    )  # with no neighbour beyond, a border stays its own shape's
    edge_shape, edge_point = shapely.STRtree(shapely.points(lon[rest], lat[rest])).query(shapes, "intersects")
    return np.append(shape, edge_shape), np.append(point, rest[edge_point])


def containing(shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The shape that holds each point, or UNKNOWN. Of shapes that overlap, the smallest takes it."""
    shape, point = memberships(shapes, lon, lat)
    largest_first = np.argsort(-shapely.area(shapes)[shape], kind="stable")
    found = np.full(lon.size, UNKNOWN)
    found[point[largest_first]] = shape[largest_first]
    return found


def with_region_column(table: Table, regions: Regions) -> Table:
    """Of columns such as province, city and county, the one that names the regions serves."""
    found = table.find_all("region")
    if len(set(found)) < 2:
        return table
    return table.claiming({"region": max(found, key=lambda h: (regions.find_all(table.text(h)) >= 0).sum())})


def stated_regions(table: Table, regions: Regions, notes: Notes) -> np.ndarray:
    """The region that each row names, or UNKNOWN."""
    header = table.find("region")
    if header is None:
        return np.full(len(table), UNKNOWN)
    texts = table.text(header)
    stated = np.maximum(regions.find_all(texts), -1)
    stated[stated < 0] = UNKNOWN
    if strange := sorted(set(texts[stated == UNKNOWN]) - {""}):
        notes.add(
            f'{table.label}: {listing(strange)} in the column "{header}" match no region, so those rows go '
            "by their position.",
            Level.WARNING if (stated >= 0).any() else Level.INFO,
        )
    return stated


def _assign(
    table: Table,
    lon: np.ndarray,
    lat: np.ndarray,
    regions: Regions,
    snap_km: float,
    notes: Notes,
    built_in: bool,
) -> np.ndarray:
    placed = ~np.isnan(lon)
    within, stated = containing(regions.shapes, lon, lat), stated_regions(table, regions, notes)
    points = shapely.points(lon, lat)

    def kilometres(at: np.ndarray, region: np.ndarray) -> np.ndarray:
        ends = shapely.get_coordinates(shapely.shortest_line(points[at], regions.shapes[region]))
        return distance(*ends[0::2].T, *ends[1::2].T) / 1000

    apart = np.flatnonzero(placed & (stated >= 0) & (stated != within))
    gaps = kilometres(apart, stated[apart])
    are_provinces = any(regions.codes)
    if built_in:
        # A bundled point states its province. That says nothing about a prefecture, even if the prefecture
        # has the name of a province (Jilin) or stands beside one in the same file (Shanghai).
        distant = apart[gaps > snap_km]
        most_have_codes = 2 * sum(map(bool, regions.codes)) >= len(regions)
        are_provinces = most_have_codes and 2 * distant.size <= int((stated >= 0).sum())
        if not are_provinces:
            stated[distant] = UNKNOWN
    elif far := [
        f"row {table.rows[at]} ({gap:.0f} km from {regions.names[stated[at]]})"
        for gap, at in sorted(zip(gaps, apart, strict=True), reverse=True)
        if gap > snap_km
    ]:
        notes.add(
            f"{table.label}: {len(far)} point(s) lie far from their stated region: {listing(far, 5)}. They "
            "count to that region and stay where they stand; check their coordinates.",
            Level.SERIOUS,
        )
    region = np.where(placed, np.where(stated >= 0, stated, within), UNKNOWN)

    astray = placed & (region == UNKNOWN)
    if (header := table.find("region")) and are_provinces:  # a plant of a province that was left out
        astray &= np.array([province_code(text) is None for text in table.text(header)]) | (stated < 0).all()
    reach = snap_km / 111 / np.cos(np.radians(min(np.nanmax(np.abs(lat), initial=0), 85)))
    point, shape = shapely.STRtree(regions.shapes).query(points[astray], "dwithin", distance=reach)
    point = np.flatnonzero(astray)[point]
    gaps = kilometres(point, shape)
    farthest_first = [at for at in np.argsort(-gaps) if gaps[at] <= snap_km]
    region[point[farthest_first]] = shape[farthest_first]
    if snapped := sorted(set(table.rows[point[farthest_first]])):
        notes.add(
            f"{table.label}: {len(snapped)} point(s) lie outside every region but within {snap_km:g} km of "
            f"one (rows {listing(snapped)}). Each counts to the nearest region and stays where it stands."
        )
    return region


def outside_hint(locations: PointLocations, at: int, regions: Regions) -> str:
    """What is wrong with a site that has no region."""
    if np.isnan(locations.lon[at]):
        return f"{locations.table.place(at)}: has no coordinates."
    swapped = containing(regions.shapes, locations.lat[[at]], locations.lon[[at]])[0] >= 0
    return (
        f"{locations.table.place(at)}: lon {locations.lon[at]:g}, lat {locations.lat[at]:g} lies far from "
        "every region." + (" Longitude and latitude look swapped." if swapped else "")
    )
