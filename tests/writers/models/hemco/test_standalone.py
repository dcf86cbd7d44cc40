"""HEMCO itself reads the files, with the lines pasted unchanged. Expected values are worked out on paper."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from tests.model_world import hourly, write
from tests.world import regions, totals
from tests.writers.models.hemco.standalone import HemcoStopped, areas, model_edges, run_hemco

OURS, ALL = "EmisSO2_gridinv", "EmisSO2_Total"
TOTAL = [f"{ALL} SO2 -1 -1 -1 2 kg/m2/s all"]
BACKGROUND = ["0 GLOBAL 1e-12 - - - xy kg/m2/s SO2 - 1 5"]
#: The grid of the model, and that of the inventory: 0.1°, or the model's own.
on_every_grid = pytest.mark.parametrize(
    ("model", "grid"),
    [
        *((model, {"resolution": 0.1, "bounds": [97, 21, 107, 30]}) for model in ("4x5", "2x2.5", "nest")),
        ("4x5", {"geos_chem": "4x5"}),
        ("2x2.5", {"geos_chem": "2x2.5"}),
        ("nest", {"geos_chem": "0.5x0.625", "bounds": [95, 15, 110, 30]}),
    ],
    ids=str,
)


def yunnan(folder, table, sector=None, **grid):
    """The totals of region A, given to the bundled Yunnan and allocated by GDP."""
    sector = {"proxy": "gdp", **(sector or {})}
    return write(folder, "hemco", table.assign(region="Yunnan"), sector, {"regions": {}}, **grid)


def each_hour(kg_per_second):
    return kg_per_second.reshape(len(kg_per_second), -1).sum(axis=1)


def cell(model, lon, lat):
    x, y = model_edges(model)
    return np.searchsorted(y, lat) - 1, np.searchsorted(x, lon) - 1


@on_every_grid
def test_annual_totals_change_at_new_year(tmp_path, model, grid):
    table = pd.concat([totals("s", "SO2", 2019, A=31536), totals("s", "SO2", 2020, A=2 * 31622.4)])
    found = run_hemco(yunnan(tmp_path, table, **grid).folder, model, "2019-12-31 23:00")[OURS]
    assert each_hour(found) == approx([1, 2], rel=1e-6)
    assert found[0][cell(model, 102.7, 25)] > 0


@on_every_grid
def test_each_month_has_its_own_rate(tmp_path, model, grid):
    out = yunnan(tmp_path, totals("s", "SO2", A=78 * 86.4), {"monthly": list(range(1, 13))}, **grid)
    for start, rates in (("2019-02-28 23:00", [2 / 28, 3 / 31]), ("2019-11-30 23:00", [11 / 30, 12 / 31])):
        assert each_hour(run_hemco(out.folder, model, start)[OURS]) == approx(rates, rel=1e-6)


def over_new_year(folder, **grid):
    """Local days that emit 1, 2 ... 24 kg/s in their hours in 2019, and twice that in 2020."""
    table = pd.concat([totals("s", "SO2", 2019, A=12.5 * 31536), totals("s", "SO2", 2020, A=25 * 31622.4)])
    sector = {"hourly": list(range(1, 25))}
    return yunnan(folder, table, sector, days=["2019-12-31", "2020-01-01"], **(grid or {"resolution": 1}))


@on_every_grid
def test_48_hours_over_new_year(tmp_path, model, grid):
    found = run_hemco(over_new_year(tmp_path, **grid).folder, model, "2019-12-31", 48)[OURS]
    local = np.arange(48) + 8
    assert each_hour(found) == approx((local % 24 + 1) * np.where(local < 24, 1, 2), rel=1e-6)


def test_a_run_may_start_at_any_hour_and_take_short_steps(tmp_path):
    found = run_hemco(over_new_year(tmp_path).folder, "4x5", "2019-12-31 23:00", minutes=20)[OURS]
    assert each_hour(found) == approx([16, 18], rel=1e-6)


@pytest.mark.parametrize("start", ["2019-12-30", "2020-01-01 23:00", "2020-03-01", "2020-12-31"])
def test_a_day_that_has_no_file_stops_the_run(tmp_path, start):
    with pytest.raises(HemcoStopped, match="GRIDINV_"):
        run_hemco(over_new_year(tmp_path).folder, "4x5", start)


def test_the_first_week_of_a_month_is_not_taken_for_weekdays(tmp_path):
    sector = {"weekly": np.eye(7)[1].tolist()}  # Tuesdays, of which July 2019 has five
    out = write(tmp_path, "hemco", hourly(SO2=3600), sector, days=["2019-07-01", "2019-07-07"])
    assert each_hour(run_hemco(out.folder, "4x5", "2019-07-02 15:00")[OURS]) == approx([31 / 5, 0], rel=1e-6)


@on_every_grid
@pytest.mark.parametrize(
    "shares", [[0.25, 0.75], [0, 0.2, 0.5, 0.3], [0.1, 0.1, 0, 0.2, 0.1, 0.2, 0.3]], ids=len
)
def test_each_layer_gets_its_share(tmp_path, model, grid, shares):
    out = yunnan(tmp_path, hourly(SO2=3600), {"vertical": shares}, **grid)
    found = run_hemco(out.folder, model, "2019-07-01")[OURS]
    assert found[1].sum(axis=(1, 2)) == approx(np.pad(shares, (0, 47 - len(shares))), rel=1e-6)


@pytest.mark.parametrize("step", ["year", "month"])
@pytest.mark.parametrize(("year", "rate"), [(2009, 1), (2011, 1), (2018, 1), (2019, 3), (2022, 3)])
def test_a_year_without_totals_takes_the_earlier_one(tmp_path, step, year, rate):
    table = [totals("s", "SO2", 2010, A=31536), hourly(SO2=3 * 3600), totals("s", "CO", 2018, A=1)]
    out = write(tmp_path, "hemco", pd.concat(table), sections={"time": {"step": step}})
    assert each_hour(run_hemco(out.folder, "4x5", f"{year}-07-15")[OURS]) == approx([rate] * 2, rel=1e-6)


@on_every_grid
def test_replacing_keeps_all_of_the_inventory(tmp_path, model, grid):
    out = yunnan(tmp_path, hourly(SO2=3600), **grid)
    other = ["EmisSO2_Anthro SO2 0 1 -1 2 kg/m2/s other"]
    found = run_hemco(out.folder, model, "2019-07-01", others=BACKGROUND, diagnostics=TOTAL + other)
    assert each_hour(found[ALL] - found["EmisSO2_Anthro"]) == approx([1, 1], rel=1e-5)
    assert each_hour(found[OURS]) == approx([1, 1], rel=1e-6)


def test_a_nest_inside_the_box_of_the_mask_keeps_the_global_inventory_elsewhere(tmp_path):
    out = write(tmp_path, "hemco", totals("s", "SO2", China=0), sections={"regions": {}})
    found = run_hemco(out.folder, "nest", "2019-07-01", others=BACKGROUND, diagnostics=TOTAL)[ALL][1]
    flux = found / areas(*model_edges("nest")) / 1e-12
    kunming, hanoi, yangon = (102.7, 25), (105.85, 21.03), (96.2, 16.8)
    assert [flux[cell("nest", *city)] for city in (kunming, hanoi, yangon)] == approx([0, 1, 1])


@pytest.mark.parametrize("model", ["4x5", "2x2.5"])
def test_coastal_cities_are_replaced_and_the_neighbours_capitals_are_not(tmp_path, model):
    out = write(tmp_path, "hemco", totals("s", "SO2", China=0), sections={"regions": {}}, geos_chem=model)
    found = run_hemco(out.folder, model, "2019-07-01", others=BACKGROUND, diagnostics=TOTAL)[ALL][1]
    flux = found / areas(*model_edges(model)) / 1e-12
    shanghai, qingdao, guangzhou = (121.47, 31.23), (120.38, 36.07), (113.26, 23.13)
    seoul, hanoi, tokyo = (126.98, 37.57), (105.85, 21.03), (139.7, 35.7)
    cities = shanghai, qingdao, guangzhou, seoul, hanoi, tokyo
    assert [flux[cell(model, *city)] for city in cities] == approx([0, 0, 0, 1, 1, 1])


def test_methane_is_replaced_in_eight_categories_at_any_height_and_wetlands_stay(tmp_path):
    others = [f"0 GLOBAL{n} 1e-12 - - - xyL={n} kg/m2/s CH4 - {n} 100" for n in (*range(1, 9), 10)]
    out = write(tmp_path, "hemco", totals("s", "CH4", A=0))
    total = ["EmisCH4_Total CH4 -1 -1 -1 2 kg/m2/s all"]
    found = run_hemco(out.folder, "nest", "2019-07-01", others=others, diagnostics=total)["EmisCH4_Total"][1]
    flux = found / areas(*model_edges("nest")) / 1e-12
    assert [flux[cell("nest", lon, 20.5)] for lon in (100.5, 101.9)] == approx([1, 9])


def test_a_region_keeps_the_global_inventory_until_its_totals_begin(tmp_path):
    table = pd.concat([totals("s", "SO2", 2018, A=0), totals("s", "SO2", 2019, A=0, B=0)])
    out = write(tmp_path, "hemco", table)
    found = run_hemco(out.folder, "nest", "2018-12-31 23:00", others=BACKGROUND, diagnostics=TOTAL)[ALL]
    flux = found / areas(*model_edges("nest")) / 1e-12
    assert flux[:, *cell("nest", 101.3, 20.5)] == approx([1, 0])


@pytest.mark.parametrize("west", [170, -180, -70])
def test_an_inventory_beside_the_date_line_or_in_the_west_is_whole_and_replaces(tmp_path, west):
    sections = {"regions": {"path": regions(A=shapely.box(west, -24, west + 10, -16))}}
    out = write(tmp_path, "hemco", hourly(SO2=3600), None, sections, resolution=0.5)
    found = run_hemco(out.folder, "4x5", "2019-07-01", others=BACKGROUND, diagnostics=TOTAL)
    flux = (found[ALL] - found[OURS])[1] / areas(*model_edges("4x5")) / 1e-12
    assert each_hour(found[OURS]) == approx([1, 1], rel=1e-6)
    assert [flux[cell("4x5", west + 5, lat)] for lat in (-18, 10)] == approx([0, 1], abs=1e-6)
