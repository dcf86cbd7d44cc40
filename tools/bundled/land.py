"""The world's land, as one bit for each pixel of 0.1°."""

from pathlib import Path

import geopandas as gpd
import rasterio
from rasterio.features import rasterize
from rasterio.transform import from_origin


def write_land(world: Path, path: Path) -> None:
    """A pixel is land if its centre lies in a unit of Natural Earth's admin-1 layer."""
    transform = from_origin(-180, 90, 0.1, 0.1)
    units = gpd.read_file(world, layer="states_provinces").geometry
    land = rasterize(units, (1800, 3600), transform=transform, dtype="uint8")
    profile = {"nbits": 1, "tiled": True, "compress": "deflate", "zlevel": 9}
    with rasterio.open(path, "w", "GTiff", 3600, 1800, 1, "EPSG:4326", transform, "uint8", **profile) as file:
        file.update_tags(
            TIFFTAG_IMAGEDESCRIPTION="1 where the centre of the pixel is on land or on a lake.",
            TIFFTAG_COPYRIGHT="Natural Earth 1:10m admin-1, version 4.1.0 (public domain)",
        )
        file.write(land, 1)
