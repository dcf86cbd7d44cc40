import netCDF4
import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import distance
from gridinv.inputs.grids.wrf import read_wrf
from tests.model_world import centres, lambert_scale, namelist, values

R = 6_370_000
NESTS = {
    **{"max_dom": 3, "parent_id": "1, 1, 2", "parent_grid_ratio": "1, 3, 2", "e_we": "6, 10, 5"},
    **{"e_sn": "5, 7, 5", "i_parent_start": "1, 2, 4", "j_parent_start": "1, 3, 2"},
}


def read(path, domain=None, section="g"):
    return read_wrf(path, domain, section, Notes())


def as_file(folder, domain, **changes):
    """A wrfinput of the same domain."""
    with netCDF4.Dataset(folder / "wrfinput", "w") as file:
        file.setncatts({**domain.attributes, **changes})
        for name, size in zip("tyx", (1, *domain.grid.shape), strict=True):
            file.createDimension(name, size)
        for name, projection in zip(("XLONG", "XLAT"), centres(domain.grid), strict=True):
            file.createVariable(name, "f4", ("t", "y", "x"))[0] = projection
    return folder / "wrfinput"


@pytest.mark.parametrize("name", ["geo_em.d01.nc", "namelist.wps"])
def test_a_real_domain_agrees_with_its_own_coordinates_and_map_factors(real_data, name):
    own, grid = values(real_data / "model_grids/geo_em.d01.nc"), read(real_data / "model_grids" / name).grid
    assert (
        distance(*centres(grid), own["XLONG_M"][0].astype(float), own["XLAT_M"][0].astype(float)).max() < 10
    )
    assert grid.cell_area == approx(25000**2 / (own["MAPFAC_MX"][0] * own["MAPFAC_MY"][0]), rel=1e-4)


def test_the_earth_is_the_sphere_of_wrf_and_not_the_ellipsoid(tmp_path):
    path = namelist(tmp_path, truelat1=25, truelat2=40, ref_lat=34, ref_lon=110, stand_lon=110)
    x, y = Projection(read(path).grid.crs).forward(np.array([87.6]), np.array([43.8]))
    assert (x.item(), y.item()) == approx((-1804843, 1279210), abs=1)


@pytest.mark.parametrize(("lat", "ratio"), [(10, 0.76), (20, 0.89), (45, 1.07)])
def test_true_area_is_the_nominal_area_over_the_square_of_the_map_factor(tmp_path, lat, ratio):
    area = read(namelist(tmp_path, e_we=2, e_sn=2, ref_lat=lat)).grid.cell_area.item() / 60000**2
    assert area == approx(ratio, abs=0.005)
    assert area == approx(lambert_scale(lat) ** -2, rel=1e-5)


def test_mercator_cells_stand_where_the_textbook_puts_them(tmp_path):
    lon, lat = centres(read(namelist(tmp_path, map_proj="'mercator'", stand_lon=None)).grid)
    scale = R * np.cos(np.radians(30))
    assert lon[0] == approx(101 + np.degrees(60000 * np.arange(-2, 3) / scale))
    y = np.arcsinh(np.tan(np.radians(20.5))) + 60000 * np.arange(-1.5, 2) / scale
    assert lat[:, 0] == approx(np.degrees(np.arctan(np.sinh(y))))


@pytest.mark.parametrize("pole", [1, -1])
def test_polar_cells_stand_where_the_textbook_puts_them(tmp_path, pole):
    path = namelist(tmp_path, map_proj="'polar'", truelat1=60 * pole, ref_lat=90 * pole, e_sn=6)
    lon, lat = centres(read(path).grid)
    from_pole = 2 * np.degrees(np.arctan(120000 / (R * (1 + np.sin(np.radians(60))))))
    assert (lon[-(pole < 0), 2], lat[0, 2]) == approx((101, pole * (90 - from_pole)))


def test_the_reference_point_is_the_centre_unless_ref_x_and_ref_y_name_its_cell(tmp_path):
    lon, lat = centres(read(namelist(tmp_path, e_sn=6, stand_lon=90)).grid)
    assert (lon[2, 2], lat[2, 2]) == approx((101, 20.5))
    lon, lat = centres(read(namelist(tmp_path, ref_x=1, ref_y=2)).grid)
    assert (lon[1, 0], lat[1, 0]) == approx((101, 20.5))


@pytest.mark.parametrize("second", [None, 30.05])
def test_a_missing_or_near_second_latitude_makes_a_tangent_cone(tmp_path, second):
    assert "+lat_1=30.0 +lat_2=30.0 " in read(namelist(tmp_path, truelat2=second)).grid.crs


def test_a_nest_starts_on_a_corner_of_its_parent(tmp_path):
    path = namelist(tmp_path, **NESTS)
    outer, inner, innermost = read(path).grid, read(path, section="d02").grid, read(path, 3).grid
    assert (inner.shape, innermost.shape) == ((6, 9), (4, 4))
    assert inner.x_edges[::3] == approx(outer.x_edges[1:5]) and inner.y_edges[::3] == approx(
        outer.y_edges[2:]
    )
    assert innermost.x_edges[::2] == approx(inner.x_edges[3:6])
    assert innermost.y_edges[::2] == approx(inner.y_edges[1:4])


