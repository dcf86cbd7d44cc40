"""A raster with ascending pixel edges, and the checks on its values and its CRS."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from gridinv.core.problems import InputError, Level, Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS, area_scale, distance

#: No real amount or density is this large, but the fill values of NetCDF and float32 are.
_FILL = 1e19
#: A pixel that is this many times the next largest is probably an error.
_OUTLIER = 1000
#: A datum within this many metres of WGS84, such as NAD83 or ETRS89, is read as WGS84.
_SAME_DATUM = 3.0
#: The remedy for a raster whose geometry cannot be overlaid.
WARP = (
    "Read it through a virtual raster, made with `gdalwarp -of VRT -t_srs EPSG:4326 -r sum FILE lonlat.vrt`. "
    "Use `-r average` for a density, and `-r mode` for classes."
)


class Store(Protocol):
    """The source of a raster's pixels. It must be picklable, since worker processes read from it."""

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """A new array of floats, ordered south to north and west to east, with NaN for missing pixels."""


@dataclass(frozen=True)
class Extremes:
    """The minimum and maximum of some pixels, and their (x, y). The minimum is located only if below -1."""

    low: float = np.inf
    high: float = -np.inf
    low_at: tuple[float, float] = (0.0, 0.0)
    high_at: tuple[float, float] = (0.0, 0.0)
    second: float = -np.inf  # the largest value of the other pixels
    excluded: float = -np.inf  # the largest value outside the tagged range

    @classmethod
    def of(cls, parts: Sequence["Extremes"]) -> "Extremes":
        """Combine the extremes of several windows."""
        lowest, highest = min(parts, key=lambda part: part.low), max(parts, key=lambda part: part.high)
        second = max(part.second if part is highest else part.high for part in parts)
        excluded = max(part.excluded for part in parts)
        return cls(lowest.low, highest.high, lowest.low_at, highest.high_at, second, excluded)


@dataclass(frozen=True)
class Pixels:
    """One window of a raster. ``missing`` is a mask of the pixels without data, or None if there are none."""

    values: np.ndarray  # floats, never negative, 0 where missing; the caller may overwrite it
    missing: np.ndarray | None
    extremes: Extremes  # before negative and very large values are clipped


