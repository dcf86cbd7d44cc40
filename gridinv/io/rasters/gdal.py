"""Read GeoTIFF, ASCII grids and the other raster formats of GDAL."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from gridinv.core.problems import InputError, Notes
from gridinv.core.sphere import snap
from gridinv.io.rasters.nodata import PixelEncoding, widened
from gridinv.io.rasters.raster import WARP, Raster, georeference, note_missing_crs, parse_crs
from gridinv.recipe.proxies import RasterSpec

#: A rotation that moves no pixel by more than this share of its side is a rounding error.
_SKEW = 1e-3


@dataclass(frozen=True)
class GdalStore:
    """One band of a file. An axis is flipped if the file stores it in descending order."""

    path: Path
    band: int
    flip_rows: bool
    flip_columns: bool
    pixel_encoding: PixelEncoding

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        try:
            # A handle cannot be shared by threads, and closing it empties GDAL's cache of its blocks.
            with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(self.path) as file:
                row_span = _stored_span(rows, file.height, self.flip_rows)
                window = Window.from_slices(row_span, _stored_span(columns, file.width, self.flip_columns))
                stored = file.read(self.band, window=window)
                masks = _masks(file, self.band, window)
        except RasterioError as error:
            raise _read_error(self.path, error.__cause__ or error) from None
        values = self.pixel_encoding.decode(stored)
        for mask in masks:
            values[mask == 0] = np.nan
        return values[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]


def _masks(file: DatasetReader, band: int, window: Window) -> list[np.ndarray]:
    """The masks and alpha bands of a band. They are 0 where it has no data."""
    alphas = [n for n, kind in zip(file.indexes, file.colorinterp, strict=True) if kind == ColorInterp.alpha]
    flags = file.mask_flag_enums[band - 1]
    plain = flags in ([MaskFlags.all_valid], [MaskFlags.nodata])
    masks = [] if plain else [file.read_masks(band, window=window)]
    # GDAL's mask omits an alpha band of floats, though gdalwarp writes and obeys those. The last of four
    # bands of bytes is labelled alpha by default, whatever it holds, so there the mask alone decides.
    if MaskFlags.alpha in flags or band in alphas or file.dtypes == ("uint8",) * 4:
        return masks
    return masks + [file.read(alpha, window=window) for alpha in alphas]


def _tagged_range(tags: Mapping[str, str], encoding: PixelEncoding) -> tuple[float, float] | None:
    """The valid range that a band's metadata took over from NetCDF or HDF, after scale and offset."""

    def numbers(key: str) -> list[float]:
        return [float(text) for text in re.findall(r"-?\d*\.?\d+(?:[eE][-+]?\d+)?", tags.get(key, ""))]

    valid = numbers("valid_range") or (numbers("valid_min") or [-np.inf]) + (numbers("valid_max") or [np.inf])
    if len(valid) != 2 or valid[0] >= valid[1] or np.isinf(valid).all():
        return None
    unpacked = [limit * encoding.scale + encoding.offset for limit in valid]
    is_float = any("." in tags.get(key, "") for key in ("valid_range", "valid_min", "valid_max"))
    return widened(valid if is_float else unpacked)  # limits with a decimal point refer to unpacked values


def _stored_span(span: slice, size: int, flipped: bool) -> tuple[int, int]:
    """The start and stop in the file of a slice of the ascending axis."""
    return (size - span.stop, size - span.start) if flipped else (span.start, span.stop)


def _read_error(path: Path, error: BaseException) -> InputError:
    return InputError(
        f"{path.name}: cannot be read as a raster ({error}). If it is cut short or damaged, copy or download "
        "it again; otherwise save it as GeoTIFF or NetCDF."
    )


def open_gdal(path: Path, spec: RasterSpec, notes: Notes) -> Raster:
    """Open the band that the recipe chooses, or the only one. No pixels are read yet."""
    label = path.name
    if spec.variable or spec.select:
        raise InputError(f"{label}: variable and select are only for NetCDF. Choose a band with band = N.")
    quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
    try:
        with quiet, rasterio.open(path) as file:
            transform, (rows, columns), file_crs = file.transform, file.shape, file.crs
            blocks, dtypes, nodata = file.block_shapes, file.dtypes, file.nodatavals
            scales, offsets = file.scales, file.offsets
            bands = [n for n in file.indexes if file.colorinterp[n - 1] != ColorInterp.alpha] or [1]
            tags = [file.tags() | file.tags(n) for n in file.indexes]
    except RasterioError as error:
        raise _read_error(path, error) from None

    band = spec.band or bands[0]
    if band > len(dtypes) or (spec.band is None and len(bands) > 1):
        remedy = "Choose one with band = N, from 1, in the proxy's section."
        raise InputError(f"{label}: has {len(dtypes)} band(s). {remedy}")
    if transform.is_identity and file_crs is None:
        raise InputError(f"{label}: is not georeferenced. Export it with georeferencing, or add a .tfw file.")
    if abs(transform.b) * rows > _SKEW * abs(transform.a) or abs(transform.d) * columns > _SKEW * abs(
        transform.e
    ):
        raise InputError(f"{label}: its pixels are rotated. {WARP}")
    if not (file_crs or spec.crs):
        note_missing_crs(label, notes)
    crs = parse_crs(spec.crs or file_crs, label) if spec.crs or file_crs else None
    x = np.sort(snap(transform.c + transform.a * np.arange(columns + 1)))
    y = np.sort(snap(transform.f + transform.e * np.arange(rows + 1)))
    declared = tuple(value for value in nodata[band - 1 : band] if value is not None)
    encoding = PixelEncoding(declared, spec.nodata, scales[band - 1], offsets[band - 1], classes=spec.classes)
    return Raster(
        label,
        GdalStore(path.resolve(), band, transform.e < 0, transform.a < 0, encoding),
        *georeference(label, crs, x, y),
        block=blocks[band - 1],
        north_first=transform.e < 0,
        likely_nodata=encoding.likely_nodata(dtypes[band - 1]),
        tagged_range=None if encoding.is_trusted else _tagged_range(tags[band - 1], encoding),
        check_outlier=not encoding.is_trusted,
    )
