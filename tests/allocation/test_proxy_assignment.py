import pandas as pd
import pytest
import shapely
import xarray as xr
from pytest import approx

from gridinv import Grid, InputError
from tests.world import Placed, pixels, regions, row, span, totals, write_tiff

ONE, TWO = regions(A=span(0, 2)), regions(A=span(0, 2), B=span(2, 4))


def test_a_zero_proxy_falls_back_and_is_recorded():
    proxies = {"p": pixels([0, 0, 1, 0]), "q": pixels([1, 3, 0, 9])}
    placed = Placed(totals(A=100, B=5), TWO, proxies, row(4), sectors={"s": {"proxy": "p", "fallback": "q"}})
    assert placed.cells == approx([25, 75, 5, 0])
    assert placed.balance["proxy"].tolist() == ["q", "p"]
    assert placed.balance["note"].tolist() == ["fallback to q: p is zero here", ""]
    assert placed.warned('"p" is zero in A')


def test_a_total_with_nowhere_to_go_is_an_error():
    with pytest.raises(InputError, match='zero in A in 2019.*"area"'):
        Placed(totals(A=1), ONE, {"p": pixels([0, 0])}, row(2), sectors={"s": {"proxy": "p", "fallback": []}})


def test_a_blend_gives_shares_of_the_mass_whatever_the_proxies_units():
    proxies = {"p": pixels([1e12, 0]), "q": pixels([1, 2])}
    placed = Placed(totals(A=100), ONE, proxies, row(2), sectors={"s": {"proxy": {"p": 0.7, "q": 0.3}}})
    assert placed.cells == approx([80, 20])
    assert placed.balance["proxy"][0] == "0.7 p + 0.3 q"


def test_only_the_empty_part_of_a_blend_falls_back():
    proxies = {"p": pixels([0, 0]), "q": pixels([0, 2])}
    placed = Placed(totals(A=100), ONE, proxies, row(2), sectors={"s": {"proxy": {"p": 0.6, "q": 0.4}}})
    assert placed.cells == approx([30, 70])


def test_one_species_of_a_sector_can_have_its_own_proxy():
    table, proxies = pd.concat([totals(A=4), totals(A=4, species="Y")]), {"p": pixels([1, 3])}
    placed = Placed(
        table, ONE, proxies, row(2), sectors={"s": {"proxy": "p", "species": {"Y": {"proxy": "area"}}}}
    )
    assert placed["X"] + placed["Y"] == approx([1, 3, 2, 2])


def test_each_year_takes_its_raster_or_the_nearest(tmp_path):
    write_tiff(tmp_path / "p2000.tif", [[1.0, 3]])
    write_tiff(tmp_path / "p2010.tif", [[3.0, 1]])
    table = pd.concat([totals(A=4, year=year) for year in (2000, 2008)])
    placed = Placed(table, ONE, {"p": {"raster": tmp_path / "p{year}.tif", "kind": "count"}}, row(2))
    assert placed.cells == approx([1, 3, 3, 1])
    assert placed.balance["note"].tolist() == ["", "p is of 2010, the nearest year"]
    assert placed.warned("2010 for 2008")


def test_a_sector_of_a_gridded_inventory_is_a_proxy(tmp_path):
    layers = xr.concat([pixels([9, 9]), pixels([1, 3])], pd.Index([0, 1], name="sector")).expand_dims(
        time=[15.0]
    )
    layers["sector"].attrs["ids"] = "0: Agriculture; 1: Energy"
    layers["time"].attrs.update(units="days since 2019-01-01", calendar="365_day")
    layers.to_dataset(name="SO2_em_anthro").to_netcdf(tmp_path / "ceds.nc")
    proxy = {"raster": tmp_path / "ceds.nc", "kind": "density", "select": {"sector": "energy"}}
    assert Placed(totals(A=100), ONE, {"p": proxy}, row(2)).cells == approx([25, 75])


def test_a_national_total_is_split_by_the_sectors_own_proxy():
    placed = Placed(totals(China=100), TWO, {"p": pixels([1, 3, 6, 0])}, row(4))
    assert placed.cells == approx([10, 30, 60, 0])
    assert placed.balance["input_kg"].tolist() == approx([40e3, 60e3])
    assert placed.balance["note"][0] == "split from the national total by p"


def test_a_table_splits_the_nation_and_the_proxy_then_spreads_each_share():
    sales = pd.DataFrame({"region": ["A", "B", "Total"], "coatings": [8, 2, 10]})
    proxies = {"p": pixels([1, 3, 6, 0]), "sales": {"table": sales, "weight": "coatings"}}
    placed = Placed(totals(China=100), TWO, proxies, row(4), sectors={"s": {"proxy": "p", "split": "sales"}})
    assert placed.cells == approx([20, 60, 20, 0])


def test_a_table_cannot_place_mass_in_cells():
    with pytest.raises(InputError, match="Use it only as a sector's split"):
        Placed(totals(A=1), ONE, {"p": {"table": pd.DataFrame({"region": ["A"], "weight": [1]})}}, row(2))


def test_chinas_national_total_goes_to_the_mainland():
    placed = Placed(
        totals(China=1), None, None, Grid.from_bounds((73, 18, 136, 54), 9), sectors={"s": "area"}
    )
    assert len(placed.balance) == 31
    assert not {"Taiwan", "Hong Kong", "Macao"} & set(placed.balance["region"])


def test_a_national_total_on_a_few_provinces_is_warned_of():
    placed = Placed(totals(China=1), regions(Hebei=span(0, 2)), None, row(2), sectors={"s": "area"})
    assert placed.warned("receive the whole of each national total")


def by_area(table, where, **keys):
    return Placed(table, {"path": where, **keys}, None, row(3), sectors={"s": "area"})


def test_another_countrys_region_71_is_not_taiwan():
    where = regions(**{"70": span(0, 1), "71": span(1, 2), "81": span(2, 3)})
    placed = by_area(totals(France=90), where, nation="France")
    assert (placed.cells, placed.warnings) == (approx([30] * 3), [])


def test_chinas_total_on_the_cities_of_one_province_is_warned_of():
    assert by_area(totals(全国=9), regions(广州市=span(0, 1), 深圳市=span(1, 2))).warned(
        "far less than China"
    )


def test_counties_of_taiwan_take_no_share_of_the_mainlands_total():
    where = regions(福州=shapely.box(118.8, 25.8, 119.3, 26.2), 台中=shapely.box(120.6, 24, 121, 24.3))
    assert by_area(totals(全国=9), where).balance["region"].tolist() == ["福州"]


def test_hong_kongs_own_total_stands_beside_the_mainlands():
    where = regions(Hebei=span(0, 1), Henan=span(1, 2), **{"Hong Kong": span(2, 3)})
    assert by_area(totals(China=100, **{"Hong Kong": 5}), where).cells == approx([50, 50, 5])


def test_a_split_table_that_lacks_a_region_in_the_year_is_warned_of():
    sales = pd.DataFrame({"region": ["A", "B", "A"], "year": [2018, 2018, 2019], "weight": 1})
    sectors = {"s": {"proxy": "area", "split": "sales"}}
    assert Placed(totals(Total=1), TWO, {"sales": {"table": sales}}, row(4), sectors=sectors).warned(
        "no row in 2019 for B"
    )
