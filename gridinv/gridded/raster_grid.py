"""The grid on which the pixels of an inventory lie."""

import numpy as np
from pyproj import CRS

from gridinv.core.problems import Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import RADIUS, distance
from gridinv.grid import Grid
from gridinv.io.rasters.raster import SAME_DATUM, WARP, Raster


def raster_grid(raster: Raster, radius: float, from_gridinv: bool, notes: Notes) -> Grid:
    """The grid of a raster. A projected grid uses the sphere of its CRS, if that has one.

    A grid takes WGS84's coordinates as its own, so a raster in another datum is moved by the shift between
    the two. gridinv's own files were made on such a grid, and stay where they are.
    """
    x, y, shifted = raster.x_edges, raster.y_edges, raster.projection
    if shifted is None:
        return Grid(x, y, None, radius)
    crs, plain = CRS(shifted.crs), Projection(shifted.crs)
    grid_crs: str | None = shifted.crs
    earth = crs.ellipsoid
    radius = earth.semi_major_metre if earth and earth.semi_major_metre == earth.semi_minor_metre else RADIUS
    points = np.array(np.meshgrid(*(np.linspace(e[0], e[-1], 11)[1:-1] for e in (x, y)))).reshape(2, -1)
    lon, lat = shifted.inverse(*points)
    with np.errstate(invalid="ignore"):
        if from_gridinv or not (distance(lon, lat, *plain.inverse(*points)) > SAME_DATUM).any():
            return Grid(x, y, grid_crs, radius)
    if crs.is_geographic and not crs.is_derived:
        degrees = round(np.degrees(crs.axis_info[0].unit_conversion_factor), 12)  # its unit may be the grad
        x, y, grid_crs, radius = degrees * x, degrees * y, None, RADIUS
        shifts = (np.array([lon, lat]) - degrees * points + 180) % 360 - 180
    else:
        shifts = np.array(plain.forward(lon, lat)) - points
    shifts = shifts[:, np.isfinite(shifts).all(axis=0)]
    east, north = np.median(shifts, axis=1)
    if (np.ptp(shifts, axis=1) > 0.5 * np.array([np.diff(x).mean(), np.diff(y).mean()])).any():
        notes.add(
            f"{raster.label}: the shift from its datum to WGS84 varies by more than half a cell, and all "
            f"cells are moved by its median. {WARP}"
        )
    return Grid(x + east, np.clip(y + north, -90, 90) if grid_crs is None else y + north, grid_crs, radius)
