"""Titles, headers, units and notes around the data."""

import pytest


@pytest.mark.parametrize(
    ("text", "headers", "rows"),
    [
        ("Title\n\n,\nregion,value\nHebei,1\n\n , \nHenan,2\n\nSource: us, them\n", "region,value", [5, 8]),
        ("Year,2019\nUnit,kt\n\nProvince,SO2\nHebei,1\n", "Province,SO2", [5]),
        ("Year,2019,\nProcess,2018,2019\nGas,1,2\nOil,2,3\n", "Process,2018,2019", [3, 4]),
        ("region,value\nHebei,1\n注：1.本表,不含港澳台\n2.其他\n", "region,value", [2]),
        ("region,value\nHebei,1\nregion,value\nHenan,2\n", "region,value", [2, 4]),
        ("单位：吨,\n地区,2019\n北京,1\n续表 单位：吨,\n地区,2019\n河北,1\n", "地区,2019", [3, 6]),
        ("地区,二氧化硫\nRegion,SO2\n北京,1\n", "地区,二氧化硫", [3]),
        ("地区,排放量,\n,2018,2019\n北京,1,2\n河北,3,4\n", "地区,2018,2019", [3, 4]),
        (",A,,B,\n地区,2018,2019,2018,2019\n北京,1,2,3,4\n", "地区,A 2018,A 2019,B 2018,B 2019", [3]),
        (",region,value\n0,Hebei,1\n1,Henan,2\n", "region,value", [2, 3]),
        ("region,value\n,-\nHebei,1\n", "region,value", [3]),
        # Data that looks like a header, a unit or a note must stay data.
        ("Process,2018,2019\nIndustry,1,2\nPower,2019,2020\n", "Process,2018,2019", [2, 3]),
        ("sector,2018,2019\nindustry,,\npower,1,2\n", "sector,2018,2019", [2, 3]),
        ("sector,month\nindustry,Jan\npower,Feb\n", "sector,month", [2, 3]),
        ("name,sector,note\nA,industry,city\nB,power,x\n", "name,sector,note", [2, 3]),
        ("region,value,unit\nHebei,,t\nHainan,,\nAtlantis,,\n", "region,value,unit", [2, 3, 4]),
        ("name,lon\n#1机组,116\n#2机组,117\n", "name,lon", [2, 3]),
        ("WKT\nPOINT (116 39)\nPOINT (117 38)\n", "WKT", [2, 3]),
    ],
)
def test_header_and_data_are_found_without_a_warning(read, text, headers, rows):
    table = read(text)
    assert (table.headers, table.rows.tolist(), table.notes.warnings) == (headers.split(","), rows, [])


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("Hebei,1\nregion,value\nHenan,2\n", 1),
        (",SO2,NOx\nregion,2018,2019\nHebei,1,2\n", 1),
        ("region,value\nHebei,1\n#Henan,2\nHubei,3\n", 3),
        ("region,value\nHebei,1\nAtlantis\n", 3),
        ("region,value\nHebei,1\n河南，2\n", 3),
    ],
)
def test_a_skipped_line_that_could_be_data_is_warned_of(read, text, row):
    (warning,) = read(text).notes.warnings
    assert warning.startswith(f"t.csv, row {row}: ")


def test_skipped_titles_and_notes_are_recorded(read):
    table = read("Title\nSubtitle\nregion,value\nHebei,1\nNote: none\n")
    assert table.facts == {"header row": "3", "titles": "row(s) 1, 2", "notes": "row(s) 5"}


def test_header_row_overrules_the_search(read):
    assert read("region,value\na,b\nc,1\n", header_row=2).headers == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("region,SO2 (kt/yr)\nHebei,1", "kt/yr"),
        ("region,SO2（万吨）\nHebei,1", "万吨"),
        ("region,排放量/万吨\nHebei,1", "万吨"),
        ("region,PCDD/F [g]\nHebei,1", "g"),
        ("region,SO2_kt\nHebei,1", "kt"),
        ("region,SO2\n,(10⁴ t)\nHebei,1", "10⁴ t"),
        ("region,排放量(万吨),\n,2018,2019\nHebei,1,2", "万吨"),
        ("分地区排放 单位：万吨\nregion,SO2\nHebei,1", "万吨"),
        ("填报单位：环保局\n指标：排放量(万吨)\nregion,SO2\nHebei,1", "万吨"),
        ("Table 1 (Unit: kt)\nregion,SO2\nHebei,1", "kt"),
        ("Unit,kt\n\nregion,SO2\nHebei,1", "kt"),
        ("region,SO2\nHebei,1\nUnit: kt", "kt"),
        ("Unit: kt\nregion,Hg (kg)\nHebei,1", "kg"),
        ("Unit: kt\nregion,Hg(II)\nHebei,1", "kt"),
        ("Unit: t\nregion,SO2 (thousand)\nHebei,1", "thousand"),
        ("SO2 (kt) and Hg (t)\nregion,Hg\nHebei,1", "kt, t"),
        ("Emissions (2019)\nregion,Hg(g)\nHebei,1", None),
    ],
)
def test_the_nearest_unit_is_found(read, text, unit):
    table = read(text)
    assert table.unit_of(table.headers[-1]) == unit


def test_a_unit_that_changes_part_way_down_holds_for_the_rows_below(read):
    table = read("单位：万吨,\n地区,2019\n北京,1\n续表 单位：吨,\n河北,1\n续表,\n山西,1\n")
    assert (table.text("unit").tolist(), table.unit_of("2019")) == (["万吨", "吨", "吨"], None)
    assert "row 4" in table.notes.warnings[0]
