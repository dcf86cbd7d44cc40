"""The keys that every table takes, followed from the file to the mass or weight that is read."""

import pandas as pd
import pytest
import shapely
from pytest import approx

from gridinv.core.problems import InputError, Notes
from gridinv.io.checksums import InputFiles
from gridinv.io.tables.long_form import amounts
from gridinv.recipe.loading import RecipeFile, validate
from gridinv.run_inputs import read_inputs
from tests.world import regions, shapes

LONG = "region,sector,species,year,value,unit\n"
REST = {"species": "X", "year": 2019, "unit": "t"}


@pytest.fixture
def inputs(tmp_path):
    """Write the files, and read a recipe for the regions A and B. Its warnings are inputs.warnings."""

    def inputs(files, **keys):
        for name, text in {"t.csv": LONG + "A,s,X,2019,1,t\n", **files}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        world = regions(A=shapely.box(10, 30, 11, 31), B=shapely.box(11, 30, 12, 31))
        base = {"regions": {"path": world}, "totals": {"path": "t.csv"}, "sectors": {"*": {"proxy": "area"}}}
        recipe = validate(base | {"grids": {"g": {"resolution": 1}}} | keys, "r.toml", tmp_path)
        notes = Notes()
        result = read_inputs(RecipeFile(recipe, "r.toml"), InputFiles(tmp_path), notes)
        inputs.warnings = notes.warnings
        return result

    return inputs


def by_key(result):
    rows = result.totals.frame.dropna(subset="kg").itertuples()
    return {f"{'AB'[row.region]} {row.sector} {row.species} {row.year}": row.kg / 1000 for row in rows}


@pytest.fixture
def tonnes(inputs):
    """Tonnes by "region sector species year", from a table that must draw no warning."""

    def tonnes(text, **keys):
        files = text if isinstance(text, dict) else {"t.csv": text}
        result = inputs(files, totals={"path": "t.csv", **keys})
        assert inputs.warnings == []
        return by_key(result)

    return tonnes


HEADERS = ["region", "sector", "species", "year", "value", "unit"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("A;s;X;2019;6;t\n", {"headers": HEADERS}),
        ("# region;sector;gas\nAn inventory\n\nA;s;X;2019;6;t\n", {"headers": HEADERS}),
        ("a,b,c,d,e,f\nA,s,X,2019,6,t\n", {"headers": HEADERS, "header_row": 1}),
        ("Inventory [t/year]\n     2019\ns    6.0\nTOTAL  6.0\n", {"set": {"region": "A", "species": "X"}}),
        ('"region" "sector" "value"\n"1" "A" "s" 6\n"2" "B" "s" NA\n"3" "B" "u" NA\n', {"set": REST}),
        (LONG + "Z,PP,X,2019,6,t\n", {"rename": {"region": {"Z": "A"}, "sector": {"PP": "s"}}}),
        ("region,PP\nA,6\n", {"set": REST, "rename": {"sector": {"PP": "s"}}, "values": "s"}),
        (
            LONG + "A,s,X,2019,6,t\nA,,X,2019,6,t\nEU,s,X,2019,9,t\n",
            {"exclude": {"sector": "", "region": "EU"}},
        ),
        (LONG + "A,s,X,2019,6,t\nA,u,X,2019,>0,t\nB,s,X,2019,-999.0,t\n", {"missing": [">0", -999]}),
        (LONG + "A,s,X,2019,0.006,t\n", {"scale": 1000}),
        ("region,sector,power,value\nA,s,Thousands,0.006\n", {"set": REST, "scale": "power"}),
        (
            "region,sector,k,fuel,value\nA,s,2,oil,1\nA,s,4,gas,1\n",
            {"set": REST, "scale": "k", "sum_over": "fuel"},
        ),
        ("region,sector,value\nA,u,2\nA,v,4\n", {"set": {**REST, "sector": "s"}, "sum_over": "sector"}),
        ("region,sector,species,unit,2018,2019,Total\nA,s,X,t,1,6,7\n", {"where": {"year": 2019}}),
        ("region,sector,species,unit,Y_2018,Y_2019\nA,s,X,t,1,6\n", {"exclude": {"year": 2018}}),
        ("region,s,Industry\nA,6,1.5\n", {"set": REST, "values": "s"}),
        ("region,s,Industry\nA,6,1\n", {"set": REST, "values": "s", "exclude": {"sector": "Industry"}}),
        (LONG + "A,s,X,2019,6,t X/yr\n", {}),
        ("region,sector,species,year,value (ton)\nA,s,X,2019,6\n", {"rename": {"unit": {"ton": "t"}}}),
    ],
)
def test_every_form_gives_six_tonnes(tonnes, text, keys):
    assert tonnes(text, **keys) == approx({"A s X 2019": 6})


