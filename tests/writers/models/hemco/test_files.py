import re

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from gridinv import InputError
from tests.model_world import DAY, hourly, namelist, values, write
from tests.world import cf_findings, output_of, regions, totals

YEAR = 365 * 86400


def lines(out, section="0 "):
    return [
        line.split()
        for line in (out.folder / "HEMCO_Config.rc").read_text().splitlines()
        if line.startswith(section)
    ]


def edges(found, axis):
    """As HEMCO finds them: given, or else half a spacing out and then mirrored about each centre."""
    if f"{axis}_edge" in found:
        return found[f"{axis}_edge"]
    derived = [1.5 * found[axis][0] - 0.5 * found[axis][1]]
    for centre in found[axis]:
        derived.append(2 * centre - derived[-1])
    return np.array(derived)


def kg_per_second(found, name):
    lat, lon = (np.radians(edges(found, axis)) for axis in ("lat", "lon"))
    return found[name] * 6371007.2**2 * np.outer(np.diff(np.sin(lat)), np.diff(lon))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write(tmp_path_factory.mktemp("plain"), "hemco", totals("电力", "SO2", A=30, B=70), resolution=0.5)


def test_a_regional_file_has_five_degrees_of_zeros_on_every_side(plain):
    found = values(plain.folder / "emissions.nc")
    assert [*edges(found, "lon")[[0, -1]], *edges(found, "lat")[[0, -1]]] == approx([95, 107, 15, 26])
    rows, columns = np.nonzero(found[lines(plain)[0][3]][0])
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (10, 11, 10, 13)


def test_the_layout_is_one_that_hemco_reads_correctly(plain):
    line = lines(plain)[0]
    assert " ".join(line[2:3] + line[4:]) == "$ROOT/gridinv/emissions.nc 2019/1/1/0 C xy kg/m2/s SO2 - 99 1"
    with netCDF4.Dataset(plain.folder / "emissions.nc") as file:
        flux = file[line[3]]
        assert (flux.dimensions, flux.dtype, flux.units) == (("time", "lat", "lon"), "f4", "kg/m2/s")
        assert (file["lon"].units, file["lat"].units, file["lat"].dtype) == (
            "degrees_east",
            "degrees_north",
            "f8",
        )
        assert (np.diff(file["lat"][:]) > 0).all() and (np.diff(file["lon"][:]) > 0).all()
        assert "_FillValue" not in flux.ncattrs() and (flux[:].filled(np.nan) >= 0).all()
        assert "lev" not in file.dimensions


def test_no_attribute_has_the_string_type(plain):
    assert not re.search(
        r"^\s*string ", output_of("ncdump", "-h", plain.folder / "emissions.nc"), re.MULTILINE
    )


def test_cdo_regrids_the_file_to_a_model_grid_with_all_of_its_mass(plain):
    coarse = plain.folder.parent / "coarse.nc"
    output_of(
        "cdo", "-s", "-f", "nc", "setmisstoc,0", "-remapcon,r144x90", plain.folder / "emissions.nc", coarse
    )
    assert kg_per_second(values(coarse), lines(plain)[0][3]).sum() * YEAR == approx(100_000, rel=1e-6)


@pytest.mark.parametrize("name", ["emissions.nc", "mask.nc"])
def test_the_cf_checker_finds_nothing(tmp_path, name):
    out = write(tmp_path, "hemco", hourly(SO2=1), {"vertical": [1, 1]}, geos_chem="4x5")
    assert cf_findings(out.folder / name) == ""


@pytest.mark.parametrize(
    ("grid", "west", "south"),
    [
        ({"resolution": 1}, 100, 20),
        ({"resolution": [0.25, 0.5]}, -70, -30),
        ({"geos_chem": "2x2.5"}, 178, 88),
        ({"geos_chem": "4x5", "bounds": [170, 70, -170, 90]}, 178, 86),
        ({"resolution": 1, "bounds": [170, 0, -170, 4]}, -179, 1),
        ({"resolution": 0.7, "bounds": [174, 84, 178.9, 88.9]}, 175, 85),
        ({"resolution": 2, "bounds": [0, -90, 360, 90]}, -70, -90),
        ({"resolution": 1, "bounds": [280, 0, 300, 4]}, -70, 1),
    ],
)
def test_mass_and_place_hold_on_any_grid_with_the_edges_that_hemco_derives(tmp_path, grid, west, south):
    where = {"regions": {"path": regions(A=shapely.box(west, south, west + 1, south + 1))}}
    found = values(write(tmp_path, "hemco", totals(A=100), sections=where, **grid).folder / "emissions.nc")
    kg, lon = kg_per_second(found, "X_s")[0] * YEAR, edges(found, "lon")
    assert kg.sum() == approx(100_000, rel=1e-6)
    assert lon[-1] - lon[0] == approx(360) or -180 <= lon[0] < lon[-1] <= 180
    assert -180 <= found["lon"][0] < found["lon"][-1] < 180
    row, column = np.unravel_index(kg.argmax(), kg.shape)
    assert abs((found["lon"][column] - west + 180) % 360 - 180) <= 2.5 and abs(found["lat"][row] - south) <= 2


