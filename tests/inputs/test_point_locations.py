"""The positions of points in tables."""

import pandas as pd
import pytest
import shapely
from pytest import approx

from gridinv import Grid, InputError
from gridinv.core.problems import Notes
from gridinv.inputs.point_locations import read_point_locations
from gridinv.inputs.regions import read_regions
from gridinv.io.checksums import InputFiles
from gridinv.recipe.proxies import PointsSpec
from gridinv.recipe.schema import RegionsSpec
from tests.world import Placed, regions, totals


def allocate(table, **keys):
    """100 t on two cells, which lie from 30°E to 31°E, south and north of the equator."""
    region, grid = regions(A=shapely.box(30, -1, 31, 1)), Grid.from_bounds((30, -1, 31, 1), 1)
    proxy = {"points": pd.DataFrame(table), **keys}
    return Placed(totals(A=100), region, {"p": proxy}, grid, sectors={"s": "p"})


def test_the_key_that_the_refusal_names_gives_the_order_of_coordinates():
    table = {"Coordinates": ["-0.5, 30.5", "0.5, 30.5"], "weight": [1, 3]}
    with pytest.raises(InputError, match='coordinate_order = "lat, lon"'):
        allocate(table)
    placed = allocate(table, coordinate_order="lat, lon")
    assert (placed.cells, placed.warnings) == (approx([25, 75]), [])


def test_an_order_for_separate_columns_is_not_ignored_in_silence():
    placed = allocate({"lon": [30.5], "lat": [0.5]}, coordinate_order="lat, lon")
    assert placed.warned("`coordinate_order` is ignored")


@pytest.mark.parametrize("crs", [None, "EPSG:4210"])  # Arc 1960 lies within 400 m of WGS84
def test_a_header_s_hemisphere_holds_in_any_datum(crs):
    assert allocate({"Longitude (°E)": [30.5], "Latitude (°S)": [0.5]}, crs=crs).cells == approx([100, 0])


def test_the_cement_tracker_has_both_coordinates_in_one_cell(real_data):
    path = real_data / "points/Global-Cement-and-Concrete-Tracker_July-2025.xlsx"
    where = {"Country/Area": "China", "Operating status": "operating"}
    spec = PointsSpec(points=path, sheet="Plant Data", where=where, coordinate_order="lat, lon")
    provinces = read_regions(RegionsSpec(), InputFiles(), Notes())
    plants = read_point_locations(path, spec, provinces, InputFiles(), Notes(), "cement", [])
    rows = pd.read_excel(path, "Plant Data", engine="calamine").iloc[plants.table.rows - 2]
    lat, lon = rows["Coordinates"].str.split(",", expand=True).astype(float).to_numpy().T
    assert (plants.lon, plants.lat) == (approx(lon), approx(lat))
    assert (plants.region >= 0).sum() == 1016


def test_point_sources_take_the_order_of_coordinates_too():
    plants = pd.DataFrame({"Coordinates": ["-0.5, 30.5"], "value": 40})
    keys = {"set": {"sector": "s", "species": "X", "unit": "t"}, "coordinate_order": "lat, lon"}
    region, grid = regions(A=shapely.box(30, -1, 31, 1)), Grid.from_bounds((30, -1, 31, 1), 1)
    placed = Placed(totals(A=100), region, {}, grid, sectors={"s": "area"}, sources={"path": plants, **keys})
    assert placed.cells == approx([40 + 30, 30])
