"""Decode stored pixel values: nodata values, scale and offset, and classes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

#: Nodata values that remain after a change of type, as when ArcGIS turns an integer raster into floats.
_COMMON_NODATA = (9999, 99999, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)


@dataclass(frozen=True)
class PixelEncoding:
    """How the numbers stored in a raster are converted to values."""

    file_nodata: tuple[float, ...] = ()  # declared by the file, as stored values
    nodata: float | None = None  # declared by the recipe, as a stored or a scaled value
    scale: float = 1.0
    offset: float = 0.0
    valid: tuple[float, float] | None = None  # the valid range of stored values
    classes: dict[float, float] | None = None  # the density of each class code; other codes become 0
    other_valid: tuple[float, float] | None = None  # the range that the file's writer may have meant instead

    @property
    def is_trusted(self) -> bool:
        """Whether the recipe vouches for the values, by listing classes or with ``nodata = nan``."""
        return self.classes is not None or (self.nodata is not None and bool(np.isnan(self.nodata)))

    def pack(self, values: np.ndarray) -> np.ndarray:
        """Undo the scale and offset. Only rounding errors are removed, so averages keep their fractions."""
        values = values.astype(float)
        stored = (values - self.offset) / self.scale
        whole, noise = np.rint(stored), 3e-7 * (np.abs(values) + abs(self.offset)) / abs(self.scale)
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(stored - whole) <= noise, whole, stored)

    def decode(self, stored: np.ndarray, tally: Counter[str] | None = None) -> np.ndarray:
        """The values as floats, with NaN for missing data. ``stored`` may be overwritten.

        If the valid range is in doubt, ``tally`` counts the pixels "with data", and those of them that are
        "masked" although they lie in the other range.
        """
        from_recipe = () if self.nodata is None else (self.nodata,)
        declared = (*self.file_nodata, *from_recipe)
        missing = [_is_nodata(stored, nodata) for nodata in declared if not np.isnan(nodata)]
        if self.valid is not None:
            invalid = (stored < self.valid[0]) | (stored > self.valid[1])
            if self.other_valid is not None and tally is not None:
                with_data = ~np.any([np.isnan(stored), *missing], axis=0)
                plausible = (stored >= self.other_valid[0]) & (stored <= self.other_valid[1])
                tally["with data"] += int(with_data.sum())
                tally["masked"] += int((with_data & invalid & plausible).sum())
            missing.append(invalid)
        values = stored if stored.dtype.kind == "f" else stored.astype(float)
        if (self.scale, self.offset) != (1, 0):
            values = values.astype(float) * self.scale + self.offset
            missing += [np.isclose(values, nodata, rtol=1e-7, atol=0) for nodata in from_recipe]
        if self.classes is not None:
            codes, values = values, np.where(np.isnan(values), np.nan, np.zeros(values.shape))
            for code, density in self.classes.items():
                values[codes == codes.dtype.type(code)] = density
        for mask in missing:
            values[mask] = np.nan
        return values

    def likely_nodata(self, dtype: object) -> tuple[float, ...]:
        """Values that are probably an undeclared nodata value if they are the maximum of a raster."""
        if self.nodata is not None or self.classes is not None:
            return ()
        largest = (np.iinfo(str(dtype)).max,) if "int" in str(dtype) and not self.file_nodata else ()
        return tuple(value * self.scale + self.offset for value in (*largest, *_COMMON_NODATA))


def encoding_facts(
    stated: Sequence[str], nodata: float | None, scale: float, offset: float
) -> dict[str, str]:
    """For the record: what the file ``stated`` and the recipe says of missing data, and the packing."""
    from_recipe = [] if nodata is None else [f"{number_text(nodata)}, from the recipe"]
    facts = {"nodata": "; ".join([*stated, *from_recipe]) or "none declared"}
    return facts | ({} if (scale, offset) == (1, 0) else {"scale": f"{scale:.7g}, with offset {offset:.7g}"})


def number_text(value: float) -> str:
    """A pixel's value, with enough digits that it matches the pixel as a nodata value.

    >>> [number_text(value) for value in (-9999.0, 1234567.75, float(np.float32(3.4028235e38)))]
    ['-9999', '1234567.75', '3.4028235e+38']
    """
    value, short = float(value), f"{value:.8g}"
    return short if float(short) == value or abs(value) >= 1e15 else repr(value).removesuffix(".0")


def widened(limits: Sequence[float]) -> tuple[float, float]:
    """A range that still holds its own limits after they are rounded to float32."""
    return min(limits) - 1e-6 * abs(min(limits)), max(limits) + 1e-6 * abs(max(limits))


def _is_nodata(values: np.ndarray, nodata: float) -> np.ndarray:
    """Which values are nodata. Large ones are matched loosely, as -3.4028235e38 is often rounded."""
    if abs(nodata) < 1e9 or np.isinf(nodata):
        return values == nodata
    if abs(nodata) < 1e15:
        return np.isclose(values, nodata, rtol=1e-7, atol=0)
    return values <= nodata * (1 - 1e-4) if nodata < 0 else values >= nodata * (1 - 1e-4)
