import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from gridinv.core.problems import InputError
from gridinv.core.units import FluxUnit, flux_unit, is_unit, mass_unit, parse_unit, spell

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
    assert mass_unit(text) == FluxUnit(kg, False, None)


@pytest.mark.parametrize(
    "text", ["t/yr", "t / Year", "t/a", "t a-1", "t·a⁻¹", "t yr^-1", "t per year", "t TEQ每年", "吨/年"]
)
def test_a_year_is_recognised(text):
    assert mass_unit(text) == FluxUnit(1000, False, "year")


@pytest.mark.parametrize("text", ["t/month", "t mon-1", "吨/月", "吨每月"])
def test_a_month_is_recognised(text):
    assert mass_unit(text) == FluxUnit(1000, False, "month")


@pytest.mark.parametrize("text", ["mt", "MT", "MG", "ton", "Tons/yr", "million tons", "Mton"])
def test_an_ambiguous_unit_is_refused_with_the_choices(text):
    with pytest.raises(InputError, match=r"ambiguous.*Write "):
        mass_unit(text)


@pytest.mark.parametrize(
    "text", ["", "t/day", "t/m", "kg m-2 s-1", "t/km2/yr", "104 t", "万吨标准煤", "mol", "万", "NG"]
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
def test_compound_units_are_read_as_people_write_them(text, size, measures):
    unit = parse_unit(text)
    assert (unit.size, spell(unit.dimension)) == (approx(size, rel=1e-12, abs=0), measures)


@pytest.mark.parametrize("text", ["g/", "kg/ton", "MT", "5 t", "g/0.1 t", "g/t, kg/t"])
def test_a_doubtful_unit_is_refused(text):
    with pytest.raises(InputError, match="the unit"):
        parse_unit(text)


@pytest.mark.parametrize(
    ("text", "size", "measures"),
    [
        ("千米²", 1e6, "m2"),
        ("万千米²", 1e10, "m2"),
        ("克/千米²", 1e-9, "kg m-2"),
        ("平方千米", 1e6, "m2"),
        ("万米²", 1e4, "m2"),
        ("千m3", 1e3, "m3"),
        ("辆·万公里", 1e7, "m 辆"),
        ("kg 万辆-1", 1e-4, "kg 辆-1"),
    ],
)
def test_a_prefix_is_raised_to_the_power_and_a_multiple_is_not(text, size, measures):
    unit = parse_unit(text)
    assert (unit.size, spell(unit.dimension)) == (approx(size, rel=1e-12, abs=0), measures)


@pytest.mark.parametrize(("text", "kg"), [("吨/(千米²·年)", 1e-3), ("kg/ha/yr", 1e-4), ("t/km2 a-1", 1e-3)])
def test_a_flux_takes_the_same_areas_as_a_factor(text, kg):
    assert flux_unit(text) == FluxUnit(kg, True, "year")


@pytest.mark.parametrize("text", ["t %", "t/1000", "kg S m-2 s-1", "t/month/yr", "kg/m2/ha", "g/kg t"])
def test_words_that_cancel_or_repeat_make_no_flux(text):
    with pytest.raises(InputError, match="not a plain mass"):
        flux_unit(text)


def test_the_unit_offered_in_place_of_a_substance_keeps_its_multiple():
    with pytest.raises(InputError, match='write "1000 t"'):
        mass_unit("1000 t N/yr")


@pytest.mark.parametrize("text", ["1", "10", "100", "1e3", "1,000", "a", "II", ""])
def test_data_and_the_marks_of_footnotes_are_not_units(text):
    assert not is_unit(text)
