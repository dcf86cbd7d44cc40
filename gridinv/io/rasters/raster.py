"""A raster with ascending pixel edges, and the checks on its values and its CRS."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from gridinv.core.problems import InputError, Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS, area_scale

#: No real amount or density is this large, but the fill values of NetCDF and float32 are.
_FILL = 1e19


class Store(Protocol):
    """The source of a raster's pixels. It must be picklable, since worker processes read from it."""

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """A new array of floats, ordered south to north and west to east, with NaN for missing pixels."""


@dataclass(frozen=True)
class Extremes:
    """The minimum and maximum of some pixels. Their (x, y) positions are set only if they may be nodata."""

    low: float = np.inf
    high: float = -np.inf
    low_at: tuple[float, float] = (0.0, 0.0)
    high_at: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, parts: Sequence["Extremes"]) -> "Extremes":
        """Combine the extremes of several windows."""
        lowest, highest = min(parts, key=lambda part: part.low), max(parts, key=lambda part: part.high)
        return cls(lowest.low, highest.high, lowest.low_at, highest.high_at)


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
    negative_is_zero: bool = False
    source: tuple[object, ...] = ()  # checksum, year and recipe keys; empty if it cannot be cached

    @cached_property
    def pixel_metres(self) -> float:
        """The side length in metres of a pixel near the middle of the raster."""
        dx, dy = np.diff(self.x_edges).mean(), np.diff(self.y_edges).mean()
        if self.projection is None:
            return float(np.sqrt(dx * dy) * METRES_PER_DEGREE)
        x, y = self.x_edges.mean(keepdims=True), self.y_edges.mean(keepdims=True)
        return float(RADIUS * np.sqrt(dx * dy * area_scale(self.projection.inverse, x, y, dx / 10)).item())

    def edges(self, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        """The x and y edges of the pixels in a window."""
        return self.x_edges[columns.start : columns.stop + 1], self.y_edges[rows.start : rows.stop + 1]

    def read(self, rows: slice, columns: slice) -> Pixels:
        """Read a window. Missing and negative values become 0; pass the extremes to ``check_nodata``
        afterwards.
        """
        values = self.store.read(rows, columns)
        low, missing = values.min(), None
        if np.isnan(low):
            missing = np.isnan(values)
            values[missing] = 0
            low = values.min()

        def position(flat: np.intp) -> tuple[float, float]:
            row, column = divmod(int(flat), values.shape[1])
            x, y = self.edges(rows, columns)
            return float(x[column : column + 2].mean()), float(y[row : row + 2].mean())

        # Locating a value is slower than finding it, so only possible nodata values are located.
        high = values.max()
        low_at = position(values.argmin()) if low < -1 else (0.0, 0.0)
        high_at = position(values.argmax()) if self._looks_like_nodata(high) else (0.0, 0.0)
        extremes = Extremes(float(low), float(high), low_at, high_at)
        if low < 0 or high >= _FILL:
            np.clip(values, 0, _FILL, out=values)
        return Pixels(values, missing, extremes)

    def _looks_like_nodata(self, high: float) -> bool:
        return bool(high >= _FILL or np.isclose(self.likely_nodata, high, rtol=1e-7, atol=0).any())

    def check_nodata(self, seen: Extremes, notes: Notes) -> None:
        """Raise an error for an undeclared nodata value, and warn about other negative values.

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
    """The x edges, y edges and projection of a raster. The projection is None for longitude and latitude.

    A raster without a CRS must lie within the range of degrees.
    """
    if crs is not None and not (crs.is_geographic and not crs.is_derived):
        if crs.geodetic_crs is None:
            remedy = 'State it with crs = "...".'
            raise InputError(f'{label}: its CRS "{crs.name}" is not tied to the Earth. {remedy}')
        return x_edges, y_edges, Projection(crs.to_wkt(), shift_datum=True)
    x, y = (x_edges[:-1] + x_edges[1:]) / 2, (y_edges[:-1] + y_edges[1:]) / 2
    if np.abs(y).max() > 90.001 or np.abs(x).max() > 360.001:
        raise InputError(
            f"{label}: x runs from {x[0]:g} to {x[-1]:g} and y from {y[0]:g} to {y[-1]:g}, which are not "
            'degrees. State the projection with crs = "EPSG:..." in the proxy\'s section.'
        )
    # Some global rasters repeat their first column at the end.
    keep = np.count_nonzero(x < x[0] + 360 - 1e-6)
    return x_edges[: keep + 1], np.clip(y_edges, -90, 90), None
