import re
import shlex
from pathlib import Path

import pytest

from gridinv import InputError
from gridinv.comparison.table_keys import totals_spec


def keys(*lines):
    return totals_spec(Path("b.csv"), lines).model_dump(exclude_defaults=True, exclude={"path"})


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('exclude = { sector = ["", "a, b"] }', {"exclude": {"sector": ["", "a, b"]}}),
        ("exclude = { sector = Solvent use }", {"exclude": {"sector": ["Solvent use"]}}),
        (
            "rename={region={皖=Anhui, BJ='Bei, jing'}}",
            {"rename": {"region": {"皖": "Anhui", "BJ": "Bei, jing"}}},
        ),
        ("missing=[>0, NO, -999]", {"missing": [">0", "NO", "-999"]}),
        ("sheet=2019", {"sheet": "2019"}),
        ("sheet={region}{year}", {"sheet": "{region}{year}"}),
        ("set.unit=10^4 t", {"set": {"unit": "10^4 t"}}),
        ("decimal=,", {"decimal": ","}),
        ("scale=1e3", {"scale": 1000}),
        ("header_row = 3", {"header_row": 3}),
    ],
)
def test_a_key_is_toml_whose_quotes_may_be_missing(line, expected):
    assert keys(line) == expected


def test_several_lines_for_one_key_are_joined():
    assert keys("set = { unit = t }", "set.year=2019") == {"set": {"unit": "t", "year": "2019"}}


@pytest.mark.parametrize(
    "lines", [["exclude"], [""], ["exclude = { sector ="], ["exclude.sector=a", "exclude.sector=b"]]
)
def test_a_faulty_line_is_refused_with_an_example_that_works(lines):
    with pytest.raises(InputError) as error:
        keys(*lines)
    _, example = shlex.split(re.search(r"as in (--table '.*')", str(error.value))[1])
    assert "Total" in keys(example)["exclude"]["sector"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("exlude.sector=a", '--table: exlude is not a known key. Did you mean "exclude"'),
        ("scale=-1", "--table: scale = -1 must be a number greater than 0"),
        ("path=c.csv", "give the path as B"),
    ],
)
def test_keys_are_checked_as_in_a_recipe(line, message):
    with pytest.raises(InputError, match=message):
        keys(line)
