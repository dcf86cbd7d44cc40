"""Converts temporal profiles in local time to shares of the annual mass in each UTC hour."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import product

import numpy as np

from gridinv.allocation.inventory import Inventory
from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.temporal.holidays import WORKED, day_kinds, day_weights, observes_holidays
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.inputs.grids.targets import TargetGrid


@dataclass(frozen=True)
class TimeSteps:
    """Time steps. ``shares`` returns the shares of an emission's annual mass as steps × regions."""

    count: int
    years: Sequence[int]  # the years of the totals that the steps use
    shares: Callable[[RegionalEmission], np.ndarray]


def period_steps(periods: Sequence[Period]) -> TimeSteps:
    """One time step for each year or month in ``periods``."""

    def shares(emission: RegionalEmission) -> np.ndarray:
        by_month = np.vstack([np.ones(emission.total.size), emission.months])
        return np.array([by_month[period.month] * (period.year == emission.year) for period in periods])

    return TimeSteps(len(periods), sorted({period.year for period in periods}), shares)


@dataclass(frozen=True)
class _LocalHours:
    """The local calendar time of a series of UTC hours. Arrays are hours × regions."""

    year: np.ndarray  # of the totals
    month: np.ndarray  # 0 is January
    hour: np.ndarray
    kind: np.ndarray  # of the day, as in ``day_kinds``
    days: np.ndarray  # hours × regions × kinds: how many days of each kind the month has

    def month_share(self, weekly: np.ndarray, hourly: np.ndarray) -> np.ndarray:
        """Each hour's share of its month. The weekday weights are normalised so that the month keeps its
        mass.
        """
        region, weights = np.arange(len(weekly)), day_weights(weekly)
        return weights[region, self.kind] / (self.days * weights).sum(axis=2) * hourly[region, self.hour]


