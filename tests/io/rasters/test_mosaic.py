import numpy as np
import pytest
from pytest import approx

from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.mosaic import mosaic
from gridinv.recipe.proxies import RasterSpec
from tests.world import write_tiff


@pytest.fixture
def raster(tmp_path):
    def opened(values, west, north=1):
        path = write_tiff(tmp_path / f"{west}_{north}.tif", np.array(values, float), west, north)
        return open_gdal(path, RasterSpec(raster=path, kind="count"))

    return opened


def test_a_pixel_that_another_raster_cuts_is_shared_by_area(raster):
    both = mosaic("both", [raster([[4, 8]], 0), raster([[100, np.nan]], 1.25)])
    assert both.x_edges.tolist() == [0, 1, 1.25, 2, 2.25, 3.25]
    assert both.store.read(slice(0, 1), slice(0, 5))[0] == approx([4, 2, 6 + 75, 25, np.nan], nan_ok=True)
    assert both.store.read(slice(0, 1), slice(2, 4))[0] == approx([81, 25])


def test_rows_are_shared_by_their_true_area(raster):
    both = mosaic("both", [raster([[1]], 0, 61), raster([[0]], 0, 60.5)])
    low, middle, high = np.sin(np.radians([60, 60.5, 61]))
    shares = [0, (middle - low) / (high - low), (high - middle) / (high - low)]
    assert both.store.read(slice(0, 3), slice(0, 1)).ravel() == approx(shares)


def test_tiles_whose_edges_differ_by_rounding_meet_and_an_absent_one_is_zero(raster):
    tiles = mosaic("tiles", [raster([[1]], 0), raster([[2]], 1 + 1e-7)], np.array([[2, 0, 3, 1]]))
    assert tiles.store.read(slice(0, 1), slice(0, tiles.x_edges.size - 1)).tolist() == [[1, 2, 0]]
