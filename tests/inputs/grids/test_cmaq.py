import netCDF4
import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.inputs.grids.cmaq import read_cmaq
from tests.model_world import centres, hourly, write

PLAIN = """' '
'LAM_CN'
2 25.0 40.0 110.0 110.0 34.0
' '
'CN36'
'LAM_CN' -3114000.0 -2448000.0 36000.0 36000.0 173 136 1
' '
"""


def read(folder, text, name=None, section="g"):
    (folder / "GRIDDESC").write_text(text)
    return read_cmaq(folder / "GRIDDESC", name, section, Notes())


def test_the_origin_is_the_south_west_corner_in_metres_from_the_centre(tmp_path):
    grid = read(tmp_path, PLAIN).grid
    assert (grid.shape, grid.x_edges[0], grid.y_edges[0]) == ((136, 173), approx(-3114000), approx(-2448000))
    # (87.6, 43.8) is at x = -1804843, y = 1279210: column 36.4 and row 103.5.
    assert divmod(grid.locate(87.6, 43.8).item(), 173) == (103, 36)


@pytest.mark.parametrize("projection", ["2 25 40 110 100 20", "6 1 60 110 100 20", "7 30 0 110 100 20"])
def test_the_centre_is_at_zero_even_off_the_central_meridian(tmp_path, projection):
    grid = read(tmp_path, f"' '\nP\n{projection}\n' '\nG\nP -500 -500 1000 1000 1 1 1").grid
    assert np.ravel(grid.to_lonlat(grid.x, grid.y)) == approx([100, 20])


@pytest.mark.parametrize(
    "changes",
    [
        {"' '\n'LAM_CN'\n": "! coords --line: name; type\nLAM_CN\n"},
        {"0 ": "0, "},
        {"-3114000.0": "-3114.D3", "36000.0 36000.0": "2*36.e3"},
        {"\n": "\n\n"},
        {"40.0 ": "40.0\n", " 173": "\n\t173"},
        {"34.0": "34.0 ! 36 km", "1\n' '\n": "1 it's China"},
        {"'": '"'},
        {"1\n' '": "1\n'CN36'\n'LAM_CN' 0 0 9000 9000 5 5 1\n' '"},
    ],
)
def test_griddesc_is_read_as_fortran_reads_it(tmp_path, changes):
    text = PLAIN
    for old, new in changes.items():
        text = text.replace(old, new)
    assert read(tmp_path, text).grid == read(tmp_path, PLAIN).grid


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("' '\n'LAM_CN'\n", "'LAM_CN'\n", "first line that is skipped"),
        ("'CN36'", "! China\n'CN36'", "line of its own"),
        (".0", ",0", "line 3: .*decimal point"),
        ("173", "17.3", 'line 6: NCOLS of "CN36" must be a whole number'),
        ("'LAM_CN' -", "'lam_cn' -", 'Did you mean "LAM_CN"'),
        (" 136 1\n' '\n", "", "ends before NROWS"),
        ("2 25.0", "5 25.0", "GDTYP = 5"),
        ("25.0 40.0", "40.0 -40.0", "not valid in the projection"),
        ("36000.0 36000.0", "36000.0 0", "not a valid grid"),
        ("36000.0 173", "136000.0 173", "beyond the edge of its map"),
    ],
)
def test_a_faulty_griddesc_is_refused_with_its_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=f"GRIDDESC: .*{words}"):
        read(tmp_path, PLAIN.replace(old, new))


def test_one_of_several_grids_must_be_chosen(real_data):
    path = real_data / "model_grids/GRIDDESC"
    with pytest.raises(InputError, match="CUACE_54KM, .*Choose one"):
        read_cmaq(path, None, "g", Notes())
    with pytest.raises(InputError, match='Did you mean "CMAQ_Wuhan"'):
        read_cmaq(path, "cmaq_wuhan", "g", Notes())
    assert read_cmaq(path, None, "CMAQ_Wuhan", Notes()).grid.shape == (112, 208)
    assert read_cmaq(path, "GRAPES_0.5D", "g", Notes()).grid.y_edges[[0, -1]].tolist() == [15.25, 65.25]


