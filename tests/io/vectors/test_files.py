"""Vector files whose format or name GDAL would not take as it is."""

import shutil
from pathlib import Path

import pytest
import shapely
from pytest import approx

from gridinv import InputError
from tests.world import Placed, regions, row, shapes, span, totals

REGION = regions(A=span(0, 2))
POINTS = shapes(shapely.points([100.5, 101.5], 20.5), weight=[1, 3])
PROXIES = {
    "points": POINTS,
    "lines": shapes(
        [shapely.LineString([(lon, 20.2), (lon, 20.8)]) for lon in (100.5, 101.5)], weight=[1, 3]
    ),
    "polygons": shapes([span(0, 1), span(1, 2)], weight=[1, 3]),
}


def cells(where=REGION, **proxy):
    return Placed(totals(A=100), where, {"p": proxy}, row(2), sectors={"s": "p"}).cells


@pytest.mark.parametrize("kind", PROXIES)
@pytest.mark.parametrize(
    ("name", "options"),
    [("p.parquet", {"write_covering_bbox": True}), ("p.geoparquet", {"geometry_encoding": "geoarrow"})],
)
def test_geoparquet_serves_as_regions_and_as_every_kind_of_proxy(tmp_path, kind, name, options):
    REGION.assign(tags=[["a", "b"]], centre=POINTS.geometry[:1]).to_parquet(tmp_path / "regions.parquet")
    PROXIES[kind].to_crs(3857).to_parquet(tmp_path / name, **options)
    assert cells({"path": tmp_path / "regions.parquet"}, **{kind: tmp_path / name}) == approx([25, 75])


def test_a_parquet_file_with_columns_of_coordinates_is_read_by_them(tmp_path):
    PROXIES["polygons"].assign(lon=[101.5, 100.5], lat=20.5).to_parquet(tmp_path / "sites.parquet")
    assert cells(points=tmp_path / "sites.parquet") == approx([75, 25])


def test_damaged_geoparquet_is_refused(tmp_path):
    POINTS.to_parquet(path := tmp_path / "p.parquet")
    path.write_bytes(b"PAR1" + bytes(60) + path.read_bytes()[64:])
    with pytest.raises(InputError, match="p.parquet: cannot be read as GeoParquet"):
        cells(points=path)


@pytest.mark.parametrize("stem", ["new!p", "p;2", "go!/p", "p}", "zip:p", "p?a#b"])
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip"])
def test_a_file_name_is_taken_literally(tmp_path, monkeypatch, stem, suffix):
    monkeypatch.chdir(tmp_path)
    Path("made").mkdir()
    POINTS.to_file(f"made/p{suffix.replace('.zip', '.shp')}")
    if suffix == ".zip":
        shutil.move(shutil.make_archive("p", "zip", "made"), "made")
    try:
        Path(stem).parent.mkdir(exist_ok=True)
        for file in Path("made").iterdir():
            file.rename(stem + file.suffix)
    except OSError:
        pytest.skip("this file system does not allow the name")
    layer = Path(stem).name if suffix == ".shp" else "p"
    assert cells(points=stem + suffix, layer=layer) == approx([25, 75])
