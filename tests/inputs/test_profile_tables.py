from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.allocation.temporal.monthly_profiles import profile
from tests.model_world import planned
from tests.world import totals

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
DAYS = "mon,tue,wed,thu,fri,sat,sun"


def numbers(first, last, form="{}"):
    return ",".join(form.format(number) for number in range(first, last + 1))


def rising(count):
    return approx([2 * step / (count * (count + 1)) for step in range(1, count + 1)])


def rows(header, form, steps):
    return "\n".join(
        [header, *reversed([form.format(step, at) for at, step in enumerate(steps.split(","), 1)])]
    )


class Read:
    """A run with a table of profiles. Its sectors are s and t, and its regions A and B."""

    def __init__(self, text, sectors=None, names="st", **keys):
        path = text if isinstance(text, Path) else Path("profiles.csv")
        if path is not text:
            path.write_text(text + "\n", encoding="utf-8")
        sectors = {name: {"proxy": "area", **own} for name, own in ({"*": {}} | (sectors or {})).items()}
        table = pd.concat([totals(sector, A=1, B=1) for sector in names])
        plan = planned(table, {"resolution": 1}, sectors=sectors, time={"profiles": {"path": path, **keys}})
        plan.context.files.audit()
        self.sectors, self.regions = plan.inventory.sectors, plan.inventory.regions
        self.warnings = "\n".join(plan.context.notes.warnings)
        (account,) = (own for own in plan.context.files.readings if own.section == "time.profiles")
        self.account = "\n".join(f"{item}: {text}" for item, text in account.items())


@pytest.mark.parametrize(
    ("kind", "count", "role", "steps"),
    [
        ("monthly", 12, "month", MONTHS),
        ("monthly", 12, "月份", numbers(1, 12, "{}月")),
        ("monthly", 12, "mon", numbers(1, 12)),
        ("weekly", 7, "weekday", DAYS),
        ("weekly", 7, "星期", "周一,周二,周三,周四,周五,周六,周日"),
        ("weekly", 7, "Day of week", numbers(1, 7)),
        ("hourly", 24, "hour", numbers(0, 23)),
        ("hourly", 24, "Hour", numbers(0, 23, "h{:02}")),
        ("hourly", 24, "小时", numbers(0, 23, "{:02}:00")),
    ],
)
@pytest.mark.parametrize("layout", ["wide", "long", "by sector"])
def test_each_layout_gives_the_same_profile(layout, kind, count, role, steps):
    text = {
        "wide": f"sector,{steps}\nS,{numbers(1, count)}",
        "long": rows(f"sector,{role},share", "s,{},{}", steps),
        "by sector": rows(f"{role},s", "{},{}", steps),
    }[layout]
    read = Read(text)
    assert getattr(read.sectors["s"], kind) == rising(count) and getattr(read.sectors["t"], kind) is None
    assert not read.warnings and f"{count} of {count} amounts are used" in read.account


@pytest.mark.parametrize("text", ["sector,to_20m,92 m\ns,1,3", "sector,height (m),weight\ns,92,3\ns,20,1"])
def test_heights_are_read(text):
    assert list(Read(text).sectors["s"].heights.items()) == [(20, 0.25), (92, 0.75)]


def test_one_table_may_hold_several_kinds_and_leave_some_empty():
    read = Read(f"sector,{MONTHS},{DAYS}\ns,{numbers(1, 12)},{numbers(1, 7)}\nt,{',' * 12}{numbers(1, 7)}")
    assert (read.sectors["s"].monthly, read.sectors["t"].monthly) == (rising(12), None)
    assert read.sectors["t"].weekly == rising(7)


def test_industry_may_head_the_numbers_of_a_sector():
    read = Read(rows("weekday,industry,s", "{},{},1", DAYS), names=["industry", "s"])
    assert read.sectors["industry"].weekly == rising(7) and not read.warnings
    read = Read(rows("weekday,industry,s", "{},,{}", DAYS))
    assert read.sectors["s"].weekly == rising(7) and not read.warnings


@pytest.mark.parametrize("total", ["Total,28,28", "s,Total,28"])
def test_a_row_of_sums_is_no_step(total):
    read = Read(rows("sector,weekday,value", "s,{},{}", numbers(1, 7)) + f"\n{total}")
    assert read.sectors["s"].weekly == rising(7) and "7 of 8 amounts are used" in read.account


def test_columns_are_regions_where_the_sector_is_known():
    read = Read(rows("month,A,B", "{},{},2", MONTHS), set={"sector": "s"})
    assert profile(read.sectors["s"], 2019, read.regions)[0] == approx([1 / 78, 1 / 12])


def january(share):
    """Twelve months, of which January has this many per cent."""
    return [share, 100 - share] + [0] * 10


def januaries(sectors, *lines):
    """January's per cent in the sectors s and t, each in the regions A and B; and what was read."""
    text = "".join(f"\n{sector},{region},{str(january(share))[1:-1]}" for sector, region, share in lines)
    read = Read(f"sector,region,{MONTHS}{text}", sectors)
    return [
        round(100 * share) for s in "st" for share in profile(read.sectors[s], 2019, read.regions)[0]
    ], read