@dataclass(frozen=True)
class TemporalProfiles:
    """The weekly and hourly profiles of each sector, and the time zone and calendar of each region."""

    years: Sequence[int]
    base_year: int | None
    offsets: np.ndarray  # hours east of UTC, by region
    profiles: dict[str, tuple[np.ndarray, np.ndarray]]  # by sector: regions × 7, and regions × 24
    holidays: np.ndarray  # whether each region has China's holidays

    def hours(self, day: date, count: int = 24) -> TimeSteps:
        """``count`` hourly time steps, starting at 00:00 UTC of a day."""
        whole, fraction = np.divmod(self.offsets, 1)
        start = np.datetime64(day, "h") + (np.arange(count)[:, None] + whole.astype(int)).astype("m8[h]")
        # Where the offset is 5.5, a UTC hour is half of one local hour and half of the next.
        parts = [(1 - fraction, self._local(start))]
        parts += [(fraction, self._local(start + np.timedelta64(1, "h")))] if fraction.any() else []

        @cache
        def by_month(sector: str, year: int) -> dict[int, np.ndarray]:
            """Each hour's share of each month of a year that the steps touch."""
            months: dict[int, np.ndarray] = {}
            for weight, local in parts:
                share = weight * local.month_share(*self.profiles[sector]) * (local.year == year)
                for month in np.unique(local.month).tolist():
                    months[month] = months.get(month, 0) + share * (local.month == month)
            return months

        def shares(emission: RegionalEmission) -> np.ndarray:
            result = np.zeros((count, emission.total.size))
            for month, share in by_month(emission.sector, emission.year).items():
                if emission.months[month].any():
                    result += share[:, : emission.total.size] * emission.months[month]
            return result

        return TimeSteps(count, np.unique([local.year for _, local in parts]).tolist(), shares)

    def mean_day(self, days: Sequence[date], emissions: Iterable[RegionalEmission]) -> TimeSteps:
        """24 time steps, each the mean of one UTC hour over ``days``."""
        sums = {emission: np.zeros((24, emission.total.size)) for emission in emissions}
        for day in days:
            steps = self.hours(day)
            for emission, total in sums.items():
                if emission.year in steps.years:
                    total += steps.shares(emission) / len(days)
        return TimeSteps(24, self.years, sums.__getitem__)

    def months(self, days: Sequence[date], regions: int) -> set[tuple[int, int]]:
        """The years and months of the totals that the first ``regions`` use from one UTC day to another."""
        (first, last), offsets = days, self.offsets[:regions]
        start = np.datetime64(first, "h") + np.timedelta64(int(np.floor(offsets.min())), "h")
        end = np.datetime64(last, "h") + np.timedelta64(int(np.ceil(offsets.max())) + 23, "h")
        year, month, _ = self._of_totals(np.arange(start.astype("M8[M]"), end.astype("M8[M]") + 1))
        return set(zip(year.tolist(), (month + 1).tolist(), strict=True))

    def _of_totals(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For local months: the year whose totals serve, the month from 0, and the month whose days count."""
        year, month = np.divmod(first.astype(int) + 1970 * 12, 12)
        missing = ~np.isin(year, self.years)
        if self.base_year is not None:
            return np.where(missing, self.base_year, year), month, first
        # Hours beyond New Year wrap around, so that a UTC year contains exactly its total.
        shift = missing * np.where(month == 0, -1, 1)
        return year + shift, month, first + (12 * shift).astype("m8[M]")

    def _local(self, time: np.ndarray) -> _LocalHours:
        """Split local times into calendar fields, and choose the year whose totals each hour uses."""
        day, first = time.astype("M8[D]"), time.astype("M8[M]")
        hour, date_in_month = (time - day).astype(int), (day - first).astype(int)
        year, month, first = self._of_totals(first)
        kind, days = np.zeros_like(hour), np.zeros((*hour.shape, WORKED + 1))
        for start, with_holidays in product(np.unique(first).tolist(), set(self.holidays.tolist())):
            kinds = day_kinds(start.year, start.month, with_holidays)
            where = (first == np.datetime64(start, "M")) & (self.holidays == with_holidays)
            kind[where], days[where] = kinds[date_in_month[where]], np.bincount(kinds, minlength=WORKED + 1)
        return _LocalHours(year, month, hour, kind, days)


def has_profiles(inventory: Inventory) -> list[str]:
    """The sectors that emit to air and have a weekly or hourly profile in any region."""
    return [
        sector
        for sector, spec in inventory.sectors.items()
        if spec.medium == "air" and any(t.weekly or t.hourly for t in (spec, *spec.regions.values()))
    ]


def make_temporal_profiles(inventory: Inventory, target: TargetGrid, notes: Notes) -> TemporalProfiles:
    """The temporal profiles for the hourly files of a grid. The grid must have the key ``days``."""
    label, spec, regions, years = f"grids.{target.name}", target.spec, inventory.regions, inventory.years
    if spec.days is None:
        raise InputError(
            f"{label}: hourly files need the first and last UTC day, such as days = "
            f"[{years[-1]}-07-01, {years[-1]}-07-31]."
        )
    _check_years(spec.days, spec.base_year, years, label, notes)
    profiles, count = {}, len(regions) + len(inventory.surroundings)
    for sector, sector_spec in inventory.sectors.items():
        weekly = np.tile(sector_spec.weekly or [1.0] * 7, (count, 1))
        hourly = np.tile(sector_spec.hourly or [1 / 24] * 24, (count, 1))
        for region, timing in sector_spec.regions.items():
            row = regions.find(region)
            weekly[row], hourly[row] = timing.weekly or weekly[row], timing.hourly or hourly[row]
        profiles[sector] = weekly, hourly
    varied, sectors = has_profiles(inventory), inventory.sectors
    if flat := [sector for sector in sectors if sectors[sector].medium == "air" and sector not in varied]:
        notes.add(f"With no weekly or hourly profile, {listing(flat)} emit(s) evenly within each month.")
    # Without base_year, local hours beyond the years of the totals wrap around into them.
    local_years = range(spec.days[0].year, (spec.days[1] + timedelta(1)).year + 1)
    holidays = observes_holidays(inventory, (y for y in local_years if spec.base_year or y in years), notes)
    temporal = TemporalProfiles(years, spec.base_year, _offsets(inventory, notes), profiles, holidays)
    _warn_of_missing_months(inventory, temporal.months(spec.days, len(regions)), label, notes)
    return temporal


def _warn_of_missing_months(
    inventory: Inventory, reached: set[tuple[int, int]], label: str, notes: Notes
) -> None:
    """Warn if a monthly input lacks one of the years and months that the hours take their mass from."""
    empty = {
        (month, variable.sector)
        for variable in inventory.sectoral
        for year, month in reached
        for emission, _ in variable.emissions(year)
        if month in emission.missing_months
    }
    if empty:
        months, sectors = (listing(sorted(set(names))) for names in zip(*empty, strict=True))
        notes.add(
            f"{label}: in local time, the days reach into the month(s) {months}, which the input of "
            f"{sectors} lacks. Those hours get none of its emissions. Add that month, or choose other days.",
            Level.SERIOUS,
        )


def _check_years(days: list[date], base: int | None, years: Sequence[int], label: str, notes: Notes) -> None:
    """Require totals for the years of ``days`` or for the base year, and note any substitution."""
    first, last = days
    if base is not None and base not in years:
        raise InputError(f"{label}: base_year = {base} has no totals. Choose from: {listing(years, 30)}.")
    missing = [year for year in range(first.year, last.year + 1) if year not in years]
    if base is not None:
        if missing:
            notes.add(f"{label}: the days of {listing(missing)} use the monthly totals of {base}.")
        return
    # The UTC days on either side of a year may hold some of its local hours.
    adjacent = {first.year} if (first.month, first.day) == (12, 31) and first.year + 1 in years else set()
    adjacent |= {last.year} if (last.month, last.day) == (1, 1) and last.year - 1 in years else set()
    if beyond := [year for year in missing if year not in adjacent]:
        nearest = min(years, key=lambda year: abs(year - beyond[0]))
        raise InputError(
            f"{label}: days extend into {listing(beyond)}, but the totals are for {listing(years, 30)}. "
            f"Change days, or use the totals of another year with base_year = {nearest}."
        )
    opens = (first.month, first.day) == (1, 1) and first.year - 1 not in years
    closes = (last.month, last.day) == (12, 31) and last.year + 1 not in years
    if missing or opens or closes:
        notes.add(
            f"{label}: local hours that fall outside the years of the totals are taken from the opposite "
            "end of the adjacent year.",
            Level.WARNING if missing else Level.INFO,
        )


def _offsets(inventory: Inventory, notes: Notes) -> np.ndarray:
    """Each region's time zone in hours east of UTC. The default for Chinese provinces is 8.

    An unknown time zone is an error if any sector has a weekly or hourly profile. Otherwise UTC is used.
    """
    regions, stated = inventory.regions, dict(inventory.time.utc_offset)
    default = 8.0 if regions.is_bundled or all(regions.codes) else np.nan
    offsets = np.full(len(regions), stated.pop("*", default))
    raise_problems(f"time.utc_offset: {regions.not_found(name)}" for name in stated if regions.find(name) < 0)
    for name, offset in stated.items():
        offsets[regions.find(name)] = offset
    if (unknown := np.isnan(offsets)).any():
        problem = f"The time zone of {regions.listed(unknown)} is not known"
        remedy = "Give utc_offset in [time], such as utc_offset = 8."
        if varied := has_profiles(inventory):
            raise InputError(f"{problem}, and the profiles of {listing(varied)} are in local time. {remedy}")
        notes.add(f"{problem}, so months begin at 00:00 UTC there. {remedy}")
    return np.append(np.nan_to_num(offsets), [offset for _, offset in inventory.surroundings])
