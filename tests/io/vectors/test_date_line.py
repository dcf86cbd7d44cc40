"""Lines and polygons across the date line and round the poles. Lengths and areas are in plain degrees."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer
from pytest import approx

from gridinv.core.problems import Notes
from gridinv.io.checksums import InputFiles
from gridinv.io.vectors.features import read_features
from gridinv.recipe.base import VectorOptions

QUARTERS = [shapely.box(west, -90, west + 90, 90) for west in (-180, -90, 0, 90)]


def read(shape, crs=4326):
    notes, kind = Notes(), "lines" if shapely.get_dimensions(shape) == 1 else "polygons"
    layer = gpd.GeoDataFrame(geometry=[shape], crs=crs)
    (shape,) = read_features(layer, VectorOptions(), kind, InputFiles(), notes, "layer", []).shapes
    return shape, " ".join(notes.warnings)


def disc(crs, lat):
    radius = np.hypot(*Transformer.from_crs(4326, crs, always_xy=True).transform(0, lat))
    return shapely.Point(0, 0).buffer(radius, quad_segs=256)


@pytest.mark.parametrize(
    ("longitudes", "degrees", "assumed"),
    [
        ([20, -20, -150, 160], [90, 90, 20, 20], True),
        ([100, -110], [70, 0, 0, 80], True),
        ([170, 180, -180, -160], [20, 0, 0, 10], True),
        ([170, -170, 170], [20, 0, 0, 20], True),
        ([340, 10], [0, 20, 10, 0], True),
        ([0, 120, -120] * 3 + [0], [270, 270, 270, 270], True),
        ([170, 200], [20, 0, 0, 10], False),
        ([-180, 180], [90, 90, 90, 90], False),
    ],
)
def test_a_route_keeps_its_length_in_each_quarter_of_the_globe(longitudes, degrees, assumed):
    route, warnings = read(shapely.LineString([(lon, 5) for lon in longitudes]))
    paths = map(shapely.get_coordinates, shapely.get_parts(route))
    legs = [shapely.LineString(leg) for path in paths for leg in pairwise(path)]
    assert [shapely.length(shapely.intersection(legs, box)).sum() for box in QUARTERS] == approx(degrees)
    assert ("date line" in warnings) == assumed


def test_a_leg_is_cut_at_the_latitude_where_it_crosses():
    route, _ = read(shapely.LineString([(170, 0), (-150, 40)]))
    assert shapely.get_coordinates(route).tolist() == [[170, 0], [180, 10], [-180, 10], [-150, 40]]


def test_a_polygon_may_cross_both_meridians_and_have_a_hole_beyond_the_date_line():
    edge = [-10, 90, 175, -160]
    shell = [(lon, 0) for lon in edge] + [(lon, 10) for lon in edge[::-1]]
    polygon, warnings = read(shapely.Polygon(shell, [shapely.box(-170, 2, -165, 4).exterior]))
    assert shapely.area(shapely.intersection(polygon, QUARTERS)) == approx([190, 100, 900, 900])
    assert "assumed to cross the date line" in warnings


@pytest.mark.parametrize(("east", "warned"), [(180, False), (110, True), (80, False)])
def test_a_wide_box_is_read_as_drawn(east, warned):
    polygon, warnings = read(shapely.box(-east, -90, east, -60))
    assert polygon.equals(shapely.box(-east, -90, east, -60))
    assert ("read as drawn" in warnings) == bool(warnings) == warned


@pytest.mark.parametrize("longitudes", [range(-175, 180, 10), range(180, -181, -10), range(0, 360, 10)])
@pytest.mark.parametrize("lat", [70, -70])
def test_a_ring_round_the_globe_encloses_the_nearer_pole(longitudes, lat):
    cap, warnings = read(shapely.Polygon([(lon, lat) for lon in longitudes]))
    assert cap.equals(shapely.box(-180, lat, 180, np.copysign(90, lat)))
    assert "nearer pole" in warnings


@pytest.mark.parametrize(("crs", "sign"), [(3031, -1), (3413, 1)])
def test_polar_projections_give_caps_belts_and_sectors_without_a_warning(crs, sign):
    cap = disc(crs, sign * 80)
    quarter = cap & shapely.box(0, 0, 1e7, 1e7)
    for shape, area in ((cap, 360 * 10), (cap - disc(crs, sign * 86), 360 * 6), (cap - quarter, 270 * 10)):
        polygon, warnings = read(shape, crs)
        assert (polygon.area, warnings) == (approx(area, rel=1e-3), "")
        assert polygon.intersects(shapely.LineString([(-180, sign * 83), (180, sign * 83)]))


def test_a_bow_tie_across_the_date_line_is_repaired_with_a_warning():
    polygon, warnings = read(shapely.Polygon([(178, 0), (-178, 2), (-178, 0), (178, 2)]))
    assert shapely.area(shapely.intersection(polygon, QUARTERS)) == approx([2, 0, 0, 2])
    assert "repaired" in warnings


@pytest.mark.parametrize("seed", range(12))
def test_any_polygon_near_the_pole_keeps_the_area_that_it_has_in_an_equal_area_projection(seed):
    random = np.random.default_rng(seed)
    hull, hole = (shapely.multipoints(random.uniform(-m, m, (6, 2))).convex_hull for m in (1e6, 4e5))
    polygon, _ = read(hull - hole, "+proj=laea +lat_0=-90 +lon_0=25 +R=6371000")
    on_cylinder = shapely.transform(
        polygon, lambda xy: np.c_[np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))]
    )
    assert on_cylinder.area * 6_371_000**2 == approx((hull - hole).area, rel=1e-4)
