"""Read the time axis of a NetCDF proxy or inventory: the year or month of each step."""

import re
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

#: The month number for a file that holds one month, but does not say which.
UNDATED = -1
_NAMES = ("time", "month", "year")
_RESET_BOUNDS = (
    "If each step is the month of its date, read a copy made with `cdo settbounds,month FILE copy.nc`. For "
    "years, write `settbounds,year`."
)


@dataclass(frozen=True)
class Step:
    """One time step. It covers either a whole year, or a month or less."""

    index: dict[Hashable, int]  # selects the step from its array with isel
    year: int | None
    month: int  # 0 for a whole year
    seconds: float | None = None  # its length in the file's calendar, if the file has one
    date: Any = None  # a datetime within the step, in that calendar
    ambiguous: bool = False  # a single date without bounds, which may mean its year or its month
    fault: str = ""  # why its length is unknown, which matters for a mass but not for a proxy

    def as_month(self) -> "Step":
        """The step for the whole month that contains this step's date."""
        seconds = _calendar_length(self.date, True).total_seconds()
        return replace(self, month=self.date.month, seconds=seconds, ambiguous=False)

    def kg(self, unit: FluxUnit, year: int | None) -> float:
        """The mass in kg that a value of 1 ``unit`` gives over this step. ``year`` is used if the file has
        none.
        """
        year = self.year or year or 2001
        seconds = self.seconds or Period(year, abs(self.month)).seconds
        if unit.per == "second":
            return unit.kg * seconds
        if unit.per == "year" and self.month:
            return unit.kg * seconds / Period(year, 0).seconds
        return unit.kg * (12 if unit.per == "month" and not self.month else 1)


def year_in(name: str) -> int | None:
    """The only year that a name mentions, or None.

    >>> year_in("v8.1_FT2022_NOx_2019.nc"), year_in("CEDS_2000-2019.nc")
    (2019, None)
    """
    years = set(re.findall(r"(?<![0-9A-Za-z])(?:19|20)[0-9]{2}(?![0-9])", name))
    return int(years.pop()) if len(years) == 1 else None


def is_time(coord: xr.DataArray) -> bool:
    """Whether a coordinate holds dates, or numbers such as 2019, 2019.5, 201907 or 20190701."""
    numeric = str(coord.name).lower() in _NAMES and coord.dtype.kind in "fiu" and coord.size > 0
    return _is_dated(coord) or (numeric and all(map(_date_of_number, coord.to_numpy().flat)))


def time_steps(array: xr.DataArray, dataset: xr.Dataset, label: str) -> list[Step]:
    """The time steps of an inventory, or an empty list if it has no usable time.

    Twelve steps without dates are read as the months of a year.
    """
    names = [*array.dims, *(name for name in array.coords if array[name].ndim == 0)]
    time = next((array[n] for n in names if str(n).lower() in _NAMES or _is_dated(array[n])), None)
    if time is None or (time.size == 1 and not is_time(time)):
        return []
    if not is_time(time):
        if time.size == 12:
            return [Step({time.name: i}, None, i + 1) for i in range(12)]
        raise InputError(
            f"{label}: its {time.size} steps along {time.name} have no dates, and are not 12 months. Read a "
            "copy with dates, made with a command such as `cdo settaxis,2019-01-01,00:00,1mon FILE copy.nc`."
        )
    steps = _read_steps(time, dataset, label)
    if fault := next((step.fault for step in steps if step.fault), None):
        raise InputError(f"{label}: {fault}")
    # A single number such as 20190701 is ambiguous, so the unit decides, as in a file without time.
    return [] if steps[0].ambiguous and not _is_dated(time) else steps


def steps_by_year(
    time: xr.DataArray, dataset: xr.Dataset | None, label: str, rates: bool, notes: Notes
) -> dict[int, tuple[list[int], tuple[float, ...]]]:
    """For each year of a proxy, the indices of its steps and their shares in the annual mean.

    Monthly ``rates`` are weighted by the number of days in the month. Otherwise the shares are equal.
    """
    steps, by_year, incomplete = _read_steps(time, dataset, label), {}, []
    for year in sorted({step.date.year for step in steps}):
        in_year = [step for step in steps if step.year == year]
        months = {step.month for step in in_year}
        if 0 not in months and len(months) < 12:
            incomplete.append(f"{year} ({len(months)})")
        by_length = rates and len(months) == len(in_year)
        days = np.array([_calendar_length(step.date, True).days if by_length else 1 for step in in_year])
        by_year[year] = [step.index[time.name] for step in in_year], tuple(days / days.sum())
    if incomplete:
        notes.add(
            f"{label}: has fewer than 12 months of {listing(incomplete)}. They represent the whole year."
        )
    return by_year


