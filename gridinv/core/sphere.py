"""Areas and distances on the sphere, and the removal of rounding noise from coordinates."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

#: Radius in metres of the sphere with the surface of the WGS84 ellipsoid.
RADIUS = 6_371_007.2
METRES_PER_DEGREE = RADIUS * np.pi / 180

Transform = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def snap(degrees: ArrayLike) -> np.ndarray:
    """Remove rounding noise, so that a computed edge equals the number that a user would type.

    >>> float(snap(70 + 463 * 0.1)), float(snap(1 / 3))
    (116.3, 0.3333333333333333)
    """
    values = np.asarray(degrees, dtype=float)
    decimal = np.round(values, 7)
    return np.where(np.abs(values - decimal) < 2e-12, decimal, values) + 0.0  # adding 0.0 turns -0.0 into 0.0


def wrap(lon: ArrayLike, west: ArrayLike = -180.0) -> np.ndarray:
    """Shift longitudes by multiples of 360 into [west, west + 360). Those already in range are unchanged."""
    values = np.asarray(lon, dtype=float)
    turns = np.floor((values - west) / 360)
    return np.where(turns == 0, values, snap(values - 360 * turns) if turns.any() else 0)


def sine_step(lat0: np.ndarray, lat1: np.ndarray) -> np.ndarray:
    """sin(lat1) - sin(lat0) for latitudes in degrees, in a form that is accurate when they are close."""
    return 2 * np.cos((lat0 + lat1) * (np.pi / 360)) * np.sin((lat1 - lat0) * (np.pi / 360))


def box_areas(lon_edges: np.ndarray, lat_edges: np.ndarray, radius: float = RADIUS) -> np.ndarray:
    """Areas in m² of the boxes between edges, as (lat, lon).

    >>> round(box_areas(np.array([100, 100.1]), np.array([20, 20.1])).item() / 1e6, 3)
    116.15
    """
    return radius**2 * np.outer(sine_step(lat_edges[:-1], lat_edges[1:]), np.radians(np.diff(lon_edges)))


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points on the unit sphere, with x, y and z along a new last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distance(lon0: np.ndarray, lat0: np.ndarray, lon1: np.ndarray, lat1: np.ndarray) -> np.ndarray:
    """Great-circle distance in metres."""
    chord = np.linalg.norm(unit_vectors(lon0, lat0) - unit_vectors(lon1, lat1), axis=-1)
    return 2 * RADIUS * np.arcsin(np.minimum(chord / 2, 1))


def area_scale(to_lonlat: Transform, x: np.ndarray, y: np.ndarray, step: float) -> np.ndarray:
    """Steradians per square unit of a projection at (x, y), or NaN outside the globe.

    The finite differences use 3-D points, so they are also valid at the poles and the date line.
    """
    with np.errstate(invalid="ignore"):
        along = unit_vectors(*to_lonlat(x + step, y)) - unit_vectors(*to_lonlat(x - step, y))
        across = unit_vectors(*to_lonlat(x, y + step)) - unit_vectors(*to_lonlat(x, y - step))
    return np.linalg.norm(np.cross(along, across), axis=-1) / (2 * step) ** 2
