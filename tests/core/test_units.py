import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridinv.core.problems import InputError
from gridinv.core.units import MassUnit, mass_unit

KILOGRAMS = {
    1e-15: ["pg"],
    1e-12: ["ng"],
    1e-9: ["µg", "μg", "ug"],
    1e-6: ["mg", "毫克"],
    1e-3: ["g", "grams", "g WHO-TEQ", "g I-TEQ"],
    1: ["kg", "KG", "千克", "公斤", "㎏", "(kg)"],
    1e3: ["t", "T", "Mg", "tonnes", "Metric tons", "吨", "ｔ"],
    1e6: ["kt", "Kt", "Gg", "千吨", "kilotonnes", "1,000 t", "thousand tonnes"],
    1e7: ["万吨", "万t", "10^4 t", "10⁴t", "×10⁴ t", "1e4 t", "10000 t", "10 kt", "ten thousand tonnes"],
    1e9: ["Mt", "Tg", "百万吨", "million tonnes"],
    1e11: ["亿吨"],
}


@pytest.mark.parametrize(("text", "kg"), [(text, kg) for kg, texts in KILOGRAMS.items() for text in texts])
def test_masses_have_exact_factors(text, kg):
    assert mass_unit(text) == MassUnit(kg, None)


@pytest.mark.parametrize(
    "text", ["t/yr", "t / Year", "t/a", "t a-1", "t·a⁻¹", "t yr^-1", "t per year", "吨/年"]
)
def test_a_year_is_recognised(text):
    assert mass_unit(text) == MassUnit(1000, "year")


@pytest.mark.parametrize("text", ["t/month", "t mon-1", "吨/月", "吨每月"])
def test_a_month_is_recognised(text):
    assert mass_unit(text) == MassUnit(1000, "month")


@pytest.mark.parametrize("text", ["mt", "MT", "MG", "ton", "Tons/yr", "million tons", "Mton"])
def test_an_ambiguous_unit_is_refused_with_the_choices(text):
    with pytest.raises(InputError, match=r"ambiguous.*Write "):
        mass_unit(text)


@pytest.mark.parametrize(
    "text", ["", "t/day", "t/m", "kg m-2 s-1", "t/km2/yr", "104 t", "万吨标准煤", "mol", "万"]
)
def test_what_is_no_mass_is_refused(text):
    with pytest.raises(InputError, match=f'"{text}" is not a mass'):
        mass_unit(text)


@pytest.mark.parametrize("text", ["kt N", "Tg C/yr", "kt NO2"])
def test_a_substance_is_never_dropped_from_a_unit(text):
    with pytest.raises(InputError, match="names a substance"):
        mass_unit(text)


PIECES = [*"tgkMm/ ^-10e9()万吨⁴·ſİ", "yr", "10^", "thouſand", "million", "TEQ", "per"]


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_any_text_gives_a_mass_or_an_input_error(text):
    try:
        assert 0 < mass_unit(text).kg < float("inf")
    except InputError as error:
        assert f'"{text}"' in str(error)
