"""Heights in metres, through the files of all three models. Expected shares are worked out on paper."""

import netCDF4
import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.inputs.grids.layers import geos_chem_layers
from gridinv.inputs.grids.wrf import read_wrf
from gridinv.recipe.loading import validate
from tests.model_world import DAY, cmaq_hours, hourly, namelist, values, write
from tests.world import points
from tests.writers.models.hemco.standalone import run_hemco

#: 1 % of the mass in each metre from 20 to 100 m, and the rest below.
HEIGHTS = {"heights": {"100": 4, "20": 1}}
TOPS = [40, 90, 200, 1000, 9000]
STACK = {
    "sources": {"path": points(0.5, height=300, sector="s", species="SO2", year=2019, value=4.38, unit="t")}
}


def wrfinput(folder, tops=TOPS, name="wrfinput_d01"):
    """A WRF file whose terrain rises from 0 to 1900 m."""
    with netCDF4.Dataset(folder / name, "w") as file:
        file.setncatts(read_wrf(namelist(folder), 1, "", Notes()).attributes)
        sizes = {"Time": 1, "bottom_top_stag": len(tops) + 1, "south_north": 4, "west_east": 5}
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        height = np.array([0, *tops])[:, None, None] + 100 * np.arange(20).reshape(4, 5)
        for variable, part in (("PH", 0.1), ("PHB", 0.9)):
            file.createVariable(variable, "f8", tuple(sizes))[0] = part * 9.81 * height
    return folder / name


def metcro3d(folder):
    """An MCIP file on the grid of the two regions."""
    with netCDF4.Dataset(folder / "METCRO3D", "w") as file:
        file.setncatts(dict.fromkeys(("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"), 0.0))
        file.setncatts(dict.fromkeys(("FTYPE", "GDTYP", "XCELL", "YCELL", "NROWS"), 1))
        file.setncatts({"XORIG": 100.0, "YORIG": 20.0, "NCOLS": 2})
        for dimension, size in (sizes := {"TSTEP": 1, "LAY": len(TOPS), "ROW": 1, "COL": 2}).items():
            file.createDimension(dimension, size)
        file.createVariable("ZF", "f4", tuple(sizes))[0] = np.array(TOPS)[:, None, None] + [-5, 5]
    return folder / "METCRO3D"


def shares(folder, format, sector=HEIGHTS, sections=None, **grid):
    """Each layer's share of the SO2 in a model's file, and the warnings."""
    out = write(folder, format, hourly(SO2=1), sector, sections, **grid)
    if format == "cmaq":
        mass = cmaq_hours(out)["SO2"].sum(axis=(0, 2, 3))
    elif format == "wrfchem":
        mass = values(min(out.folder.glob("wrfchemi*")))["E_SO2"].sum(axis=(0, 2, 3))
    else:
        mass = np.array([v.sum() for name, v in values(out.folder / "emissions.nc").items() if "SO2" in name])
    return mass / mass.sum(), out.warnings


@pytest.mark.parametrize("format", ["hemco", "wrfchem", "cmaq"])
def test_listed_tops_serve_every_model(tmp_path, format):
    assert shares(tmp_path, format, layer_tops=TOPS[:3])[0] == approx([0.4, 0.5, 0.1])


@pytest.mark.parametrize(
    ("format", "key", "make"),
    [
        ("wrfchem", "wrf", wrfinput),
        ("wrfchem", "layer_tops", wrfinput),
        ("cmaq", "layer_tops", wrfinput),
        ("cmaq", "griddesc", metcro3d),
        ("cmaq", "layer_tops", metcro3d),
    ],
)
def test_a_models_file_gives_the_layers_and_only_those_with_mass_are_written(tmp_path, format, key, make):
    assert shares(tmp_path, format, **{key: make(tmp_path)})[0] == approx([0.4, 0.5, 0.1])


def test_stacks_use_the_same_layers(tmp_path):
    assert shares(tmp_path, "cmaq", HEIGHTS, STACK, griddesc=metcro3d(tmp_path))[0] == approx(
        [0.2, 0.25, 0.05, 0.5]
    )


