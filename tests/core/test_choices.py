import pytest

from gridinv import InputError
from gridinv.core.choices import choose, match


@pytest.mark.parametrize(
    ("wanted", "found"), [("CO", "CO"), ("Co", "Co"), ("pb", "Pb"), ("pm25", "PM2.5"), ("二氧化硫", "SO2")]
)
def test_a_species_is_found_in_any_common_spelling(wanted, found):
    assert match("species", wanted, ["Co", "CO", "Pb", "PM2.5", "SO2"], "run") == found


@pytest.mark.parametrize(("what", "wanted", "held"), [("species", "CO", "Co"), ("level", "-1", "1")])
def test_a_name_that_only_looks_alike_is_refused(what, wanted, held):
    with pytest.raises(InputError, match=f'run: has no {what} "{wanted}".*Choose from: {held}'):
        match(what, wanted, [held], "run")


def test_the_choices_are_listed_even_where_one_is_near():
    with pytest.raises(InputError, match=r'Did you mean "power"\? Choose from: homes, power\.'):
        match("sector", "powr", ["homes", "power"], "run")


def test_with_no_name_given_the_default_decides():
    assert choose("species", [], "XYX", "run", "--species", "all") == ["X", "Y"]
    assert choose("species", None, "XX", "run", "--species", "only") == ["X"]
    with pytest.raises(
        InputError, match=r"run: holds more than one species: X, Y\. Choose one with --species\."
    ):
        choose("species", None, "XYX", "run", "--species", "only")
