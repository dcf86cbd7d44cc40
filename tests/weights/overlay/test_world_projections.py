"""A uniform density gives each cell its share of the area, also where a map of the world is interrupted."""

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from pytest import approx

from gridinv import Grid, InputError
from tests.world import Placed, regions, totals, write_tiff

STEP = 10_000


def allocate(path, west, south, **keys):
    """100 t in four cells of 1° in a row."""
    cells = [
        shapely.box((x + 180) % 360 - 180, south, (x + 180) % 360 - 179, south + 1)
        for x in west + np.arange(4)
    ]
    grid = Grid.from_bounds((west, south, west + 4, south + 1), 1)
    proxy = {"p": {"raster": path, "kind": "density", **keys}}
    return Placed(totals(A=100), regions(A=shapely.union_all(cells)), proxy, grid)


@pytest.mark.parametrize("kind", ["density", "count"])
@pytest.mark.parametrize(
    ("crs", "west", "south"),
    [
        ("ESRI:54009", 176, -17),
        ("ESRI:54009", 178, 65),
        ("ESRI:54008", 178, 65),
        ("EPSG:6933", 178, -17),
        ("+proj=moll +lon_0=150", -32, 70),
        ("ESRI:54052", -42, 65),
        ("ESRI:54052", -102, -30),
        ("ESRI:54052", 78, -50),
    ],
)
def test_cells_at_an_interruption_get_their_share(tmp_path, crs, west, south, kind):
    _, y = Transformer.from_crs(4326, crs, always_xy=True).transform(0, south + 0.5)
    path = write_tiff(
        tmp_path / "p.tif", np.ones((24, 4020), "uint8"), -2010 * STEP, y + 12 * STEP, STEP, crs
    )
    assert allocate(path, west, south, kind=kind).cells == approx([25] * 4, rel=1e-3)


def test_a_mercator_raster_may_run_on_beyond_180(tmp_path):
    edge = np.pi * 6378137
    path = write_tiff(tmp_path / "p.tif", np.array([[1.0, 4]]), edge - 3e5, 2e5, 3e5, "EPSG:3857")
    assert allocate(path, 178, 0).cells == approx([10, 10, 40, 40], rel=1e-3)


def test_a_clip_that_reaches_off_the_globe_is_known_to_cover_part_of_a_region(tmp_path):
    x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(178, 0.5)
    path = write_tiff(tmp_path / "p.tif", np.ones((40, 40)), x, y + 20 * STEP, STEP, "ESRI:54009")
    assert allocate(path, 176, 0).warned("has data for only a part of A (50 %)")


def test_a_region_that_passes_the_horizon_of_a_projection_is_refused(tmp_path):
    path = write_tiff(tmp_path / "p.tif", np.ones((40, 40)), 6e6, 2e5, STEP, "+proj=ortho +R=6371000")
    with pytest.raises(
        InputError, match="p.tif: a region crosses the edge of the raster's projection.*gdalwarp"
    ):
        allocate(path, 88, 0)
