"""Checks on the values that were read from a raster: undeclared nodata values, outliers and valid ranges."""

import numpy as np

from gridinv.core.problems import InputError, Level, Notes
from gridinv.io.rasters.nodata import number_text
from gridinv.io.rasters.raster import FILL, Extremes, Raster

#: A value that is this many times the next largest is probably an error.
_OUTLIER = 1000
#: A mask has many pixels of 1 or 100 %, however small its other values are.
_FULL_COVER = 100
#: A doubtful valid range is warned of if it masks more than this share of the pixels.
_LARGE_SHARE = 0.01


def check_values(raster: Raster, seen: Extremes, notes: Notes) -> None:
    """Raise an error for an undeclared nodata value in a proxy, and warn about other doubtful values.

    ``seen`` must cover all windows, since a negative value counts as noise if it is small compared with the
    maximum.
    """

    def describe(position: tuple[float, float], sign: int) -> tuple[str, str]:
        """A pixel, and the key that excludes it. Of a sum or a mean, that takes the slice at fault."""
        value = number_text(sign * np.nanmax(sign * raster.slices_at(*position)))
        pixel = f"{raster.label}: the pixel at ({position[0]:g}, {position[1]:g}) holds {value}"
        return pixel, f"nodata = {value} in its section"

    def undeclared(position: tuple[float, float], sign: int, alternative: str) -> InputError:
        pixel, key = describe(position, sign)
        return InputError(f"{pixel}, which looks like a nodata value. Declare it with {key}{alternative}.")

    if seen.high >= FILL or np.isclose(raster.likely_nodata, seen.high, rtol=1e-7, atol=0).any():
        raise undeclared(seen.high_at, 1, "" if seen.high >= FILL else " (nodata = nan if it is real)")
    warn_of_valid_range(raster, seen, notes, is_proxy=True)
    capped = raster.density_range is not None and raster.density_range[1] < np.inf
    is_mask = seen.at_high > 1 and seen.high <= _FULL_COVER
    if raster.check_outlier and not (capped or is_mask) and 0 < _OUTLIER * seen.second <= seen.high:
        pixel, key = describe(seen.high_at, 1)
        shared = f", like {seen.at_high - 1:,} more" if seen.at_high > 1 else ""
        notes.add(
            f"{pixel}{shared}, while no other pixel near the regions exceeds {seen.second:.4g}. Exclude it "
            f"with {key}, or confirm it with nodata = nan."
        )
    if seen.low >= 0:
        return
    noise = -seen.low <= 1 or (-seen.low < 99 and -seen.low <= 0.01 * seen.high)
    if not (noise or raster.negative_is_zero):
        raise undeclared(seen.low_at, -1, ', or count negative values as 0 with negative = "zero"')
    notes.add(f"{raster.label}: negative values, down to {seen.low:.4g}, count as 0.")


def warn_of_valid_range(raster: Raster, seen: Extremes, notes: Notes, is_proxy: bool) -> None:
    """Warn of a valid range that may not mean what it says. Only a proxy has recipe keys for a remedy."""
    if raster.tagged_range is not None and seen.outside_range > -np.inf:
        (low, high), value = raster.tagged_range, number_text(seen.outside_range)
        remedy = (
            f"Give nodata = {value} if that is a flag, or nodata = nan if the range is out of date."
            if is_proxy
            else "If that is a flag, read the file through a virtual raster, made with `gdal_translate "
            "-of VRT -a_nodata FLAG FILE masked.vrt`, where FLAG is its stored number."
        )
        notes.add(
            f"{raster.label}: values such as {value} lie outside the valid range in its metadata, {low:.5g} "
            f"to {high:.5g}, but are used, as in GDAL. {remedy}",
            Level.SERIOUS,
        )
    if (masked := seen.tally["masked"]) > _LARGE_SHARE * seen.tally["with data"]:
        remedy = (
            "give nodata = nan in its section"
            if is_proxy
            else "read the file through a virtual raster, made with `gdal_translate -of VRT -oo "
            "HONOUR_VALID_RANGE=NO FILE whole.vrt`"
        )
        notes.add(
            f"{raster.label}: its valid range masks {masked:,} of the {seen.tally['with data']:,} pixels "
            "that were read, because CF applies it before scale_factor and add_offset. If the range is meant "
            f"in physical units, {remedy}.",
            Level.SERIOUS,
        )
