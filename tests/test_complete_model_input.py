"""The CEDS provincial table over a global background, as each model's own reader finds it."""

import re

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from pytest import approx

import gridinv
from gridinv.core.bundled import bundled
from tests.world import output_of, program_named_by
from tests.writers.models.hemco.standalone import run_hemco

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
#: The sectors of the table and their presets, in the order of the background's bands.
SECTORS = {
    "Agriculture": "agriculture",
    "Energy Sector": "power",
    "Industrial Sector": "industry",
    "Transportation Sector": "transport",
    "Residential, Commercial, Other": "residential",
    "Solvents Production and Application": "solvents",
    "Waste": "waste",
    "International Shipping": "shipping",
}
HOURLY = {"days": "2019-07-01", "layer_tops": [40, 200, 1200]}


def run(real_data, folder, **grid):
    """The model's folder, and its balance by species. CEDS's NOx stands in for the pattern of all species."""
    table, dropped = real_data / "totals/ceds_v2024_china_provincial.csv", ["CO2", "N2O"]
    kt = pd.read_csv(table).query("year == 2019").groupby("pollutant")["emission"].sum().drop(dropped)
    with xr.open_dataarray(real_data / "gridded/ceds_nox_2019.tif", engine="rasterio") as bands:
        flux = bands[:8].fillna(0).rename(band="sector").assign_coords(sector=list(SECTORS)) / 12
    world = xr.Dataset({name: (flux * kt[name] / kt["NOx"]).drop_attrs(deep=False) for name in kt.index})
    recipe = {
        "totals": {"path": table, "where": {"year": 2019}, "exclude": {"species": dropped}},
        "gridded": {"path": world, "variable": "{species}", "unit": "kg m-2 s-1"},
        "sectors": {name: {"preset": preset} for name, preset in SECTORS.items()},
        "grids": {"g": {"nox_as": "NO2", **grid}},
    }
    balance = gridinv.run(recipe | {"report": False, "analysis": False}, folder).balance
    by_place = balance.groupby(["species", "region"])["gridded_kg"].sum().unstack()
    assert (by_place[["Mongolia", "Russia", "India", "Vietnam", "South Korea", "Taiwan", "sea"]] > 0).all(
        axis=None
    )
    folder = folder / "g" / grid["formats"]
    rows = pd.read_csv(folder / "balance.csv").groupby("model_species").sum(numeric_only=True)
    return folder, rows["input_kg"] + rows["added_kg"] - rows["outside_kg"]


def molar_masses(folder):
    return pd.read_csv(folder / "species.csv").groupby("model_species")["molar_mass"].first().fillna(1)


def test_cmaq(real_data, tmp_path, monkeypatch):
    griddesc = real_data / "model_grids/GRIDDESC.CN27km"
    folder, kg = run(real_data, tmp_path, griddesc=griddesc, formats="cmaq", mechanism="cb6r5_ae7", **HOURLY)
    assert (kg > 0).sum() >= 35
    monkeypatch.setenv("EMISSIONS", str(folder / "emissions_20190701.nc"))
    text = output_of(program_named_by("GRIDINV_M3STAT"), "EMISSIONS", "DEFAULT")
    for name, grams in molar_masses(folder).items():
        means = np.array(re.findall(rf"Variable: +{name} .*?Mean +(\S+)", text, re.DOTALL), float)
        assert means[:24].sum() * 186 * 156 * 3 * 3600 * grams / 1e3 == approx(kg[name], rel=1e-5)


def test_wrf_chem(real_data, tmp_path, monkeypatch):
    diffwrf, wrf = program_named_by("GRIDINV_DIFFWRF"), bundled("examples") / "models/namelist.wps"
    folder, kg = run(real_data, tmp_path, wrf=wrf, formats="wrfchem", mechanism="radm2", **HOURLY)
    monkeypatch.chdir(tmp_path)
    # WRF's cells are 81 km wide where the map factor of its Lambert projection is 1.
    lambert = pyproj.Proj("+proj=lcc +lat_1=25 +lat_2=40 +lat_0=36 +lon_0=105 +R=6370000")
    x, y = np.meshgrid(81e3 * np.arange(-35.5, 36), 81e3 * np.arange(-28.5, 29))
    factor = lambert.get_factors(*lambert(x.ravel(), y.ravel(), inverse=True)).parallel_scale
    for name in ("E_NO", "E_HC3", "E_ECJ"):
        amount = 0
        for hour in range(24):
            output_of(diffwrf, folder / f"wrfchemi_d01_2019-07-01_{hour:02d}:00:00", name)
            lines = [line.split() for line in (tmp_path / "fort.88").read_text().splitlines()]
            values = np.array([line[0] for line in lines if len(line) == 1], float)
            amount += (values.reshape(-1, factor.size) * (81 / factor) ** 2).sum()
        # Gases are in mol km-2 h-1, and particles in µg m-2 s-1.
        unit_kg = 3.6 if name == "E_ECJ" else molar_masses(folder)[name] / 1e3
        assert amount * unit_kg == approx(kg[name], rel=1e-4)


def test_geos_chem(real_data, tmp_path):
    program_named_by("GRIDINV_HEMCO")
    grid = {"geos_chem": "4x5", "bounds": [65, 10, 145, 58], "mechanism": "geos_chem"}
    folder, kg = run(real_data, tmp_path, formats="hemco", days="2019-07-01", **grid)
    found = run_hemco(folder, "4x5", "2019-07-01", hours=24)
    assert len(kg) > 25
    assert {name: found[f"Emis{name}_gridinv"].sum() * 3600 for name in kg.index} == approx(
        kg.to_dict(), rel=1e-6
    )