def describe_steps(year: int, indices: list[int], count: int) -> str:
    """The steps of a year on an axis of ``count`` steps, for the record. They are counted from 1.

    >>> describe_steps(2019, [1], 3), describe_steps(2019, list(range(12, 24)), 24)
    ('time step 2 of 3 (2019)', 'the mean of time steps 13 to 24 of 24 (2019)')
    """
    numbers = sorted(index + 1 for index in indices)
    in_a_row = len(numbers) == numbers[-1] - numbers[0] + 1 > 2
    text = f"{numbers[0]} to {numbers[-1]}" if in_a_row else listing(numbers, 12)
    return f"{'the mean of time steps' if len(numbers) > 1 else 'time step'} {text} of {count} ({year})"


def _read_steps(time: xr.DataArray, dataset: xr.Dataset | None, label: str) -> list[Step]:
    """The steps of a time axis. Their periods come from the time bounds, or else from the spacing of the
    dates.
    """
    numbers, dated = time.to_numpy().ravel(), _is_dated(time)
    dates: list[Any] = _dates(time, time) if dated else list(map(_date_of_number, numbers))
    if not dates:
        raise InputError(
            f'{label}: cannot read {time.name} with the time unit "{time.attrs.get("units")}". A proxy can '
            f"choose steps by their stored values, as in select = {{ {time.name} = {numbers[0]} }}. "
            "Otherwise read a copy with times in days, made with `cdo settunits,days FILE copy.nc`."
        )
    indices = [{time.name: i} if time.ndim else {} for i in range(time.size)]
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
            return list(map(_within_bounds, steps, ends[::2], _exclusive_ends(ends[::2], ends[1::2])))
        fault = f"its time bounds {bounds} are not two dates for each step. {_RESET_BOUNDS}"
    elif 0 in gaps:
        fault = (
            "has several steps in a month and no time bounds. Read a copy that is averaged by month, made "
            "with `cdo -L settbounds,month -monmean FILE copy.nc`."
        )
    return [replace(step, ambiguous=len(steps) == 1 and not monthly, fault=fault) for step in steps]


def _exclusive_ends(starts: list[Any], ends: list[Any]) -> list[Any]:
    """The moments at which steps end. Bounds such as 1 to 31 January include their last day.

    That is so if no step starts where another ends, and the step then lies between months or other steps.
    """
    if set(starts) & set(ends):
        return ends
    day = timedelta(days=1)
    midnights = [end.replace(hour=0, minute=0, second=0, microsecond=0) + day for end in ends]
    joints = set(starts) & set(midnights)
    return [
        midnight if end - start > day and all(d.day == 1 or d in joints for d in (start, midnight)) else end
        for start, end, midnight in zip(starts, ends, midnights, strict=True)
    ]


def _within_bounds(step: Step, start: Any, end: Any) -> Step:
    """Assign a step to the period that contains the middle of its bounds, even if it is dated at its end."""
    length = end - start
    if not (timedelta(0) < length <= timedelta(days=31) or 359 <= length.days <= 366):
        fault = f"its step from {start} to {end} is neither a year nor a month or less."
        return replace(step, fault=f"{fault} {_RESET_BOUNDS}")
    middle = start + length / 2
    return Step(step.index, middle.year, middle.month * (length.days <= 31), length.total_seconds(), middle)


def _is_dated(time: xr.DataArray) -> bool:
    """Whether a coordinate holds datetimes, or numbers with CF units such as "days since 2000-01-01"."""
    return time.size > 0 and (
        time.dtype.kind == "M"
        or hasattr(time.to_numpy().flat[0], "year")
        or " since " in str(time.attrs.get("units"))
    )


def _dates(values: xr.DataArray, time: xr.DataArray) -> list[Any]:
    """A time axis or its bounds as a flat list of dates, which is empty unless all can be read."""
    attrs = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    dates = values.to_numpy().ravel()
    if dates.dtype.kind not in "MO":
        try:
            with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
                dates = xr.decode_cf(xr.Dataset({"dates": ("step", dates, attrs)}))["dates"].to_numpy()
        except (ValueError, OverflowError):
            return []
    decoded = (dates.astype("datetime64[s]") if dates.dtype.kind == "M" else dates).tolist()
    return decoded if all(hasattr(date, "year") for date in decoded) else []


def _date_of_number(number: float) -> datetime | None:
    """The first day of the month that a number means.

    >>> [f"{_date_of_number(number):%Y-%m}" for number in (2019, 2019.5, 201907, 20190715)]
    ['2019-01', '2019-07', '2019-07', '2019-07']
    """
    for scale in (1, 100, 10_000):
        if 1000 < (year := float(number) / scale) < 3000:
            # The extra 0.02 makes 2019.083 February.
            month = year % 1 * 12 + 1.02 if scale == 1 else number * 100 // scale % 100
            return datetime(int(year), int(np.clip(month, 1, 12)), 1)
    return None


def _calendar_length(date: Any, monthly: bool) -> timedelta:
    """The length of the month or year that a date lies in."""
    start = date.replace(month=date.month if monthly else 1, day=1)
    years, month = divmod(start.month - 1 + (1 if monthly else 12), 12)
    return start.replace(year=start.year + years, month=month + 1) - start