def test_the_numbers_count_and_not_the_name_of_the_projection(real_data):
    grid = read_cmaq(real_data / "model_grids/GRIDDESC.CN27km", None, "g", Notes()).grid
    assert grid.to_lonlat(grid.x_edges[[93]], grid.y[:1])[0] == approx(102)


@pytest.fixture
def mcip(tmp_path):
    read(tmp_path, "' '\nP\n2 25 40 101 101 20.5\n' '\nG\nP -1.5e5 -1e5 1e5 1e5 3 2 1")
    return next(write(tmp_path, "cmaq", hourly(SO2=1), griddesc=tmp_path / "GRIDDESC").folder.glob("*.nc"))


def test_an_mcip_file_gives_its_grid_and_its_layers(mcip, tmp_path):
    with netCDF4.Dataset(mcip, "a") as file:
        file.setncatts({"VGTYP": 7, "VGTOP": np.float32(5000), "VGLVLS": np.float32([1, 0.75, 0.5, 0])})
    assert (
        read_cmaq(mcip, None, "g", Notes()).grid == read_cmaq(tmp_path / "GRIDDESC", None, "g", Notes()).grid
    )
    (tmp_path / "again").mkdir()
    out = write(tmp_path / "again", "cmaq", hourly(SO2=1), {"vertical": [1, 1]}, griddesc=mcip)
    with netCDF4.Dataset(out.folder / mcip.name) as file:
        assert (file.VGTYP, file.VGTOP, file.VGLVLS.tolist()) == (7, 5000, [1, 0.75, 0.5])


@pytest.mark.parametrize(("names", "words"), [(["LON", "LAT"], "lie up to"), (["LATD"], "corners")])
def test_an_mcip_file_of_other_points_is_refused(mcip, names, words):
    with netCDF4.Dataset(mcip, "a") as file:
        for name in names:
            file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"))[0] = 20
    with pytest.raises(InputError, match=words):
        read_cmaq(mcip, None, "g", Notes())


def with_coordinates(path, north):
    """Give an MCIP file LON and LAT, with the latitudes moved by so many degrees."""
    lon, lat = centres(read_cmaq(path, None, "g", Notes()).grid)
    with netCDF4.Dataset(path, "a") as file:
        for name, projection in (("LON", lon), ("LAT", lat + north)):
            file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"))[0] = projection
    return path


def test_a_displaced_block_of_coordinates_is_warned_of(mcip):
    notes = Notes()
    read_cmaq(with_coordinates(mcip, [[0, 0, 0], [0, 0.1, 0.1]]), None, "g", notes)
    assert "2 of the 6 cells (within rows 2 to 2 and columns 2 to 3) lie up to 11,1" in notes.warnings[0]


def test_coordinates_that_drift_from_the_header_are_refused_though_most_are_near(mcip):
    with pytest.raises(InputError, match="half of them over 2,2"):
        read_cmaq(with_coordinates(mcip, [0, 0.02, 0.1]), None, "g", Notes())


def test_a_real_mcip_file_is_read_in_spite_of_the_block_under_its_nest(real_data):
    notes = Notes()
    assert read_cmaq(real_data / "model_grids/GRIDCRO2D_36km", None, "g", notes).grid.shape == (115, 136)
    assert "so the attributes are used" in notes.warnings[0]


@pytest.mark.parametrize(
    ("projection", "warned"),
    [("7 0 0 110 110 0", True), ("6 1 60 110 110 70", True), ("6 1 45 -98 -98 90", False)],
)
def test_a_header_that_mcip_may_have_misplaced_is_warned_of(tmp_path, projection, warned):
    (tmp_path / "GRIDDESC").write_text(f"' '\nP\n{projection}\n' '\nG\nP -500 -500 1000 1000 1 1 1")
    notes = Notes()
    read_cmaq(tmp_path / "GRIDDESC", None, "g", notes)
    assert any("under the key wrf" in warning for warning in notes.warnings) == warned
