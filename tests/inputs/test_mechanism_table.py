import re
import tomllib

import pytest

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.inputs.mechanism_table import read_mechanism
from gridinv.io.checksums import InputFiles
from gridinv.recipe.grids import MechanismSpec

HEADER = "species,model_species,factor,molar_mass,format\n"


def read(folder, text, notes=None):
    (folder / "m.csv").write_text(text, encoding="utf-8")
    return read_mechanism(MechanismSpec(path=folder / "m.csv"), InputFiles(), notes or Notes())


def test_headers_may_be_spelt_as_people_do(tmp_path):
    (rule,) = read(tmp_path, "Species;Model species;Factor;Molar mass (g/mol);Sector\nVOC;TOL;25%;92,1;\n")
    assert (rule.model_species, rule.factor, rule.molar_mass, rule.sector) == ("TOL", 0.25, 92.1, "*")


def test_a_column_that_is_not_read_is_named(tmp_path):
    notes = Notes()
    read(tmp_path, "species,model_species,factor,MW\nVOC,TOL,1,92\n", notes)
    assert "MW are not read" in notes.warnings[0]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("VOC,TOL,0.5,92,", "repeats .* row 2"),
        (",XYL,1,106,", "has no species"),
        ("VOC,,1,,", "no model_species"),
        ("VOC,XYL,,106,", "has no factor"),
        ("VOC,XYL,1,0.106,", "g/mol"),
        ("VOC,o XYL,1,106,", "letters, digits"),
        ("VOC,XYL,1,106,camx", "camx"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, row, words):
    with pytest.raises(InputError, match=f"m.csv, row 3: .*{words}"):
        read(tmp_path, f"{HEADER}VOC,TOL,1,92,\n{row}\n")


@pytest.mark.parametrize(
    "row", [",XYL,1,106,", "VOC,,1,,", "VOC,XYL,,106,", "VOC,XYL,1,0.106,", "VOC,o XYL,1,106,"]
)
def test_the_remedy_for_a_faulty_row_needs_no_edit_of_the_file(tmp_path, row):
    with pytest.raises(InputError) as error:
        read(tmp_path, f"{HEADER}VOC,TOL,1,92,\n{row}\n")
    remedy = re.search(r"(exclude|rename) = \{.*\}", str(error.value))[0]
    keys = tomllib.loads(remedy.replace("...", "106" if "molar_mass" in remedy else "XYL"))
    rules = read_mechanism(MechanismSpec(path=tmp_path / "m.csv", **keys), InputFiles(), Notes())
    assert [rule.molar_mass for rule in rules] == ([92, 106] if "rename" in keys else [92])
