"""Every number is used, is a cross-check, or is left out for a reason, and the run shows which."""

import pandas as pd
import pytest

import gridinv
from gridinv import BalanceError
from gridinv.cli import main
from gridinv.inputs.totals import reading
from tests.world import points, project, regions, span, totals

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")

YEARBOOK = """Emissions of SO2
Unit: kt
region;sector;area;2018;2019;Total
A;power;7;1,5;2,5;4
A;homes;7;0,5;-9;0,5
A;Total;7;2;2,5;4,5
B;power;9;10;20;30
B;ships;9;100;200;300
Source: made up
"""


def run(folder, **keys):
    """The warnings of a run, and the lines of inputs.csv by section."""
    recipe = {
        "regions": {"path": regions(A=span(0, 1), B=span(1, 2))},
        "sectors": {"*": {"proxy": "area"}},
        "grids": {"g": {"resolution": 1}},
        "analysis": False,
        "report": False,
    }
    result = gridinv.run(recipe | keys, folder / "out")
    lines = pd.read_csv(folder / "out/inputs.csv")
    text = lines["item"] + ": " + lines["reading"]
    return result, text.groupby(lines["section"]).agg(list).to_dict()


def write(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return folder / "t.csv"


def test_each_number_of_a_wide_table_has_a_fate(tmp_path):
    keys = {"set": {"species": "SO2"}, "exclude": {"sector": "ships"}, "missing": [-9]}
    result, lines = run(tmp_path, totals={"path": write(tmp_path, YEARBOOK), **keys})
    assert lines["totals"] == [
        "header row: 3",
        "titles: row(s) 1, 2",
        "notes: row(s) 9",
        'column "region": region',
        'column "sector": sector',
        'column "area": not read: numbers without a role in this section',
        'columns "2018", "2019": amounts by year',
        'column "Total": cross-check',
        'column "species": species, from `set`: SO2',
        "unit: kt, from the title or a note",
        'decimal mark: ","',
        "rows: 3 of 5 are used",
        "numbers: 5 of 15 amounts are used",
        "left out: 3 amount(s) in row(s) 8: the recipe keeps only those where sector is not ships",
        "left out: 1 amount(s) in row(s) 5: not reported, as `missing` says",
        "cross-check: 4 amount(s) in row(s) 4 to 7: the sum of the row",
        "cross-check: 2 amount(s) in row(s) 6: a sum over each sector",
        "sum: 34.5 kt",
    ]
    assert result.balance["input_kg"].sum() == pytest.approx(34.5e6)


def test_rows_that_are_added_up_count_as_used(tmp_path):
    text = "region,fuel,species,value,unit\nA,coal,X,1,t\nA,oil,X,2,t\nA,oil,Y,4,kg\n"
    keys = {"set": {"sector": "s", "year": 2019}, "sum_over": "fuel"}
    lines = run(tmp_path, totals={"path": write(tmp_path, text), **keys})[1]["totals"]
    assert {
        'unit: t, kg, from the column "unit"',
        "numbers: 3 of 3 amounts are used",
        "used: 1 amount(s) in row(s) 3: added to an earlier row by `sum_over`",
        "sum: 3 t, 4 kg",
        "sum by species: X 3 t, Y 0.004 t",
    } <= set(lines)


def test_plants_and_point_sources_say_why_a_row_is_not_used(tmp_path):
    plants = points(0.5, 1.5, 50, weight=[1, 2, 4])
    sources = points(0.5, 0.5, value=[1, 2], year=[2019, 2000], unit="t", sector="s", species="X")
    keys = {"proxies": {"p": {"points": plants}}, "sources": {"path": sources}}
    lines = run(tmp_path, totals={"path": totals(A=5)}, sectors={"*": {"proxy": "p"}}, **keys)[1]
    assert lines['proxy "p"'][-2:] == [
        "left out: 1 amount(s) in row(s) 3: the point lies in no region",
        "sum: 3",
    ]
    assert lines["sources"][-2:] == [
        "left out: 1 amount(s) in row(s) 2: no year in which it operates has totals",
        "sum: 1 t",
    ]


def estimating(activity):
    factors = pd.DataFrame({"region": ["A", "B"], "species": "X", "value": [2, 3], "unit": "kg/t"})
    return {"activities": {"coal": {"path": activity, "factor": "ef"}}, "factors": {"ef": {"path": factors}}}


def test_a_factor_that_no_activity_needs_is_left_out(tmp_path):
    lines = run(tmp_path, **estimating(totals(A=10).drop(columns="species")))[1]
    assert "left out: 1 amount(s) in row(s) 2: no emission is computed from it" in lines['factor "ef"']
    assert lines['activity "coal"'][-1] == "sum: 10 t"


def test_the_sums_of_an_activity_table_are_checked_and_not_added(tmp_path):
    text = "Unit: t\nregion,sector,2018,2019,Total\nA,s,1,2,3\nB,s,10,20,40\nTotal,,11,22,33\n"
    result = run(tmp_path, **estimating(write(tmp_path, text)))[0]
    assert result.balance["input_kg"].sum() == pytest.approx(3 * 2 + 30 * 3)
    assert any('"Total" is not the sum of its row in rows 4' in warning for warning in result.warnings)


def test_a_number_that_vanishes_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "probable_sums", lambda keys, *_: keys.index == 0)
    with pytest.raises(BalanceError, match="2 amounts were read, but only 1 are kept"):
        run(tmp_path, totals={"path": totals(A=1, B=2)})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"set": {"wieght": 2}}, '"wieght" in `set` is not used. Did you mean "weight"?'),
        ({"set": {"sector": "s"}}, '"sector" in `set` is not used. This section reads:'),
        ({"columns": {"size": "MW"}}, '"size" in `columns` is not used.'),
    ],
)
def test_a_key_that_nothing_reads_is_warned_of_in_any_section(tmp_path, keys, words):
    proxies = {"p": {"points": points(0.5, MW=[1]), **keys}}
    result = run(tmp_path, totals={"path": totals(A=5)}, sectors={"*": {"proxy": "p"}}, proxies=proxies)[0]
    assert [words in warning for warning in result.warnings] == [True]


