"""Locate shapes among the bundled provinces of China."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely

from gridinv.core.bundled import bundled
from gridinv.core.problems import Notes
from gridinv.core.provinces import province_code
from gridinv.inputs.regions.locating import largest_overlap
from gridinv.io.checksums import InputFiles
from gridinv.io.vectors.features import read_features
from gridinv.recipe.schema import RegionsSpec

BUNDLED_PROVINCES = bundled("shapefiles") / "china_provinces.shp"
#: Taiwan, Hong Kong and Macao, which China's national statistics leave out.
BEYOND_MAINLAND = ("710000", "810000", "820000")


@cache
def _provinces() -> tuple[np.ndarray, np.ndarray]:
    """The codes and shapes of the bundled provinces. They are shared, so they must not be changed."""
    features = read_features(
        BUNDLED_PROVINCES, RegionsSpec(), "polygons", InputFiles(), Notes(), "", ["name"]
    )
    names = features.table.text(features.table.require("name"))
    return np.array(list(map(province_code, names)), dtype=object), features.shapes


@cache
def _boundary() -> shapely.Geometry:
    """The union of the bundled provinces, prepared for fast tests of containment."""
    boundary = shapely.union_all(_provinces()[1])
    shapely.prepare(boundary)
    return boundary


def provinces_of(shapes: np.ndarray) -> list[str | None]:
    """The code of the bundled province in or near which most of each shape lies, or None."""
    codes, provinces = _provinces()
    return [None if index < 0 else codes[index] for index in largest_overlap(shapes, provinces, 0.5)]


def below_province(shapes: np.ndarray) -> np.ndarray:
    """Whether each shape is under two thirds of the bundled province in which it lies."""
    provinces = _provinces()[1]
    index = largest_overlap(shapes, provinces, 0.5)
    return (index >= 0) & (3 * shapely.area(shapes) < 2 * shapely.area(provinces)[index])


def mostly_in_china(shapes: np.ndarray) -> np.ndarray:
    """Whether most of each shape lies within the bundled provinces."""
    china = _boundary()
    inside = shapely.contains_properly(china, shapes)
    lattice = np.meshgrid(*[(np.arange(24) + 0.5) / 24] * 2)
    for index in np.flatnonzero(~inside & shapely.intersects(china, shapes)):
        west, south, east, north = shapes[index].bounds
        x, y = west + (east - west) * lattice[0], south + (north - south) * lattice[1]
        within, middle = shapely.contains_xy(shapes[index], x, y), shapes[index].point_on_surface()
        votes = shapely.contains_xy(china, np.append(x[within], middle.x), np.append(y[within], middle.y))
        inside[index] = votes.mean() > 0.5
    return inside


def beyond_mainland(shapes: np.ndarray, codes: Sequence[str | None], locate: bool) -> np.ndarray:
    """A mask of the regions that are Taiwan, Hong Kong or Macao, or with ``locate``, lie within them."""
    outside = np.isin(np.array(codes, dtype=str), BEYOND_MAINLAND)
    no_code = np.array([code is None for code in codes])
    near = no_code & shapely.intersects(shapely.envelope(shapes), shapely.box(113, 21, 123, 26))
    if locate and near.any():
        outside[near] = [code in BEYOND_MAINLAND for code in provinces_of(shapes[near])]
    return outside
