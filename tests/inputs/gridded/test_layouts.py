"""The layouts of published gridded inventories, each read with the keys that the manual gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import gridinv
from gridinv import InputError
from tests.world import inventory, regions, span, write_tiff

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
    sums = read(path, {"molar_masses": {"PAR": 14}}, unit="Mmol/cell/month")[0]
    assert sums == approx({("PAR", "power", 2017): 28})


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
    assert ["TOTALS holds 7 t of NOx, but" in text for text in read(path, exclude={"sector": "IND"})[1]] == [
        True
    ]
    assert len(read(path, exclude={"sector": ["IND", "TOTALS"]})[0]) == 4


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
    assert read(path, **keys)[0] == approx({("X", "all sectors", 2019): 3})
