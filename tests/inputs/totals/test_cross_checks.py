"""Sums, row numbers and remarks in tables that are read from a whole recipe."""

import pytest

from gridinv import InputError, pipeline
from gridinv.core.problems import Notes
from gridinv.recipe.loading import RecipeFile, validate

LONG = "region,sector,species,year,value,unit\nHebei,a,SO2,2019,5,t\nHenan,a,SO2,2019,7,t\n"
KEYS = {"sector": "a", "species": "SO2", "year": 2019, "unit": "t"}
FUELS = "region,fuel,value\nHebei,coal,5\nHebei,oil,2\n"
COAL = "region,year,fuel,value,unit\nHebei,2019,c,5,t\nHebei,2019,o,2,t\nHenan,2019,c,7,t\n"


@pytest.fixture
def read(tmp_path):
    """The tonnes of all totals and the warnings, for a table in one section of a recipe."""

    def file(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    def read(text, section="totals", **keys):
        table = {"path": file("t.csv", text), **keys}
        factor = {"path": file("ef.csv", "species,value,unit\nSO2,1,t/t\n")}
        recipe = {
            "totals": {"totals": [table]},
            "sources": {"totals": [{"path": file("totals.csv", LONG)}], "sources": [table]},
            "activities": {"activities": {"a": {**table, "factor": "ef"}}, "factors": {"ef": factor}},
        }[section] | {"sectors": {"*": {"proxy": "area"}}}
        inputs = pipeline.read(RecipeFile(validate(recipe, "recipe"), "recipe"), notes := Notes())
        inputs.files.audit()
        read.record = next(list(r.items()) for r in inputs.files.readings if r.label == "t.csv")
        return pytest.approx(inputs.totals.frame["kg"].sum() / 1e3), notes.warnings

    return read


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("line", {"columns": {"row": "line"}, "where": {"row": "2"}}),
        ("line", {"columns": {"column": "line"}, "where": {"column": "2"}}),
        ("Row_", {"where": {"row": "2"}}),
    ],
)
def test_a_column_that_is_called_row_selects_by_its_cells(read, header, keys):
    assert read(f"{header},region,value\n1,Hebei,5\n2,Henan,7\n", set=KEYS, **keys) == (7, [])


@pytest.mark.parametrize("number", [30, 1, "3 of other.csv"])
def test_a_number_that_names_no_row_is_warned_of(read, number):
    tonnes, [warning] = read(LONG, exclude={"row": number})
    assert tonnes == 12 and f"there is no row {number}," in warning and "rows 2 to 3" in warning


def test_a_note_may_be_excluded_by_its_number(read):
    assert read(LONG + "Source: a yearbook\n", exclude={"row": 4}) == (12, [])


def test_repeated_headers_that_hold_no_amounts_do_no_harm(read):
    keys = {"sector": "a", "species": "SO2", "unit": "t"}
    assert read("region,2018,flag,2019,flag\nHebei,5,e,6,p\n", set=keys, scale=2) == (22, [])
    assert read("region,2018,2019,Total,Total\nHebei,5,6,11,11\n", set=keys)[0] == 11


@pytest.mark.parametrize(
    ("text", "section", "tonnes"),
    [
        (LONG + "Total of states,a,SO2,2019,{},t\n", "totals", 12),
        (COAL + "Total of states,2019,c,{},t\n", "activities", 14),
    ],
)
def test_an_unknown_region_is_a_cross_check_only_if_it_is_the_sum(read, text, section, tonnes):
    note = 't.csv: "Total of states" is the sum of the regions, and is not added.'
    assert read(text.format(12), section) == (tonnes, [note])
    with pytest.raises(InputError, match="not one of the regions"):
        read(text.format(13), section)


def test_a_misspelled_region_that_equals_two_others_is_an_error(read):
    with pytest.raises(InputError, match="not one of the regions"):
        read(LONG + "Hubbei,a,SO2,2019,12,t\n")


@pytest.mark.parametrize(
    ("text", "section", "total"),
    [
        (LONG + "Total,-,-,-,{},t\n", "totals", 12),
        (LONG + "河北,Total,,,{},t\n", "totals", 5),
        (COAL + "Total,,,{},t\n", "activities", 14),
        (COAL + "Total,2019,,{},t\n", "activities", 14),
        (COAL + "Hebei,2019,Total,7,t\nTotal,,,{},t\n", "activities", 14),
        ("name,lon,lat,sector,species,value,unit\nA,114.5,38,a,SO2,4,t\nTotal,,,,,{},t\n", "sources", 4),
    ],
)
def test_a_total_with_blank_keys_is_compared_with_its_parts(read, text, section, total):
    for stated, warned in ((total, False), (total + 3, True)):
        assert any("add up to" in warning for warning in read(text.format(stated), section)[1]) == warned


