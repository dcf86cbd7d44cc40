"""Replacing with gridded inventories. HEMCO itself is the judge where it is installed."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pytest import approx

from tests.model_world import write
from tests.world import regions, totals
from tests.writers.models.hemco.standalone import areas, model_edges, run_hemco
from tests.writers.models.hemco.test_mask import masked
from tests.writers.models.hemco.test_standalone import ALL, TOTAL

LON, LAT = np.arange(-180, 181.0), np.arange(-90, 91.0)
#: An inland region of whole degrees, across the borders of Yunnan, Myanmar and Laos and those of model cells.
WEST, SOUTH, EAST, NORTH = 99, 21, 104, 25
REGION = {"regions": {"path": regions(A=shapely.box(WEST, SOUTH, EAST, NORTH))}}
HANOI, BANGKOK, KUNMING, CHENGDU = (105.85, 21.03), (100.5, 13.75), (102.7, 25.04), (104.1, 30.7)


def field(values):
    coords = {"lat": ("lat", LAT[1:] - 0.5, {"units": "degrees_north"})}
    coords["lon"] = "lon", LON[1:] - 0.5, {"units": "degrees_east"}
    return xr.DataArray(values, coords, ("lat", "lon"), "SO2", {"units": "kg/m2/s"})


def inside(west, south, east, north):
    return np.outer((LAT[1:] > south) & (LAT[:-1] < north), (LON[1:] > west) & (LON[:-1] < east))


GLOBAL = field(np.random.default_rng(0).uniform(1e-12, 3e-12, (180, 360)).astype("f4"))


def section(array=GLOBAL, sector="s", **keys):
    return {"path": array, "set": {"species": "SO2", "sector": sector, "year": 2019}, **keys}


def written(folder, *gridded, table=None, sections=REGION, **grid):
    table = totals("s", "SO2", A=31536) if table is None else table
    grid |= {"formats": ["hemco"], "replace": True}
    return write(folder, "hemco", table, None, {**sections, "gridded": list(gridded)}, **grid)


def with_and_without(out, model):
    """HEMCO's kg/s in each cell: of SO2 with our lines, and of the same global field as another species."""
    path = out.folder / "global.nc"
    GLOBAL.expand_dims(time=[0.0]).to_netcdf(path, encoding={"SO2": {"_FillValue": None}})
    with netCDF4.Dataset(path, "a") as file:
        file["time"].units = "hours since 2019-01-01 00:00:00"
    lines = [f"0 G{name} gridinv/global.nc SO2 2019/1/1/0 C xy kg/m2/s {name} - 1 5" for name in ("SO2", "G")]
    alone = ["EmisG G -1 -1 -1 2 kg/m2/s alone"]
    found = run_hemco(out.folder, model, "2019-07-01", others=lines, diagnostics=TOTAL + alone)
    return found[ALL][1], found["EmisG"][1]


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        ("4x5", {"geos_chem": "4x5", "bounds": [90, 10, 125, 40]}),
        ("4x5", {"geos_chem": "4x5", "bounds": [90, 10, -170, 40]}),
        ("4x5", {"resolution": 0.5, "bounds": [92.5, 12, 112.5, 32]}),
        ("2x2.5", {"geos_chem": "2x2.5"}),
        ("nest", {"geos_chem": "0.5x0.625", "bounds": [95, 15, 110, 30]}),
        ("nest", {"geos_chem": "0.5x0.625", "bounds": [97, 18, 107, 27]}),
        ("nest", {"resolution": 1, "bounds": [90, 10, 115, 35]}),
    ],
    ids=str,
)
def test_with_a_background_hemco_loses_nothing_and_counts_nothing_twice(tmp_path, model, grid):
    found, alone = with_and_without(written(tmp_path, section(), **grid), model)
    replaced = (GLOBAL.values * areas(LON, LAT))[inside(WEST, SOUTH, EAST, NORTH)].sum()
    assert found.sum() == approx(alone.sum() - replaced + 1, rel=1e-6)
    x, y = model_edges(model)
    ours = np.outer((y[1:] > SOUTH) & (y[:-1] < NORTH), (x[1:] > WEST) & (x[:-1] < EAST))
    assert found[ours].sum() == approx(alone[ours].sum() - replaced + 1, rel=1e-5)
    # HEMCO's own regridding is in single precision, which matters most in the thin cells at the poles.
    inhabited = (np.abs(y[1:] + y[:-1]) < 140)[:, None]
    assert found[~ours & inhabited] == approx(alone[~ours & inhabited], rel=2e-5)


def test_a_background_replaces_the_whole_grid_but_only_for_its_species(tmp_path):
    table = pd.concat([totals("s", "CO", A=1), totals("s", "SO2", A=31536)])
    out = written(tmp_path, section(), table=table, geos_chem="4x5", bounds=[90, 10, 110, 30])
    sea, beyond = (90, 14), (115, 22)
    assert masked(out, KUNMING, HANOI, sea, beyond, name="MASK_2") == [[True], [True], [True], [False]]
    assert masked(out, (101, 23), HANOI) == [[True], [False]]
    assert "inventory's CO is emitted" in out.warnings and "SO2" not in out.warnings


