"""In 2019, 1 to 7 October were free, and Saturday 12 October was worked."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx
from shapely import box

from gridinv.allocation.temporal.hourly_profiles import make_temporal_profiles
from tests.model_world import planned
from tests.world import regions, span, totals

WEEKLY = [12, 11, 10, 9, 8, 5, 2]
#: Boxes in Yunnan, in Laos and in Yunnan again, of which the last has a name that has its own holidays.
PLACES = regions(A=box(101, 24, 102, 25), B=span(2, 3), Macao=box(102, 24, 103, 25))


def by_day(first, last, year=2019, offset=0, surroundings=(), places=PLACES, **grid):
    """Each day's share of the year in each region and each of the surroundings, and the warnings."""
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    sector = {"monthly": [1] * 12, "weekly": WEEKLY, "hourly": list(range(24))}
    grid = {"resolution": 1, "days": [first, last], "formats": ["cmaq"], **grid}
    time = {"utc_offset": offset, "holidays": "China"}
    plan = planned(totals(year=year, A=1), grid, sector, time=time, regions={"path": places})
    inventory, notes = replace(plan.inventory, surroundings=surroundings), plan.context.notes
    profiles = make_temporal_profiles(inventory, plan.grids["g"].target, notes)
    count = len(places) + len(surroundings)
    ((emission, _),) = inventory.variables[0].emissions(year)
    emission = replace(emission, total=np.ones(count), months=np.full((12, count), 1 / 12))
    days = (first + timedelta(day) for day in range((last - first).days + 1))
    return np.array([profiles.hours(day).shares(emission).sum(axis=0) for day in days]), notes.warnings


def test_holidays_take_sundays_weight_and_worked_weekends_a_working_days_in_the_mainland_only():
    found, warnings = by_day("2019-10-01", "2019-10-31", surroundings=[("China", 0), ("India", 0)])
    ordinary = np.array((WEEKLY * 5)[1:32])  # from a Tuesday
    mainland = ordinary.copy()
    mainland[:7], mainland[11] = 2, 10
    for column, weights in enumerate([mainland, ordinary, ordinary, mainland, ordinary]):
        assert found[:, column] == approx(weights / weights.sum() / 12)
    assert not warnings


@pytest.mark.parametrize(("year", "offset"), [(2019, 8), (2020, 5.75)])
def test_the_hours_still_sum_to_the_year(year, offset):
    found, warnings = by_day(f"{year}-01-01", f"{year}-12-31", year, offset)
    assert found.sum(axis=0) == approx([1, 1, 1], rel=1e-12) and not warnings


def test_with_a_base_year_the_holidays_are_those_of_the_days():
    found, _ = by_day("2020-01-23", "2020-01-24", base_year=2019)  # the Spring Festival began on the Friday
    assert found[1, 0] / found[0, 0] == approx(2 / 9)


@pytest.mark.parametrize("year", [1999, 2150])
def test_a_year_without_known_holidays_follows_its_weekdays_with_a_warning(year):
    found, warnings = by_day(f"{year}-10-01", f"{year}-10-07", year)
    assert found[:, 0] == approx(found[:, 1]) and f"holidays of {year} are not known" in warnings[0]


def test_holidays_that_have_no_effect_are_warned_of():
    assert (
        "no region lies in mainland China"
        in by_day("2019-10-01", "2019-10-01", places=regions(A=span(2, 3)))[1][0]
    )
    assert "time.holidays is not used" in by_day("2019-10-01", "2019-10-01", formats=["netcdf"])[1][-1]