def test_a_total_without_parts_is_not_passed_over(read):
    text = LONG + "Hubei,Total,SO2,,8,t\n"
    assert "add up to 0" in (warning := read(text)[1][0]) and "exclude = { row = [4] }" in warning
    assert read(text, exclude={"row": 4}) == (12, [])


@pytest.mark.parametrize("name", ["All fuels", "Total fossil", "全省", "of which lignite"])
def test_sum_over_warns_of_a_name_that_suggests_a_sum_or_a_part(read, name):
    text = f"{FUELS}Hebei,{name},7\n"
    tonnes, [warning] = read(text, set=KEYS, sum_over="fuel")
    assert tonnes == 14 and f'exclude = {{ fuel = "{name}" }}' in warning
    assert read(text, set=KEYS, sum_over="fuel", exclude={"fuel": name}) == (7, [])


@pytest.mark.parametrize(("parent", "warnings"), [(7, 1), (1, 0)])
def test_sum_over_warns_of_a_code_that_can_hold_its_children(read, parent, warnings):
    text = f"region,code,value\nHebei,1A,{parent}\nHebei,1A1,5\nHebei,1A2,2\n"
    assert len(read(text, set=KEYS, sum_over="code")[1]) == warnings


def test_sum_over_adds_different_units_only_once_they_are_converted(read):
    text, keys = "region,unit,value\nHebei,t,5\nHebei,kg,250\n", KEYS | {"unit": "kg"}
    with pytest.raises(InputError, match=r'does not convert the units.*columns = \{ size = "unit" \}'):
        read(text, set=keys, sum_over="unit")
    remedy = {"columns": {"size": "unit"}, "rename": {"size": {"t": 1000, "kg": 1}}, "scale": "size"}
    assert read(text, set=keys, sum_over="row", **remedy) == (5.25, [])


def test_an_amount_that_sum_over_does_not_add_is_not_recorded_as_used(read):
    keys = {"sector": "a", "species": "SO2", "unit": "t"}
    text = "region,fuel,2018,2019,Total\nHebei,coal,1,2,3\nHebei,oil,-9,3,3\n"
    assert read(text, set=keys, sum_over="fuel", missing="negative") == (6, [])
    assert ("numbers", "3 of 6 amounts are used") in read.record


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ("Plants above 300 thousand kW\n{}", 0),
        ("年产100万吨以上的企业\n{}", 0),
        ("On a grid of 10 x 10 km\n{}", 0),
        ("Emissions near Mt Waliguan\n{}", 0),
        ("{}Note: the world emits 80 million tonnes\n", 0),
        ("SO2 emissions 2019 kt\n{}", 1),
        ("Gg/yr\n{}", 1),
        ("Values are 10^3 t\n{}", 1),
        ("{}Note: values in thousand tonnes\n", 1),
    ],
)
def test_a_unit_in_a_title_or_note_is_warned_of_but_a_quantity_is_not(read, text, warnings):
    assert len(read(text.format("region,value\nHebei,5\nHenan,7\n"), set=KEYS)[1]) == warnings


def test_a_note_does_not_cast_doubt_on_a_column_of_units(read):
    assert read(LONG + "Note: production is in thousand tonnes\n") == (12, [])


def test_a_sector_of_all_vehicles_is_warned_of_only_if_it_equals_the_rest(read):
    text = LONG + "Hebei,b,SO2,2019,2,t\nHebei,All vehicles,SO2,2019,{},t\n"
    assert read(text.format(8)) == (22, [])
    tonnes, [warning] = read(text.format(7))
    assert tonnes == 21 and "It may include a, b" in warning


@pytest.mark.parametrize(("remark", "warnings"), [("2019", 0), ("SO2", 0), ("annual", 0), ("S", 1)])
def test_the_brackets_of_a_header_may_repeat_a_key(read, remark, warnings):
    assert len(read(LONG.replace("value", f"Emissions ({remark})"))[1]) == warnings


def test_a_constant_of_an_activity_that_no_factor_reads_is_warned_of(read):
    tonnes, [warning] = read(COAL, "activities", set={"speceis": "SO2", "sector": "power"})
    assert tonnes == 14 and '"speceis" in `set` is not used. Did you mean "species"?' in warning
