"""Read GeoTIFF, ASCII grids and the other raster formats of GDAL."""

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
                masked = MaskFlags.per_dataset in file.mask_flag_enums[self.band - 1]
                hidden = file.read_masks(self.band, window=window) == 0 if masked else None
        except RasterioError as error:
            raise _read_error(self.path, error.__cause__ or error) from None
        values = self.pixel_encoding.decode(stored)
        if hidden is not None:
            values[hidden] = np.nan
        return values[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]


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
            bands = sum(kind.name != "alpha" for kind in file.colorinterp)
    except RasterioError as error:
        raise _read_error(path, error) from None

    band = spec.band or 1
    if band > bands or (spec.band is None and bands > 1):
        remedy = "Choose one with band = N, from 1, in the proxy's section."
        raise InputError(f"{label}: has {bands} band(s). {remedy}")
    if transform.is_identity and file_crs is None:
        raise InputError(f"{label}: is not georeferenced. Export it with georeferencing, or add a .tfw file.")
    if transform.b or transform.d:
        raise InputError(f"{label}: its pixels are rotated. Make it north-up first, with gdalwarp.")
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
    )
