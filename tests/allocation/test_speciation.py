import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from tests.world import Placed, regions, row, span, totals

VOC = pd.concat([totals("paint", "VOC", A=100), totals("glue", "VOC", A=10)])


def profiles(*rows):
    return pd.DataFrame([("VOC", *row) for row in rows], columns=["species", "sector", "part", "share"])


PROFILES = profiles(("paint", "toluene", 0.25), ("paint", "xylene", 0.75), ("*", "toluene", 1.0))


def place(table, sectors=None, **keys):
    return Placed(
        table, regions(A=span(0, 1)), None, row(1), sectors={"*": "area", **(sectors or {})}, **keys
    )


def test_only_air_enters_a_species_total():
    placed = place(VOC, {"glue": {"proxy": "area", "medium": "soil"}})
    assert [placed["VOC"], placed["VOC_glue"]] == approx([100, 10])
    assert placed.dataset["VOC_glue"].attrs["medium"] == "soil"
    assert "sector" not in placed.dataset["VOC"].attrs


def test_each_sector_splits_by_its_own_profile():
    placed = place(VOC, profiles=PROFILES)
    assert [placed[name] for name in ("VOC", "toluene", "xylene", "toluene_glue")] == approx(
        [110, 35, 75, 10]
    )
    assert placed.balance.groupby("species")["gridded_kg"].sum().to_dict() == approx(
        {"VOC": 110e3, "toluene": 35e3, "xylene": 75e3}
    )


def test_a_sector_does_not_borrow_anothers_profile():
    with pytest.raises(InputError, match='VOC has no profile in the sector "glue"'):
        place(VOC, profiles=PROFILES[:2])


def test_a_profile_short_of_one_is_reported_and_the_rest_is_kept():
    placed = place(VOC, profiles=profiles(("*", "toluene", 0.6)))
    assert [placed["toluene"], placed["other_VOC"]] == approx([66, 44])
    assert placed.warned("sums to 0.6")


def test_a_profile_in_per_cent_is_refused_unless_declared():
    percent = profiles(("*", "toluene", 60), ("*", "xylene", 40))
    with pytest.raises(InputError, match="sums to 100, not 1.*percent = true"):
        place(VOC, profiles=percent)
    assert place(VOC, profiles={"path": percent, "percent": True})["toluene"] == approx(66)


def test_a_part_that_the_sector_has_already_is_refused():
    with pytest.raises(InputError, match="count twice"):
        place(pd.concat([VOC, totals("glue", "toluene", A=1)]), profiles=PROFILES)


def test_a_weighted_sum_has_its_own_unit_and_is_never_added_to_mass():
    sums = {"OFP": {"factors": {"toluene": 4, "xylene": 8}, "unit": "kg O3"}}
    placed = place(VOC, profiles=PROFILES, sums=sums)
    assert [placed["OFP"], placed["OFP_glue"], placed["VOC"]] == approx([35 * 4 + 75 * 8, 40, 110])
    assert placed.dataset["OFP"].attrs["weighted_sum_unit"] == "kg O3"
    assert "OFP" not in set(placed.balance["species"])


def test_who_teq_takes_congeners_however_they_are_spelt():
    table = pd.concat([totals(species="PCB-126", A=10), totals(species="pcb118", A=1000)])
    assert place(table, sums={"TEQ": {"factors": "WHO2005"}})["TEQ"] == approx(10 * 0.1 + 1000 * 0.00003)


def test_a_sum_finds_metals_in_any_case_but_does_not_take_carbon_monoxide_for_cobalt():
    table = pd.concat([totals(species=name, A=10) for name in ("Pb", "Cr(VI)", "Ni", "CO")])
    factors = {"PB": 1, "CrVI": 2, "Ni": 4, "Co": 8}
    assert place(table, sums={"risk": {"factors": factors}})["risk"] == approx(70)


@pytest.mark.parametrize(
    ("sums", "message"),
    [
        ({"OFP": {"factors": {"VOC": 3, "toluene": 4}}}, "both VOC and its component species"),
        ({"VOC": {"factors": {"toluene": 4}}}, "is already a species"),
        ({"OFP": {"factors": {"benzene": 4}}}, "Use the same spelling"),
    ],
)
def test_a_sum_that_would_count_twice_or_not_at_all_is_refused(sums, message):
    with pytest.raises(InputError, match=message):
        place(VOC, profiles=PROFILES, sums=sums)


MIR = {"OFP": {"factors": "MIR"}}


def test_mir_weights_compounds_groups_and_the_nmvoc_of_a_preset():
    tables = [
        totals("paint", "Ethylbenzene", A=10),
        totals("paint", "voc7", A=1),
        totals("paint", "SO2", A=1),
    ]
    sectors = {"ships": {"proxy": "area", "preset": "shipping"}}
    placed = place(pd.concat([*tables, totals("ships", "NMVOC", A=0.999)]), sectors, sums=MIR)
    shares = [0.302, 0.209, 0.229, 0.006, 0.022, 0.093, 0.052, 0.043, 0.037, 0.006]  # of CEDS
    values = [1.27, 9, 11.66, 0.95, 9.64, 0.72, 4, 7.81, 10.09, 0.11]
    ships = sum(share * value for share, value in zip(shares, values, strict=True))
    assert [placed["OFP_paint"], placed["OFP_ships"]] == approx([30.4 + 9, ships], rel=1e-6)


def test_mir_needs_a_speciation_of_nmvoc():
    with pytest.raises(InputError, match="NMVOC needs a preset"):
        place(VOC, sums=MIR)
    assert place(VOC, profiles=PROFILES, sums=MIR)["OFP"] == approx(35 * 4 + 75 * 7.81)


@pytest.mark.parametrize(
    ("row", "words", "keys"),
    [
        (("*", "", 0.5), 'exclude = { part = "" }', {"exclude": {"part": ""}}),
        (("*", "x", -0.5), 'exclude = { part = "x" }', {"exclude": {"part": "x"}}),
        (("*", "VOC", 0), 'VOC = "other VOC"', {"rename": {"part": {"VOC": "other VOC"}}}),
        (("*", "toluene", 0.5), "`where` or `exclude`", {"exclude": {"share": "0.5"}}),
    ],
)
def test_a_faulty_profile_is_mended_from_the_recipe(row, words, keys):
    table = profiles(("*", "toluene", 1.0), row)
    with pytest.raises(InputError, match=words):
        place(VOC, profiles=table)
    assert place(VOC, profiles={"path": table, **keys})["toluene"] == approx(110)
