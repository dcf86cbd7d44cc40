"""Regions as ArcGIS, QGIS and web maps save them."""

import zipfile

import pandas as pd
import pytest
import shapely
from pytest import approx

from gridinv import InputError
from tests.world import Placed, regions, row, shapes, span, totals

KRASOVSKY = "+proj=lcc +lat_1=25 +lat_2=47 +lon_0=105 +ellps=krass"
LAYER = regions(北京市=span(0, 1.25), 天津市=span(1.25, 2))


def place(where, cells=2, table=None, **keys):
    table = totals(Beijing=100, Tianjin=3) if table is None else table
    return Placed(table, {"path": where, **keys}, None, row(cells), sectors={"s": "area"})


def shapefile(folder, layer=LAYER, without=(), **options):
    layer.to_file(folder / "省.shp", **options)
    for suffix in without:
        (folder / f"省{suffix}").unlink()
    return folder / "省.shp"


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
@pytest.mark.parametrize("without", [(), (".cpg",), (".cpg", ".prj")])
@pytest.mark.parametrize("packed", [None, "", "folder/"])
def test_a_shapefile_reads_alike_however_it_was_saved(tmp_path, encoding, without, packed):
    path = shapefile(tmp_path, LAYER.rename(columns={"name": "名称"}), without, encoding=encoding)
    if packed is not None:
        parts, path = list(tmp_path.iterdir()), tmp_path / "all.zip"
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, packed + part.name)
    placed = place(path)
    assert placed.cells == approx([80, 23])
    assert placed.balance["region"].tolist() == ["北京市", "天津市"]
    assert placed.warned("states no CRS") == (".prj" in without)


@pytest.mark.parametrize(
    ("name", "encoding", "without"),
    [("Bogotá", "cp1252", ()), ("Conceição", "cp1252", [".cpg"]), ("盱眙", "gbk", [".cpg"])],
)
def test_a_shapefile_keeps_accented_letters_and_rare_characters(tmp_path, name, encoding, without):
    path = shapefile(tmp_path, regions(**{name: span(0, 2)}), without, encoding=encoding)
    assert place(path, table=totals(**{name: 1})).balance["region"].tolist() == [name]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".fgb", ".csv"])
def test_other_formats_read_alike(tmp_path, suffix):
    path = tmp_path / f"regions{suffix}"
    LAYER.to_wkt().to_csv(path, index=False) if suffix == ".csv" else LAYER.to_file(path)
    assert place(path).cells == approx([80, 23])


def test_a_projected_file_is_read_in_its_crs_and_needs_one(tmp_path):
    projected = LAYER.assign(geometry=shapely.segmentize(LAYER.geometry, 0.01)).to_crs(KRASOVSKY)
    assert place(shapefile(tmp_path, projected)).cells == approx([80, 23], rel=1e-4)
    with pytest.raises(InputError, match='row 1: .* not a longitude and latitude.*crs = "EPSG'):
        place(shapefile(tmp_path, projected, [".prj"]))
    assert place(tmp_path / "省.shp", crs=KRASOVSKY).cells == approx([80, 23], rel=1e-4)


def test_a_bow_tie_is_repaired_and_keeps_both_wings():
    bow = shapely.Polygon([(100, 20), (102, 21), (102, 20), (100, 21)])
    placed = place(regions(A=bow), table=totals(A=100))
    assert placed.cells == approx([50, 50])
    assert placed.warned("rows 1", "repaired")


def test_features_that_share_a_name_are_one_region():
    layer = shapes([span(0, 0.25), span(1, 1.5), span(1.25, 1.75)], name=["A", "a", "A"])
    assert place(layer, table=totals(A=100)).cells == approx([25, 75])


def test_a_city_is_not_its_province():
    with pytest.raises(InputError, match='"吉林省" is not one of the regions'):
        place(regions(吉林市=span(0, 1)), table=totals(吉林省=1))
    assert place(regions(吉林市=span(0, 1), 长春市=span(1, 2)), table=totals(吉林=1, 长春=2)).cells == approx(
        [1, 2]
    )


def test_a_file_of_several_layers_needs_a_choice(tmp_path):
    for name in ("provinces", "cities"):
        LAYER.to_file(tmp_path / "both.gpkg", layer=name)
    with pytest.raises(InputError, match="2 layers.*layer ="):
        place(tmp_path / "both.gpkg")
    assert place(tmp_path / "both.gpkg", layer="cities").cells == approx([80, 23])


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
@pytest.mark.parametrize("keep", [0, 0.3, 0.8])
def test_a_shapefile_that_is_cut_short_is_refused(tmp_path, suffix, keep):
    part = shapefile(tmp_path).with_suffix(suffix)
    part.write_bytes(part.read_bytes()[: int(keep * part.stat().st_size)])
    with pytest.raises(InputError, match="省.shp"):
        place(tmp_path / "省.shp")


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (shapes([shapely.Point(100, 20)], name=["A"]), "row 1: is a Point, but polygons are needed"),
        (shapes([shapely.box(20, 100, 21, 101)], name=["A"]), "look swapped"),
        (shapes([span(0, 1)], title=["A"], area=[1]), 'Set name = "..."'),
        (pd.DataFrame({"name": ["A"], "wkt": ["POLYGON((100 20, 101"]}), "row 1: .* is not valid WKT"),
    ],
)
def test_a_layer_that_cannot_serve_says_why(layer, message):
    with pytest.raises(InputError, match=message):
        place(layer, table=totals(A=1))


def test_far_namesakes_are_one_region_but_are_warned_of():
    layer = shapes([span(0, 0.2), span(1.8, 2)], name=["朝阳区", "朝阳区"])
    assert place(layer, table=totals(朝阳区=1)).warned("far apart", "朝阳区 (rows 1, 2)")
