import pytest
from pytest import approx

from gridinv import InputError
from tests.world import Placed, pixels, points, regions, row, span, totals


def place(table, *positions, value, cells=4, **keys):
    plants = points(*positions, value=value, sector="s", species="X", year=2019, unit="t")
    where = regions(A=span(0, 2), B=span(2, 4))
    return Placed(table, where, {"p": pixels([1, 3, 2, 2])}, row(cells), sources={"path": plants, **keys})


def test_sources_stand_at_their_place_and_the_rest_goes_by_proxy():
    placed = place(totals(A=100, B=8), 0.2, 0.4, value=[35, 25])
    assert placed.cells == approx([70, 30, 4, 4])
    assert placed.balance["proxy"].tolist() == ["known sources + p", "p"]


def test_sources_that_exceed_the_total_are_an_error():
    with pytest.raises(
        InputError, match='row 1.*row 2.*in A add up to 150000 kg.*100000 kg.*excess = "scale"'
    ):
        place(totals(A=100), 0.5, 1.5, value=[90, 60])


def test_or_are_scaled_down_to_it():
    placed = place(totals(A=100), 0.5, 1.5, value=[90, 60], excess="scale")
    assert placed.cells == approx([60, 40, 0, 0])
    assert placed.balance["note"][0] == "known sources scaled by 0.666667"
    assert placed.warned("scaled down")


def test_sources_that_equal_the_total_but_for_rounding_are_no_excess():
    placed = place(totals(A=0.0003), 0.5, 1.5, value=[0.0001, 0.0002])
    assert placed.cells == approx([0.0001, 0.0002, 0, 0])
    assert placed.balance["proxy"][0] == "known sources"


def test_a_source_in_a_region_with_no_total_is_an_error():
    with pytest.raises(InputError, match="in B add up to 1000 kg, which exceeds its total of 0 kg"):
        place(totals(A=100), 3.5, value=[1])


def test_sources_come_out_of_a_national_total_before_it_is_split():
    assert place(totals(China=100), 3.5, value=[20]).cells == approx([10, 30, 20, 40])


def test_a_source_beyond_the_grid_is_outside():
    placed = place(totals(B=10), 3.5, value=[6], cells=3)
    assert placed.balance[["gridded_kg", "outside_kg"]].iloc[0].tolist() == approx([2e3, 8e3])
