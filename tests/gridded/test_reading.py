"""The files follow the layouts that EDGAR, CEDS and MEIC publish, on two rows of two cells."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from pytest import approx

from gridinv import Grid, InputError, allocate
from gridinv.core.problems import Notes
from gridinv.core.units import FluxUnit, flux_unit
from gridinv.gridded.reading import read_inventory
from gridinv.gridded.selection import Selection
from tests.gis_world import KM2, run
from tests.world import regions, span, totals

AXES = {"lat": [20.5, 21.5], "lon": [100.5, 101.5]}
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ONE = np.array([[0, 1.0], [0, 0]])  # in the south-east


def read(*paths, **choice):
    notes = Notes()
    return read_inventory(paths, Selection(**choice), notes), notes.warnings


def plane(path, values=ONE, name="fluxes", **attributes):
    xr.Dataset({name: (("lat", "lon"), values, attributes)}, AXES).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *(
            (text, (1, True, "second"))
            for text in ("kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg·m⁻²·s⁻¹", "kg/s/m^2")
        ),
        ("t/km²/yr", (1e-3, True, "year")),
        ("Mg/grid/month", (1e3, False, "month")),
        ("kg per hour", (1 / 3600, False, "second")),
        ("万吨/年", (1e7, False, "year")),
    ],
)
def test_units_are_read_as_people_write_them(text, unit):
    assert flux_unit(text) == FluxUnit(*unit)


@pytest.mark.parametrize(
    "text", ["mol km-2 hr-1", "kg N m-2 s-1", "kg m-3", "kg/m2/s/s", "molecules/cm2/s", "1"]
)
def test_what_is_no_plain_mass_is_refused_with_the_flag_to_use(tmp_path, text):
    with pytest.raises(InputError, match="not a plain mass.*--unit-b"):
        read(plane(tmp_path / "f.nc", units=text), flag="-b")


@pytest.mark.parametrize(
    ("stated", "given", "kg"),
    [
        ("mol", "30 g/mol", 0.03),
        ("Mmol/yr", "30 g/mol", 3e4),
        ("mmol km-2", "30 g mol-1", 3e-5 * KM2),
        ("MOLES/S", "30 g/mol, mol/s", 0.03 * 365 * 86400),
        ("molecules/cm2/yr", "60.2214076 g/mol", 1e-15 * KM2),
        ("molC per tile", "12 g/mol, kmol", 12),
    ],
)
def test_moles_need_a_molar_mass_and_are_never_relabelled_as_a_mass(tmp_path, stated, given, kg):
    path = plane(tmp_path / "f_2019.nc", units=stated)
    for unit in (None, "kg m-2 s-1"):
        with pytest.raises(InputError, match='molar mass.*--unit-b "16.04 g/mol'):
            read(path, unit=unit, flag="-b")
    found, warnings = read(path, unit=given)
    assert (found.kg.sum(), warnings) == (approx(kg, rel=1e-6, abs=0), [])


def test_edgar_in_moles_has_the_mass_of_edgar_in_kg(real_data):
    moles, _ = read(real_data / "gridded/ch4-anthro_globaledgar_v6-0_2015.nc", unit="16.043 g/mol")
    mass, _ = read(real_data / "gridded/v6.0_CH4_2015_TOTALS.5.3x5.1.nc", unit="16.043 g/mol")
    assert moles.kg.sum() == approx(mass.kg.sum(), rel=1e-3)


@pytest.mark.parametrize(("stated", "warned"), [("kg", True), ("t N", True), ("Mg", False), ("1", False)])
def test_a_given_unit_that_contradicts_the_file_is_warned_of(tmp_path, stated, warned):
    found, warnings = read(plane(tmp_path / "f.nc", units=stated), unit="t/yr")
    assert (found.kg.sum(), len(warnings)) == (1000, warned)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (
            {"path": "power_SO2.nc"},
            {"path": "power_PM2.5.nc"},
            "species are added up: PM2.5 in power_PM2.5.nc",
        ),
        ({"name": "emi_co"}, {"name": "emi_co2"}, "species are added up: co in a.nc, co2 in b.nc"),
        ({"species": "Pb"}, {"species": "Cd"}, "species are added up: Cd in b.nc, Pb in a.nc"),
        ({"name": "benzene"}, {"name": "toluene"}, "may be different species: benzene in a.nc"),
        ({"units": "kg"}, {"units": "t"}, 'units are converted to kg and added up: "kg" in a.nc, "t" in'),
        ({"name": "NOx_power", "units": "Mg"}, {"name": "nox_ships"}, None),
    ],
)
def test_unlike_files_are_not_added_in_silence(tmp_path, monkeypatch, first, second, message):
    monkeypatch.chdir(tmp_path)
    files = {"path": "a.nc", "units": "t"} | first, {"path": "b.nc", "units": "t"} | second
    _, warnings = read(*(tmp_path / plane(**file) for file in files))
    assert [message in warning for warning in warnings] == ([True] if message else [])


def test_edgar_s_flux_takes_its_year_s_length_from_the_file_s_name(tmp_path):
    values = np.where(ONE > 0, 1e-12, np.nan)
    found, warnings = read(
        plane(tmp_path / "v8.1_FT2022_AP_SO2_2020_TOTALS_flx.nc", values, units="kg m-2 s-1")
    )
    assert (found.year, warnings) == (2020, [])
    assert found.kg == approx(ONE * KM2 * 1e-6 * 366 * 86400)


def test_edgar_s_tonnes_are_those_of_a_cell_and_negatives_are_reported(tmp_path):
    found, warnings = read(
        plane(tmp_path / "e.nc", ONE * 10000 - 9999, "emissions", units="Tonnes", year="2018")
    )
    assert (found.year, found.kg.tolist()) == (2018, [[0, 1000], [0, 0]])
    assert "-9999" in warnings[0]


@pytest.fixture(params=[True, False], ids=["bounds", "no bounds"])
def ceds(tmp_path, request):
    ends = (2019 - 1750) * 365 + np.cumsum([0, *DAYS, *DAYS])
    flux = 1e-12 * np.repeat([1, 2], 12)[:, None, None, None] * np.array([1, 10])[:, None, None] * ONE
    time = {"units": "days since 1750-01-01 0:0:0", "calendar": "365_day", "bounds": "time_bnds"}
    variables = {"SO2_em_anthro": (("time", "sector", "lat", "lon"), flux, {"units": "kg m-2 s-1"})}
    if request.param:
        variables["time_bnds"] = (("time", "bound"), np.stack([ends[:-1], ends[1:]], axis=1))
    coords = {
        "time": ("time", ends[:-1] + 15, time),
        "sector": ("sector", [0, 1], {"ids": "0: Agriculture; 1: Energy"}),
    }
    xr.Dataset(variables, coords | AXES).to_netcdf(tmp_path / "ceds.nc")
    return tmp_path / "ceds.nc"


def test_ceds_adds_sectors_and_months_in_its_own_calendar(ceds):
    day = KM2 * 1e-6 * 86400
    assert read(ceds)[0].kg == approx(ONE * 22 * 365 * day)  # its 2020 has no leap day
    assert read(ceds, year=2019, month=2, sectors=["energy"])[0].kg == approx(ONE * 10 * 28 * day)
    with pytest.raises(InputError, match="no year 2005, only 2020, 2019"):
        read(ceds, year=2005)
    with pytest.raises(InputError, match='no sector "Energi". Did you mean "Energy"'):
        read(ceds, sectors=["Energi"])


def test_meic_s_files_lie_north_first_and_are_added_up(tmp_path):
    head = "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 20\ncellsize 1\nNODATA_value -9999\n"
    (tmp_path / "2016_01_power_SO2.asc").write_text(head + "-9999 0\n0 2.5\n")
    flat = {"x_range": ("side", [100.0, 102]), "y_range": ("side", [20.0, 22]), "spacing": ("side", [1.0, 1])}
    flat |= {"dimension": ("side", [2, 2]), "z": ("xysize", [0, 0, 0, 1.5])}
    xr.Dataset(flat).to_netcdf(tmp_path / "2016_02_power_SO2.nc", format="NETCDF3_CLASSIC")
    paths = sorted(tmp_path.iterdir())
    found, warnings = read(*paths, unit="t/cell/month")
    assert (found.year, found.kg.tolist()) == (2016, [[0, 4000], [0, 0]])
    assert found.grid.y_edges.tolist() == [20, 21, 22]
    assert "all twelve months" in warnings[0]
    with pytest.raises(InputError, match="states no unit"):
        read(*paths)


def test_twelve_undated_months_per_area_make_a_year(tmp_path):
    emission = (("month", "lat", "lon"), np.tile(ONE, (12, 1, 1)), {"units": "g km-2 month-1"})
    xr.Dataset({"emission": emission, "grid_cell_area": (("lat", "lon"), ONE)}, AXES).to_netcdf(
        tmp_path / "p.nc"
    )
    assert read(tmp_path / "p.nc")[0].kg == approx(ONE * 12e-3 * KM2)


def test_several_variables_need_a_choice(tmp_path):
    both = {
        f"emi_{name}": (("lat", "lon"), ONE * kg, {"units": "kg"}) for name, kg in (("co", 1), ("co2", 2))
    }
    xr.Dataset(both, AXES).to_netcdf(tmp_path / "f.nc")
    assert read(tmp_path / "f.nc", species="CO")[0].kg.sum() == 1
    with pytest.raises(InputError, match="emi_co, emi_co2.*--variable"):
        read(tmp_path / "f.nc")


def test_files_of_two_years_are_not_added(tmp_path):
    with pytest.raises(InputError, match="a different year"):
        read(*(plane(tmp_path / f"e_{year}.nc", units="t") for year in (2018, 2019)))


def test_our_own_formats_give_the_same_masses(tmp_path):
    run(tmp_path, ["netcdf", "geotiff"])
    for name in ("emissions.nc", "geotiff/X_2019_per_cell.tif", "geotiff/X_2019_per_km2.tif"):
        found, warnings = read(tmp_path / "g" / name, sectors=["S"], unit="t")
        assert found.kg.ravel() == approx([25e3, 75e3, 0, 40e3])
        assert (found.species, found.year, warnings) == ("X", 2019, [])


def dated(path, time, unit, **attributes):
    """A value of 1 in each step."""
    emission = (("time", "lat", "lon"), np.tile(ONE, (len(time), 1, 1)), {"units": unit})
    xr.Dataset({"emission": emission}, {"time": ("time", time, attributes), **AXES}).to_netcdf(path)
    return path


def test_twelve_files_with_one_date_each_make_one_year(tmp_path):
    paths = [
        dated(tmp_path / f"{day}.nc", [day], "kg s-1", units="days since 2019-01-01")
        for day in DAYS.cumsum() - 15
    ]
    found, warnings = read(*paths)
    assert (found.kg.sum(), warnings) == (365 * 86400, [])


def test_a_single_date_counts_as_a_year_with_a_warning_unless_its_month_is_asked_for(tmp_path):
    path = dated(tmp_path / "f.nc", [45], "kg s-1", units="days since 2019-01-01")
    found, warnings = read(path)
    assert found.kg.sum() == 365 * 86400
    assert "is read as all of 2019" in warnings[0]
    assert read(path, month=2)[0].kg.sum() == 28 * 86400


@pytest.mark.parametrize(
    ("time", "attributes"), [([-16, 15], {"units": "days since 2019-01-01"}), ([201901], {})]
)
def test_january_is_not_taken_for_a_year(tmp_path, time, attributes):
    found, warnings = read(dated(tmp_path / "f.nc", time, "kg s-1", **attributes))
    assert (found.year, found.kg.sum()) == (2019, 31 * 86400)
    assert "only the months 1," in warnings[0]


def test_months_numbered_with_their_year_have_that_year_s_length(tmp_path):
    found, _ = read(dated(tmp_path / "f.nc", np.arange(202001, 202013), "kg s-1"))
    assert (found.year, found.kg.sum()) == (2020, 366 * 86400)


def test_area_sources_are_not_passed_over_as_the_areas_of_cells(tmp_path):
    units = {"SO2_area": "t", "SO2_point": "t", "grid_area": "m2"}
    variables = {name: (("lat", "lon"), ONE, {"units": unit}) for name, unit in units.items()}
    xr.Dataset(variables, AXES).to_netcdf(tmp_path / "f.nc")
    with pytest.raises(InputError, match=r"variable: SO2_area, SO2_point\. Choose one"):
        read(tmp_path / "f.nc")


def test_a_variable_may_spell_its_species_in_another_way(tmp_path):
    both = {name: (("lat", "lon"), ONE * kg, {"units": "kg"}) for name, kg in (("e_pm25", 1), ("e_pm10", 2))}
    xr.Dataset(both, AXES).to_netcdf(tmp_path / "f.nc")
    assert read(tmp_path / "f.nc", species="PM2.5")[0].kg.sum() == 1


def test_a_file_of_a_later_format_is_refused(tmp_path):
    run(tmp_path, ["netcdf"])
    with netCDF4.Dataset(tmp_path / "g/emissions.nc", "a") as file:
        file.gridinv_format = 99
    with pytest.raises(InputError, match="later gridinv, in format 99"):
        read(tmp_path / "g/emissions.nc")


def test_fluxes_on_a_model_s_sphere_give_back_their_mass(tmp_path):
    grid = Grid(np.array([100.0, 101]), np.array([20.0, 21]), None, 6_370_000)
    dataset, _ = allocate(totals(A=7), regions(A=span(0, 1)), None, grid, sectors={"s": "area"})
    dataset.to_netcdf(tmp_path / "emissions.nc")
    assert read(tmp_path / "emissions.nc")[0].kg.sum() == approx(7000)
