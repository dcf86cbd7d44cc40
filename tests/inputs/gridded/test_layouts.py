"""The layouts of published gridded inventories, each read with the keys that the manual gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import gridinv
from gridinv import InputError
from tests.world import inventory, regions, span, totals, write_tiff

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
#: m² of each cell from 20 to 21°N.
AREA = 6_371_007.2**2 * np.radians(1) * (np.sin(np.radians(21)) - np.sin(np.radians(20)))
FLUX = "kg m-2 s-1"


def read(path, top=None, **keys):
    """The tonnes on the grid by species, sector and year, and the warnings."""
    recipe = {"regions": {"path": regions(A=span(0, 2))}, "grids": {"g": {"resolution": 1}}, **(top or {})}
    result = gridinv.run(recipe | {"gridded": {"path": path, **keys}, "report": False, "analysis": False})
    sums = result.balance.groupby(["species", "sector", "year"])["gridded_kg"].sum() / 1e3
    return sums.to_dict(), result.warnings


def write_meic(path, west, east):
    """MEIC's flat NetCDF: one vector, from the north, with -9999 beyond China and no unit."""
    ranges = {
        "x_range": ("side", [100.0, 102]),
        "y_range": ("side", [20.0, 22]),
        "spacing": ("side", [1.0, 1]),
    }
    z = ("xysize", np.array([-9999, -9999, west, east], "f4"), {"nodata_value": -9999.0})
    xr.Dataset({**ranges, "dimension": ("side", [2, 2]), "z": z}).to_netcdf(path)


def test_meic_has_a_file_for_each_month_sector_and_species(tmp_path):
    for month in range(1, 13):
        write_meic(tmp_path / f"2017_{month:02d}_power_PM25.nc", month, 1)
        write_meic(tmp_path / f"2017_{month:02d}_industry_SO2.nc", 2, 0)
    path = tmp_path / "{year}_{month}_{sector}_{species}.nc"
    with pytest.raises(InputError, match='states no unit. Give the unit, as in unit = "t/cell/month"'):
        read(path)
    assert read(path, unit="t/cell/month") == (
        approx({("PM25", "power", 2017): 90, ("SO2", "industry", 2017): 24}),
        [],
    )
    sums, (warning,) = read(path, unit="t/cell/month", where={"month": 7, "species": "PM2.5"})
    assert sums == approx({("PM25", "power", 2017): 8}) and "only the month(s) 7" in warning


def test_a_monthly_file_is_not_taken_for_a_year(tmp_path):
    write_meic(tmp_path / "SO2_2017.nc", 1, 2)
    with pytest.raises(InputError, match="set = { month = 7 }"):
        read(tmp_path / "SO2_2017.nc", unit="t/month")
    assert sum(read(tmp_path / "SO2_2017.nc", unit="t/month", set={"month": 7})[0].values()) == approx(3)


def test_meic_gives_speciated_voc_in_million_moles_as_an_ascii_grid(tmp_path):
    header = "ncols 2\nnrows 1\nxllcorner 100\nyllcorner 20\ncellsize 1\nNODATA_value -9999\n"
    (tmp_path / "2017_7_power_CB05_PAR.asc").write_text(f"{header}2 -9999\n")
    path = tmp_path / "{year}_{month}_{sector}_CB05_{species}.asc"
    sums = read(path, {"molar_masses": {"CB05_PAR": 14}}, unit="Mmol/cell/month")[0]
    assert sums == approx({("CB05_PAR", "power", 2017): 28})


@pytest.mark.parametrize("gap", ["_", "__"], ids=["1.4", "1.3"])
def test_meic_has_tonnes_and_moles_in_one_folder(tmp_path, gap):
    for species in ("SO2", "CB05_PAR"):
        write_meic(tmp_path / f"2017_07{gap}power{gap}{species}.nc", 1, 2)
    path = tmp_path / gap.join(["{year}_{month}", "{sector}", "{species}.nc"])
    assert 'exclude = { species = ["CB05_PAR"] }' in read(path, unit="t/month")[1][0]
    assert 'exclude = { species = ["SO2"] }' in read(path, unit="Mmol/month")[1][0]
    sums, (only_july,) = read(path, unit="t/month", exclude={"species": ["CB05_PAR"]})
    assert sums == approx({("SO2", "power", 2017): 3}) and "month(s) 7" in only_july