def test_a_column_may_be_set_aside_with_an_unknown_role(tmp_path):
    proxies = {"p": {"points": points(0.5, year=[1990]), "columns": {"built": "year"}}}
    keys = {"totals": {"path": totals(A=5)}, "sectors": {"*": {"proxy": "p"}}, "proxies": proxies}
    assert run(tmp_path, **keys)[0].warnings == []


def one_total(folder, title, header, unit, **keys):
    path = write(folder, f"{title}\nregion,sector,species,year,unit,{header}\nA,s,X,2019,{unit},2\n")
    return run(folder, totals={"path": path, **keys})[0]


@pytest.mark.parametrize(
    ("title", "header", "words"),
    [
        ("Emissions in thousands", "value", 'says "thousands"'),
        ("Emissions of X in kilotonnes by region", "value", 'says "kilotonnes"'),
        ("Thousand tonnes", "value", 'says "Thousand tonnes"'),
        ("排放量 万吨", "value", 'says "万吨"'),
        ("Emissions", "value ('000)", 'says "thousand"'),
        ("Emissions", "value (x100)", 'says "x100"'),
        ("Emissions", "Emissions (as N)", '"as N" is not understood'),
        ("Emissions", "排放量(折纯)", '"折纯" is not understood'),
    ],
)
def test_text_above_the_amounts_that_is_not_understood_is_warned_of(tmp_path, title, header, words):
    (warning,) = one_total(tmp_path, title, header, "t").warnings
    assert words in warning and "`scale`" in warning
    scaled = one_total(tmp_path, title, header, "t", scale=1000)
    assert scaled.warnings == [] and scaled.balance["input_kg"].sum() == 2e6


@pytest.mark.parametrize(
    ("title", "header", "unit"),
    [
        ("Emissions in thousand tonnes", "value", "kt"),
        ("Thousand tons", "value", "thousand short tons"),
        ("Emissions in 2019 in cities of one million people", "value", "t"),
        ("Emissions", "排放量(Emissions)", "t"),
    ],
)
def test_text_that_agrees_with_the_unit_gives_no_warning(tmp_path, title, header, unit):
    assert one_total(tmp_path, title, header, unit).warnings == []


def test_check_and_the_report_show_the_lines_of_inputs_csv(tmp_path, capsys):
    recipe = project(tmp_path)
    assert main(["check", str(recipe)]) == 0
    printed = capsys.readouterr().out
    gridinv.run(recipe, tmp_path / "out")
    lines, page = pd.read_csv(tmp_path / "out/inputs.csv"), (tmp_path / "out/report.html").read_text("utf-8")
    assert {"totals.csv", "regions.gpkg"} <= set(lines["file"])
    for line in lines.itertuples():
        assert f"  {line.item}: {line.reading}\n" in printed
        assert f"<td>{line.item}</td><td>{line.reading}</td>" in page
