"""A raster with ascending edges, and the rules that its values obey."""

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


class Store(Protocol):
    """Where pixels are kept. It must survive pickling, since workers read from it."""

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """A new array of floats, south first and west first, with NaN for pixels that have no value."""


@dataclass(frozen=True)
class Extremes:
    low: float = np.inf
    high: float = -np.inf
    low_at: tuple[float, float] = (0.0, 0.0)
    high_at: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, parts: Sequence["Extremes"]) -> "Extremes":
        lowest, highest = min(parts, key=lambda part: part.low), max(parts, key=lambda part: part.high)
        return cls(lowest.low, highest.high, lowest.low_at, highest.high_at)


@dataclass(frozen=True)
class Pixels:
    values: np.ndarray  # floats, never negative, 0 where missing; the caller may overwrite it
    missing: np.ndarray | None
    extremes: Extremes  # of the values as stored


@dataclass(frozen=True, eq=False)
class Raster:
    label: str
    store: Store
    x_edges: np.ndarray
    y_edges: np.ndarray
    projection: Projection | None = None
    block: tuple[int, int] = (1, 1)  # rows and columns that are decoded together
    north_first: bool = False  # blocks are counted from the northern edge
    density: bool = False
    density_range: tuple[float, float] | None = None  # per km²; other pixels count as 0
    suspects: tuple[float, ...] = ()  # values that may be an undeclared mark for missing data
    negative_is_zero: bool = False
    source: tuple[object, ...] = ()  # its file's checksum, its year and its recipe keys, where all are known

    @cached_property
    def pixel_metres(self) -> float:
        """The side of a pixel near the middle of the raster."""
        dx, dy = np.diff(self.x_edges).mean(), np.diff(self.y_edges).mean()
        if self.projection is None:
            return float(np.sqrt(dx * dy) * METRES_PER_DEGREE)
        x, y = self.x_edges.mean(keepdims=True), self.y_edges.mean(keepdims=True)
        return float(RADIUS * np.sqrt(dx * dy * area_scale(self.projection.inverse, x, y, dx / 10)).item())

    def edges(self, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        """The x and y edges of the pixels in a window."""
        return self.x_edges[columns.start : columns.stop + 1], self.y_edges[rows.start : rows.stop + 1]

    def read(self, rows: slice, columns: slice) -> Pixels:
        values = self.store.read(rows, columns)
        low, missing = values.min(), None
        if np.isnan(low):
            missing = np.isnan(values)
            values[missing] = 0
            low = values.min()

        def place(flat: np.intp) -> tuple[float, float]:
            row, column = divmod(int(flat), values.shape[1])
            x, y = self.edges(rows, columns)
            return float(x[column : column + 2].mean()), float(y[row : row + 2].mean())

        # Finding a value's place is slower than finding the value, so it is done only for suspects.
        high = values.max()
        low_at = place(values.argmin()) if low < -1 else (0.0, 0.0)
        high_at = place(values.argmax()) if self._is_mark(high) else (0.0, 0.0)
        extremes = Extremes(float(low), float(high), low_at, high_at)
        if low < 0 or high >= _FILL:
            np.clip(values, 0, _FILL, out=values)
        return Pixels(values, missing, extremes)

    def _is_mark(self, high: float) -> bool:
        return bool(high >= _FILL or np.isclose(self.suspects, high, rtol=1e-7, atol=0).any())

    def check_nodata(self, seen: Extremes, notes: Notes) -> None:
        """Refuse what looks like undeclared nodata. Only all windows together tell it from noise."""

        def undeclared(value: float, at: tuple[float, float], more: str = "") -> InputError:
            return InputError(
                f"{self.label}: the pixel at ({at[0]:g}, {at[1]:g}) holds {value:.8g}, which looks "
                f"like a mark for missing data. Declare it with nodata = {value:.8g} in the proxy's "
                f"section{more}."
            )

        if self._is_mark(seen.high):
            raise undeclared(
                seen.high, seen.high_at, "" if seen.high >= _FILL else " (nodata = nan if it is real)"
            )
        if seen.low >= 0:
            return
        noise = -seen.low <= 1 or (-seen.low < 99 and -seen.low <= 0.01 * seen.high)
        if not (noise or self.negative_is_zero):
            raise undeclared(seen.low, seen.low_at, ', or count negative values as 0 with negative = "zero"')
        notes.add(f"{self.label}: negative values, down to {seen.low:.4g}, count as 0.")


#: No real amount or density is this large; the fill values of NetCDF and float32 are.
_FILL = 1e19


def parse_crs(text: object, label: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise InputError(
            f'{label}: crs = "{text}" is not a known CRS. Write it as "EPSG:4326", PROJ or WKT.'
        ) from None


def note_missing_crs(label: str, notes: Notes) -> None:
    notes.add(
        f'{label}: states no CRS, and is read as longitude and latitude. crs = "EPSG:4326" confirms it.'
    )


def georeference(
    label: str, crs: CRS | None, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Projection | None]:
    """Edges and projection of a raster. One with no CRS must lie within the range of degrees."""
    if crs is not None and not (crs.is_geographic and not crs.is_derived):
        if crs.geodetic_crs is None:
            raise InputError(
                f'{label}: its CRS "{crs.name}" is not tied to the Earth. State it with crs = "...".'
            )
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
