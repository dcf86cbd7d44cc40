"""Whatever may change the mass and is not read gives a warning, whose advice gives the right mass."""

import re
import tomllib

import pytest
import shapely
from pytest import approx

from gridinv import Grid
from gridinv.cli import main
from tests.world import Placed, regions

HEAD = "region,sector,species,year,value,unit"


@pytest.fixture
def grid(tmp_path):
    """Allocates a table's text in region A, with some keys of [[totals]] and further sections."""

    def allocate(text, sections=None, **keys):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        region, cells = regions(A=shapely.box(30, 0, 32, 1)), Grid.from_bounds((30, 0, 32, 1), 1)
        totals = {"path": tmp_path / "t.csv", **keys}
        return Placed(totals, region, {}, cells, sectors={"*": "area"}, **(sections or {}))

    return allocate


def advice(warnings):
    """The recipe key that the only warning gives first."""
    (warning,) = warnings
    return tomllib.loads(re.search(r"give (\w+ = .*?)\.( If|$)", warning)[1])


@pytest.mark.parametrize(
    ("header", "cell", "kg"),
    [("PowerCode", "Thousands", 2e6), ("量级", "万", 2e7), ("Multiplier", "100", 2e5)],
)
def test_a_column_of_multipliers_is_not_passed_over(grid, header, cell, kg):
    text = f"{HEAD},{header}\nA,s,X,2019,2,t,{cell}\n"
    followed = grid(text, **advice(grid(text).warnings))
    assert (followed.balance["input_kg"].sum(), followed.warnings) == (approx(kg), [])


@pytest.mark.parametrize(
    ("header", "cell"),
    [("PowerCode", "Units"), ("plants", "1000"), ("codes", "[100000]"), ("county", "万宁")],
)
def test_other_columns_are_not_taken_for_multipliers(grid, header, cell):
    assert grid(f"{HEAD},{header}\nA,s,X,2019,2,t,{cell}\n").warnings == []


@pytest.mark.parametrize("keys", [{"set": {"meduim": "soil"}}, {"columns": {"meduim": "goes to"}}])
def test_a_misspelt_role_is_not_ignored(grid, keys):
    (warning,) = grid(f"{HEAD},goes to\nA,s,X,2019,2,t,soil\n", **keys).warnings
    assert '"meduim"' in warning and 'Did you mean "medium"' in warning


def test_a_column_may_be_set_aside_with_an_unknown_role(grid):
    keys = {"columns": {"ignored": "sector"}, "set": {"sector": "all of them"}}
    assert grid(f"{HEAD}\nA,s,X,2019,2,t\n", **keys).warnings == []


def test_the_gas_phase_is_not_taken_for_grams_in_silence(grid):
    text, keys = (
        "单位：吨\nregion,NH3(g),X\nA,5,7\n",
        {"set": {"year": 2019, "sector": "s"}, "values": ["NH3(g)", "X"]},
    )
    followed = grid(text, **keys, **advice(grid(text, **keys).warnings))
    assert (followed.balance["input_kg"].tolist(), followed.warnings) == ([5000, 7000], [])


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}\nA,s,X,2009-10,3,t\nA,s,X,2010-11,4,t\n",
        "region,sector,species,unit,2009-10,2010-11\nA,s,X,t,3,4\n",
    ],
)
def test_financial_years_are_whole_years(grid, text):
    result = grid(text)
    assert result.balance[["year", "input_kg", "note"]].to_numpy().tolist() == [
        [2009, 3000, ""],
        [2010, 4000, ""],
    ]
    assert result.warned('"2009-10" is read as a financial year')


def test_one_date_that_may_be_a_financial_year_stays_a_month_until_it_is_renamed(grid):
    text = f"{HEAD}\nA,s,X,2009-10,3,t\n"
    result = grid(text)
    assert "only 1 of 12 months" in result.balance["note"][0]
    followed = grid(text, **advice([warning for warning in result.warnings if "2009-10" in warning]))
    assert (followed.balance["note"].tolist(), followed.warnings) == ([""], [])


def test_out_does_not_overwrite_a_file_that_a_pattern_reads(tmp_path, capsys):
    table = tmp_path / "Hebei.csv"
    table.write_text(text := "sector,species,year,value,unit\ns,X,2019,2,t\n")
    (tmp_path / "recipe.toml").write_text('totals.path = "{region}.csv"\nsectors.s.proxy = "area"\n')
    assert main(["explain", str(tmp_path), "115", "38", "--out", str(table)]) == 2
    assert "is an input of" in capsys.readouterr().err and table.read_text() == text