def test_a_recipe_without_heights_or_presets_uses_a_files_layers_only_if_it_asks(tmp_path):
    found, warnings = shares(tmp_path, "cmaq", None, STACK, griddesc=(path := metcro3d(tmp_path)))
    assert found == approx([1]) and "Give layer_tops: the path" in warnings
    (tmp_path / "b").mkdir()
    assert shares(tmp_path / "b", "cmaq", None, STACK, griddesc=path, layer_tops=path)[0] == approx(
        [0.5, 0, 0, 0.5]
    )


def test_wrf_domains_share_their_number_of_layers(tmp_path):
    grid = {"formats": ["wrfchem"], "days": DAY}
    thin = wrfinput(tmp_path, [10, 20, 40, 80, 160, 320, 640], "thin")
    grids = {"grids": {"g": grid | {"wrf": wrfinput(tmp_path)}, "nest": grid | {"wrf": thin}}}
    assert shares(tmp_path, "wrfchem", HEIGHTS, grids)[0] == approx([0.4, 0.5, 0.1, 0, 0])
    (tmp_path / "b").mkdir()
    assert len(shares(tmp_path / "b", "wrfchem", HEIGHTS, grids | STACK)[0]) == 6


def test_mass_above_the_top_stays_in_the_highest_layer(tmp_path):
    found, warnings = shares(tmp_path, "cmaq", layer_tops=[10, 30])
    assert found == approx([0.1, 0.9]) and "what lies above 30 m is put into the highest layer" in warnings


@pytest.mark.parametrize("format", ["wrfchem", "cmaq"])
def test_a_power_plant_is_not_put_on_the_ground_unless_the_recipe_says_so(tmp_path, format):
    with pytest.raises(InputError, match=r"layers are not known. Give layer_tops.* vertical = \[1\]"):
        shares(tmp_path, format, {"preset": "power"})
    assert shares(tmp_path, format, {"preset": "power", "vertical": [1]})[0] == approx([1])


def test_a_file_without_heights_is_refused_as_layer_tops(tmp_path):
    for path in (namelist(tmp_path), wrfinput(tmp_path, [0, 0])):
        with pytest.raises(InputError, match=f"{path.name}: has no rising heights of layers"):
            shares(tmp_path, "cmaq", layer_tops=path)


@pytest.mark.parametrize(
    ("sector", "message"),
    [
        ({"heights": {"0": 1}}, "heights above 0"),
        ({"heights": {}}, "not all zero"),
        ({"heights": [0.5, 0.5]}, "shares by the top of each slab"),
        ({"heights": {"20": {"5": 1}}}, "decimal point in quotes"),
        ({"heights": {"20": 1}, "vertical": [1]}, "has both vertical"),
    ],
)
def test_faulty_heights_are_explained(sector, message):
    with pytest.raises(InputError, match=message):
        validate({"sectors": {"s": sector}}, "recipe")


def test_geos_chems_layers_agree_with_the_table_of_the_standard_atmosphere():
    # The table has 954.61 hPa at 500 m and 898.75 hPa at 1000 m. Edges lie at 952.195 and 891.059 hPa,
    # where a hectopascal is 8.75 and 9.21 m.
    tops = geos_chem_layers().tops
    assert (tops[3], tops[7]) == approx((500 + 2.415 * 8.75, 1000 + 7.69 * 9.21), abs=2)


@pytest.mark.parametrize("levels", [47, 72])
def test_hemco_puts_each_share_into_its_level(tmp_path, levels):
    # The first two levels end at 127.3 and 256.9 m.
    out = write(tmp_path, "hemco", hourly(SO2=3600), {"heights": {100: 0, 300: 1}})
    found = run_hemco(out.folder, "4x5", "2019-07-01", levels=levels)["EmisSO2_gridinv"][1].sum(axis=(1, 2))
    assert found[:3] == approx([27.3 / 200, 129.6 / 200, 43.1 / 200], abs=1e-3)
    assert found.sum() == approx(1, rel=1e-6)