@pytest.mark.parametrize(
    ("unit", "pounds"), [("short tons", 2000), ("long ton/yr", 2240), ("1000 lbs", 1000)]
)
def test_imperial_masses_follow_from_the_pound(tonnes, unit, pounds):
    assert tonnes(f"{LONG}A,s,X,2019,1,{unit}\n") == approx({"A s X 2019": pounds * 0.45359237e-3}, rel=1e-12)


def test_a_unit_may_name_only_its_own_species(tonnes):
    with pytest.raises(InputError, match="names a substance"):
        tonnes(LONG + "A,s,CO2,2019,6,t CO2\nA,s,CH4,2019,6,t CO2\n")


def test_a_number_split_at_its_comma_is_not_taken_for_a_short_header(read):
    with pytest.raises(InputError, match="header has 2 cells"):
        read("site,SO2\nA,1,234\nB,2,345\n")


def test_codes_that_are_equal_as_numbers_are_kept_apart(read):
    text = "sector,size\n1.1,0.50\n1.10,2.0\n"
    assert read(text, where={"sector": "1.10"}).rows.tolist() == [3]
    assert read(text, exclude={"sector": "1.1"}).rows.tolist() == [3]
    assert read(text, where={"size": [0.5, 2]}).rows.tolist() == [2, 3]


def test_numeric_sector_codes_are_still_sectors(tonnes):
    found = tonnes("region,industry,tons\nA,2211,6\n", set=REST, values="tons")
    assert found == {"A 2211 X 2019": 6}


@pytest.mark.parametrize("text", ["region,s,Industry\nA,6,21\n", "region,s,Industry,u\nA,6,21,2\n"])
def test_whole_numbers_under_industry_may_be_codes_or_amounts(inputs, tonnes, text):
    inputs({"t.csv": text}, totals={"path": "t.csv", "set": REST, "values": "s"})
    assert 'columns = { sector = "Industry" } if they are codes' in inputs.warnings[0]
    assert tonnes(text, set=REST, values="s", columns={"sector": "Industry"}) == {"A 21 X 2019": 6}


def test_scale_reaches_every_column_that_is_read(inputs):
    result = inputs(
        {"t.csv": "region,s,Industry\nA,1,2\n"}, totals={"path": "t.csv", "set": REST, "scale": 10}
    )
    assert by_key(result) == {"A s X 2019": 10, "A Industry X 2019": 20}


def test_rows_that_are_renamed_alike_can_be_added_up(tonnes):
    text = "region,sector,value\nA,road,1\nA,rail,2\nA,power,4\n"
    found = tonnes(text, set=REST, rename={"sector": {"road": "land", "rail": "land"}}, sum_over="sector")
    assert found == {"A land X 2019": 3, "A power X 2019": 4}


def test_a_first_row_with_too_many_cells_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="row 1: the header has 2 cells"):
        read("Inner Mongolia 2\nHebei 1\nHenan 3\n", headers=["region", "value"])


def test_a_first_row_with_an_asterisk_is_data(read):
    assert read("*Hebei,2\nHenan,3\n", headers=["region", "value"]).rows.tolist() == [1, 2]


def test_missing_leaves_names_alone(tonnes):
    text = LONG + "A,s,NO,2019,6,t\nB,s,NO,2019,NO,t\n"
    assert tonnes(text, missing="NO") == {"A s NO 2019": 6}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("region,sector,fuel,value\nA,s,oil,2\nA,s,oil,2\n", "row 3: repeats t.csv, row 2"),
        ("region,sector,fuel,value\nA,s,oil,2\nA,s,gas,-1\n", "negative"),
        ("region,sector,fuel,case,value\nA,s,oil,a,2\nA,s,gas,b,2\n", "2 values"),
        ("region,sector,fuel,value,cv\nA,s,oil,2,0.1\nA,s,gas,2,0.1\n", "uncertainties in cv"),
    ],
)
def test_sum_over_hides_no_fault(tonnes, text, words):
    with pytest.raises(InputError, match=words):
        tonnes(text, set=REST, sum_over="fuel")


def test_one_cell_does_not_decide_the_decimal_mark_silently(read):
    text = 'region,value\nA,"1,310"\nB,"2,450"\nC,"12,45"\n'
    table = read(text)
    table.numbers("value")
    assert 'only because of the cell "12,45"' in table.notes.warnings[0]
    corrected = read(text, decimal=".", rename={"value": {"12,45": "12,450"}})
    assert corrected.numbers("value").tolist() == [1310, 2450, 12450]


def test_the_mistyped_cell_is_named_wherever_it_stands(read):
    with pytest.raises(InputError, match='^t.csv, row 2, column "value": "12,45"[^\n]*$'):
        read('region,value\nA,"12,45"\nB,2.5\nC,3.5\n').numbers("value")


