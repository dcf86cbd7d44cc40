"""The time axis of a NetCDF file: the period that each step covers."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from gridinv.core.periods import Period
from gridinv.core.problems import InputError
from gridinv.core.units import FluxUnit

#: The month of a file that holds one, but does not say which.
UNDATED = -1


@dataclass(frozen=True)
class Step:
    """A year, or a month or less of one."""

    index: dict[Hashable, int]  # picks it from its array
    year: int | None
    month: int  # 0 for a whole year
    seconds: float | None = None  # in the file's own calendar, where it has one

    def kg(self, unit: FluxUnit, year: int | None) -> float:
        """What one unit comes to in this step. ``year`` serves where the file states none."""
        whole, part = (Period(self.year or year or 2001, month).seconds for month in (0, abs(self.month)))
        if unit.per == "second":
            return unit.kg * (self.seconds or part)
        if unit.per == "year" and self.month:
            return unit.kg * (self.seconds or part) / whole
        return unit.kg * (12 if unit.per == "month" and not self.month else 1)


def time_steps(array: xr.DataArray, dataset: xr.Dataset, label: str) -> list[Step]:
    """The steps of an array, or none if it has no time."""
    names = [*array.dims, *(name for name in array.coords if array[name].ndim == 0)]
    name = next(
        (n for n in names if str(n).lower() in ("time", "month", "year") or _is_dated(array[n])), None
    )
    if name is None:
        return []
    time = array[name]
    indices = [{name: at} if time.ndim else {} for at in range(time.size)]
    if not _is_dated(time):
        values = np.atleast_1d(time.to_numpy())
        if values.dtype.kind in "fiu" and ((values > 1000) & (values < 3000) & (values % 1 == 0)).all():
            return [Step(index, int(year), 0) for index, year in zip(indices, values, strict=True)]
        if time.size == 12:
            return [Step(index, None, month) for month, index in enumerate(indices, 1)]
        if time.size == 1:
            return []
        raise InputError(
            f"{label}: its {time.size} steps along {name} have no dates, and are not 12 months. Give it "
            'units such as "days since 2000-01-01".'
        )

    bounds = time.attrs.get("bounds") or time.encoding.get("bounds")
    if bounds in dataset.variables:
        spans = _dates(dataset[bounds], time, label).reshape(-1, 2)
        return [_spanning(at, start, end, label) for at, (start, end) in zip(indices, spans, strict=True)]
    dates = _dates(time, time, label)
    if len({(date.year, date.month) for date in dates}) < len(dates):
        raise InputError(
            f"{label}: has several steps in a month, and no time bounds. Average it by month first, as with "
            "`cdo monmean`."
        )
    monthly = len({date.year for date in dates}) < len(dates)
    return [_around(index, date, monthly, label) for index, date in zip(indices, dates, strict=True)]


def _is_dated(time: xr.DataArray) -> bool:
    decoded = time.dtype.kind == "M" or (time.size > 0 and hasattr(time.to_numpy().flat[0], "year"))
    return decoded or " since " in str(time.attrs.get("units"))


def _dates(values: xr.DataArray, time: xr.DataArray, label: str) -> np.ndarray:
    numbers = values.to_numpy().ravel()
    if numbers.dtype.kind in "MO":
        return numbers.astype("datetime64[s]").astype(object) if numbers.dtype.kind == "M" else numbers
    try:
        return np.asarray(
            netCDF4.num2date(numbers, time.attrs["units"], time.attrs.get("calendar", "standard"))
        )
    except (ValueError, OverflowError, KeyError):
        raise InputError(
            f'{label}: cannot read the time unit "{time.attrs.get("units")}". Store its times in days, '
            "as with `cdo settunits,days`."
        ) from None


def _spanning(index: dict[Hashable, int], start: Any, end: Any, label: str) -> Step:
    length = end - start
    if not (0 < length.total_seconds() <= 31 * 86400 or 359 <= length.days <= 366):
        raise InputError(
            f"{label}: its step from {start} to {end} is neither a year nor a month or less. Mend its time "
            "bounds, or remove them."
        )
    middle = start + length / 2
    return Step(index, middle.year, 0 if length.days > 31 else middle.month, length.total_seconds())


def _around(index: dict[Hashable, int], date: Any, monthly: bool, label: str) -> Step:
    """The month or year that a date lies in."""
    start = date.replace(month=date.month if monthly else 1, day=1, hour=0, minute=0, second=0, microsecond=0)
    years, month = divmod(start.month - 1 + (1 if monthly else 12), 12)
    return _spanning(index, start, start.replace(year=start.year + years, month=month + 1), label)