def test_moles_are_never_read_as_a_mass():
    with pytest.raises(InputError, match="counts moles"):
        read(inventory([1, 1], name="CH4", units="mol"), unit="kg", set={"year": 2019})


def test_mix_has_a_variable_for_each_sector_and_twelve_undated_months(tmp_path):
    fields = {
        f"SO2_{name}": inventory(np.full((12, 2), t), units="Mg/month", time=range(12))
        for name, t in (("POWER", 1), ("INDUSTRY", 2))
    }
    xr.Dataset(fields).to_netcdf(tmp_path / "MICS_Asia_SO2_2010_0.25x0.25.nc")
    expected = approx({("SO2", "POWER", 2010): 24, ("SO2", "INDUSTRY", 2010): 48})
    assert read(tmp_path / "MICS_Asia_SO2_2010_0.25x0.25.nc") == (expected, [])
    assert read(tmp_path / "MICS_Asia_SO2_2010_0.25x0.25.nc", variable="{species}_{sector}")[0] == expected


def test_edgar_has_a_file_of_totals_beside_its_sectors(tmp_path):
    for year, days in ((2015, 365), (2016, 366)):
        for sector, tonnes in (("ENE", 1), ("IND", 2), ("TRO", 4), ("TOTALS", 7)):
            flux = inventory([tonnes * 1e3 / AREA / days / 86400, 0], name="fluxes", units=FLUX)
            flux.assign_attrs(substance="NOx").to_netcdf(
                tmp_path / f"v8.1_FT2022_AP_NOx_{year}_{sector}_flx.nc"
            )
    path = tmp_path / "v8.1_FT2022_AP_NOx_{year}_{sector}_flx.nc"
    sums, warnings = read(path, where={"year": 2016}, rename={"sector": {"IND": "ENE"}})
    assert sums == approx({("NOx", "ENE", 2016): 3, ("NOx", "TRO", 2016): 4}) and warnings == []
    sums, warnings = read(path, exclude={"sector": "IND"})
    assert len(sums) == 4 and warnings == []
    next(tmp_path.glob("*2016_IND*")).unlink()
    warnings = read(path, where={"year": 2016, "sector": ["ENE", "TRO", "TOTALS"]})[1]
    assert ['"TOTALS" holds 7 t of NOx, but' in text for text in warnings] == [True]


