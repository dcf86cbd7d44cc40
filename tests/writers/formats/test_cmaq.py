import json
from datetime import date

import netCDF4
import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.readers.model_grids.cmaq import read_cmaq
from gridinv.sphere import distance
from tests.model_world import cmaq_hours, hourly, namelist, values, write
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
        assert (file.GDTYP, file.P_ALP, file.P_BET, file.P_GAM, file.YCENT) == (2, 30, 60, 101, 20.5)
        assert np.allclose([file.XORIG, file.YORIG, file.NCOLS, file.NROWS], [-150_000, -120_000, 5, 4])
        assert file["SO2"].dimensions == ("TSTEP", "LAY", "ROW", "COL")
        assert (file["SO2"].units, file["PEC"].units) == ("moles/s".ljust(16), "g/s".ljust(16))
        assert {(len(one.long_name), len(one.var_desc)) for one in file.variables.values()} == {(16, 80)}


def test_row_0_is_south_and_column_0_west(tmp_path):
    out = write(tmp_path, "cmaq", hourly(V=1), resolution=1, bounds=[100, 20, 103, 22])
    assert cmaq_hours(out)["V"][0, 0] == approx(np.array([[1000, 0, 0], [0, 0, 0]]))
    assert (out.folder / "GRIDDESC").read_text().split("\n")[5] == "'LATLON' 100.0 20.0 1.0 1.0 3 2 1"


@pytest.mark.parametrize("kind", ["'lambert'", "'polar'", "'mercator'"])
def test_the_griddesc_and_the_header_each_give_the_cells_of_the_wrf_domain(tmp_path, kind):
    out = write(tmp_path, "cmaq", hourly(V=1), wrf=namelist(tmp_path, map_proj=kind, stand_lon=90), days=LAST)
    for name in ("GRIDDESC", NAME):
        assert read_cmaq(out.folder / name, None, "").grid == out.plan.allocations["g"].grid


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
    grid = plain.plan.allocations["g"].grid
    corners = grid.to_lonlat(grid.x[[0, -1]], grid.y[[0, -1]])
    assert distance(*corners, np.array(found["lon"]), np.array(found["lat"])).max() < 1