@dataclass(frozen=True, eq=False)
class Raster:
    """A lazy raster. Its edges ascend, and are in degrees unless it has a ``projection``.

    Its values are amounts per pixel or, if ``density`` is set, amounts per unit area.
    """

    label: str
    store: Store
    x_edges: np.ndarray
    y_edges: np.ndarray
    projection: Projection | None = None
    block: tuple[int, int] = (1, 1)  # rows and columns that are decoded together
    north_first: bool = False  # blocks are counted from the northern edge
    density: bool = False
    density_range: tuple[float, float] | None = None  # per km²; other pixels count as 0
    likely_nodata: tuple[float, ...] = ()  # values that may be an undeclared nodata value
    tagged_range: tuple[float, float] | None = None  # a valid range that may be out of date
    check_outlier: bool = False
    negative_is_zero: bool = False
    source: tuple[object, ...] = ()  # checksum, year and recipe keys; empty if it cannot be cached

    @cached_property
    def pixel_metres(self) -> float:
        """The side length in metres of a pixel near the middle of the raster."""
        dx, dy = np.diff(self.x_edges).mean(), np.diff(self.y_edges).mean()
        if self.projection is None:
            return float(np.sqrt(dx * dy) * METRES_PER_DEGREE)
        for count in (1, 33):  # the middle of a map of the world may lie off the globe
            x, y = np.meshgrid(
                *(np.linspace(e[0], e[-1], count + 2)[1:-1] for e in (self.x_edges, self.y_edges))
            )
            scale = area_scale(self.projection.inverse, x, y, dx / 10)
            if (scale > 0).any():
                return float(RADIUS * np.sqrt(dx * dy * np.median(scale[scale > 0])))
        raise InputError(
            f'{self.label}: lies off the globe in its CRS. State the right one with crs = "...".'
        )

    def edges(self, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        """The x and y edges of the pixels in a window."""
        return self.x_edges[columns.start : columns.stop + 1], self.y_edges[rows.start : rows.stop + 1]

    def read(self, rows: slice, columns: slice) -> Pixels:
        """Read a window. Missing and negative values become 0; pass the extremes to ``check_nodata``
        afterwards.
        """
        values = self.store.read(rows, columns)
        excluded = -np.inf
        if self.tagged_range is not None:
            outside = (values < self.tagged_range[0]) | (values > self.tagged_range[1])
            excluded = values[outside].max(initial=-np.inf)
        low, missing = values.min(), None
        if np.isnan(low):
            missing = np.isnan(values)
            values[missing] = 0
            low = values.min()

        def position(row: np.intp, column: np.intp) -> tuple[float, float]:
            x, y = self.edges(rows, columns)
            return float(x[column : column + 2].mean()), float(y[row : row + 2].mean())

        # The maxima of the rows give the two largest values in one pass.
        by_row = values.max(axis=1)
        row = by_row.argmax()
        high, column = by_row[row], values[row].argmax()
        second = np.append(np.delete(by_row, row), np.delete(values[row], column)).max(initial=-np.inf)
        low_at = position(*np.unravel_index(values.argmin(), values.shape)) if low < -1 else (0.0, 0.0)
        extremes = Extremes(
            float(low), float(high), low_at, position(row, column), float(second), float(excluded)
        )
        if low < 0 or high >= _FILL:
            np.clip(values, 0, _FILL, out=values)
        return Pixels(values, missing, extremes)

    def _looks_like_nodata(self, high: float) -> bool:
        return bool(high >= _FILL or np.isclose(self.likely_nodata, high, rtol=1e-7, atol=0).any())

    def check_nodata(self, seen: Extremes, notes: Notes) -> None:
        """Raise an error for an undeclared nodata value, and warn about other doubtful values.

        ``seen`` must cover all windows, since a negative value counts as noise if it is small compared with
        the maximum.
        """

        def undeclared(value: float, position: tuple[float, float], alternative: str) -> InputError:
            return InputError(
                f"{self.label}: the pixel at ({position[0]:g}, {position[1]:g}) holds {value:.8g}, which "
                f"looks like a nodata value. Declare it with nodata = {value:.8g} in the proxy's "
                f"section{alternative}."
            )

        if self._looks_like_nodata(seen.high):
            alternative = "" if seen.high >= _FILL else " (nodata = nan if it is real)"
            raise undeclared(seen.high, seen.high_at, alternative)
        if self.tagged_range is not None and seen.excluded > -np.inf:
            low, high = self.tagged_range
            notes.add(
                f"{self.label}: values such as {seen.excluded:.8g} lie outside the valid range in its "
                f"metadata, {low:.5g} to {high:.5g}, but are used, as in GDAL. Give nodata = "
                f"{seen.excluded:.8g} if that is a flag, or nodata = nan if the range is out of date.",
                Level.SERIOUS,
            )
        capped = self.density_range is not None and self.density_range[1] < np.inf
        if self.check_outlier and not capped and 0 < _OUTLIER * seen.second <= seen.high:
            notes.add(
                f"{self.label}: the pixel at ({seen.high_at[0]:g}, {seen.high_at[1]:g}) holds {seen.high!r}, "
                f"while no other pixel near the regions exceeds {seen.second:.4g}. Exclude it with nodata = "
                f"{seen.high!r} in the proxy's section, or confirm it with nodata = nan."
            )
        if seen.low >= 0:
            return
        noise = -seen.low <= 1 or (-seen.low < 99 and -seen.low <= 0.01 * seen.high)
        if not (noise or self.negative_is_zero):
            raise undeclared(seen.low, seen.low_at, ', or count negative values as 0 with negative = "zero"')
        notes.add(f"{self.label}: negative values, down to {seen.low:.4g}, count as 0.")


def parse_crs(text: object, label: str) -> CRS:
    """A CRS from an EPSG code, a PROJ string or WKT. ``label`` names the file in the error message."""
    try:
        return CRS.from_user_input(text)
    except CRSError:
        remedy = 'Write it as "EPSG:4326", PROJ or WKT.'
        raise InputError(f'{label}: crs = "{text}" is not a known CRS. {remedy}') from None


def note_missing_crs(label: str, notes: Notes) -> None:
    remedy = 'Confirm this with crs = "EPSG:4326".'
    notes.add(f"{label}: states no CRS, and is read as longitude and latitude. {remedy}")


def georeference(
    label: str, crs: CRS | None, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Projection | None]:
    """The x edges, y edges and projection of a raster. The projection is None for degrees of WGS84.

    A raster without a CRS must lie within the range of degrees.
    """
    if crs is not None:
        if crs.geodetic_crs is None:
            remedy = 'State it with crs = "...".'
            raise InputError(f'{label}: its CRS "{crs.name}" is not tied to the Earth. {remedy}')
        projection = Projection(crs.to_wkt(), shift_datum=True, middle=float(x_edges[0] + x_edges[-1]) / 2)
        if not crs.is_geographic or crs.is_derived or _is_shifted(projection, x_edges, y_edges):
            return x_edges, y_edges, projection
    x, y = (x_edges[:-1] + x_edges[1:]) / 2, (y_edges[:-1] + y_edges[1:]) / 2
    if np.abs(y).max() > 90.001 or np.abs(x).max() > 360.001:
        raise InputError(
            f"{label}: x runs from {x[0]:g} to {x[-1]:g} and y from {y[0]:g} to {y[-1]:g}, which are not "
            'degrees. State the projection with crs = "EPSG:..." in the proxy\'s section.'
        )
    # Some global rasters repeat their first column at the end.
    keep = np.count_nonzero(x < x[0] + 360 - 1e-6)
    return x_edges[: keep + 1], np.clip(y_edges, -90, 90), None


def _is_shifted(geographic: Projection, x_edges: np.ndarray, y_edges: np.ndarray) -> bool:
    """Whether a raster's longitudes and latitudes differ from WGS84's, by datum, prime meridian or unit."""
    x, y = np.meshgrid(*(np.linspace(e[0], e[-1], 11)[1:-1] for e in (x_edges, y_edges)))
    if np.abs(y).max() > 100:  # these are no angles, which the caller reports
        return False
    with np.errstate(invalid="ignore"):
        return bool((distance(x, y, *geographic.inverse(x, y)) > _SAME_DATUM).any())
