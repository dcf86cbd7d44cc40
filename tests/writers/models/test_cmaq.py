import json
import re
from datetime import date

import netCDF4
import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.core.sphere import distance
from gridinv.inputs.grids.cmaq import read_cmaq
from gridinv.inputs.grids.mcip import misread_trims
from gridinv.inputs.grids.model_grid import ModelGrid, ModelProjection
from tests.model_world import centres, cmaq_hours, hourly, namelist, values, write
from tests.world import output_of, program_named_by

LAST, NAME = date(2019, 12, 31), "emissions_20191231.nc"
TYPES = {
    "int32": "FTYPE CDATE CTIME WDATE WTIME SDATE STIME TSTEP NTHIK NCOLS NROWS NLAYS NVARS GDTYP VGTYP",
    "float64": "P_ALP P_BET P_GAM XCENT YCENT XORIG YORIG XCELL YCELL",
    "float32": "VGTOP VGLVLS",
    "<U16": "GDNAM UPNAM",
    "<U80": "IOAPI_VERSION EXEC_ID FILEDESC HISTORY",
}
AUDIT = """
import json, sys, numpy, PseudoNetCDF
file = PseudoNetCDF.pncopen(sys.argv[1], format="ioapi")
grid = PseudoNetCDF.pncopen(sys.argv[2], format="griddesc", GDNAM=file.GDNAM.strip())
# The audit's checks of type want Python's int, which no file gives.
audit = {k: v for k, v in file.audit_meta(fail="ignore")[1].items() if k[:5] != "type_" and k != "SUMMARY"}
lon, lat = file.ij2ll(numpy.array([0, 4]), numpy.array([0, 3]))
print(json.dumps({
    "faults": [name for name, passed in audit.items() if not passed],
    "end": str(file.getTimes()[-1]), "moles": float(file.variables["SO2"][:24].sum(dtype="d") * 3600),
    "lon": lon.tolist(), "lat": lat.tolist(), "origin": [grid.XORIG - file.XORIG, grid.YORIG - file.YORIG],
}))
"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    table, sector = hourly(SO2=64.064, BC=2), {"hourly": list(range(1, 25))}
    return write(folder, "cmaq", table, sector, wrf=namelist(folder), days=["2019-12-30", LAST])


def test_a_days_mass_comes_back_as_totals_per_cell(plain):
    found = cmaq_hours(plain, LAST)
    assert (found["SO2"][:24].sum(), found["PEC"][:24].sum()) == approx((24_000, 48_000), rel=1e-6)
    assert found["SO2"][0].sum() == approx(24_000 * 9 / 300)  # 08:00 local


def test_a_day_has_25_records_and_the_last_is_the_first_of_the_next(plain):
    before, flags = cmaq_hours(plain, date(2019, 12, 30)), values(plain.folder / NAME)["TFLAG"]
    assert (before["SO2"][24] == cmaq_hours(plain, LAST)["SO2"][0]).all()
    assert (flags.shape, flags.dtype) == ((25, 2, 2), "i4")
    assert flags[[0, 23, 24], 1].tolist() == [[2019365, 0], [2019365, 230000], [2020001, 0]]


def test_the_header_has_all_that_the_io_api_needs_in_its_types_and_widths(plain):
    with netCDF4.Dataset(plain.folder / NAME) as file:
        assert file.data_model == "NETCDF3_64BIT_OFFSET" and file.dimensions["TSTEP"].isunlimited()
        for kind, names in TYPES.items():
            assert {np.asarray(file.getncattr(name)).dtype for name in names.split()} == {np.dtype(kind)}
        assert file.getncattr("VAR-LIST") == "PEC             SO2             "
        assert (file.SDATE, file.STIME, file.TSTEP, file.NVARS, file.VGLVLS.size) == (2019365, 0, 10000, 2, 2)
        assert (file.GDTYP, file.P_ALP, file.P_BET, file.P_GAM, file.YCENT) == (2, 30, 60, 101, 45)
        assert (file.XORIG, file.NCOLS, file.NROWS) == (-150_000, 5, 4)
        assert file["SO2"].dimensions == ("TSTEP", "LAY", "ROW", "COL")
        assert (file["SO2"].units, file["PEC"].units) == ("moles/s".ljust(16), "g/s".ljust(16))
        assert {(len(one.long_name), len(one.var_desc)) for one in file.variables.values()} == {(16, 80)}


def test_row_0_is_south_and_column_0_west(tmp_path):
    out = write(tmp_path, "cmaq", hourly(V=1), resolution=1, bounds=[100, 20, 103, 22])
    assert cmaq_hours(out)["V"][0, 0] == approx(np.array([[1000, 0, 0], [0, 0, 0]]))
    assert (out.folder / "GRIDDESC").read_text().split("\n")[5] == "'LATLON' 100.0 20.0 1.0 1.0 3 2 1"


@pytest.mark.parametrize(
    "keys", [{}, {"truelat2": 30}, {"map_proj": "'polar'", "truelat1": -60, "ref_lat": -70}]
)
def test_the_griddesc_and_the_header_each_give_the_cells_of_the_wrf_domain(tmp_path, keys):
    out = write(tmp_path, "cmaq", hourly(V=1), wrf=namelist(tmp_path, stand_lon=90, **keys), days=LAST)
    grid = out.plan.grids["g"].grid
    for name in ("GRIDDESC", NAME):
        again = read_cmaq(out.folder / name, None, "", Notes()).grid
        assert distance(*centres(again), *centres(grid)).max() < 1
    assert ("MCIP gives no usable grid" in out.warnings) == bool(keys)


@pytest.mark.parametrize(
    ("kind", "projection", "origin"),
    [  # as the routines of MCIP 5.5 give them with BTRIM = 0, which is one cell inside the WRF domain
        ("'lambert'", (2, 30, 60, 90, 90, 45), (1114032.000, -2690214.500)),
        ("'polar'", (6, 1, 30, 90, 90, 20.5), (2158506.500, -11627563.000)),
        ("'mercator'", (7, 0, 0, 90, 90, 0), (1132952.250, 2269382.250)),
    ],
)
def test_the_header_of_a_wrf_domain_has_the_numbers_of_mcip(tmp_path, kind, projection, origin):
    out = write(tmp_path, "cmaq", hourly(V=1), wrf=namelist(tmp_path, map_proj=kind, stand_lon=90), days=LAST)
    with netCDF4.Dataset(out.folder / NAME) as file:
        assert projection == (file.GDTYP, file.P_ALP, file.P_BET, file.P_GAM, file.XCENT, file.YCENT)
        assert approx(origin, abs=1e-3) == (file.XORIG + 60_000, file.YORIG + 60_000)
    assert ("WRF_LC_REF_LAT = -999.0" in out.warnings) == (kind == "'lambert'")


def test_a_trim_with_which_cmaq_would_be_one_cell_off_is_named():
    # In double precision, 32.001 - 31.001 is just below 1, and CMAQ truncates it to 0.
    assert misread_trims(ModelGrid(ModelProjection(2), -32_001, 0, 1000, 1000, 64, 64), most=0) == [0]
    assert misread_trims(ModelGrid(ModelProjection(2), -32_500, 0, 1000, 1000, 64, 64)) == []


@pytest.mark.parametrize(
    ("setting", "count", "stream"), [("setenv N_EMIS_GR 2", "3", "003"), ("", "1", "001")]
)
def test_the_run_script_lines_add_one_stream_and_leave_the_grid_alone(
    plain, tmp_path, setting, count, stream
):
    (tmp_path / "run.csh").write_text(
        "set EMISpath = /emis\nsetenv GRIDDESC /mcip/GRIDDESC\nsetenv GRID_NAME MCIP\n"
        f"foreach YYYYMMDD (20191230 20191231)\n{setting}\n{(plain.folder / 'run_cctm.txt').read_text()}"
        "end\nprintenv\n"
    )
    found = dict(re.findall(r"(?m)^(\w+)=(.*)", output_of("csh", "-f", tmp_path / "run.csh")))
    assert (found["GRIDDESC"], found["GRID_NAME"], found["N_EMIS_GR"]) == ("/mcip/GRIDDESC", "MCIP", count)
    assert {name: value for name, value in found.items() if name.startswith("GR_EM")} == {
        f"GR_EMIS_{stream}": f"/emis/gridinv/{NAME}",
        f"GR_EMIS_LAB_{stream}": "GRIDINV",
        f"GR_EM_SYM_DATE_{stream}": "F",
    }


def test_m3stat_reads_the_times_the_layers_the_position_and_the_mass(tmp_path, monkeypatch):
    m3stat = program_named_by("GRIDINV_M3STAT")
    sector = {"hourly": list(range(1, 25)), "vertical": [1, 3]}
    grid = {"resolution": 1, "bounds": [98, 19, 102, 22], "days": LAST}  # region A is column 3 of row 2
    out = write(tmp_path, "cmaq", hourly(TOL=92.14 * 45, BC=45), sector, **grid)
    monkeypatch.setenv("EMISSIONS", str(out.folder / NAME))
    text = output_of(m3stat, "EMISSIONS", "DEFAULT")
    times = re.findall(r"Date and time: +(\d+):(\d+)", text)
    assert times == [*(("2019365", f"{hour:02d}0000") for hour in range(24)), ("2020001", "000000")]
    # A day has 1080 kmol or kg. The local hour h has (h + 1) / 300 of it, which is h + 1 mol/s or g/s.
    rates = np.array([(hour + 8) % 24 + 1 for hour in range(25)])
    for name in ("TOL", "PEC"):
        pattern = rf"Variable: +{name} .*?Max +(\S+) @\(c,r,l\)=\((.*?)\).*?Mean +(\S+)"
        highest, cells, means = zip(*re.findall(pattern, text, re.DOTALL), strict=True)
        assert set(cells) == {"3,2,2"}
        assert np.array(highest, float) == approx(0.75 * rates, rel=1e-5)
        assert np.array(means, float) * 4 * 3 * 2 == approx(rates, rel=1e-5)


def test_layer_tops_are_recorded_as_heights(tmp_path):
    out = write(tmp_path, "cmaq", hourly(V=1), {"vertical": [0, 1, 0]}, layer_tops=[40, 90, 200], days=LAST)
    with netCDF4.Dataset(out.folder / NAME) as file:
        assert (file.NLAYS, file.VGTYP, file.VGLVLS.tolist()) == (2, 6, [0, 40, 90])


def test_cells_of_unequal_size_are_refused(tmp_path):
    with pytest.raises(InputError, match="cells of one size"):
        write(tmp_path, "cmaq", hourly(V=1), geos_chem="4x5")


def test_pseudonetcdf_reads_the_times_the_mass_and_the_place(plain, monkeypatch):
    python = program_named_by("GRIDINV_PSEUDONETCDF")
    monkeypatch.setenv("IOAPI_ISPH", "6370000.")
    found = json.loads(output_of(python, "-c", AUDIT, plain.folder / NAME, plain.folder / "GRIDDESC"))
    assert (found["faults"], found["end"], found["origin"]) == ([], "2020-01-01 00:00:00+00:00", [0, 0])
    assert found["moles"] == approx(24_000, rel=1e-6)
    grid = plain.plan.grids["g"].grid
    corners = grid.to_lonlat(grid.x[[0, -1]], grid.y[[0, -1]])
    assert distance(*corners, np.array(found["lon"]), np.array(found["lat"])).max() < 1
