"""Which windows of a raster to read: whole blocks of the file, and only where the zones are."""

from itertools import pairwise, product

import numpy as np
import shapely
from shapely.affinity import translate

from gridinv.core.projection import Projection
from gridinv.io.rasters import Raster
from gridinv.weights.overlay.pixels import divisions
from gridinv.weights.overlay.tiles import Window
from gridinv.weights.overlay.zones import Zones


def windows(raster: Raster, zones: Zones, pixels: int) -> list[Window]:
    """Windows of about ``pixels`` pixels each, which together hold every pixel that the zones touch."""
    x, y = raster.x_edges, raster.y_edges
    extent = _extent(raster, zones)
    rows, columns = _span(y, extent[1], extent[3]), _span(x, extent[0], extent[2])
    if not (rows and columns):
        return []
    height, width = _shape(raster, max(pixels // divisions(raster) ** 2, 1), len(columns))
    row_cuts = _cuts(rows, height, (y.size - 1) % height if raster.north_first else 0)
    column_cuts = _cuts(columns, width, 0 if width < len(columns) else columns.start)

    candidates = []
    for (south, north), (west, east) in product(pairwise(row_cuts), pairwise(column_cuts)):
        box = (x[west], y[south], x[east], y[north])
        bounds = box if raster.projection is None else raster.projection.lonlat_bounds(*box)
        candidates.append(Window(slice(south, north), slice(west, east), bounds))
    all_bounds = np.array([window.bounds for window in candidates])
    boxes = np.concatenate(
        [shapely.box(*(all_bounds + np.array([shift, 0, shift, 0])).T) for shift in _SHIFTS]
    )
    return [candidates[number] for number in np.unique(zones.meeting(boxes)[0] % len(candidates))]


def footprint_shares(raster: Raster, zones: Zones) -> np.ndarray:
    """The approximate share of each zone that lies within the raster's extent."""
    x, y = raster.x_edges, raster.y_edges
    boundary = shapely.box(x[0], y[0], x[-1], y[-1])
    if raster.projection is not None:
        west, _, east, _ = raster.projection.lonlat_bounds(x[0], y[0], x[-1], y[-1])
        if east - west >= 360:  # it holds a pole or reaches off the globe, so its rim is no lon/lat polygon
            return _sampled_shares(raster, raster.projection, zones.shapes)
        ring = shapely.get_coordinates(shapely.segmentize(boundary, boundary.length / 800))
        lon, lat = raster.projection.inverse(*ring.T)
        boundary = shapely.make_valid(shapely.polygons(np.c_[(lon - west) % 360 + west, lat]))
    footprint = shapely.union_all([translate(boundary, shift) for shift in _SHIFTS])
    shapely.prepare(footprint)
    shares, beyond = np.ones(len(zones)), ~shapely.covers(footprint, zones.shapes)
    shapes = zones.shapes[beyond]
    shares[beyond] = shapely.area(shapely.intersection(shapes, footprint)) / shapely.area(shapes)
    return shares


def _sampled_shares(raster: Raster, projection: Projection, shapes: np.ndarray) -> np.ndarray:
    """The share of a lattice of points in each shape that a projected raster covers."""
    x_edges, y_edges = raster.x_edges, raster.y_edges

    def covers(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        x, y = projection.forward(lon, lat)
        return (x >= x_edges[0]) & (x <= x_edges[-1]) & (y >= y_edges[0]) & (y <= y_edges[-1])

    bounds, shares = shapely.bounds(shapes), np.ones(len(shapes))
    corners = covers(bounds[:, [0, 0, 2, 2]], bounds[:, [1, 3, 1, 3]])
    across, up = (np.indices((32, 32)).reshape(2, -1) + 0.5) / 32
    for number in np.flatnonzero(~corners.all(axis=1)):
        west, south, east, north = bounds[number]
        lon, lat = west + (east - west) * across, south + (north - south) * up
        if (inside := shapely.contains_xy(shapes[number], lon, lat)).any():
            shares[number] = covers(lon[inside], lat[inside]).mean()
    return shares


#: The raster and the zones may use different ranges of longitude.
_SHIFTS = (0.0, -360.0, 360.0)


def _extent(raster: Raster, zones: Zones) -> tuple[float, float, float, float]:
    """A box around the zones, in the raster's own coordinates."""
    west, south, east, north = shapely.total_bounds(zones.shapes)
    if raster.projection is None:
        x = raster.x_edges
        turns = [shift for shift in _SHIFTS if west + shift < x[-1] and east + shift > x[0]] or [0.0]
        return west + min(turns), south, east + max(turns), north
    samples = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    x, y = raster.projection.forward(*samples)
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return -np.inf, -np.inf, np.inf, np.inf
    step = max(np.abs(np.diff(values, axis=axis)).max() for values in (x, y) for axis in (0, 1))
    return x.min() - step, y.min() - step, x.max() + step, y.max() + step


def _span(edges: np.ndarray, low: float, high: float) -> range:
    """The pixels along one axis that overlap the interval from ``low`` to ``high``."""
    first, last = np.searchsorted(edges, low, "right") - 1, np.searchsorted(edges, high)
    return range(max(int(first), 0), min(int(last), edges.size - 1))


def _shape(raster: Raster, pixels: int, columns: int) -> tuple[int, int]:
    """Rows and columns of a window, such that no block is decoded twice."""
    rows_of_block, columns_of_block = raster.block[0], min(raster.block[1], columns)
    if rows_of_block * columns_of_block > 8 * pixels:  # a file in one block must not set the memory
        rows_of_block = columns_of_block = 1
    width = min(max(round(pixels**0.5 / columns_of_block), 1) * columns_of_block, columns)
    return max(pixels // width // rows_of_block, 1) * rows_of_block, width


def _cuts(span: range, step: int, origin: int) -> list[int]:
    """The ends of ``span``, and the multiples of ``step`` from ``origin`` that lie between them."""
    first = span.start + (origin - span.start - 1) % step + 1
    return [span.start, *range(first, span.stop, step), span.stop]
