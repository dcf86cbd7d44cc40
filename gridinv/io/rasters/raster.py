"""A raster with ascending pixel edges, the extremes of its values, and its CRS."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from gridinv.core.problems import InputError, Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS, area_scale, distance
from gridinv.io.rasters.record import RasterReading

#: No real amount or density is this large, but the fill values of NetCDF and float32 are.
FILL = 1e19
#: A datum within this many metres of WGS84, such as NAD83 or ETRS89, is read as WGS84.
SAME_DATUM = 3.0
#: The remedy for a raster whose geometry cannot be overlaid.
WARP = (
    "Read it through a virtual raster, made with `gdalwarp -of VRT -t_srs EPSG:4326 -r sum FILE lonlat.vrt`. "
    "Use `-r average` for a density, and `-r mode` for classes. Add `-s_srs` if the file states no CRS."
)
#: The remedy for a raster that does not say where its pixels lie.
PLACE = (
    "Give its outer edges in a virtual raster, made with `gdal_translate -of VRT -a_srs EPSG:4326 -a_ullr "
    "WEST NORTH EAST SOUTH FILE placed.vrt`, and read that."
)
_STATE_CRS = (
    'State the right CRS, as in crs = "EPSG:32650" in a proxy\'s section, or in a virtual raster, made with '
    "`gdal_translate -of VRT -a_srs EPSG:32650 FILE placed.vrt`."
)


class Store(Protocol):
    """The source of a raster's pixels. It must be picklable, since worker processes read from it."""

    def read(self, rows: slice, columns: slice, tally: Counter[str] | None = None) -> np.ndarray:
        """A new array of floats, ordered south to north and west to east, with NaN for missing pixels.

        ``tally`` is passed on to ``PixelEncoding.decode``.
        """

    def slices(self, rows: slice, columns: slice) -> np.ndarray:
        """The values that ``read`` adds up or averages."""
        return self.read(rows, columns)

    def release(self) -> None:
        """Close the file, if it stays open between reads."""
        return


