import pytest

from gridinv.core.names import species_identity, species_key

SPECIES = [
    ["PM2.5", "PM25", "PM₂.₅", "pm_2.5", "细颗粒物"],
    ["PM10", "PM₁₀", "PM10.0"],
    ["PM1", "PM1.0"],
    ["PM0.1"],
    ["NOx", "NOX", "NOₓ", "氮氧化物"],
    ["CO", "co", "一氧化碳"],
    ["Co", "Ｃｏ"],
    ["HF", "hf"],
    ["Hf"],
    ["Hg", "HG", "hg"],
    ["Hg0", "Hg⁰", "Hg(0)"],
    ["Hg2", "Hg(II)", "Hg²⁺"],
    ["PCB-126", "pcb 126"],
    ["benzo(a)pyrene", "Benzo[a]pyrene"],
    ["BC", "黑碳"],
    ["EC", "元素碳"],
    ["1.1"],
    ["11"],
]


def test_the_spellings_of_a_species_share_an_identity_that_no_other_has():
    identities = [set(map(species_identity, spellings)) for spellings in SPECIES]
    assert [len(own) for own in identities] == [1] * len(SPECIES)
    assert len(set().union(*identities)) == len(SPECIES)


@pytest.mark.parametrize(("name", "key"), [("EC", "BC"), ("元素碳", "BC"), ("PM1.0", "PM1"), ("Co", "Co")])
def test_a_model_takes_elemental_for_black_carbon_but_never_pm1_for_pm10(name, key):
    assert species_key(name) == key