def test_ceds_has_a_dimension_of_sectors_and_years_of_365_days(tmp_path):
    starts = np.cumsum([0, *[31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2])
    values = np.broadcast_to(np.array([[1, 0], [0, 2]]) * 1e3 / AREA / 86400, (24, 2, 2))
    dataset = inventory(
        values, name="NOx_em_anthro", units=FLUX, time=starts[:-1] + 15, sector=[0, 1]
    ).to_dataset()
    dataset["time"].attrs = {"units": "days since 2019-01-01", "calendar": "365_day", "bounds": "time_bnds"}
    dataset["sector"].attrs = {"ids": "0: Energy; 1: International Shipping"}
    dataset.assign(time_bnds=(("time", "bound"), np.c_[starts[:-1], starts[1:]])).to_netcdf(
        tmp_path / "ceds.nc"
    )
    sums = read(tmp_path / "ceds.nc", where={"year": 2020})[0]
    assert sums == approx({("NOx", "Energy", 2020): 365, ("NOx", "International Shipping", 2020): 730})


def test_htap_has_prefixed_variables_in_an_ambiguous_ton(tmp_path):
    time = pd.date_range("2018-01", periods=12, freq="MS")
    names = ("HTAPv3_3_Energy", "HTAPv3_4_1_Industry")
    fields = {name: inventory(np.ones((12, 2)), units="ton/month", time=time) for name in names}
    xr.Dataset(fields).to_netcdf(path := tmp_path / "edgar_HTAPv3_2018_CO.nc")
    with pytest.raises(InputError, match="Give the unit"):
        read(path)
    assert read(path, unit="t/month")[0] == approx(
        {("CO", "3_Energy", 2018): 24, ("CO", "4_1_Industry", 2018): 24}
    )


def test_cams_has_a_sum_and_cell_areas_among_its_sectors(tmp_path):
    time = pd.date_range("2019-01", periods=12, freq="MS")
    rate = np.full((12, 2), 1e3 / AREA / 86400)
    fields = {
        name: inventory(rate * n, units=FLUX, time=time) for name, n in (("ene", 1), ("shp", 2), ("sum", 3))
    }
    fields["gridcell_area"] = inventory([AREA, AREA], units="m2")
    xr.Dataset(fields).to_netcdf(path := tmp_path / "CAMS-GLOB-ANT_Glb_0.1x0.1_anthro_so2_v5.3_monthly.nc")
    assert read(path) == (approx({("so2", "ene", 2019): 730, ("so2", "shp", 2019): 1460}), [])


def test_the_output_of_a_run_is_a_gridded_inventory_too(tmp_path):
    fields = xr.Dataset({name: inventory([t, 0]) for name, t in (("SO2_a", 1), ("SO2_b", 2), ("CO_a", 4))})
    keys = {"path": fields, "variable": "{species}_{sector}", "set": {"year": 2019}}
    recipe = {"regions": {"path": regions(A=span(0, 2))}, "grids": {"g": {"resolution": 0.5}}}
    gridinv.run(recipe | {"gridded": keys, "report": False, "analysis": False}, tmp_path)
    expected = {("SO2", "a", 2019): 1, ("SO2", "b", 2019): 2, ("CO", "a", 2019): 4}
    assert read(tmp_path / "g/emissions.nc") == (approx(expected), [])


def test_each_refusal_names_the_key_that_settles_it(tmp_path):
    path = write_tiff(tmp_path / "grid.tif", np.array([[[1.0, -500]], [[2, 0]]]))
    keys = {}
    for words, remedy in (
        ("as in variable = 1", {"variable": 1}),
        ('set = { species = "..." }', {"set": {"species": "X"}}),
        ("set = { year = 2019 }", {"set": {"species": "X", "year": 2019}}),
        ("Give the unit", {"unit": "t", "scale": 3}),
        ("nodata = -500", {"nodata": -500}),
    ):
        with pytest.raises(InputError, match=words):
            read(path, **keys)
        keys |= remedy
    assert read(path, **keys)[0] == approx({("X", "1", 2019): 3})


def flux(name="fluxes", units=FLUX, **dims):
    """One tonne a day in each field."""
    values = np.broadcast_to([1e3 / AREA / 86400, 0], (*map(len, dims.values()), 2))
    return inventory(values, name=name, units=units, **dims)


def variables(*names):
    return xr.Dataset({name: inventory([1, 0]) for name in names}, attrs={"year": 2019})


def test_mix_2_has_a_longitude_and_latitude_for_every_cell(tmp_path):
    lon, lat = np.meshgrid([100.5, 101.5, 102.5], [21.5, 20.5])
    values = (
        ("time", "row", "column"),
        np.tile([[9.0, 9, 9], [1, 2, 9]], (12, 1, 1)),
        {"units": "Mg per month"},
    )
    planes = {"longitude": (("row", "column"), lon), "latitude": (("row", "column"), lat)}
    dataset = xr.Dataset({"SO2_Power": values, "SO2_Open_biomass": values, **planes})
    dataset.to_netcdf(tmp_path / "MIXv2.3_SO2_2017_monthly_0.1deg.nc")
    expected = approx({("SO2", "Power", 2017): 36, ("SO2", "Open_biomass", 2017): 36})
    assert read(tmp_path / "MIXv2.3_{species}_{year}_monthly_0.1deg.nc") == (expected, [])


@pytest.mark.parametrize(
    ("name", "dims"),
    [
        ("v50_NOx_2015_7_ENE.0.1x0.1.nc", {}),
        ("edgar_HTAP_NOx_emi_ENERGY_2015_7.0.1x0.1.nc", {}),
        ("NOx_201507.nc", {}),
        ("NOx.nc", {"time": pd.to_datetime(["2015-07-15"])}),
    ],
)
def test_a_flux_of_one_month_is_not_silently_taken_for_a_year(tmp_path, name, dims):
    flux(**dims).to_netcdf(path := tmp_path / name)
    (warning,) = read(path, set={"year": 2015})[1]
    assert "set = { month = 7 }, or month = 0" in warning
    assert sum(read(path, set={"year": 2015, "month": 7})[0].values()) == approx(31)
    assert read(path, set={"year": 2015, "month": 0}) == (approx({("NOx", "all sectors", 2015): 365}), [])


@pytest.mark.parametrize("name", ["NOx_2015_0.25x0.25.nc", "NOx_2015_1x1.nc", "NOx_2015_1A1.nc"])
def test_a_resolution_or_a_code_after_the_year_is_no_month(tmp_path, name):
    flux().to_netcdf(tmp_path / name)
    assert read(tmp_path / name)[1] == []


def test_a_single_date_is_its_month_if_the_unit_is_per_month():
    july = inventory([[1, 2]], name="SO2", units="t/month", time=pd.to_datetime(["2015-07-01"]))
    assert read(july, where={"year": 2015})[0] == approx({("SO2", "all sectors", 2015): 3})


@pytest.mark.parametrize(("start", "group"), [("v432_VOC_spec", "voc1"), ("CAMS_anthro", "other-vocs")])
def test_one_group_is_not_taken_for_all_of_nmvoc(tmp_path, start, group):
    flux().to_netcdf(path := tmp_path / f"{start}_{group}_2019.nc")
    with pytest.raises(InputError, match="Write {species} in `path`"):
        read(path)
    assert list(read(tmp_path / f"{start}_{{species}}_2019.nc")[0]) == [(group, "all sectors", 2019)]


@pytest.mark.parametrize(
    ("name", "attrs", "unit", "grams", "warnings"),
    [
        ("nox", {"units": "kg(NO2)/m2/s"}, None, 46.005, 0),
        ("nox", {"units": "kg N m-2 s-1"}, FLUX, 14.007, 0),
        ("nox", {"molecular_weight": np.float32(30)}, None, 30.006, 1),
        ("CAMS-GLOB-ANT_nox", {}, None, 30.006, 1),
        ("CAMS-GLOB-ANT_nox", {}, "kg NO m-2 s-1", 30.006, 0),
        ("CAMS-GLOB-ANT_nox", {}, "kg NO2 m-2 s-1", 46.005, 0),
    ],
)
def test_nox_keeps_its_nitrogen(tmp_path, name, attrs, unit, grams, warnings):
    flux().assign_attrs(attrs).to_netcdf(path := tmp_path / f"{name}_2019.nc")
    sums, texts = read(path, unit=unit)
    assert sum(sums.values()) == approx(365 * 46.005 / grams) and len(texts) == warnings


def test_a_mass_of_another_substance_needs_a_scale():
    carbon = flux("CO2", "kgC/m2/s").assign_attrs(year=2019)
    with pytest.raises(InputError, match='a mass of C, and not of CO2. Give unit = "kg/m2/s", and'):
        read(carbon)
    assert "a mass of C" in read(carbon, unit="kg/m2/s")[1][0]
    assert read(carbon, unit="kg/m2/s", scale=4) == (approx({("CO2", "all sectors", 2019): 1460}), [])
    assert read(carbon.rename("BC")) == (approx({("BC", "all sectors", 2019): 365}), [])


def test_dimensions_of_species_years_and_months_are_not_added_up():
    array = flux(species=["SO2", "CO"], year=[2019, 2020], month=range(12))
    assert read(array, where={"year": 2020, "species": "CO"}) == (
        approx({("CO", "all sectors", 2020): 366}),
        [],
    )


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        (["SO2", "SO2_a"], {}),
        (["SO2_tot", "SO2_a"], {}),
        (["SO2_total", "SO2_sum"], {}),
        (["SO2_sum", "SO2_a"], {"set": {"sector": "b"}}),
        (["SO2_sum", "SO2_a"], {"rename": {"sector": {"sum": "b", "a": "b"}}}),
    ],
)
def test_a_sum_is_never_added_to_its_parts(names, keys):
    sums, warnings = read(variables(*names), **keys)
    assert sum(sums.values()) == approx(1) and warnings == []