def test_a_grid_that_cuts_model_cells_is_warned_of_and_the_advice_mends_it(tmp_path):
    out = written(tmp_path, section(), resolution=1, bounds=[94, 15, 109, 29])
    assert "At 4x5" in out.warnings and 'geos_chem = "2x2.5" and bounds = [92, 13, 111, 31]' in out.warnings
    (tmp_path / "again").mkdir()
    assert written(tmp_path / "again", section(), geos_chem="2x2.5", bounds=[92, 13, 111, 31]).warnings == ""


@pytest.mark.parametrize("keys", [{}, {"covers": ["China"]}], ids=str)
@pytest.mark.parametrize("grid", [{"geos_chem": "4x5"}, {"resolution": 0.5}], ids=str)
def test_a_national_inventory_leaves_its_neighbours_to_the_global_one(tmp_path, keys, grid):
    """Its file spans the globe, and its border cells reach into Vietnam, Laos and Myanmar."""
    national = field(1e-12 * (inside(99, 23, 106, 32) | inside(101, 22, 104, 23)))
    table, bounds = totals("s", "CO", Yunnan=1), [90, 10, 115, 35]
    out = written(
        tmp_path, section(national, **keys), table=table, sections={"regions": {}}, bounds=bounds, **grid
    )
    lao_cai, found = (104.2, 22.2), masked(out, KUNMING, CHENGDU, HANOI, BANGKOK, name="MASK_2")
    assert found + masked(out, lao_cai, name="MASK_2") == [[True], [True], [False], [False], [False]]


def test_a_background_that_ends_within_the_grid_replaces_only_as_far_as_it_reaches(tmp_path):
    out = written(tmp_path, section(GLOBAL.sel(lat=slice(17, 40))), resolution=1, bounds=[95, 10, 110, 32])
    chiang_mai = (99, 18.8)
    assert masked(out, HANOI, CHENGDU, chiang_mai, BANGKOK) == [[True], [True], [True], [False]]


def test_a_small_neighbour_is_not_taken_for_part_of_a_national_inventory(tmp_path):
    """The regions are a part of the nation, and the grid holds under 10,000 km² of Vietnam."""
    shapes, table = regions(A=shapely.box(107, 23, 108, 24)), totals("s", "CO", A=1)
    grid = {"resolution": 0.5, "bounds": [106, 22, 109, 25]}
    national = section(field(1e-12 * (inside(107, 22, 115, 35) | inside(100, 23, 107, 35))), covers=["China"])
    out = written(tmp_path, national, table=table, sections={"regions": {"path": shapes}}, **grid)
    nanning, cao_bang = (108.3, 22.8), (106.25, 22.6)
    assert masked(out, nanning, cao_bang, name="MASK_2") == [[True], [False]]


def test_hourly_files_of_a_monthly_background_leave_the_model_as_it_was(tmp_path):
    """There are no totals, and only July has the flux of the global inventory."""
    months = xr.concat([GLOBAL * (month - 6) for month in (7, 8)], "time").assign_attrs(GLOBAL.attrs)
    months["time"] = pd.to_datetime(["2019-07-01", "2019-08-01"])
    keys = {"path": months, "set": {"species": "SO2", "sector": "s"}}
    grid = {"geos_chem": "4x5", "bounds": [90, 10, 125, 40], "days": "2019-07-01"}
    out = written(tmp_path, keys, sections=REGION | {"totals": [], "time": {"utc_offset": 0}}, **grid)
    found, alone = with_and_without(out, "4x5")
    assert found == approx(alone, rel=2e-5)


def test_ships_alone_are_no_background(tmp_path):
    out = written(tmp_path, section(sector="ships"), resolution=1, bounds=[95, 10, 110, 32])
    assert masked(out, (101, 23), HANOI) == [[True], [False]]


def test_ships_and_aircraft_that_would_count_twice_are_warned_of_and_the_advice_mends_it(tmp_path):
    sectors = GLOBAL.expand_dims(sector=["s", "SHP", "Aviation"]).copy()
    keys = {"path": sectors, "set": {"species": "SO2", "year": 2019}}
    grid = {"geos_chem": "4x5", "bounds": [90, 10, 110, 30], "table": totals("s", "SO2", A=1e5)}
    assert 'exclude = { sector = ["Aviation", "SHP"] }' in written(tmp_path, keys, **grid).warnings
    (tmp_path / "again").mkdir()
    keys["exclude"] = {"sector": ["Aviation", "SHP"]}
    assert written(tmp_path / "again", keys, **grid).warnings == ""
