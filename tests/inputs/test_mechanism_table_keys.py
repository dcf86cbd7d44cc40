"""The keys of any table, on the table of a chemical mechanism."""

import pytest

from gridinv.core.problems import Notes
from gridinv.inputs.mechanism_table import read_mechanism
from gridinv.io.checksums import InputFiles
from gridinv.recipe.grids import MechanismSpec

HEAD = "species,model_species,factor,molar_mass"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("VOC,TOL,0.25,92", {"headers": HEAD.split(",")}),
        (f"{HEAD}\nVOC,TOL,0.25,92\nVOC,XYL,0.5,106", {"exclude": {"model_species": "XYL"}}),
        (f"{HEAD}\nVOC,TOL,0.25,92\nVOC,TOL,0.5,92", {"exclude": {"row": 3}}),
        (f"{HEAD}\nVOC,toluene,0.25,92", {"rename": {"model_species": {"toluene": "TOL"}}}),
        (f"{HEAD}\nVOC,TOL,0.25,92\nCO,,tbd,tbd", {"missing": "tbd"}),
        (f"{HEAD}\nVOC,TOL,25,92", {"scale": 0.01}),
        (f"{HEAD},k\nVOC,TOL,25,92,0.01", {"scale": "k"}),
        (f"{HEAD},isomer\nVOC,TOL,0.2,92,a\nVOC,TOL,0.05,92,b", {"sum_over": "isomer"}),
        ("model_species,factor,molar_mass\nTOL,0.25,92", {"path": "{species}.csv"}),
    ],
)
def test_each_key_gives_the_same_rule(tmp_path, text, keys):
    (tmp_path / "VOC.csv").write_text(text, encoding="utf-8")
    spec, notes = MechanismSpec(**keys | {"path": tmp_path / keys.get("path", "VOC.csv")}), Notes()
    (rule,) = [rule for rule in read_mechanism(spec, InputFiles(), notes) if rule.model_species]
    assert (rule.species, rule.model_species, rule.molar_mass) == ("VOC", "TOL", 92)
    assert (rule.factor, notes.warnings) == (pytest.approx(0.25), [])