def test_a_sector_has_the_same_name_whichever_variables_are_read():
    dataset = variables("SO2_4_Industry", "SO2_4_Solvents", "SO2_5_Road")
    assert list(read(dataset, variable="SO2_4_Industry")[0]) == [("SO2", "4_Industry", 2019)]
    assert list(read(variables("shipping"), set={"species": "SO2"})[0]) == [("SO2", "shipping", 2019)]


def test_two_variables_of_one_field_are_warned_of():
    dataset = xr.Dataset({name: flux(sector=["a"]) for name in ("SO2_v1", "SO2_v2")}, attrs={"year": 2019})
    assert "name one in `variable`" in read(dataset)[1][0]
    assert read(dataset, variable="SO2_v2") == (approx({("SO2", "a", 2019): 365}), [])


@pytest.mark.parametrize("keys", [{"year": 2019}, {"month": 7}, {"species": "CO"}])
def test_set_does_not_merge_what_a_file_keeps_apart(keys):
    array = flux(species=["SO2", "CO"], time=pd.date_range("2019-01", periods=24, freq="MS"))
    with pytest.raises(InputError, match="replace it with `where`"):
        read(array, set=keys)
    assert sum(read(array, where=keys)[0].values()) == approx(
        {"year": 730, "month": 124, "species": 731}[min(keys)]
    )


