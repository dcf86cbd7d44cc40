"""From the offset coordinates of Chinese web maps back to WGS84.

GCJ-02 (Amap, Tencent) and BD-09 (Baidu) have no official formulae. These are the ones in common
use, which run from WGS84 to the map; they are inverted by iteration.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gridinv.recipe.base import Datum

Pair = tuple[np.ndarray, np.ndarray]

# GCJ-02 turns its offsets from metres into degrees on the Krasovsky ellipsoid.
_AXIS = 6378245.0
_ECCENTRICITY_SQUARED = 0.00669342162296594323


def _waves(degrees: np.ndarray, *terms: tuple[float, float]) -> np.ndarray:
    """A sum of sines, each given as its amplitude and its period in degrees."""
    return np.sum([size * np.sin(2 * np.pi * degrees / period) for size, period in terms], axis=0) * 2 / 3


def _gcj_from_wgs84(lon: np.ndarray, lat: np.ndarray) -> Pair:
    x, y = lon - 105, lat - 35
    shared = 0.1 * x * y + _waves(x, (20, 1 / 3), (20, 1))
    east = 300 + x + 2 * y + 0.1 * x**2 + 0.1 * np.sqrt(abs(x)) + shared
    east += _waves(x, (20, 2), (40, 6), (150, 24), (300, 60))
    north = -100 + 2 * x + 3 * y + 0.2 * y**2 + 0.2 * np.sqrt(abs(x)) + shared
    north += _waves(y, (20, 2), (40, 6), (160, 24), (320, 60))
    w = np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2)
    parallel = _AXIS / w * np.cos(np.radians(lat))
    meridian = _AXIS * (1 - _ECCENTRICITY_SQUARED) / w**3
    return lon + np.degrees(east / parallel), lat + np.degrees(north / meridian)


def _baidu_from_gcj(lon: np.ndarray, lat: np.ndarray) -> Pair:
    radius = np.hypot(lon, lat) + 2e-5 * np.sin(np.radians(3000 * lat))
    angle = np.arctan2(lat, lon) + 3e-6 * np.cos(np.radians(3000 * lon))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006


def _undo(shift: Callable[[np.ndarray, np.ndarray], Pair], lon: np.ndarray, lat: np.ndarray) -> Pair:
    # The offset changes slowly with position, so each round gains nearly two digits.
    x, y = lon, lat
    for _ in range(6):
        shifted_x, shifted_y = shift(x, y)
        x, y = x + (lon - shifted_x), y + (lat - shifted_y)
    return x, y


def to_wgs84(lon: ArrayLike, lat: ArrayLike, datum: Datum) -> Pair:
    """WGS84 degrees. Points outside the box around China, where maps have no offset, stay as they are."""
    x, y = np.array(lon, dtype=float), np.array(lat, dtype=float)
    if datum == "WGS84":
        return x, y
    inside = (x >= 72.004) & (x <= 137.8347) & (y >= 0.8293) & (y <= 55.8271)
    points = x[inside], y[inside]
    shifts = {"GCJ-02": [_gcj_from_wgs84], "BD-09": [_baidu_from_gcj, _gcj_from_wgs84]}
    for shift in shifts[datum]:
        points = _undo(shift, *points)
    x[inside], y[inside] = points
    return x, y
