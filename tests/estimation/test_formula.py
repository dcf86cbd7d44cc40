import pytest

from gridinv.core.problems import InputError
from gridinv.estimation.formula import parse


@pytest.mark.parametrize(
    "text", ["", "a b", "a ** 2", "-a", "exp(a)", "a.b", "(a", "a # * b", "'a'", "1e999"]
)
def test_a_formula_holds_only_arithmetic(text):
    with pytest.raises(InputError, match="not a formula"):
        parse(text)


def test_a_formula_may_be_typeset():
    assert parse("含量 ×\n（1 − 效率） ÷ 1e-3") == parse("含量*(1-效率)/0.001")