def test_only_the_given_mass_to_air_is_read_from_the_output_of_a_run(tmp_path):
    recipe = {
        "regions": {"path": regions(A=span(0, 2))},
        "totals": {"path": pd.concat([totals(A=10), totals(sector="w", A=4)])},
        "gridded": {"path": variables("CO")},
        "sectors": {"*": {"proxy": "area"}, "w": {"proxy": "area", "medium": "water"}},
        "profiles": {"path": pd.DataFrame({"species": "X", "sector": "*", "part": ["P", "Q"], "share": 0.5})},
        "sums": {"S": {"factors": {"P": 2, "Q": 1}, "unit": "kg eq"}},
    }
    gridinv.run(recipe | {"grids": {"g": {"resolution": 0.5}}, "report": False, "analysis": False}, tmp_path)
    sums, (warning,) = read(tmp_path / "g/emissions.nc")
    assert sums == approx({("X", "s", 2019): 10, ("CO", "all sectors", 2019): 1}) and "X_w" in warning
    assert read(tmp_path / "g/emissions.nc", variable="X_w") == (approx({("X", "w", 2019): 4}), [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"refine": {"powr": "area"}}, '`refine` names the sector "powr"'),
        ({"replaced": {"powr": "never"}}, '`replaced` names the sector "powr"'),
        ({"exclude": {"sector": "powr"}}, 'no field has the sector "powr"'),
        ({"rename": {"sector": {"powr": "x"}}}, '`rename` finds no sector "powr"'),
    ],
)
def test_a_misspelt_sector_is_warned_of(keys, words):
    (warning,) = read(variables("SO2_power", "SO2_road"), **keys)[1]
    assert words in warning and 'Did you mean "power"?' in warning
