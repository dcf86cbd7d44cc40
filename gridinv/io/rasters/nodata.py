"""From the numbers that a file stores to values: marks for missing data, scale and offset, and classes."""

from dataclasses import dataclass

import numpy as np

#: Marks that survive a change of type, as when ArcGIS turns an integer raster into floats.
_USUAL_MARKS = (9999, 99999, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)


@dataclass(frozen=True)
class PixelEncoding:
    marks: tuple[float, ...] = ()  # that the file declares, as stored
    nodata: float | None = None  # that the recipe declares, as stored or as scaled
    scale: float = 1.0
    offset: float = 0.0
    valid: tuple[float, float] | None = None  # the range of stored values
    classes: dict[float, float] | None = None

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """Floats, with NaN where there is no value. ``stored`` may be overwritten."""
        own = () if self.nodata is None else (self.nodata,)
        missing = [_is_mark(stored, mark) for mark in (*self.marks, *own) if not np.isnan(mark)]
        if self.valid is not None:
            missing.append((stored < self.valid[0]) | (stored > self.valid[1]))
        values = stored if stored.dtype.kind == "f" else stored.astype(float)
        if (self.scale, self.offset) != (1, 0):
            values = values.astype(float) * self.scale + self.offset
            missing += [np.isclose(values, mark, rtol=1e-7, atol=0) for mark in own]
        if self.classes is not None:
            codes, values = values, np.where(np.isnan(values), np.nan, np.zeros(values.shape))
            for code, density in self.classes.items():
                values[codes == codes.dtype.type(code)] = density
        for gaps in missing:
            values[gaps] = np.nan
        return values

    def suspects(self, dtype: object) -> tuple[float, ...]:
        """Values that, as the largest of a raster, are more likely an undeclared mark than an amount."""
        if self.nodata is not None or self.classes is not None:
            return ()
        top = (np.iinfo(str(dtype)).max,) if "int" in str(dtype) and not self.marks else ()
        return tuple(mark * self.scale + self.offset for mark in (*top, *_USUAL_MARKS))


def _is_mark(values: np.ndarray, mark: float) -> np.ndarray:
    """Large marks are matched loosely, since -3.4028235e38 is written with any number of digits."""
    if abs(mark) < 1e9 or np.isinf(mark):
        return values == mark
    if abs(mark) < 1e15:
        return np.isclose(values, mark, rtol=1e-7, atol=0)
    return values <= mark * (1 - 1e-4) if mark < 0 else values >= mark * (1 - 1e-4)
