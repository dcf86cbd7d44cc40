"""Hours: from the months of the local calendar to shares of a year's mass in each UTC hour."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import Inventory
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.inputs.grids.targets import TargetGrid


@dataclass(frozen=True)
class TimeSteps:
    """Some time steps. ``shares`` gives the part of a portion's mass in each, as steps × regions."""

    count: int
    years: Sequence[int]  # whose totals they draw on
    shares: Callable[[RegionalEmission], np.ndarray]


def period_steps(periods: Sequence[Period]) -> TimeSteps:
    def shares(emission: RegionalEmission) -> np.ndarray:
        by_month = np.vstack([np.ones(emission.total.size), emission.months])
        return np.array([by_month[period.month] * (period.year == emission.year) for period in periods])

    return TimeSteps(len(periods), sorted({period.year for period in periods}), shares)


@dataclass(frozen=True)
class _Local:
    """Local hours. Arrays are hours × regions."""

    year: np.ndarray  # of the totals
    month: np.ndarray  # from 0
    hour: np.ndarray
    weekday: np.ndarray  # from Monday
    first_weekday: np.ndarray  # of the month
    days: np.ndarray  # in the month

    def of_month(self, weekly: np.ndarray, hourly: np.ndarray) -> np.ndarray:
        """Each hour's share of its month. Weekdays are weights within a month, which so keeps its mass."""
        region = np.arange(len(weekly))
        month = 4 * weekly.sum(axis=1) + sum(
            weekly[region, (self.first_weekday + extra) % 7] * (self.days > 28 + extra) for extra in range(3)
        )
        return weekly[region, self.weekday] / month * hourly[region, self.hour]


@dataclass(frozen=True)
class TemporalProfiles:
    years: Sequence[int]
    base_year: int | None
    offsets: np.ndarray  # hours east of UTC, by region
    profiles: dict[str, tuple[np.ndarray, np.ndarray]]  # by sector: regions × 7, and regions × 24

    def hours(self, day: date, count: int = 24) -> TimeSteps:
        """Hours from 00:00 UTC of a day."""
        whole, late = np.divmod(self.offsets, 1)
        start = np.datetime64(day, "h") + (np.arange(count)[:, None] + whole.astype(int)).astype("m8[h]")
        # Where the offset is 5.5, a UTC hour is half of one local hour and half of the next.
        parts = [(1 - late, self._local(start))]
        parts += [(late, self._local(start + np.timedelta64(1, "h")))] if late.any() else []
        within = cache(
            lambda sector: [part * local.of_month(*self.profiles[sector]) for part, local in parts]
        )

        def shares(emission: RegionalEmission) -> np.ndarray:
            region = np.arange(self.offsets.size)
            pieces = [
                (local.year == emission.year) * emission.months[local.month, region] * share
                for (_, local), share in zip(parts, within(emission.sector), strict=True)
            ]
            return np.sum(pieces, axis=0)

        return TimeSteps(count, np.unique([local.year for _, local in parts]).tolist(), shares)

    def mean_day(self, days: Sequence[date], emissions: Iterable[RegionalEmission]) -> TimeSteps:
        """The 24 UTC hours, each as its mean over the days."""
        sums = {emission: np.zeros((24, self.offsets.size)) for emission in emissions}
        for day in days:
            steps = self.hours(day)
            for emission, total in sums.items():
                if emission.year in steps.years:
                    total += steps.shares(emission) / len(days)
        return TimeSteps(24, self.years, sums.__getitem__)

    def _local(self, time: np.ndarray) -> _Local:
        day, first = time.astype("M8[D]"), time.astype("M8[M]")
        year, month = np.divmod(first.astype(int) + 1970 * 12, 12)
        hour, date_in_month = (time - day).astype(int), (day - first).astype(int)
        lacking = ~np.isin(year, self.years)
        if self.base_year is not None:
            year = np.where(lacking, self.base_year, year)
        else:  # hours that spill over New Year wrap round, so that a UTC year holds exactly its total
            turn = lacking * np.where(month == 0, -1, 1)
            year, first = year + turn, first + (12 * turn).astype("m8[M]")
        start, end = (edge.astype("M8[D]").astype(int) for edge in (first, first + np.timedelta64(1, "M")))
        thursday = 3  # 1 January 1970
        return _Local(
            year, month, hour, (start + date_in_month + thursday) % 7, (start + thursday) % 7, end - start
        )


