from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.allocation.temporal.hourly_profiles import make_temporal_profiles
from tests.model_world import planned
from tests.world import totals

JANUARY = [1] + [0] * 11
UNEVEN = {"monthly": list(range(1, 13)), "weekly": [7, 6, 5, 4, 3, 2, 0], "hourly": list(range(24))}


def only(hour):
    return [float(at == hour) for at in range(24)]


def tonnes(table, first, last=None, sector=None, offset=8, notes=None, sections=None, **grid):
    """Tonnes in each UTC hour and region, as (days, hours, regions)."""
    first, last = date.fromisoformat(first), date.fromisoformat(last or first)
    time = {} if offset is None else {"utc_offset": offset}
    plan = planned(
        table, {"resolution": 1, "days": [first, last], **grid}, sector, time=time, **sections or {}
    )
    clock, found = make_temporal_profiles(plan.inventory, plan.grids["g"].target, plan.context.notes), []
    for day in range((last - first).days + 1):
        steps = clock.hours(first + timedelta(day))
        emissions = [
            portion for year in steps.years for portion, _ in plan.inventory.variables[0].emissions(year)
        ]
        found.append(sum(steps.shares(portion) * portion.total / 1000 for portion in emissions))
    if notes is not None:
        notes += plan.context.notes.warnings
    return np.array(found)


@pytest.mark.parametrize(("year", "offset"), [(2019, 8), (2020, 8), (2020, -5), (2020, 5.75), (2100, -3.5)])
def test_the_hours_of_a_year_sum_to_its_total(year, offset):
    found = tonnes(totals(year=year, A=100, B=7), f"{year}-01-01", f"{year}-12-31", UNEVEN, offset)
    assert found.sum(axis=(0, 1)) == approx([100, 7], rel=1e-12)


def test_a_flat_leap_year_has_a_february_of_29_days():
    assert tonnes(totals(year=2020, A=366), "2020-02-01", "2020-02-29").sum(axis=(1, 2)) == approx([1] * 29)


def test_seven_in_beijing_on_new_years_day_is_23_utc_on_the_day_before():
    found = tonnes(totals(A=31), "2018-12-31", sector={"monthly": JANUARY, "hourly": only(7)})
    assert found[0, :, 0] == approx(only(23))


def test_hours_after_local_new_year_belong_to_the_new_year():
    table = pd.concat([totals(year=2019, A=8760), totals(year=2020, A=2 * 8784)])
    assert tonnes(table, "2019-12-31")[0, :, 0] == approx([1] * 16 + [2] * 8)


def test_weekdays_start_on_monday_and_a_month_keeps_its_mass():
    # January 2019 has four Mondays, the first on the 7th, and five Tuesdays: 4 × 3 + 5 × 1 = 17.
    sector = {"monthly": JANUARY, "weekly": [3, 1, 0, 0, 0, 0, 0]}
    days = tonnes(totals(A=17), "2019-01-01", "2019-01-09", sector, 0).sum(axis=(1, 2))
    assert days == approx([1, 0, 0, 0, 0, 0, 3, 1, 0])


def test_a_region_may_have_its_own_profile_and_its_own_zone():
    sector = {"hourly": only(12), "regions": {"B": {"hourly": only(20)}}}
    found = tonnes(totals(A=365, B=365), "2019-06-05", sector=sector, offset={"*": 8, "B": 5.5})[0]
    assert found[:, 0] == approx(only(4))
    assert found[:, 1] == approx(np.add(only(14), only(15)) / 2)


def test_monthly_totals_set_the_months():
    table = pd.concat([totals(A=744).assign(month=1), totals(A=3 * 672).assign(month=2)])
    assert tonnes(table, "2019-01-31")[0, :, 0] == approx([1] * 16 + [3] * 8)


def test_the_bundled_provinces_keep_beijing_time():
    table = totals(Hainan=365)
    found = tonnes(table, "2019-06-05", None, {"hourly": only(9)}, None, sections={"regions": {}})
    assert found.sum(axis=(0, 2)) == approx(only(1))


def test_local_profiles_need_a_time_zone():
    with pytest.raises(InputError, match="time zone of A, B.*utc_offset"):
        tonnes(totals(A=1), "2019-06-05", sector={"hourly": only(9)}, offset=None)
    with pytest.raises(InputError, match='utc_offset: "C" is not one of'):
        tonnes(totals(A=1), "2019-06-05", offset={"*": 8, "C": 7})


def test_days_of_another_year_need_a_base_year_and_keep_their_own_weekdays():
    with pytest.raises(InputError, match="extend into 2024.*base_year = 2019"):
        tonnes(totals(A=1), "2024-01-01", "2024-01-02")
    with pytest.raises(InputError, match="base_year = 2018 has no totals"):
        tonnes(totals(A=1), "2024-01-01", base_year=2018)
    notes, sector = [], {"monthly": JANUARY, "weekly": [1, 0, 0, 0, 0, 0, 0]}
    days = tonnes(totals(A=10), "2024-01-01", "2024-01-02", sector, 0, notes, base_year=2019)
    assert days.sum(axis=(1, 2)) == approx([2, 0])  # the first of five Mondays
    assert "use the monthly totals of 2019" in " ".join(notes)
