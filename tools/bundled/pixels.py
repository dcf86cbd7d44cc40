"""The pixels of the bundled rasters: their areas, their overlay with the provinces, and their files."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin
from scipy import ndimage, sparse

WEST, SOUTH, EAST, NORTH = 73, 18, 135, 54
PER_DEGREE = 40
SHAPE = ((NORTH - SOUTH) * PER_DEGREE, (EAST - WEST) * PER_DEGREE)
TRANSFORM = from_origin(WEST, NORTH, 1 / PER_DEGREE, 1 / PER_DEGREE)
RADIUS_KM = 6371.0072
COAST_PIXELS = 24  # about 60 km, for reclaimed land, bridges and the islands that the outline lacks
MANTISSA_BITS = 7


def areas() -> np.ndarray:
    """The true area of each pixel in km², north first."""
    sines = np.sin(np.radians(np.linspace(NORTH, SOUTH, SHAPE[0] + 1)))
    rows = RADIUS_KM**2 * np.radians(1 / PER_DEGREE) * -np.diff(sines)
    return np.broadcast_to(rows[:, None], SHAPE)


def pixel_of(lon: float, lat: float) -> tuple[int, int]:
    return int((NORTH - lat) * PER_DEGREE), int((lon - WEST) * PER_DEGREE)


def around(lon: float, lat: float, reach_km: float) -> tuple[tuple[slice, slice], np.ndarray]:
    """The window that reaches so far from a point, and the distance of its pixels in km."""
    tall = RADIUS_KM * np.radians(1 / PER_DEGREE)
    wide = tall * np.cos(np.radians(lat))
    reach = int(reach_km / wide) + 1
    rows, columns = (
        slice(max(middle - reach, 0), min(middle + reach + 1, size))
        for middle, size in zip(pixel_of(lon, lat), SHAPE, strict=True)
    )
    south = np.arange(rows.start, rows.stop) + 0.5 - (NORTH - lat) * PER_DEGREE
    east = np.arange(columns.start, columns.stop) + 0.5 - (lon - WEST) * PER_DEGREE
    return (rows, columns), np.hypot(south[:, None] * tall, east * wide)


def overlay(provinces: gpd.GeoDataFrame) -> sparse.csr_array:
    """Province by pixel: the part of the pixel that the province covers."""
    rows = []
    for shape in provinces.geometry:
        part = rasterize([shape], SHAPE, transform=TRANSFORM, dtype="uint8").astype(float)
        row, column = np.nonzero(rasterize([shape.boundary], SHAPE, transform=TRANSFORM, all_touched=True))
        step = 1 / PER_DEGREE
        west, north = WEST + column * step, NORTH - row * step
        boxes = shapely.box(west, north - step, west + step, north)
        part[row, column] = shapely.area(shapely.intersection(boxes, shape)) / shapely.area(boxes)
        rows.append(sparse.csr_array(part.reshape(1, -1)))
    return sparse.vstack(rows, format="csr")


def covered(parts: sparse.csr_array) -> np.ndarray:
    """The part of each pixel that lies inside the outline."""
    return np.minimum(parts.sum(axis=0), 1).reshape(SHAPE)


def with_coastal_sea(inside: np.ndarray, abroad: gpd.GeoSeries) -> np.ndarray:
    """The pixels that touch the outline, and those of the sea off it to which no other country is nearer."""
    foreign = rasterize(abroad.cx[WEST:EAST, SOUTH:NORTH], SHAPE, transform=TRANSFORM, all_touched=True) > 0  # type: ignore[misc]
    distance = ndimage.distance_transform_edt(inside == 0)
    return (inside > 0) | ((distance <= COAST_PIXELS) & (distance < ndimage.distance_transform_edt(~foreign)))


def scale_factors(counts: np.ndarray, parts: sparse.csr_array, totals: np.ndarray) -> np.ndarray:
    """Factors with which the overlay gives each province's total. Shared pixels make this an iteration.

    A pixel beyond the outline has the factor of the nearest one inside.
    """
    inside = covered(parts)
    used = np.flatnonzero(inside)
    parts = parts[:, used]
    values, cover, factors = counts.ravel()[used], parts.sum(axis=0), np.ones(len(used))
    for _ in range(500):
        misfit = np.log(totals / (parts @ (values * factors)))
        if np.abs(misfit).max() < 1e-7:
            scale = np.zeros(SHAPE)
            scale.flat[used] = factors
            nearest = ndimage.distance_transform_edt(inside == 0, return_distances=False, return_indices=True)
            return scale[tuple(nearest)]
        factors *= np.exp(misfit @ parts / cover)
    raise ArithmeticError("the scaling to provincial totals did not converge")


def trim(counts: np.ndarray) -> np.ndarray:
    """Round to few distinct values, which compress well."""
    mantissa, exponent = np.frexp(counts)
    return np.ldexp(np.round(mantissa * 2**MANTISSA_BITS), exponent - MANTISSA_BITS)


def write_raster(path: Path, counts: np.ndarray, unit: str, method: str, credit: str) -> None:
    height, width = counts.shape
    step = (EAST - WEST) / width
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=height,
        width=width,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=from_origin(WEST, NORTH, step, step),
        tiled=True,
        compress="deflate",
        zlevel=9,
    ) as raster:
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=method, TIFFTAG_COPYRIGHT=credit, kind="count")
        raster.units = [unit]
        raster.write(counts.astype("float32"), 1)
