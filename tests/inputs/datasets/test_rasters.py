import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx

from gridinv import Grid, InputError
from gridinv.inputs.datasets.rasters import tiles_of
from tests.mirror import serve_tile, zipped
from tests.world import Placed, regions, row, span, spread, totals, write_tiff


@pytest.mark.parametrize(
    ("lon", "lat", "tile"),
    [(3.4, 6.5, "R9_C19"), (116.4, 39.9, "R5_C30"), (116.4, 39.05, "R6_C30"), (109.995, 25, "R7_C30")],
)
def test_tiles_do_not_start_on_whole_degrees(lon, lat, tile):
    assert list(tiles_of(shapely.points([lon], [lat]))) == [tile]


def test_only_the_tiles_and_epochs_of_the_run_are_fetched(mirror):
    names = [
        serve_tile(mirror, "ghs-built-nres", year, 7, column, {(lon, 25.5): value})
        for year, west in [(2015, 10), (2020, 90)]
        for column, lon, value in [(29, 109.5, west), (30, 110.5, 100 - west)]
    ]
    years = pd.concat([totals(year=year, A=100) for year in (2017, 2018, 2020)])
    proxies, bounds = {"p": {"dataset": "ghs-built-nres"}}, (109, 25, 111, 26)
    placed = Placed(years, regions(A=shapely.box(*bounds)), proxies, Grid.from_bounds(bounds, 1))
    assert placed.cells == approx([10, 90, 90, 10, 90, 10])
    assert mirror.asked == names
    assert all("2015" in warning or "2020" in warning for warning in placed.warnings)


def test_an_absent_tile_is_sea_but_never_land(mirror):
    def place(*bounds):
        grid, proxies = Grid.from_bounds(bounds, 1), {"p": {"dataset": "ghs-pop"}}
        return Placed(totals(year=2020, A=100), regions(A=shapely.box(*bounds)), proxies, grid)

    serve_tile(mirror, "ghs-pop", 2020, 13, 30, {(110.5, -33.5): 5})
    placed = place(109, -34, 111, -33)
    assert (placed.cells, placed.warnings) == (approx([0, 100]), [])
    with pytest.raises(InputError, match="R13_C31.zip: the server has no such file. Get https://jeodpp"):
        place(119, -34, 121, -33)
    with pytest.raises(InputError, match="has no tile for the regions"):
        place(101, -34, 102, -33)


def test_worldpop_joins_the_countries_of_the_regions_although_their_pixels_differ(mirror, tmp_path):
    for code, west, values in [("esp", -7.25, [-99999, 40, 20]), ("prt", -8.5, [10, 10, -99999])]:
        path = write_tiff(tmp_path / "a.tif", np.float32([values]), west, 40.5, 0.5, nodata=-99999)
        mirror.files[f"worldpop/{code}_ppp_2019_1km_Aggregated_UNadj.tif"] = path.read_bytes()
    bounds = (-8.5, 40, -5.5, 40.5)
    inputs = totals(A=80), regions(A=shapely.box(*bounds))
    placed = Placed(*inputs, {"p": {"dataset": "worldpop"}}, Grid.from_bounds(bounds, 0.5))
    assert placed.cells == approx([10, 10, 0, 20, 30, 10])
    assert len(mirror.asked) == 2
    with pytest.raises(InputError, match=r'no such file.*\n.*where = { country = \["PRT", "FRA"\] }'):
        Placed(*inputs, {"p": {"dataset": "worldpop", "where": {"country": ["Portugal", "FRA"]}}}, row(1))


def test_kummus_band_is_chosen_by_its_description(mirror, tmp_path):
    path = write_tiff(tmp_path / "gdp.tif", np.float32([[[1, 1]], [[1, 3]], [[4, 1]]]))
    with rasterio.open(path, "r+") as file:
        file.descriptions = ["gdp_tot_2018", "gdp_tot_2019", "gdp_tot_2020"]
    mirror.files["kummu-gdp/rast_gdpTot_1990_2024_5arcmin.tif"] = path.read_bytes()
    placed = spread({"dataset": "kummu-gdp"}, 2)
    assert (placed.cells, placed.warnings) == (approx([25, 75]), [])
    assert spread({"dataset": "kummu-gdp", "raster": path, "band": 3}, 2).cells == approx([80, 20])


def test_road_types_are_added_up_as_densities(mirror):
    header = "ncols 1\nnrows 2\nxllcorner 100\nyllcorner 0\ncellsize 30\nNODATA_value -9999\n"
    for kind, values in [(1, "1\n-9999\n"), (2, "1\n2\n")]:
        members = {f"grip4_tp{kind}_dens_m_km2.asc": header + values}
        mirror.files[f"grip4/GRIP4_density_tp{kind}.zip"] = zipped(members)
    bounds, proxies = (100, 0, 130, 60), {"p": {"dataset": "grip4", "where": {"type": [1, 2]}}}
    placed = Placed(totals(A=100), regions(A=shapely.box(*bounds)), proxies, Grid.from_bounds(bounds, 30))
    south = 100 * np.sin(np.radians(30)) / np.sin(np.radians(60))  # both pixels hold 2 m per km²
    assert (placed.cells, placed.warnings) == (approx([south, 100 - south]), [])


def test_livestock_is_of_2020(mirror, tmp_path):
    path = write_tiff(tmp_path / "a.tif", np.float32([[1, 4]]))
    mirror.files["livestock/GLW4-2020.D-DA.GLEAM3-ALL-LU.tif"] = path.read_bytes()
    placed = Placed(totals(year=2010, A=100), regions(A=span(0, 2)), {"p": {"dataset": "livestock"}}, row(2))
    assert placed.cells == approx([20, 80])
    assert placed.warned("2010", "2020")
    assert "kind: density" in placed.dataset.attrs["datasets"]


@pytest.mark.parametrize(("dataset", "remedy"), [("ghs-pop", "Remove `where`"), ("livestock", "animal")])
def test_a_choice_that_a_raster_lacks_is_refused_before_any_download(mirror, dataset, remedy):
    with pytest.raises(InputError, match=f"has no year to choose in `where`.*{remedy}"):
        spread({"dataset": dataset, "where": {"year": 2020}}, 1)
    assert mirror.asked == []
