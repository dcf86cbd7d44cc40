import re
import tomllib

import pandas as pd
import pytest
import shapely

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.io.checksums import InputFiles
from gridinv.recipe.loading import RecipeFile, validate
from gridinv.run_inputs import read_inputs
from tests.world import regions, shapes, span, totals


def read(**keys):
    base = {
        "regions": {"path": regions(A=span(0, 1))},
        "totals": {"path": totals(A=1)},
        "sectors": {"s": {"proxy": "area"}},
        "grids": {"g": {"resolution": 1}},
    }
    return read_inputs(RecipeFile(validate(base | keys, "r.toml"), "r.toml"), InputFiles(), Notes())


def refusal(**keys):
    with pytest.raises(InputError) as error:
        read(**keys)
    return str(error.value)


def test_faults_in_profiles_and_sums_are_listed_although_the_regions_cannot_be_read():
    profile = pd.DataFrame({"species": ["X"], "sector": "*", "part": "a", "share": 7})
    message = refusal(
        regions={"path": "lost.gpkg"},
        totals={"path": "lost.csv"},
        profiles={"path": profile},
        sums={"S": {"factors": "unheard"}},
    )
    assert all(fault in message for fault in ("lost.gpkg", "lost.csv", "sums to 7", "unheard"))


@pytest.mark.parametrize(
    "keys",
    [
        {"time": {"utc_offset": {"Key area": 8}}},
        {"analysis": {"groups": {"key": ["Key area"]}}},
        {"analysis": {"population": {"path": pd.DataFrame({"region": ["Key area"], "value": 5})}}},
        {"sectors": {"s": {"proxy": "area", "regions": {"Key area": {"monthly": [1] * 12}}}}},
    ],
)
def test_a_bare_name_merges_namesakes_wherever_the_recipe_has_it(keys):
    boxes = [shapely.box(116, 39.8, 116.5, 40), shapely.box(125, 43.8, 125.5, 44)]
    base = {"regions": {"path": shapes(boxes, name=["Key area"] * 2)}, "totals": {"path": totals(China=1)}}
    assert read(**base).regions.names == ("Beijing Key area", "Jilin Key area")
    assert read(**base | keys).regions.names == ("Key area",)


def test_a_sector_without_a_proxy_gets_the_section_that_is_advised():
    advice = re.search(r"Add (\[.*?\]) to .* such as (.*)\.", refusal(sectors={}))
    assert read(**tomllib.loads("\n".join(advice.groups()))).sectors["s"].proxy == {"area": 1}


def test_a_recipe_without_totals_gets_the_section_that_is_advised():
    totals(A=3).to_csv("totals.csv", index=False)
    advice = re.search(r"Add (\[\[totals\]\]) with (.*)\.", refusal(totals=[]))
    assert read(**tomllib.loads("\n".join(advice.groups()))).totals.frame["kg"].tolist() == [3000]


def test_misspelt_names_are_mended_by_the_suggestion():
    meant = re.search('Did you mean "(.*?)"', refusal(sectors={"s": {"proxy": "aera"}}))[1]
    assert read(sectors={"s": {"proxy": meant}}).sectors["s"].proxy == {"area": 1}
    meant = re.search(
        'Did you mean "(.*?)"', refusal(sectors={"s": {"proxy": "area", "species": {"x": {"proxy": "area"}}}})
    )[1]
    assert list(
        read(sectors={"s": {"proxy": "area", "species": {meant: {"proxy": "area"}}}}).sectors["s"].species
    ) == ["X"]


def test_what_is_stated_twice_is_mended_in_the_recipe():
    to_soil = {"path": totals(A=1).assign(medium="soil")}
    message = refusal(totals=to_soil, sectors={"s": {"proxy": "area", "medium": "air"}})
    assert 'Remove `medium` from [sectors."s"]' in message
    assert "Keep one section" in refusal(sectors={"s": {"proxy": "area"}, "S": {"proxy": "area"}})
    assert read(totals=to_soil).sectors["s"].medium == "soil"