@pytest.mark.parametrize("kind", ["'lambert'", "'polar'", "'mercator'"])
def test_the_file_of_a_nest_gives_the_cells_of_its_namelist(tmp_path, kind):
    nest = read(namelist(tmp_path, map_proj=kind, stand_lon=95, **NESTS), 2)
    again = read(as_file(tmp_path, nest))
    assert again.number == 2
    assert distance(*centres(again.grid), *centres(nest.grid)).max() < 2


def test_a_lat_lon_nest_has_its_edges_in_degrees_from_the_namelist_and_from_its_file(tmp_path):
    keys = {"map_proj": "'lat-lon'", "dx": 0.6, "dy": 0.3, "truelat1": None, "truelat2": None}
    nest = read(namelist(tmp_path, **NESTS | keys), 2)
    assert nest.attributes["DX"] == approx(R * np.radians(0.2))
    for grid in (nest.grid, read(as_file(tmp_path, nest)).grid):
        assert grid.x_edges == approx(np.linspace(100.1, 101.9, 10), abs=1e-9)
        assert grid.y_edges == approx(np.linspace(20.5, 21.1, 7), abs=1e-9)


def test_a_lat_lon_domain_without_dx_is_the_globe_east_of_stand_lon(tmp_path):
    keys = {"map_proj": "'lat-lon'", "dx": None, "dy": None, "stand_lon": 180, "e_we": 541, "e_sn": 271}
    globe = read(namelist(tmp_path, **keys))
    for grid in (globe.grid, read(as_file(tmp_path, globe)).grid):
        assert (*grid.x_edges[[0, -1]], *grid.y_edges[[0, -1]]) == (-180, 180, -90, 90)


@pytest.mark.parametrize("name", ["geo_em.d01_lon-lat.nc", "geo_em.d04_lon-lat.nc"])
def test_a_real_lat_lon_domain_agrees_with_its_own_coordinates(real_data, name):
    own, grid = values(real_data / "model_grids" / name), read(real_data / "model_grids" / name).grid
    assert distance(*centres(grid), own["XLONG_M"][0].astype(float), own["XLAT_M"][0].astype(float)).max() < 3


def test_an_unchosen_domain_is_warned_of(tmp_path):
    notes = Notes()
    read_wrf(namelist(tmp_path, **NESTS), None, "city", notes)
    assert "uses domain 1" in notes.warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"CEN_LAT": np.float32(21)}, "XLONG and XLAT lie up to 5[56],"),
        ({"WEST-EAST_GRID_DIMENSION": 9}, "was cut"),
        ({"MAP_PROJ": 203}, "MAP_PROJ = 203"),
        ({"MAP_PROJ": 6, "POLE_LAT": np.float32(40)}, "rotated lat-lon domain .pole_lat = 40"),
        ({"DX": "wide"}, "no number in the global attribute DX"),
        ({"GRID_ID": 2}, "is domain 2, not 1"),
    ],
)
def test_a_file_that_contradicts_itself_or_the_recipe_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=f"wrfinput: .*{words}"):
        read(as_file(tmp_path, read(namelist(tmp_path)), **changes), 1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_dom": 1}, "max_dom = 1, and so no domain 2"),
        ({"e_we": "6, 9"}, "one more than a multiple"),
        ({"e_we": "6"}, "no e_we for domain 2"),
        ({"i_parent_start": "1, 4"}, "beyond its parent"),
        ({"parent_id": "1, 2"}, "must come before"),
        ({"ref_lat": "20,5"}, "decimal point"),
        ({"ref_lat": 101, "ref_lon": 20.5}, "latitude 101 is not valid"),
        ({"dx": 0.25}, "size in metres"),
        ({"dx": "'far'"}, "must be a number"),
        ({"map_proj": "'lat-lon'"}, "give them in degrees"),
        ({"map_proj": "'lat-lon'", "pole_lat": 40}, "rotated lat-lon domain"),
        ({"map_proj": "'rotated_ll'"}, "gridinv reads Lambert"),
        ({"e_sn": "999999999*5"}, "one value for each domain"),
        ({"map_proj": "'lambert"}, "quotes are closed"),
    ],
)
def test_a_faulty_namelist_is_refused_with_its_cause(tmp_path, changes, words):
    with pytest.raises(InputError, match=f"namelist.wps: .*{words}"):
        read(namelist(tmp_path, **NESTS | changes), 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_namelist_may_be_written_as_fortran_and_notepad_allow(tmp_path, encoding):
    plain = read(namelist(tmp_path, **NESTS), 2).grid
    text = namelist(tmp_path, **NESTS | {"e_we": None, "e_we(2)": 10, "E_WE(1)": 6, "dx": "6.D4"}).read_text()
    text = "notes (old)\n" + text.replace("1, 1, 2", "2*1, 2").replace(" dy", " ! 北京 (dx = 9)\n dy")
    (tmp_path / "namelist.wps").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read(tmp_path / "namelist.wps", 2).grid == plain