def test_months_are_stamped_at_their_start_in_the_standard_calendar(tmp_path):
    table = pd.concat([totals(year=2019, A=78), totals(year=2020, A=156)])
    out = write(tmp_path, "hemco", table, {"monthly": list(range(1, 13))})
    assert lines(out)[0][4] == "2019-2020/1-12/1/0"
    with netCDF4.Dataset(out.folder / "emissions.nc") as file:
        assert (file["time"].units, file["time"].calendar) == ("hours since 2019-01-01 00:00:00", "standard")
        assert (file["time"][[0, 1, 2, 14]] / 24).tolist() == [0, 31, 59, 365 + 60]
    assert kg_per_second(values(out.folder / "emissions.nc"), "X_s")[13].sum() * 29 * 86400 == approx(4000)


def test_days_give_hourly_files_in_utc(tmp_path):
    out = write(tmp_path, "hemco", hourly(X=1), {"hourly": [0] * 23 + [1]}, days=DAY)
    assert lines(out)[0][2:6] == [
        "$ROOT/gridinv/emissions_$YYYY$MM$DD.nc",
        "X_s",
        "2019/1-12/1-31/0-23",
        "RF",
    ]
    kg = kg_per_second(values(out.folder / "emissions_20190701.nc"), "X_s").sum(axis=(1, 2)) * 3600
    assert kg == approx(24 * (np.arange(24) == 15))


def test_a_sector_aloft_has_a_variable_for_each_layer(tmp_path):
    sectors = {"high": {"proxy": "area", "vertical": [1, 0, 3]}, "low": {"proxy": "area"}}
    table = pd.concat([hourly("high", X=3600), hourly("low", X=3600)])
    out = write(tmp_path, "hemco", table, sections={"sectors": sectors}, replace=False)
    found = values(out.folder / "emissions.nc")
    assert {line[3]: line[6] for line in lines(out)} == {
        **{"X_high_L1": "xyL=1", "X_high_L2": "xyL=2", "X_high_L3": "xyL=3"},
        "X_low": "xy",
    }
    assert [kg_per_second(found, line[3]).sum() for line in lines(out)] == approx([0.25, 0, 0.75, 1])


def test_a_species_that_lacks_a_year_has_a_file_without_it(tmp_path):
    table = pd.concat([totals(species="SO2", year=2018, A=1), hourly(SO2=1, CO=3600)])
    out = write(tmp_path, "hemco", table, replace=False)
    assert {line[8]: (line[2], line[4]) for line in lines(out)} == {
        "CO": ("$ROOT/gridinv/emissions_CO.nc", "2019/1/1/0"),
        "SO2": ("$ROOT/gridinv/emissions.nc", "2018-2019/1/1/0"),
    }
    assert kg_per_second(values(out.folder / "emissions_CO.nc"), "CO_s").sum(axis=(1, 2)) == approx([1])
    assert "some years have no totals for CO." in out.warnings


def test_the_rates_are_those_of_each_step_summed_over_sectors(tmp_path):
    table = pd.concat([hourly("a", CO=3600), hourly("b", CO=7200)])
    out = write(tmp_path, "hemco", table, {"monthly": np.eye(12)[1].tolist()}, replace=False)
    rates = pd.read_csv(out.folder / "rates.csv", index_col="start_utc")["kg_per_s"]
    assert (len(rates), rates["2019-02-01T00:00"], rates.sum()) == approx((12, 3 * 365 / 28, 3 * 365 / 28))


@pytest.mark.parametrize(("species", "categories"), [("CH4", "12345678"), ("CO2", "1"), ("Hg0", "18")])
def test_every_anthropogenic_category_is_replaced_and_no_natural_one(tmp_path, species, categories):
    zeros = [line for line in lines(write(tmp_path, "hemco", hourly(**{species: 1}))) if line[2] == "0.0"]
    assert [(line[5], line[9], line[10]) for line in zeros] == [("RA", "1901", one) for one in categories]


def test_an_inventory_that_adds_has_no_mask_and_erases_nothing(tmp_path):
    out = write(tmp_path, "hemco", totals(A=1), replace=False)
    assert lines(out)[0][9:] == ["-", "99", "1"]
    assert not (out.folder / "mask.nc").exists() and "mask" not in out.warnings


def test_what_hemco_cannot_read_is_refused(tmp_path):
    with pytest.raises(InputError, match="lon/lat grids only"):
        write(tmp_path, "hemco", totals(A=1), wrf=namelist(tmp_path))
    with pytest.raises(InputError, match="dates up to 1900"):
        write(tmp_path, "hemco", totals(year=1900, A=1))
