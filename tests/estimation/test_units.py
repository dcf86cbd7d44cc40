import pytest
from pytest import approx

from gridinv.core.problems import InputError
from gridinv.estimation.formula import parse
from gridinv.estimation.units import parse_unit, spell


@pytest.mark.parametrize(
    ("text", "size", "measures"),
    [
        ("µg/g", 1e-6, "a pure number"),
        ("mg kg⁻¹", 1e-6, "a pure number"),
        ("g·t-1", 1e-6, "a pure number"),
        ("Mg/Mt", 1e-6, "a pure number"),
        ("克/吨", 1e-6, "a pure number"),
        ("ng WHO-TEQ/t", 1e-15, "a pure number"),
        ("ng TEQ t-1", 1e-15, "a pure number"),
        ("%", 0.01, "a pure number"),
        ("1", 1, "a pure number"),
        ("10⁴ t/yr", 1e7, "kg"),
        ("亿立方米", 1e8, "m3"),
        ("10^8 m³", 1e8, "m3"),
        ("万千瓦时", 3.6e10, "J"),
        ("kg per TJ", 1e-12, "J-1 kg"),
        ("kg/km2", 1e-6, "kg m-2"),
        ("g/(vehicle km)", 1e-6, "kg m-1 vehicle-1"),
        ("million vehicle-km", 1e9, "m vehicle"),
        ("km/Vehicles/year", 1e3, "m vehicle-1"),
        ("t coal", 1e3, "coal kg"),
        ("t/month", 1e3, "kg month-1"),
        ("kg/day", 1 / 24, "h-1 kg"),
    ],
)
def test_units_are_read_as_people_write_them(text, size, measures):
    unit = parse_unit(text)
    assert (unit.size, spell(unit.dimension)) == (approx(size, rel=1e-12, abs=0), measures)


@pytest.mark.parametrize("text", ["g/", "kg/ton", "MT", "5 t", "g/0.1 t", "g/t, kg/t"])
def test_a_doubtful_unit_is_refused(text):
    with pytest.raises(InputError, match="the unit"):
        parse_unit(text)


@pytest.mark.parametrize(
    "text", ["", "a b", "a ** 2", "-a", "exp(a)", "a.b", "(a", "a # * b", "'a'", "1e999"]
)
def test_a_formula_holds_only_arithmetic(text):
    with pytest.raises(InputError, match="not a formula"):
        parse(text)


def test_a_formula_may_be_typeset():
    assert parse("含量 ×\n（1 − 效率） ÷ 1e-3") == parse("含量*(1-效率)/0.001")
