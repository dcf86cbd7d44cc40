"""Polygons and coarse rasters as proxies: each unit keeps its amount, and a fine proxy allocates it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from gridinv.core import limits
from gridinv.core.problems import InputError, Level
from gridinv.core.sphere import wrap
from gridinv.inputs.proxies.polygons import Polygons
from gridinv.inputs.proxies.proxy_data import Area
from gridinv.inputs.proxies.raster import CoarseRaster
from gridinv.io.rasters import Raster
from gridinv.io.vectors.date_line import within_date_line
from gridinv.io.vectors.features import only_polygons
from gridinv.weights.measure import Amounts, Request, measure, ratio
from gridinv.weights.overlay.pixels import amounts_of
from gridinv.weights.overlay.windows import windows
from gridinv.weights.overlay.zones import Zones


@measure.register
def _measure(polygons: Polygons, zones: Zones, request: Request) -> Amounts:
    count = len(zones)
    pieces, unit, zone, whole = _cut(polygons, zones)
    if not pieces.size:
        nothing = [sparse.csr_array((count, grid.size + 1)) for grid in request.grids]
        return Amounts(nothing, np.ones(count))

    cut = Zones(pieces)
    fine = measure(polygons.fine.data, cut, request)
    factor = polygons.factor[unit]
    steps = [(fine, np.ones(len(pieces), dtype=bool))]
    if polygons.amount is not None:
        factor = factor * polygons.amount[unit]
        empty = fine.totals()[whole] == 0
        steps = [(fine, ~empty), *([(measure(Area(), cut, request), empty)] if empty.any() else [])]
        _warn_of_gaps(polygons, unit, factor, empty, ~empty & (fine.covered[whole] < 0.9), request)

    by_grid, counted = [], np.flatnonzero(zone >= 0)
    for number, grid in enumerate(request.grids):
        matrix = sparse.csr_array((count, grid.size + 1))
        for amounts, used in steps:
            share = factor * used
            if polygons.amount is not None:
                share = ratio(share, amounts.by_grid[number].sum(axis=1)[whole])
            into_zones = sparse.csr_array((share[counted], (zone[counted], counted)), (count, len(pieces)))
            matrix += into_zones @ amounts.by_grid[number]
        by_grid.append(matrix)
    share_of_unit = shapely.area(pieces) / shapely.area(pieces)[whole]
    return Amounts(by_grid, _covered(polygons, pieces[counted], zone[counted], share_of_unit[counted], zones))


def _covered(
    polygons: Polygons, pieces: np.ndarray, zone: np.ndarray, share_of_unit: np.ndarray, zones: Zones
) -> np.ndarray:
    """The share of each zone that the polygons cover, or 1 where a gap is no fault.

    Units that are refined should fill a zone. So should units that reach only a little into it, since they
    were made for a neighbour. Other polygons, such as mines, are meant to be patches. A gap of 10 % is
    allowed, because two maps draw a boundary differently.
    """
    count, areas = len(zones), shapely.area(zones.shapes)
    fringe = np.bincount(zone, share_of_unit > 0.2, count) == 0
    refined = polygons.amount is not None and not isinstance(polygons.fine.data, Area)
    covered = np.bincount(zone, shapely.area(pieces), count) / areas
    short = (fringe | refined) & (covered < 0.9)
    if short.any():
        shape, short_zone, _ = zones.meeting(polygons.empty)
        shape, short_zone = shape[short[short_zone]], short_zone[short[short_zone]]
        parts = shapely.intersection(polygons.empty[shape], zones.shapes[short_zone])
        covered += np.bincount(short_zone, shapely.area(parts), count) / areas * ~fringe
    return np.where(short & (covered < 0.9), covered, 1)


def _cut(polygons: Polygons, zones: Zones) -> tuple[np.ndarray, ...]:
    """Cut the polygons at the zones' borders.

    Returns the pieces and, for each piece, the number of its polygon, of its zone, and of the piece that is
    its whole polygon. A polygon that a border cuts is also listed whole, in zone -1, so that its part beyond
    all zones keeps a share of the amount.
    """
    shapes = polygons.shapes
    stated = np.flatnonzero(polygons.region >= 0) if zones.are_regions else np.zeros(0, int)
    free = np.setdiff1d(np.arange(len(shapes)), stated)
    shape, zone, inside = zones.meeting(shapes[free])
    unit = free[shape]
    parts = only_polygons(shapely.intersection(shapes[unit[~inside]], zones.shapes[zone[~inside]]))
    real = shapely.area(parts) > 1e-12 * shapely.area(shapes[unit[~inside]])
    part_unit, part_zone = unit[~inside][real], zone[~inside][real]

    uncut = np.setdiff1d(part_unit, unit[inside])
    entire = np.concatenate([stated, unit[inside], uncut])
    whole = np.zeros(len(shapes), int)
    whole[entire] = np.arange(entire.size)
    piece_unit = np.append(entire, part_unit)
    piece_zone = np.concatenate([polygons.region[stated], zone[inside], np.full(uncut.size, -1), part_zone])
    return np.append(shapes[entire], parts[real]), piece_unit, piece_zone, whole[piece_unit]


def _warn_of_gaps(
    polygons: Polygons,
    unit: np.ndarray,
    amount: np.ndarray,
    empty: np.ndarray,
    patchy: np.ndarray,
    request: Request,
) -> None:
    _, once = np.unique(unit, return_index=True)
    for which, fault, level in (
        (empty[once], "is zero in {}, so their amounts are allocated by area", Level.WARNING),
        (
            patchy[once],
            "has no data for over a tenth of {}, so their amounts go to the parts with data",
            Level.WARNING,
        ),
    ):
        if which.any():
            share = 100 * amount[once][which].sum() / amount[once].sum()
            some = f"{which.sum():,} of the {once.size:,} coarse units ({share:.2g} % of the amount)"
            request.notes.add(
                f'{polygons.label}: the proxy "{polygons.fine.name}" {fault.format(some)}.', level
            )


@measure.register
def _measure_coarse(coarse: CoarseRaster, zones: Zones, request: Request) -> Amounts:
    raster = coarse.raster
    shapes, amount = _pixels(raster, zones, request.tile_pixels)
    # The plain overlay checks for undeclared nodata values, and finds how much of each zone they cover.
    covered = measure(raster, zones, replace(request, grids=request.grids[:1])).covered
    ones = np.ones(amount.size)
    pixels = Polygons(raster.label, shapes, amount, ones, -ones.astype(int), coarse.fine, shapes[:0])
    return replace(measure(pixels, zones, request), covered=covered)


def _pixels(raster: Raster, zones: Zones, tile_pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """The pixels near the zones that are not 0, as lon/lat polygons, and their amounts."""
    boxes, amounts = [np.zeros((4, 0))], [np.zeros(0)]
    for window in windows(raster, zones, tile_pixels):
        x, y = raster.edges(window.rows, window.columns)
        amount = amounts_of(raster, raster.read(window.rows, window.columns).values, x, y)
        row, column = np.nonzero(amount)
        boxes.append(np.array([x[column], y[row], x[column + 1], y[row + 1]]))
        amounts.append(amount[row, column])
        if sum(map(len, amounts)) > limits.COARSE_PIXELS:
            side = int(np.sqrt(limits.COARSE_PIXELS))
            raise InputError(
                f"{raster.label}: has more than {limits.COARSE_PIXELS:,} pixels with a value, which is over "
                "the limit for refine. Use it without refine, or read it through a coarser virtual raster, "
                f"made with `gdalwarp -of VRT -ts {side} {side} -r sum FILE coarse.vrt`. Use `-r average` "
                "for a density."
            )
    shapes = shapely.box(*np.hstack(boxes))
    if (projection := raster.projection) is not None and shapes.size:
        step = (raster.x_edges[1] - raster.x_edges[0]) * min(2000 / raster.pixel_metres, 1)
        west = zones.shapes[0].bounds[0] - 180

        def to_lonlat(xy: np.ndarray) -> np.ndarray:
            lon, lat = projection.inverse(*xy.T)
            return np.c_[wrap(lon, west), lat]

        shapes = shapely.transform(shapely.segmentize(shapes, step), to_lonlat)
        # Pixels beyond the globe, or split by the projection on its far side, cannot lie in the zones.
        bounds = shapely.bounds(shapes)
        valid = np.isfinite(bounds).all(axis=1) & (bounds[:, 2] - bounds[:, 0] < 180)
        return within_date_line(shapes[valid]), np.concatenate(amounts)[valid]
    return within_date_line(shapes), np.concatenate(amounts)