def test_files_keep_their_own_units_years_and_names(inputs, tonnes):
    files = {"A/X.csv": "Unit: kt\nsector,2018,2019\ns,1,2\n", "Z/X.csv": "Unit: t\nsector,2019\ns,3\n"}
    keys = {"path": "{region}/{species}.csv", "rename": {"region": {"Z": "B"}}, "exclude": {"region": "old"}}
    found = tonnes({**files, "old/X.csv": "<html>"}, **keys)
    assert found == {"A s X 2018": 1000, "A s X 2019": 2000, "B s X 2019": 3}
    assert set(files) <= set(inputs({}, totals=keys).files.checksums)
    with pytest.raises(InputError, match="Z/X.csv, row 3"):
        tonnes({"Z/X.csv": "Unit: t\nsector,2019\ns,<3\n"}, **keys)


def test_files_with_other_columns_are_not_joined(tonnes):
    files = {"A_.csv": "sector,value\ns,1\n", "B_.csv": "sector,emission\ns,1\n"}
    with pytest.raises(InputError, match="emission, value"):
        tonnes(files, path="{region}_.csv", set=REST)


def test_a_name_that_fits_in_two_ways_is_warned_of(inputs):
    files = {"road_PM2_5.txt": "region,year,value,unit\nA,2019,1,t\n"}
    inputs(files, totals={"path": "{sector}_{species}.txt"})
    assert "in several ways" in inputs.warnings[0]


def test_sheets_fill_their_placeholders(tonnes, workbook):
    rows = [["sector", "value"], ["s", 2]]
    path = workbook(Notes=[["Read me"]], A2019=rows, B2020=rows)
    found = tonnes({}, path=path, sheet="{region}{year}", set={"species": "X", "unit": "t"})
    assert found == {"A s X 2019": 2, "B s X 2020": 2}


def test_an_activity_is_scaled_and_summed_but_a_numeric_key_is_not(inputs):
    files = {
        "a.csv": "region,year,stage,half,value,unit\nA,2019,2,first,1,t\nA,2019,2,second,2,t\n",
        "f.csv": "species,stage,value,unit\nY,2,0.5,t/t\n",
    }
    activity = {"path": "a.csv", "factor": "f", "scale": 10, "sum_over": "half"}
    result = inputs(files, activities={"s": activity}, factors={"f": {"path": "f.csv", "scale": 3}})
    assert by_key(result)["A s Y 2019"] == approx(45)


def test_point_sources_are_summed_only_at_one_place(inputs):
    text = "lon,lat,stack,value\n10.5,30.5,a,1\n10.5,30.5,b,2\n10.7,30.5,a,4\n"
    source = {"path": "p.csv", "set": {**REST, "sector": "s"}, "scale": 0.1, "sum_over": "stack"}
    sources = inputs({"p.csv": text}, sources=source).sources
    assert (sources["lon"].tolist(), sources["kg"].tolist()) == ([10.5, 10.7], approx([300, 400]))


def test_proxies_profiles_and_sums_take_the_keys(inputs):
    files = {
        "w.csv": "region,kind,k,sales\nA,a,1,1\nA,b,10,2\nB,a,1,4\n",
        "p.csv": "X,*,Y,250\nX,*,Z,750\n",
        "s.csv": "species,factor\nX,2\n",
    }
    result = inputs(
        files,
        proxies={"w": {"table": "w.csv", "weight": "sales", "scale": "k", "sum_over": "kind"}},
        profiles={"path": "p.csv", "headers": ["species", "sector", "part", "share"], "scale": 0.001},
        sums={"S": {"path": "s.csv", "scale": 4}},
    )
    assert result.proxies.for_year("w", 2019).data.amount.tolist() == [21, 4]
    assert result.profiles["X", "*"] == approx({"Y": 0.25, "Z": 0.75})
    assert result.sums["S"].factors == {"X": 8}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"regions": {"scale": 2}}, "`scale` acts on amounts"),
        ({"regions": {"headers": ["name"]}}, "has headers of its own"),
        ({"sums": {"S": {"factors": {"X": 1}, "scale": 2}}}, "has scale, which acts on a table"),
        ({"analysis": {"gdp": {"missing": "x"}}}, "has missing, which acts on a table"),
        ({"activities": {"a": {"path": "t.csv", "factor": "f", "sum_over": "sector"}}}, "cannot sum over"),
        ({"totals": {"path": "t.csv", "scale": 0}}, "greater than 0"),
    ],
)
def test_a_key_that_cannot_act_is_refused(inputs, keys, words):
    with pytest.raises(InputError, match=words):
        inputs({}, **keys)


def test_features_with_shapes_of_their_own_are_not_merged(inputs):
    plants = shapes([shapely.Point(10.2, 30.5), shapely.Point(10.8, 30.5)], kind=["a", "b"], weight=[1, 2])
    with pytest.raises(InputError, match="cannot merge features"):
        inputs({}, proxies={"p": {"points": plants, "sum_over": "kind"}})


def test_a_dataframe_takes_the_keys(read):
    frame = pd.DataFrame({"region": ["A", "A", "B"], "fuel": [1, 2, 1], "value": [1.5, 2.5, 9999]})
    table = read(frame, missing=9999, sum_over="fuel", scale=2)
    assert amounts(table, "value").tolist() == approx([8, float("nan")], nan_ok=True)
