"""The time axis of a NetCDF file: the year or month of each step, for proxies and inventories alike."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Notes, listing
from gridinv.core.units import FluxUnit

#: The month of a file that holds one, but does not say which.
UNDATED = -1
_NAMES = ("time", "month", "year")


@dataclass(frozen=True)
class Step:
    """A year, or a month or less of one."""

    index: dict[Hashable, int]  # picks it from its array
    year: int | None
    month: int  # 0 for a whole year
    seconds: float | None = None  # in the file's own calendar, where it has one
    date: Any = None  # a datetime within it, in that calendar
    ambiguous: bool = False  # a single date without bounds, which may stand for its year or its month
    fault: str = ""  # why its length is unknown, which matters for a mass but not for a proxy

    def as_month(self) -> "Step":
        """The month in which its date lies."""
        seconds = _calendar_length(self.date, True).total_seconds()
        return replace(self, month=self.date.month, seconds=seconds, ambiguous=False)

    def kg(self, unit: FluxUnit, year: int | None) -> float:
        """What one unit comes to in this step. ``year`` serves where the file states none."""
        whole, part = (Period(self.year or year or 2001, month).seconds for month in (0, abs(self.month)))
        if unit.per == "second":
            return unit.kg * (self.seconds or part)
        if unit.per == "year" and self.month:
            return unit.kg * (self.seconds or part) / whole
        return unit.kg * (12 if unit.per == "month" and not self.month else 1)


def is_time(coord: xr.DataArray) -> bool:
    """Whether a coordinate holds dates, or numbers such as 2019, 2019.5, 201907 or 20190701."""
    numeric = str(coord.name).lower() in _NAMES and coord.dtype.kind in "fiu" and coord.size > 0
    return _is_dated(coord) or (numeric and all(map(_date_of_number, coord.to_numpy().flat)))


def time_steps(array: xr.DataArray, dataset: xr.Dataset, label: str) -> list[Step]:
    """The steps of an inventory, or none if it has no time. Each is a year, or a month or less."""
    names = [*array.dims, *(name for name in array.coords if array[name].ndim == 0)]
    time = next((array[n] for n in names if str(n).lower() in _NAMES or _is_dated(array[n])), None)
    if time is None or (time.size == 1 and not is_time(time)):
        return []
    if not is_time(time):
        if time.size == 12:
            return [Step({time.name: at}, None, at + 1) for at in range(12)]
        raise InputError(
            f"{label}: its {time.size} steps along {time.name} have no dates, and are not 12 months. Give it "
            'units such as "days since 2000-01-01".'
        )
    steps = _read_steps(time, dataset, label)
    if fault := next((step.fault for step in steps if step.fault), None):
        raise InputError(f"{label}: {fault}")
    # A single number such as 20190701 says too little, so the unit decides, as in a file with no time.
    return [] if steps[0].ambiguous and not _is_dated(time) else steps


def steps_by_year(
    time: xr.DataArray, dataset: xr.Dataset | None, label: str, rates: bool, notes: Notes
) -> dict[int, tuple[list[int], tuple[float, ...]]]:
    """A proxy's steps in each year, and their shares in its mean. Monthly rates count by the month's days."""
    steps, found, short = _read_steps(time, dataset, label), {}, []
    for year in sorted({step.date.year for step in steps}):
        own = [step for step in steps if step.year == year]
        months = {step.month for step in own}
        if 0 not in months and len(months) < 12:
            short.append(f"{year} ({len(months)})")
        by_length = rates and len(months) == len(own)
        days = np.array([_calendar_length(step.date, True).days if by_length else 1 for step in own])
        found[year] = [step.index[time.name] for step in own], tuple(days / days.sum())
    if short:
        notes.add(f"{label}: has fewer than 12 months of {listing(short)}. Those stand for the whole year.")
    return found


def _read_steps(time: xr.DataArray, dataset: xr.Dataset | None, label: str) -> list[Step]:
    """Bounds decide the period of each step. Without them, the spacing of the dates does."""
    numbers, dated = time.to_numpy().ravel(), _is_dated(time)
    dates: list[Any] = _dates(time, time) if dated else list(map(_date_of_number, numbers))
    if not dates:
        raise InputError(
            f'{label}: cannot read {time.name} with the time unit "{time.attrs.get("units")}". Give each '
            "step a time in days, as with `cdo settunits,days`. A proxy can also choose steps by their "
            f"stored values, with select = {{ {time.name} = ... }}."
        )
    indices = [{time.name: at} if time.ndim else {} for at in range(time.size)]
    if not dated and (numbers == [date.year for date in dates]).all():
        return [Step(index, date.year, 0, date=date) for index, date in zip(indices, dates, strict=True)]

    gaps = np.diff(sorted(12 * date.year + date.month for date in dates))
    monthly = len({date.year for date in dates}) < len(dates) or 1 in gaps
    monthly |= not dated and numbers.tolist() == [100 * dates[0].year + dates[0].month]
    steps = [
        Step(index, date.year, date.month * monthly, _calendar_length(date, monthly).total_seconds(), date)
        for index, date in zip(indices, dates, strict=True)
    ]
    bounds, fault = time.attrs.get("bounds") or time.encoding.get("bounds"), ""
    if dated and dataset is not None and bounds in dataset.variables:
        if len(ends := _dates(dataset[bounds], time)) == 2 * len(steps):
            return list(map(_within_bounds, steps, ends[::2], ends[1::2]))
        fault = f"its time bounds {bounds} are not two dates for each step. Mend them, or remove them."
    elif 0 in gaps:
        fault = (
            "has several steps in a month, and no time bounds. Average it by month first, as with "
            "`cdo monmean`."
        )
    return [replace(step, ambiguous=len(steps) == 1 and not monthly, fault=fault) for step in steps]


def _within_bounds(step: Step, start: Any, end: Any) -> Step:
    """A step belongs to the period that holds its middle, even if its date is that of its end."""
    length = end - start
    if not (timedelta(0) < length <= timedelta(days=31) or 359 <= length.days <= 366):
        fault = f"its step from {start} to {end} is neither a year nor a month or less."
        return replace(step, fault=f"{fault} Mend its time bounds, or remove them.")
    middle = start + length / 2
    return Step(step.index, middle.year, middle.month * (length.days <= 31), length.total_seconds(), middle)


def _is_dated(time: xr.DataArray) -> bool:
    return time.size > 0 and (
        time.dtype.kind == "M"
        or hasattr(time.to_numpy().flat[0], "year")
        or " since " in str(time.attrs.get("units"))
    )


def _dates(values: xr.DataArray, time: xr.DataArray) -> list[Any]:
    """A time axis or its bounds as a flat list of dates, which is empty unless all can be read."""
    stated = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    dates = values.to_numpy().ravel()
    if dates.dtype.kind not in "MO":
        try:
            with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
                dates = xr.decode_cf(xr.Dataset({"dates": ("step", dates, stated)}))["dates"].to_numpy()
        except (ValueError, OverflowError):
            return []
    found = (dates.astype("datetime64[s]") if dates.dtype.kind == "M" else dates).tolist()
    return found if all(hasattr(date, "year") for date in found) else []


def _date_of_number(number: float) -> datetime | None:
    """The first day of the month that a number stands for.

    >>> [f"{_date_of_number(number):%Y-%m}" for number in (2019, 2019.5, 201907, 20190715)]
    ['2019-01', '2019-07', '2019-07', '2019-07']
    """
    for scale in (1, 100, 10_000):
        if 1000 < (year := float(number) / scale) < 3000:
            # The slack lets 2019.083 be February.
            month = year % 1 * 12 + 1.02 if scale == 1 else number * 100 // scale % 100
            return datetime(int(year), int(np.clip(month, 1, 12)), 1)
    return None


def _calendar_length(date: Any, monthly: bool) -> timedelta:
    """The length of the month or year that a date lies in."""
    start = date.replace(month=date.month if monthly else 1, day=1)
    years, month = divmod(start.month - 1 + (1 if monthly else 12), 12)
    return start.replace(year=start.year + years, month=month + 1) - start
