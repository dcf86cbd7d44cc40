"""Conversion between longitude and latitude and projected coordinates."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from pyproj import CRS, Transformer

Bounds = tuple[float, float, float, float]  # west, south, east, north

#: Points stay this many degrees (1 mm) from an interruption, so that they are projected to the right side.
_CLEARANCE = 1e-8


@lru_cache(maxsize=64)
def _transformer(crs: str, shift_datum: bool) -> Transformer:
    plane = CRS(crs)
    return Transformer.from_crs("EPSG:4326" if shift_datum else plane.geodetic_crs, plane, always_xy=True)


@lru_cache(maxsize=64)
def _period(crs: str) -> float | None:
    """The range of x after which the map repeats, as Mercator's does, or None if it does not."""
    plane = CRS(crs)
    if plane.is_geographic:
        return round(2 * np.pi / plane.axis_info[0].unit_conversion_factor, 6)
    x, _ = Projection(crs).forward(*np.meshgrid([1.0, 11, 21, 31], [5.0, 50]))
    if not (np.isfinite(x).all() and np.allclose(x[0], x[1], rtol=1e-9)):
        return None
    return float(36 * abs(np.median(np.diff(x[0]))))


@lru_cache(maxsize=128)
def _interruptions(projection: "Projection", lat: float) -> tuple[float, ...]:
    """The longitudes at which a parallel jumps on the map.

    Each degree is halved again and again, and the half that is longer on the map is kept. Only a jump stays
    long.
    """

    def length(west: np.ndarray, width: float) -> np.ndarray:
        x, y = projection.forward(np.array([west, west + width]), np.full((2, west.size), lat))
        return np.hypot(x[1] - x[0], y[1] - y[0])

    west, width = np.arange(-180, 180) + 1 / 3, 1.0
    with np.errstate(invalid="ignore"):
        whole = length(west, width)
        while width > _CLEARANCE / 10 and west.size:
            width /= 2
            first, second = length(west, width), length(west + width, width)
            jumps = np.isfinite(whole) & (np.maximum(first, second) > 0.1 * whole)
            west, whole = (west + width * (second > first))[jumps], whole[jumps]
    return tuple(west.tolist())


@dataclass(frozen=True)
class Projection:
    """A projected CRS.

    Atmospheric models use WGS84 coordinates unchanged as positions on their own sphere, and a datum shift
    would move them by up to 20 km. ``shift_datum`` is for rasters that declare a real datum.
    """

    crs: str
    shift_datum: bool = False
    middle: float | None = None  # where the map repeats along x, the copy around this x is used

    def forward(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The projected x and y of longitudes and latitudes in degrees."""
        x, y = self._apply(lon, lat, "FORWARD")
        if self.middle is not None and (period := _period(self.crs)):
            x = x - period * np.rint(np.nan_to_num(x - self.middle, posinf=0, neginf=0) / period)
        return x, y

    def inverse(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes, in degrees, of projected points."""
        return self._apply(x, y, "INVERSE")

    def _apply(self, a: np.ndarray, b: np.ndarray, direction: str) -> tuple[np.ndarray, np.ndarray]:
        transformer = _transformer(self.crs, self.shift_datum)
        # pyproj would treat an array of one element as a scalar.
        points = (a.ravel().tolist(), b.ravel().tolist()) if a.size == 1 else (a, b)
        u, v = transformer.transform(*points, direction=direction)  # type: ignore[call-overload]
        return np.reshape(u, a.shape), np.reshape(v, b.shape)

    def lobes(self, bounds: Bounds) -> list[Bounds]:
        """Divide a lon/lat box at the meridians where the map is interrupted.

        Most maps of the world are interrupted opposite their central meridian. Goode's has more
        interruptions, which differ between the hemispheres.
        """
        west, south, east, north = bounds
        halves = []
        for lat, low, high in ((-40.0, south, min(north, 0)), (40.0, max(south, 0), north)):
            cuts = np.add.outer([-720, -360, 0, 360, 720], _interruptions(self, lat)).ravel()
            if low < high:
                halves.append((cuts[(cuts > west - _CLEARANCE) & (cuts < east + _CLEARANCE)], low, high))
        if not any(cuts.size for cuts, _, _ in halves):
            return [bounds]
        return [
            (left + _CLEARANCE, low, right - _CLEARANCE, high)
            for cuts, low, high in halves
            for left, right in pairwise([west, *cuts.tolist(), east])
            if right - left > 2 * _CLEARANCE
        ]

    def lonlat_bounds(self, x0: float, y0: float, x1: float, y1: float) -> Bounds:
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
