import numpy as np
import pandas as pd
import pytest

from gridinv.core.problems import Notes
from tests.estimation.chains import activity, constant, table, totals
from tests.inputs.totals.test_reading import KEYS, provinces, read  # noqa: F401  (fixtures)

# ruff: noqa: F811
PLACES = ["Hebei", "Henan", "Hubei", "Hunan", "Anhui", "Gansu", "Fujian", "Jilin"]


def long(**sectors):
    """A table with each sector's values in the first provinces."""
    rows = [f"{p},{s},{v}" for s, values in sectors.items() for p, v in zip(PLACES, values, strict=False)]
    return "\n".join(["region,sector,value", *rows])


@pytest.mark.parametrize(
    "names",
    [
        ("Total Consumption", "power", "steel"),
        ("能源消费总量", "电力", "钢铁"),
        ("01", "0101", "0102"),
        ("B.1", "B.1.1", "B.1.2"),
        ("2.C", "2.C.1", "2.C.10"),
        ("1A4b Residential", "1A4bi Stationary", "1A4bii Mobile"),
    ],
)
def test_a_sum_that_name_and_numbers_both_show_is_not_added(read, names):
    assert sum(read(long(**dict(zip(names, ([735], [321], [414]), strict=True))), set=KEYS).values()) == 735
    assert len(read.warnings) == 1
    assert f'row 2: "{names[0]}" is the sum of' in read.warnings[0]


def test_a_sector_named_total_is_kept_if_round_numbers_agree_by_chance(read):
    assert sum(read(long(**{"Total industry": [50], "power": [30], "cars": [20]}), set=KEYS).values()) == 100
    assert '"Total industry" is added' in read.warnings[0]


def test_shares_that_sum_to_one_hold_no_subtotal():
    shares = table("stage,value,unit ; 5,20,% ; 6,40,% ; 6a,25,% ; 6b,15,%", shares="stage")
    assert totals(activity("s"), {"s": shares}) == pytest.approx({"Anhui": 100, "Hebei": 300})


def test_every_level_of_codes_is_counted_once(read):
    table = long(**{"1": [10], "1.A": [7], "1.A.1": [3], "1.A.2": [4], "1.B": [3], "2": [5]})
    assert sum(read(table, set=KEYS).values()) == 15


def test_a_code_that_exceeds_its_children_is_added_with_a_warning(read):
    assert sum(read(long(**{"1.A": [9], "1.A.1": [3], "1.A.2": [4]}), set=KEYS).values()) == 16
    assert "It may include 1.A.1, 1.A.2" in read.warnings[0]


@pytest.mark.parametrize(
    "names", [("1A1", "1A10"), ("1A4bi", "1A4bii"), ("1.1", "1.10"), ("2", "2b"), ("2", "2-wheelers")]
)
def test_a_code_that_only_starts_like_another_is_not_its_child(read, names):
    read(long(**{names[0]: [9], names[1]: [3]}), set=KEYS)
    assert read.warnings == []


def test_a_subtotal_of_any_name_is_warned_of_and_the_advice_ends_the_warning(read):
    table = long(
        homes=[9.7, 55.1], works=[1373.4, 90.2], kilns=[852.3, 61.9], mills=[521.1, 28.3], cars=[4, 7]
    )
    read(table, set=KEYS)
    (warning,) = read.warnings
    assert "It equals the sum of kilns, mills." in warning
    assert 'exclude = { sector = ["works"] }' in warning
    kept = read(table, set=KEYS, where={"sector": ["homes", "kilns", "mills", "cars"]})
    assert (sum(kept.values()), read.warnings) == (pytest.approx(1539.4), [])


def test_a_column_that_is_a_sum_is_warned_of(read):
    columns = ["Power", "Steel", "Energy"]
    table = "region,Power,Steel,Energy\nHebei,852.3,521.1,1373.4"
    read(table, set=KEYS, values=columns)
    assert '"Energy" is added' in read.warnings[0]
    read(table, set=KEYS, values=columns[:2])
    assert read.warnings == []


def test_nested_and_rounded_subtotals_are_found_in_any_order_despite_a_typing_error(read):
    a, b, c, d = np.random.default_rng(1).uniform(10, 900, (4, 8))
    columns = {"a": a, "inner": b + d, "c": c, "b": b, "outer": b + c + d, "e": a[::-1], "d": d}
    read(long(**{name: values.round(1) for name, values in columns.items()}), set=KEYS)
    assert [warning.split('"')[1] for warning in read.warnings] == ["inner", "outer"]
    read(long(a=a.round(1), b=b.round(1), both=(a + b + 100 * (np.arange(8) == 3)).round(1)), set=KEYS)
    assert '"both" is added' in read.warnings[0]