def test_keys_come_before_the_table_and_the_table_before_the_preset():
    lines = ("s", "", 20), ("s", "A", 30), ("t", "B", 40)
    assert januaries({"*": {"preset": "residential"}}, *lines)[0] == [30, 20, 16, 40]
    found, read = januaries({"s": {"monthly": january(50)}}, *lines)
    assert found == [50, 50, 8, 40] and not read.warnings
    assert "24 amount(s) in row(s) 2, 3: a key of the recipe" in read.account
    own = {"s": {"regions": {"a": {"monthly": january(60)}}}, "t": {"regions": {"B": {"weekly": [1] * 7}}}}
    found, read = januaries(own, *lines)
    assert found == [60, 20, 8, 40] and read.sectors["t"].regions["B"].weekly


def test_a_sector_takes_its_own_rows_then_those_of_its_name_its_preset_and_the_wildcard():
    lines = ("*", "*", 10), ("*", "A", 15), ("power", "", 20), ("n", "B", 30)
    assert januaries({"s": {"preset": "power", "name": "n"}}, *lines)[0] == [20, 30, 15, 10]


def test_rows_that_match_no_sector_are_accounted_for_and_the_advice_works():
    text = f"sector,{DAYS}\ns,{numbers(1, 7)}\ntea,{numbers(1, 7)}"
    read = Read(text)
    assert "profiles of tea are not used" in read.warnings and "fault" not in read.warnings
    assert "7 amount(s) in row(s) 3: the run has no such sector" in read.account
    assert not Read(text, exclude={"sector": "tea"}).warnings
    assert Read(text, rename={"sector": {"tea": "t"}}).sectors["t"].weekly == rising(7)


def test_monthly_factors_may_be_rates():
    text = f"sector,{MONTHS}\ns{',1' * 12}"
    assert 'monthly_as = "rate"' in Read(text).warnings
    for monthly_as, february in (("mass", 1 / 12), ("rate", 29 / 366)):
        read = Read(text, monthly_as=monthly_as)
        assert profile(read.sectors["s"], 2020, read.regions)[1] == approx(february) and not read.warnings


def test_hours_from_one_begin_at_midnight_with_a_warning():
    read = Read(f"sector,{numbers(1, 24)}\ns,{numbers(1, 24)}")
    assert read.sectors["s"].hourly == rising(24) and "1 is read as the hour from midnight" in read.warnings


def test_a_column_of_species_is_not_passed_over_silently():
    text = f"sector,species,{DAYS}\ns,NOx,{numbers(1, 7)}"
    assert "serves every species" in Read(text).warnings
    assert not Read(text, where={"species": "NOx"}).warnings


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (
            f"sector,{DAYS}\nt,1,1,,1,1,1,1",
            'row 2: the profile by weekday of "t" has no number for the weekday.s. 3',
            {"exclude": {"sector": "t"}},
        ),
        (f"sector,{DAYS}\nt,0,0,0,0,0,0,0", "is 0 throughout", {"exclude": {"sector": "t"}}),
        (f"sector,{DAYS}\nt,1,1,-1,1,1,1,1", "is negative", {"exclude": {"sector": "t"}}),
        (f"sector,{DAYS},year\ns,1,1,1,1,1,1,1,2015", "more than once", {"exclude": {"year": 2015}}),
        (
            f"sector,{DAYS},region\ns,1,1,1,1,1,1,1,C",
            '"C" is not one of the regions',
            {"exclude": {"region": "C"}},
        ),
    ],
)
def test_a_faulty_profile_is_named_and_can_be_left_out(text, message, remedy):
    text += f"\ns,{numbers(1, 7)}" + "," * (text.split()[0].count(",") - 7)
    with pytest.raises(InputError, match=message):
        Read(text)
    assert Read(text, **remedy).sectors["s"].weekly == rising(7)


def test_a_column_of_steps_or_a_step_with_another_name_can_be_named():
    text = rows("sector,day,value", "s,{},{}", DAYS.replace("sun", "rest"))
    with pytest.raises(InputError, match="exactly one of the columns month, weekday, hour and height"):
        Read(text)
    with pytest.raises(InputError, match='row 2, column "day": "rest" is no weekday'):
        Read(text, columns={"weekday": "day"})
    assert Read(text, columns={"weekday": "day"}, rename={"day": {"rest": "Sun"}}).sectors[
        "s"
    ].weekly == rising(7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sector,region,20m,90m\ns,A,1,1", "is for one region"),
        ("sector,height,value\ns,0,1\ns,20,1", "has the height.s. 0"),
        (rows("hour,s", "{},{}", numbers(2, 25)), "has the hour.s. 25, 24"),
    ],
)
def test_steps_that_cannot_be_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        Read(text)


@pytest.mark.parametrize(
    ("file", "kind"),
    [("monthly_isat_china", "monthly"), ("weekly_meic", "weekly"), ("hourly_meic", "hourly")],
)
def test_other_programs_profiles_are_read_unedited(real_data, file, kind):
    frame = pd.read_csv(path := real_data / f"profiles/{file}.csv", index_col=0)
    read = Read(path, names=frame.index)
    for sector, weights in frame.iterrows():
        assert getattr(read.sectors[sector], kind) == approx((weights / weights.sum()).tolist())
    assert not read.warnings


def test_meics_heights_are_read_unedited(real_data):
    frame = pd.read_csv(path := real_data / "profiles/vertical_meic.csv", index_col="top_m_approx").iloc[
        :, 2:
    ]
    read = Read(path, names=list(frame), columns={"height": "top_m_approx"}, values=list(frame))
    assert read.sectors["power"].heights == approx(frame["power"].to_dict()) and not read.warnings
