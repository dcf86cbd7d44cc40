"""Conversion between longitude and latitude and projected coordinates."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer


@lru_cache(maxsize=64)
def _transformer(crs: str, shift_datum: bool) -> Transformer:
    plane = CRS(crs)
    return Transformer.from_crs("EPSG:4326" if shift_datum else plane.geodetic_crs, plane, always_xy=True)


@dataclass(frozen=True)
class Projection:
    """A projected CRS.

    Atmospheric models use WGS84 coordinates unchanged as positions on their own sphere, and a datum shift
    would move them by up to 20 km. ``shift_datum`` is for rasters that declare a real datum.
    """

    crs: str
    shift_datum: bool = False

    def forward(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The projected x and y of longitudes and latitudes in degrees."""
        return self._apply(lon, lat, "FORWARD")

    def inverse(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes, in degrees, of projected points."""
        return self._apply(x, y, "INVERSE")

    def _apply(self, a: np.ndarray, b: np.ndarray, direction: str) -> tuple[np.ndarray, np.ndarray]:
        transformer = _transformer(self.crs, self.shift_datum)
        # pyproj would treat an array of one element as a scalar.
        points = (a.ravel().tolist(), b.ravel().tolist()) if a.size == 1 else (a, b)
        u, v = transformer.transform(*points, direction=direction)  # type: ignore[call-overload]
        return np.reshape(u, a.shape), np.reshape(v, b.shape)

    def lonlat_bounds(self, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float, float, float]:
        """West, south, east and north of a projected rectangle. Across the date line, east exceeds 180."""
        along = np.linspace(0, 1, 33)
        x, y = np.meshgrid(x0 + (x1 - x0) * along, y0 + (y1 - y0) * along)
        lon, lat = self.inverse(x, y)
        if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
            return -180.0, -90.0, 180.0, 90.0  # a corner lies off the globe, as in Mollweide's projection
        centre = lon[16, 16]
        lon = centre + (lon - centre + 180) % 360 - 180
        # The boundary can bulge between the sample points, but by less than their second difference.
        bulge = max(np.abs(np.diff(values, 2, axis)).max() for values in (lon, lat) for axis in (0, 1))
        west, east = lon.min() - bulge, lon.max() + bulge
        south, north = max(lat.min() - bulge, -90), min(lat.max() + bulge, 90)
        pole_x, pole_y = self.forward(np.array([centre, centre]), np.array([-90.0, 90.0]))
        has_pole = (x0 <= pole_x) & (pole_x <= x1) & (y0 <= pole_y) & (pole_y <= y1)
        if has_pole.any() or east - west >= 360:
            west, east = centre - 180, centre + 180
            south, north = (-90 if has_pole[0] else south), (90 if has_pole[1] else north)
        return float(west), float(south), float(east), float(north)
