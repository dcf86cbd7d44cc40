"""How a NetCDF variable or a DataArray marks missing data and packs its values, by the CF conventions."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from gridinv.io.rasters.nodata import PixelEncoding, encoding_facts, number_text, widened
from gridinv.recipe.proxies import RasterSpec

_NODATA = ("_FillValue", "missing_value", "nodata", "nodata_value")


@dataclass(frozen=True)
class ArrayEncoding:
    """What remains to be decoded in the numbers that xarray gives."""

    pixels: PixelEncoding
    unpacked: bool  # whether xarray has applied the scale and offset to integers already
    dtype: np.dtype  # of the numbers that ``pixels`` decodes
    attrs: Mapping[Hashable, object]
    facts: dict[str, str]  # for the record

    def decode(self, raw: np.ndarray, tally: Counter[str] | None) -> np.ndarray:
        """A new array of floats, with NaN for missing data."""
        # Nodata values and valid ranges refer to the packed numbers.
        stored = self.pixels.pack(raw) if self.unpacked else _with_sign(raw, self.attrs).copy()
        return self.pixels.decode(stored, tally)


def _with_sign(numbers: np.ndarray, attrs: Mapping[Hashable, object]) -> np.ndarray:
    """Integers as the attribute _Unsigned declares them. Classic NetCDF has only signed types."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower())
    return numbers.astype(f"{kind}{numbers.itemsize}") if kind and numbers.dtype.kind in "iu" else numbers


def array_encoding(array: xr.DataArray, spec: RasterSpec, from_file: bool) -> ArrayEncoding:
    """The encoding of an array. One from rioxarray is not unpacked, and has the scale in its attributes."""
    dtype = np.dtype(array.encoding.get("dtype", array.dtype))
    scaled = bool({"scale_factor", "add_offset"} & set(array.encoding))
    unpacked = scaled and dtype.kind in "iu"
    attrs, vouched = array.encoding | array.attrs, np.isnan(spec.nodata or 0)

    def numbers(*keys: str) -> list[float]:
        arrays = [np.ravel(attrs.get(key, ())) for key in keys]
        values = [v for a in arrays for v in (_with_sign(a, attrs) if a.itemsize == dtype.itemsize else a)]
        return pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").dropna().astype(float).tolist()

    def number(key: str, default: float) -> float:
        return next(iter(numbers(key)), default)

    def limits(bounds: list[float]) -> tuple[float, float] | None:
        return (min(bounds), max(bounds)) if len(bounds) == 2 and np.isfinite(bounds).any() else None

    scale, offset = number("scale_factor", 1.0), number("add_offset", 0.0)
    declared = {key: numbers(key) or [np.nan] for key in _NODATA if attrs.get(key) is not None}
    stated = [f"{number_text(value)}, from the file's {key}" for key in declared for value in declared[key]]
    # xarray has applied the nodata values in the encoding, unless they are text or of the wrong sign.
    applied = set() if unpacked or "_Unsigned" in array.encoding else {*_NODATA[:2]} - {*array.attrs}
    nodata = numbers(*(key for key in _NODATA if key not in applied or isinstance(attrs.get(key), str)))
    # Without _FillValue, the library fills what was never written with a default. Bytes have none to spare.
    if dtype.itemsize > 1 and not {"_FillValue", "_Unsigned"} & {*attrs} and from_file and not vouched:
        nodata.append(float(netCDF4.default_fillvals.get(dtype.str[1:], np.nan)))
        stated.append(f"{number_text(nodata[-1])}, NetCDF's default fill value")

    valid = numbers("valid_range")[:2] or [number("valid_min", -np.inf), number("valid_max", np.inf)]
    limit_types = [np.asarray(attrs.get(key, 0)).dtype for key in ("valid_range", "valid_min", "valid_max")]
    scaled_floats = scaled and not unpacked and (scale, offset) != (1, 0)
    # Float limits of integers refer to unpacked values. Those of floats do if the recipe says so.
    physical = any(kind.kind == "f" for kind in limit_types) if unpacked else scaled_floats and vouched
    if written := limits(valid):
        meaning = "scaled" if physical else "stored"
        stated.append(f"valid range {written[0]:.7g} to {written[1]:.7g} of {meaning} values, from the file")
    facts, other_valid = encoding_facts(stated, spec.nodata, scale, offset), None
    if unpacked and physical:
        valid = [round(bound, 0) for bound in (np.array(valid) - offset) / scale]
    elif scaled_floats:  # they cannot be restored exactly, so their nodata values and limits are scaled too
        other_valid = None if physical else limits(list(widened(valid)))
        valid = list(widened(valid if physical else [value * scale + offset for value in valid]))
        nodata, scale, offset = [value * scale + offset for value in nodata], 1.0, 0.0
    pixels = PixelEncoding(
        tuple(nodata), spec.nodata, scale, offset, limits(valid), spec.classes, other_valid
    )
    return ArrayEncoding(pixels, unpacked, dtype if unpacked else array.dtype, array.attrs, facts)