def test_subtotals_that_stand_apart_from_their_parts_are_warned_of(read):
    parts = {"a": 1015.4915, "b": 330.789, "c": 96.37403, "d": 64.45994, "e": 17.1234, "f": 5.5}
    read(
        long(**{name: [value] for name, value in (parts | {"ab": 1346.2805, "cd": 160.83397}).items()}),
        set=KEYS,
    )
    assert sorted(warning.split('"')[1] for warning in read.warnings) == ["ab", "cd"]


def test_a_parent_that_equals_its_only_part_to_many_digits_is_warned_of(read):
    read(long(power=[28097.34], fugitive=[11754.8418], oil=[11754.8418], cement=[15.5]), set=KEYS)
    (warning,) = read.warnings
    assert '"fugitive" is added' in warning
    read(long(a=[100 / 3], b=[100 / 3], c=[100 / 3]), set=KEYS)
    assert read.warnings == []


@pytest.mark.parametrize(("total", "count"), [(9, 1), (5, 2)])
def test_a_total_without_a_sector_is_compared_with_what_is_used(read, total, count):
    assert sum(read(f"{long(power=[5], steel=[4])}\nTotal,,{total}", set=KEYS).values()) == 9
    assert len(read.warnings) == count
    assert ("this sum is 5" in read.warnings[0]) == (total == 5)


def test_a_sector_that_is_not_in_the_total_is_no_sum(read):
    read(long(**{"6A_Other-in-total": [3], "6B_Other-not-in-total": [8], "power": [100]}), set=KEYS)
    assert read.warnings == []


def test_small_numbers_are_evidence_if_they_add_up_in_many_places(read):
    read(long(a=[1, 4, 2, 7, 3], b=[2, 1, 5, 2, 3], c=[3, 5, 7, 9, 6]), set=KEYS)
    assert '"c" is added' in read.warnings[0]


@pytest.mark.parametrize(
    "sectors",
    [
        {"a": [1], "b": [2], "c": [3]},
        {"a": [1000], "b": [2000], "c": [3000]},
        {"a": [852.3, 5, 9], "b": [521.1, 6, 2], "c": [1373.4, 70, 4]},
        {"a": [617.28, 45.5, 3.85], "b": [370.368, 27.3, 2.31], "c": [246.912, 18.2, 1.54]},  # 50, 30, 20 %
        {"a": [8523.1, 771.9], "b": [8523.1, 771.9], "c": [0.1, 0.2]},
    ],
)
def test_a_coincidence_is_added_without_a_warning(read, sectors):
    assert sum(read(long(**sectors), set=KEYS).values()) == pytest.approx(sum(map(sum, sectors.values())))
    assert read.warnings == []


@pytest.mark.parametrize("name", ["Total", "Total Consumption"])
def test_a_region_with_only_a_total_keeps_it(read, name):
    table = long(**{"power": [212], "steel": [313], name: [525, 900]})
    assert read(table, set=KEYS)[f"Henan {name} X 2019"] == 900
    assert "sector of its own, in Henan." in read.warnings[0]


def test_regional_totals_beside_national_sectors_are_not_added_and_are_named(read):
    table = "region,sector,value\nChina,power,5\nChina,steel,4\nHebei,Total,9"
    assert sum(read(table, set=KEYS).values()) == 9
    assert "Hebei" in read.warnings[0]


def test_repeated_totals_of_a_region_with_nothing_else_are_duplicates(read):
    with pytest.raises(ValueError, match="Henan has 2 values"):
        read("region,sector,value\nHebei,power,5\nHenan,Total,4\nHenan,Total,9", set=KEYS)


def test_subtotals_of_activity_data_are_judged_in_the_same_way():
    rows = "region,code,fuel,value ; Anhui,a,{},1373.4 ; Anhui,b,原煤,852.3 ; Anhui,c,洗精煤,521.1"
    half, notes = {"f": constant(0.5)}, Notes()
    assert totals(activity("f", rows.format("煤合计")), half) == pytest.approx({"Anhui": 686.7})
    totals(activity("f", rows.format("煤炭")), half, notes=notes)
    assert any('exclude = { fuel = ["煤炭"] }' in warning for warning in notes.warnings)


def test_the_sum_of_ceads_sectors_is_found_under_any_name(read, real_data):
    sheet = pd.read_excel(real_data / "totals/ceads_provinces_2019.xlsx", "Hebei2019", engine="openpyxl")
    table = sheet.iloc[2:, [0, -1]].set_axis(["sector", "value"], axis=1).to_csv(index=False)
    keys = KEYS | {"region": "Hebei"}
    kept = read(table.replace("TotalEmissions", "Total Consumption"), set=keys)
    assert sum(kept.values()) == pytest.approx(sheet.iloc[2, -1])
    read(table.replace("TotalEmissions", "Economy"), set=keys)
    assert [warning.split('"')[1] for warning in read.warnings] == ["Economy"]
