"""Convert the offset coordinates of Chinese web maps to WGS84.

GCJ-02 (Amap, Tencent) and BD-09 (Baidu) have no official formulae. The ones in common use convert from WGS84
to the map, so they are inverted here by iteration.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gridinv.recipe.base import Datum

Pair = tuple[np.ndarray, np.ndarray]

# GCJ-02 turns its offsets from metres into degrees on the Krasovsky ellipsoid.
_SEMI_MAJOR_AXIS = 6378245.0
_ECCENTRICITY_SQUARED = 0.00669342162296594323


def _sum_of_sines(degrees: np.ndarray, *terms: tuple[float, float]) -> np.ndarray:
    """Two thirds of a sum of sines. Each term is an amplitude and a period in degrees."""
    sines = [amplitude * np.sin(2 * np.pi * degrees / period) for amplitude, period in terms]
    return np.sum(sines, axis=0) * 2 / 3


def _gcj_from_wgs84(lon: np.ndarray, lat: np.ndarray) -> Pair:
    x, y = lon - 105, lat - 35
    shared = 0.1 * x * y + _sum_of_sines(x, (20, 1 / 3), (20, 1))
    east = 300 + x + 2 * y + 0.1 * x**2 + 0.1 * np.sqrt(abs(x)) + shared
    east += _sum_of_sines(x, (20, 2), (40, 6), (150, 24), (300, 60))
    north = -100 + 2 * x + 3 * y + 0.2 * y**2 + 0.2 * np.sqrt(abs(x)) + shared
    north += _sum_of_sines(y, (20, 2), (40, 6), (160, 24), (320, 60))
    w = np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2)
    parallel = _SEMI_MAJOR_AXIS / w * np.cos(np.radians(lat))
    meridian = _SEMI_MAJOR_AXIS * (1 - _ECCENTRICITY_SQUARED) / w**3
    return lon + np.degrees(east / parallel), lat + np.degrees(north / meridian)


def _baidu_from_gcj(lon: np.ndarray, lat: np.ndarray) -> Pair:
    radius = np.hypot(lon, lat) + 2e-5 * np.sin(np.radians(3000 * lat))
    angle = np.arctan2(lat, lon) + 3e-6 * np.cos(np.radians(3000 * lon))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006


def _invert(shift: Callable[[np.ndarray, np.ndarray], Pair], lon: np.ndarray, lat: np.ndarray) -> Pair:
    """The positions that ``shift`` moves to (lon, lat)."""
    # The offset changes slowly with position, so each iteration gains nearly two digits.
    x, y = lon, lat
    for _ in range(6):
        shifted_x, shifted_y = shift(x, y)
        x, y = x + (lon - shifted_x), y + (lat - shifted_y)
    return x, y


def to_wgs84(lon: ArrayLike, lat: ArrayLike, datum: Datum) -> Pair:
    """Longitudes and latitudes in WGS84.

    Points outside a box around China are unchanged, since the maps have no offset there.
    """
    x, y = np.array(lon, dtype=float), np.array(lat, dtype=float)
    if datum == "WGS84":
        return x, y
    inside = (x >= 72.004) & (x <= 137.8347) & (y >= 0.8293) & (y <= 55.8271)
    points = x[inside], y[inside]
    shifts = {"GCJ-02": [_gcj_from_wgs84], "BD-09": [_baidu_from_gcj, _gcj_from_wgs84]}
    for shift in shifts[datum]:
        points = _invert(shift, *points)
    x[inside], y[inside] = points
    return x, y