def has_profiles(inventory: Inventory) -> list[str]:
    """The sectors that vary within a month."""
    return [
        sector
        for sector, spec in inventory.sectors.items()
        if spec.medium == "air" and any(one.weekly or one.hourly for one in (spec, *spec.regions.values()))
    ]


def make_temporal_profiles(inventory: Inventory, target: TargetGrid, notes: Notes) -> TemporalProfiles:
    """The clock of a grid that has ``days``."""
    name, spec, regions, years = target.name, target.spec, inventory.regions, inventory.years
    if spec.days is None:
        raise InputError(
            f"grids.{name}: hourly files need the first and last UTC day, such as days = "
            f"[{years[-1]}-07-01, {years[-1]}-07-31]."
        )
    _check_years(spec.days, spec.base_year, years, name, notes)
    profiles = {}
    for sector, own in inventory.sectors.items():
        weekly = np.tile(own.weekly or [1.0] * 7, (len(regions), 1))
        hourly = np.tile(own.hourly or [1 / 24] * 24, (len(regions), 1))
        for region, timing in own.regions.items():
            at = regions.find(region)
            weekly[at], hourly[at] = timing.weekly or weekly[at], timing.hourly or hourly[at]
        profiles[sector] = weekly, hourly
    varied = has_profiles(inventory)
    if flat := [one for one, own in inventory.sectors.items() if own.medium == "air" and one not in varied]:
        notes.add(f"With no weekly or hourly profile, {listing(flat)} emit(s) evenly within each month.")
    return TemporalProfiles(years, spec.base_year, _offsets(inventory, notes), profiles)


def _check_years(days: list[date], base: int | None, years: Sequence[int], name: str, notes: Notes) -> None:
    first, last = days
    if base is not None and base not in years:
        raise InputError(
            f"grids.{name}: base_year = {base} has no totals. Choose from: {listing(years, 30)}."
        )
    lacking = [year for year in range(first.year, last.year + 1) if year not in years]
    if base is not None:
        if lacking:
            notes.add(f"grids.{name}: the days of {listing(lacking)} take the monthly totals of {base}.")
        return
    # The UTC days on either side of a year may hold some of its local hours.
    beside = {first.year} if (first.month, first.day) == (12, 31) and first.year + 1 in years else set()
    beside |= {last.year} if (last.month, last.day) == (1, 1) and last.year - 1 in years else set()
    if beyond := [year for year in lacking if year not in beside]:
        nearest = min(years, key=lambda year: abs(year - beyond[0]))
        raise InputError(
            f"grids.{name}: days reach into {listing(beyond)}, but the totals are for {listing(years, 30)}. "
            f"Change days, or let another year stand in with base_year = {nearest}."
        )
    opens = (first.month, first.day) == (1, 1) and first.year - 1 not in years
    closes = (last.month, last.day) == (12, 31) and last.year + 1 not in years
    if lacking or opens or closes:
        notes.add(
            f"grids.{name}: local hours that fall beyond the years of the totals are taken from the other "
            "end of the year beside them.",
            Level.WARNING if lacking else Level.INFO,
        )


def _offsets(inventory: Inventory, notes: Notes) -> np.ndarray:
    regions, stated = inventory.regions, dict(inventory.time.utc_offset)
    offsets = np.full(
        len(regions), stated.pop("*", 8.0 if regions.is_bundled or all(regions.codes) else np.nan)
    )
    raise_problems(f"time.utc_offset: {regions.not_found(name)}" for name in stated if regions.find(name) < 0)
    for name, offset in stated.items():
        offsets[regions.find(name)] = offset
    if (unknown := np.isnan(offsets)).any():
        lack = f"The time zone of {regions.listed(unknown)} is not known"
        remedy = "Give utc_offset in [time], such as utc_offset = 8."
        if varied := has_profiles(inventory):
            raise InputError(f"{lack}, and the profiles of {listing(varied)} are in local time. {remedy}")
        notes.add(f"{lack}, so months begin at 00:00 UTC there. {remedy}")
    return np.nan_to_num(offsets)