@dataclass(frozen=True)
class Extremes:
    """The least and greatest valid value of some pixels, with their (x, y)."""

    low: float = np.inf
    high: float = -np.inf
    low_at: tuple[float, float] = (0.0, 0.0)  # only if ``low`` is below -1
    high_at: tuple[float, float] = (0.0, 0.0)
    second: float = -np.inf  # the greatest value below ``high``
    at_high: int = 1  # the number of pixels that hold ``high``
    outside_range: float = -np.inf  # the greatest value outside the tagged range
    tally: Counter[str] = field(default_factory=Counter)  # see PixelEncoding.decode

    @classmethod
    def of(cls, parts: Sequence["Extremes"]) -> "Extremes":
        """Combine the extremes of several windows."""
        lowest, highest = min(parts, key=lambda part: part.low), max(parts, key=lambda part: part.high)
        return cls(
            lowest.low,
            highest.high,
            lowest.low_at,
            highest.high_at,
            max(part.second if part.high == highest.high else part.high for part in parts),
            sum(part.at_high for part in parts if part.high == highest.high),
            max(part.outside_range for part in parts),
            sum((part.tally for part in parts), Counter()),
        )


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
    lacks_crs: bool = False  # neither a CRS nor the names of its axes say that it is in degrees
    facts: Mapping[str, str] = field(default_factory=dict)  # for the record
    steps: str = ""  # the time steps that it is the mean of, for the record
    reading: RasterReading | None = None

    @cached_property
    def pixel_metres(self) -> float:
        """The side length in metres of a pixel near the middle of the raster."""
        dx, dy = np.median(np.diff(self.x_edges)), np.median(np.diff(self.y_edges))
        if self.projection is None:
            return float(np.sqrt(dx * dy) * METRES_PER_DEGREE)
        for count in (1, 33):  # the middle of a map of the world may lie off the globe
            x, y = np.meshgrid(
                *(np.linspace(e[0], e[-1], count + 2)[1:-1] for e in (self.x_edges, self.y_edges))
            )
            scale = area_scale(self.projection.inverse, x, y, dx / 10)
            if (scale > 0).any():
                return float(RADIUS * np.sqrt(dx * dy * np.median(scale[scale > 0])))
        raise InputError(f"{self.label}: lies off the globe in its CRS. {_STATE_CRS}")

    def described(self, kind: str) -> dict[str, str]:
        """What is known before the pixels are read, for the record."""
        sides = []
        for edges in (self.x_edges, self.y_edges):
            widths = np.diff(edges)
            sides.append(" to ".join(dict.fromkeys(f"{width:.5g}" for width in (widths.min(), widths.max()))))
        unit = "degree" if self.projection is None else CRS(self.projection.crs).axis_info[0].unit_name
        count = f"{self.x_edges.size - 1} columns × {self.y_edges.size - 1} rows"
        facts = {key: self.facts[key] for key in ("variable", "band", "selected", "CRS") if key in self.facts}
        facts |= {"pixels": f"{count}, each {sides[0]} × {sides[1]} {unit}", "kind": kind}
        return facts | dict(self.facts)

    def edges(self, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        """The x and y edges of the pixels in a window."""
        return self.x_edges[columns.start : columns.stop + 1], self.y_edges[rows.start : rows.stop + 1]

    def read(self, rows: slice, columns: slice) -> Pixels:
        """Read a window. Missing and negative values become 0; pass the extremes to ``check_values``."""
        tally, missing, outside_range = Counter[str](), None, -np.inf
        values = self.store.read(rows, columns, tally)
        if self.tagged_range is not None:
            outside = (values < self.tagged_range[0]) | (values > self.tagged_range[1])
            outside_range = float(values[outside].max(initial=-np.inf))
        # The maxima of the rows give the two greatest values in one pass.
        low, by_row = values.min(), np.fmax.reduce(values, axis=1, initial=-np.inf)
        if np.isnan(low):
            low, missing = np.fmin.reduce(values, axis=None, initial=np.inf), np.isnan(values)
            values[missing] = 0
        high, second, at_high = by_row.max(), -np.inf, 1
        if self.check_outlier and high > 0:
            rest = np.append(by_row[by_row < high], values[by_row == high])
            second, at_high = rest[rest < high].max(initial=-np.inf), int(np.count_nonzero(rest == high))

        def position(row: np.intp, column: np.intp) -> tuple[float, float]:
            x, y = self.edges(rows, columns)
            return float(x[column : column + 2].mean()), float(y[row : row + 2].mean())

        low_at = position(*np.unravel_index(values.argmin(), values.shape)) if low < -1 else (0.0, 0.0)
        high_at = position(by_row.argmax(), values[by_row.argmax()].argmax())
        extremes = Extremes(
            float(low), float(high), low_at, high_at, float(second), at_high, outside_range, tally
        )
        if low < 0 or high >= FILL:
            np.clip(values, 0, FILL, out=values)
        return Pixels(values, missing, extremes)

    def slices_at(self, x: float, y: float) -> np.ndarray:
        """The values that the pixel at a point is the sum or the mean of."""
        row, column = int(np.searchsorted(self.y_edges, y)), int(np.searchsorted(self.x_edges, x))
        return self.store.slices(slice(row - 1, row), slice(column - 1, column))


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


def describe_crs(crs: CRS | None, from_recipe: bool) -> str:
    """A CRS and where it came from, for the record."""
    if crs is None:
        return "longitude and latitude, assumed"
    name = crs.name
    if code := crs.to_authority(min_confidence=100):
        name = f"{':'.join(code)} ({name})"
    elif name in ("unknown", "undefined", "unnamed"):
        name = crs.coordinate_operation.method_name if crs.coordinate_operation else "longitude and latitude"
    return f"{name}, from the {'recipe' if from_recipe else 'file'}"


def georeference(
    label: str, crs: CRS | None, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Projection | None]:
    """The x edges, y edges and projection of a raster. The projection is None for degrees of WGS84.

    A raster without a CRS must lie within the range of degrees.
    """
    if crs is not None:
        projection = Projection(crs.to_wkt(), shift_datum=True, middle=float(x_edges[0] + x_edges[-1]) / 2)
        try:
            projection.inverse(x_edges[:1], y_edges[:1])
        except ProjError:  # a local CRS, or one on a sphere of another size
            raise InputError(
                f'{label}: its CRS "{crs.name}" is not tied to the Earth. {_STATE_CRS}'
            ) from None
        if not crs.is_geographic or crs.is_derived or _is_shifted(projection, x_edges, y_edges):
            return x_edges, y_edges, projection
    x, y = (x_edges[:-1] + x_edges[1:]) / 2, (y_edges[:-1] + y_edges[1:]) / 2
    if np.abs(y).max() > 90.001 or np.abs(x).max() > 360.001:
        raise InputError(
            f"{label}: x runs from {x[0]:g} to {x[-1]:g} and y from {y[0]:g} to {y[-1]:g}, which are not "
            f"degrees. {_STATE_CRS}"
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
        return bool((distance(x, y, *geographic.inverse(x, y)) > SAME_DATUM).any())
