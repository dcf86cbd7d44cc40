"""Where a HEMCO inventory replaces others. The regions A and B lie inland, in Laos and Myanmar."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from tests.conftest import ROOT
from tests.model_world import write
from tests.world import points, regions, totals

IN_A, IN_B = (100.5, 20.5), (101.5, 20.5)


def masked(out, *places, name="MASK"):
    """Whether each place is in the mask, for each of its years."""
    with xr.open_dataset(out.folder / f"{name.lower()}.nc") as file:
        return [(file[name].sel(lon=x, lat=y, method="nearest") == 1).values.tolist() for x, y in places]


def test_a_species_replaces_others_only_in_the_regions_that_report_it(tmp_path):
    table = pd.concat([totals(species="CO", A=1, B=0), totals(species="SO2", A=1, B=None)])
    out = write(tmp_path, "hemco", table)
    assert masked(out, IN_A, IN_B, (102.15, 20.5)) == [[True], [True], [False]]
    assert masked(out, IN_A, IN_B, name="MASK_2") == [[True], [False]]


def test_a_region_is_replaced_only_in_the_years_that_it_reports(tmp_path):
    out = write(tmp_path, "hemco", pd.concat([totals(year=2018, A=1), totals(A=1, B=1)]))
    assert masked(out, IN_A, IN_B) == [[True, True], [False, True]]


def test_hourly_files_replace_a_species_only_in_the_years_that_have_its_totals(tmp_path):
    table = pd.concat([totals(species="CO", A=1), totals(year=2020, A=1)])
    out = write(tmp_path, "hemco", table, days=["2019-12-31", "2020-01-01"])
    assert masked(out, IN_A) + masked(out, IN_A, name="MASK_2") == [[True, False], [False, True]]


def test_days_of_another_year_take_the_mask_of_the_base_year(tmp_path):
    table = pd.concat([totals(year=2018, A=1), totals(A=1, B=1)])
    assert masked(write(tmp_path, "hemco", table, days="2024-07-01", base_year=2018), IN_A, IN_B) == [
        [True],
        [False],
    ]


def test_a_national_total_replaces_others_in_regions_that_get_no_share_of_it(tmp_path):
    sections = {"proxies": {"plants": {"points": points(0.5)}}}
    out = write(tmp_path, "hemco", totals(national=1), {"split": "plants"}, sections)
    assert masked(out, IN_A, IN_B) == [[True], [True]]


def test_land_beyond_the_grid_keeps_the_other_inventories(tmp_path):
    out = write(tmp_path, "hemco", totals(A=1, B=1), resolution=1, bounds=[100, 20, 101, 21])
    assert masked(out, IN_A, IN_B) == [[True], [False]]


@pytest.mark.parametrize("shrunk", [0, 0.06])
def test_the_mask_takes_the_sea_that_is_nearest_to_the_regions(tmp_path, shrunk):
    """A boundary that stops short of the coast gives the same sea."""
    provinces = gpd.read_file(ROOT / "shapefiles/china_provinces.shp")
    shapes = provinces.set_index("name").geometry
    sections = {"regions": {"path": regions(Fujian=shapes["Fujian"].buffer(-shrunk))}}
    out = write(tmp_path, "hemco", totals(Fujian=1), None, sections)
    near_fujian, near_taiwan, taipei, jiangxi = (119.4, 24.9), (120.3, 24.5), (121.5, 25.05), (115, 27)
    assert masked(out, near_fujian, near_taiwan, taipei, jiangxi) == [[True], [False], [False], [False]]


def test_the_mask_ends_250_km_from_the_coast(tmp_path):
    sections = {"regions": {"path": regions(Island=shapely.box(-31, 0, -30, 1))}}
    out = write(tmp_path, "hemco", totals(Island=1), None, sections)
    assert masked(out, (-27.9, 0.5), (-27.5, 0.5)) == [[True], [False]]


def test_the_cost_of_whole_cells_is_stated_for_both_sides_of_the_border(tmp_path):
    # The cells of 4 × 5 end at 97.5, 102.5 and 107.5°E, and at 20 and 24°N. A has four fifths of the first,
    # whose rest is B. It has a fifth of the second, and so a fifth of its own mass is there.
    shapes = regions(A=shapely.box(98.5, 20, 103.5, 24), B=shapely.box(97.5, 20, 98.5, 24))
    out = write(tmp_path, "hemco", totals(A=1), None, {"regions": {"path": shapes}}, geos_chem="4x5")
    km2 = 6371.0072**2 * np.radians(1) * (np.sin(np.radians(24)) - np.sin(np.radians(20)))
    assert "At 4x5, 20 % of the X lies in cells that also keep" in out.warnings
    assert f"{km2:,.0f} km² of neighbouring land loses them (including land of B)" in out.warnings
