import io

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

from gridinv import BalanceError, InputError
from gridinv.writers.gis import features, geopackage
from tests.gis_world import KM2, files_limited_to, raster, run, tables
from tests.world import output_of, points, totals


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    out = tmp_path_factory.mktemp("geopackage")
    known = points(0.5, name="甲厂", sector="power", species="X", year=2019, value=4, unit="t")
    run(
        out,
        totals=tables(totals(A=100, B=40), totals("power", A=12, B=5), totals("dump", A=8)),
        sources={"path": known},
        proxies={
            "plants": {"points": points(1.2, 1.7, 3.5, name=["a", "b", "c"], weight=[1, 3, 9])},
            "population": raster([10, 30, 0, 0]),
        },
        sectors={
            "s": {"proxy": "p"},
            "power": {"proxy": "plants"},
            "dump": {"proxy": "area", "medium": "soil"},
        },
        grids={"g": {"resolution": 1, "bounds": [100, 20, 103, 22], "formats": ["geopackage"]}},
    )
    return out / "g" / "emissions.gpkg"


def test_gdal_finds_the_cells_that_hold_mass_in_their_places(path):
    listed = output_of("ogr2ogr", "-f", "CSV", "/vsistdout/", path, "cells", "-lco", "GEOMETRY=AS_WKT")
    cells = pd.read_csv(io.StringIO(listed))
    assert gpd.GeoSeries.from_wkt(cells["WKT"]).bounds.to_numpy().tolist() == [
        [100, 20, 101, 21],
        [101, 20, 102, 21],
    ]
    assert cells["X_2019_kg"].tolist() == approx([29000, 83000])
    assert cells["X_soil_2019_kg"].tolist() == approx([4000, 4000])
    assert cells["X_2019_kg_per_km2"].tolist() == approx([29000 / KM2, 83000 / KM2])
    assert cells["population_2019"].tolist() == approx([10, 30])


def test_regions_have_their_whole_totals_and_no_value_without_people(path):
    regions = gpd.read_file(path, layer="regions").set_index("name")
    assert regions["X_2019_kg"].tolist() == approx([112000, 45000])
    assert regions["X_2019_kg_per_capita"].tolist() == approx([2800, float("nan")], nan_ok=True)
    assert regions.geometry["B"].bounds == (102, 20, 104, 21)


def test_known_sources_and_the_points_of_proxies_have_their_own_mass(path):
    sources = gpd.read_file(path, layer="sources").set_index("name")
    assert sources["emission_kg"].to_dict() == approx({"甲厂": 4000, "a": 2000, "b": 6000, "c": 5000})
    assert sources["placed_by"].tolist() == ["known source", "plants", "plants", "plants"]
    assert sources["in_grid"].tolist() == [True, True, True, False]
    assert sources.geometry.x.tolist() == [100.5, 101.2, 101.7, 103.5]


def test_a_weighted_sum_has_one_row_for_a_source_of_two_species(tmp_path):
    known = points(0.5, 0.5, name="k", sector="s", species=["CO", "Co"], year=2019, value=[1, 2], unit="t")
    both = tables(totals(species="CO", A=10), totals(species="Co", A=20))
    run(
        tmp_path,
        ["geopackage"],
        totals=both,
        sources={"path": known},
        sums={"S": {"factors": {"CO": 2, "Co": 3}}},
    )
    sources = gpd.read_file(tmp_path / "g/emissions.gpkg", layer="sources")
    assert sources.loc[sources["species"] == "S", "emission_kg"].tolist() == [8000]
    sums = gpd.read_file(tmp_path / "g/emissions.gpkg", layer="cells").filter(regex="2019_kg$").sum()
    assert sums.to_dict() == approx({"CO_2019_kg": 10000, "Co_v2_2019_kg": 20000, "S_2019_kg": 80000})


def test_a_run_with_no_mass_has_empty_layers(tmp_path):
    run(tmp_path, ["geopackage"], totals={"path": totals(A=0)})
    assert [
        len(gpd.read_file(tmp_path / "g/emissions.gpkg", layer=name)) for name in ("cells", "sources")
    ] == [0, 0]


def test_columns_past_the_limit_go_on_in_another_layer(tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "MOST_COLUMNS", 9)
    run(tmp_path, ["geopackage"], totals=tables(totals(A=1), totals(year=2020, A=2)))
    assert gpd.read_file(tmp_path / "g/emissions.gpkg", layer="cells_2")["X_2020_kg"].tolist() == approx(
        [500, 1500]
    )


def test_too_many_cells_are_refused_before_writing(tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "MOST_NUMBERS", 100)
    with pytest.raises(InputError, match="3 cells.*geotiff"):
        run(tmp_path / "out", ["geopackage"])
    assert not (tmp_path / "out").exists()


def test_a_lost_cell_fails_the_run(tmp_path, monkeypatch):
    filled = features.filled_cells
    monkeypatch.setattr(features, "filled_cells", lambda *given: filled(*given)[1:])
    with pytest.raises(BalanceError, match="emissions.gpkg"):
        run(tmp_path, ["geopackage"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("size", [1000, 70_000, 97_000, 113_000])
def test_a_full_disk_is_a_message_and_leaves_nothing(tmp_path, size):
    with pytest.raises(InputError, match="cannot be written"), files_limited_to(size):
        run(tmp_path, ["geopackage"])
    assert not (tmp_path / "g").exists()
