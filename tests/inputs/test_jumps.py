import pytest

from gridinv.core.problems import Notes
from tests.estimation.chains import activity, constant, totals
from tests.inputs.totals.test_reading import provinces, read  # noqa: F401  (fixtures)

# ruff: noqa: F811
KEYS = {"region": "Hebei", "species": "X", "unit": "t"}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("sector,2017,2018,2019\npower,5,6,5400", "rises by a factor of 900 from 2018 to 2019"),
        ("sector,2017,2018,2019\npower,5000,,4", "falls by a factor of 1,250 from 2017 to 2019"),
        ("sector,2019-01,2019-02\npower,2,2000", "rises by a factor of 1,000 from 2019-01 to 2019-02"),
    ],
)
def test_a_thousandfold_jump_is_warned_of(read, table, words):
    read(table, set=KEYS)
    assert f"row 2: the series X, power, Hebei {words}" in read.warnings[0]


@pytest.mark.parametrize("rows", ["power,0,5000", "power,5,500", "power,9000,9100\npipelines,2,0.001"])
def test_a_new_source_fast_growth_or_a_minor_source_is_no_jump(read, rows):
    read(f"sector,2018,2019\n{rows}", set=KEYS)
    assert read.warnings == []


@pytest.mark.parametrize(
    "table",
    [
        "1950,2019\npower,1,900",
        "2017,2018,2019\npower,300,0,0.4",
        "2019-02,2019-04,2019-07,2019-12\npower,350,9,0.6,350",
    ],
)
def test_decades_of_growth_a_restart_and_the_seasons_are_no_jumps(read, table):
    read(f"sector,{table}", set=KEYS)
    assert read.warnings == []


def test_a_jump_in_activity_data_is_warned_of_until_each_period_has_its_unit():
    rows, half, notes = "region,year,value ; Anhui,2018,3 ; Anhui,2019,3000", {"f": constant(0.5)}, Notes()
    totals(activity("f", rows), half, notes=notes)
    assert "rises by a factor of 1,000" in notes.warnings[0]
    periods = {
        unit: activity("f", rows, where={"year": year}, set={"unit": unit, "species": "X", "sector": "s"})
        for year, unit in ((2018, "kt"), (2019, "t"))
    }
    notes = Notes()
    assert totals(None, half, by="year", notes=notes, activities=periods) == {2018: 1500, 2019: 1500}
    assert notes.warnings == []
