"""GeoTIFF, ASCII grid and whatever else GDAL reads."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from gridinv.core.problems import InputError, Notes
from gridinv.core.sphere import snap
from gridinv.io.rasters.nodata import PixelEncoding
from gridinv.io.rasters.raster import Raster, georeference, note_missing_crs, parse_crs
from gridinv.recipe.proxies import RasterSpec


@dataclass(frozen=True)
class GdalStore:
    path: Path
    band: int
    flip_rows: bool
    flip_columns: bool
    pixel_encoding: PixelEncoding

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        try:
            # A handle serves one thread only, and closing it empties GDAL's cache of its blocks.
            with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(self.path) as file:
                window = Window.from_slices(
                    _stored(rows, file.height, self.flip_rows),
                    _stored(columns, file.width, self.flip_columns),
                )
                stored = file.read(self.band, window=window)
                masked = MaskFlags.per_dataset in file.mask_flag_enums[self.band - 1]
                hidden = file.read_masks(self.band, window=window) == 0 if masked else None
        except RasterioError as error:
            raise _damaged(self.path, error.__cause__ or error) from None
        values = self.pixel_encoding.decode(stored)
        if hidden is not None:
            values[hidden] = np.nan
        return values[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]


def _stored(span: slice, size: int, flipped: bool) -> tuple[int, int]:
    return (size - span.stop, size - span.start) if flipped else (span.start, span.stop)


def _damaged(path: Path, error: BaseException) -> InputError:
    return InputError(
        f"{path.name}: cannot be read as a raster ({error}). If it is cut short or damaged, copy or download "
        "it again; otherwise save it as GeoTIFF or NetCDF."
    )


def open_gdal(path: Path, spec: RasterSpec, notes: Notes) -> Raster:
    label = path.name
    if spec.variable or spec.select:
        raise InputError(
            f"{label}: variable and select are for NetCDF files. Choose a layer here with band = N."
        )
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path) as file,
        ):
            transform, (rows, columns), stated = file.transform, file.shape, file.crs
            blocks, dtypes, marks = file.block_shapes, file.dtypes, file.nodatavals
            scales, offsets = file.scales, file.offsets
            bands = sum(kind.name != "alpha" for kind in file.colorinterp)
    except RasterioError as error:
        raise _damaged(path, error) from None

    band = spec.band or 1
    if band > bands or (spec.band is None and bands > 1):
        raise InputError(
            f"{label}: has {bands} band(s). Choose one with band = N, from 1, in the proxy's section."
        )
    if transform.is_identity and stated is None:
        raise InputError(
            f"{label}: does not say where it lies. Export it with its georeferencing, or its .tfw file."
        )
    if transform.b or transform.d:
        raise InputError(f"{label}: its pixels are rotated. Make it north-up first, with gdalwarp.")
    if not (stated or spec.crs):
        note_missing_crs(label, notes)
    crs = parse_crs(spec.crs or stated, label) if spec.crs or stated else None
    x = np.sort(snap(transform.c + transform.a * np.arange(columns + 1)))
    y = np.sort(snap(transform.f + transform.e * np.arange(rows + 1)))
    declared = tuple(mark for mark in marks[band - 1 : band] if mark is not None)
    pixel_encoding = PixelEncoding(
        declared, spec.nodata, scales[band - 1], offsets[band - 1], classes=spec.classes
    )
    return Raster(
        label,
        GdalStore(path.resolve(), band, transform.e < 0, transform.a < 0, pixel_encoding),
        *georeference(label, crs, x, y),
        block=blocks[band - 1],
        north_first=transform.e < 0,
        suspects=pixel_encoding.suspects(dtypes[band - 1]),
    )
