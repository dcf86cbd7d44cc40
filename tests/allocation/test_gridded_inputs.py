"""Gridded inventories as mass: what is kept, what is replaced, and where it goes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pytest import approx

import gridinv
from gridinv import Grid, InputError
from gridinv.cli import main
from gridinv.core.bundled import bundled
from tests.world import (
    Placed,
    inventory,
    output_of,
    pixels,
    points,
    project,
    regions,
    row,
    span,
    tonnes,
    totals,
)

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
QUARTERS = Grid.from_bounds((100, 20, 102, 21), (0.25, 1))


def section(values=(40, 8), sector="s", species="X", year=2019, **keys):
    array = values if isinstance(values, xr.DataArray) else inventory(values)
    return {"path": array, "set": {"species": species, "sector": sector, "year": year}, **keys}


def placed(*gridded, own=None, shapes=None, grid=QUARTERS, proxies=None, **keys):
    """By default, the region A holds three quarters of the first cell, and has 30 t of its own."""
    own, shapes = totals(A=30) if own is None else own, regions(A=span(0, 0.75)) if shapes is None else shapes
    return Placed(own, shapes, proxies, grid, sectors={"*": "area"}, gridded=list(gridded), **keys)


def test_a_neighbour_keeps_its_share_of_a_border_cell_on_its_own_side():
    result = placed(section())
    assert result.cells == approx([10, 10, 10, 10, 2, 2, 2, 2])
    assert placed(section(), own=totals(A=3)).cells == approx([1, 1, 1, 10, 2, 2, 2, 2])
    gridded = result.balance[result.balance["note"] == "gridded inventory"]
    assert gridded[["read_kg", "replaced_kg", "gridded_kg"]].sum().tolist() == approx([48e3, 30e3, 18e3])
    assert gridded.set_index("region").loc["A", "replaced_kg"] == approx(30e3)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("keys", "first_cell"),
    [
        ({"species": "Y"}, 30),
        ({"sector": "other"}, 40),
        ({"sector": "other", "replaced": "sector"}, 70),
        ({"sector": "S", "replaced": "sector"}, 40),
        ({"replaced": "never"}, 70),
        ({"sector": "International Shipping"}, 70),
        ({"sector": "ships", "replaced": {"ships": "species"}}, 40),
        ({"year": 2010}, 40),
    ],
)
def test_what_the_totals_replace(keys, first_cell):
    assert placed(section(**keys), grid=row(2)).cells[0] == approx(first_cell)


def test_a_region_without_a_value_replaces_nothing_but_one_with_zero_does():
    shapes = regions(A=span(0, 1), B=span(1, 2))
    assert placed(section(), own=totals(A=0, B=np.nan), shapes=shapes, grid=row(2)).cells == approx([0, 8])


def test_a_national_total_replaces_the_whole_nation():
    shapes = regions(A=span(0, 1), B=span(1, 2))
    assert placed(section(), own=totals(National=6), shapes=shapes, grid=row(2)).cells == approx([3, 3])


def test_nmvoc_replaces_its_components():
    result = placed(section(species="PAR"), own=totals(species="NMVOC", A=30), grid=row(2))
    assert result["PAR"] == approx([10, 8])


def test_a_coastal_cell_goes_whole_and_the_open_sea_stays():
    # Hainan's east coast crosses the first cell. The region's coast lies 2 km inland of the bundled one.
    provinces = gpd.read_file(bundled("shapefiles") / "china_provinces.shp").set_index("name")
    shapes = regions(A=provinces.geometry["Hainan"].buffer(-0.02))
    background = section(inventory([40, 8], west=110.5, south=19))
    grid = Grid.from_bounds((110.5, 19, 112.5, 20), 1)
    assert placed(background, own=totals(A=0), shapes=shapes, grid=grid).cells == approx([0, 8])


def test_refine_downscales_within_each_cell_and_falls_back_on_area():
    proxies = {"people": pixels([1, 0, 0, 3, 0, 0, 0, 0], width=0.25)}
    result = placed(section(species="Y", refine="people"), proxies=proxies)
    assert result["Y"] == approx([10, 0, 0, 30, 2, 2, 2, 2])
    assert result.balance["proxy"].iloc[-1] == "the gridded array, refined by people"


def test_refine_keeps_the_share_of_a_cell_that_lies_outside_the_grid():
    proxies = {"people": pixels([1, 0, 0, 3], width=0.25)}
    grid = Grid.from_bounds((100, 20, 100.5, 21), (0.25, 1))
    result = placed(section(species="Y", refine={"s": "people"}), proxies=proxies, grid=grid)
    assert result["Y"] == approx([10, 0])
    assert result.balance.query("species == 'Y'")["outside_kg"].sum() == approx(38e3)


@pytest.mark.parametrize(
    ("upper", "expected"),
    [
        ([4, 0], [4 + 10, 8]),  # all of a national inventory's border cell is its own
        ([4, 4], [3 + 10, 8]),  # a wider one gives way beyond what it covers
    ],
)
def test_an_inventory_replaces_those_below_it_where_it_covers(upper, expected):
    gridded = section(upper, species="Y", covers=["A"]), section(species="Y")
    assert placed(*gridded, grid=row(2))["Y"] == approx(expected)


def test_covers_takes_a_country_and_the_regions_in_it():
    # Both cells lie within China, and the second is not among the regions.
    upper, lower = (inventory(values, west=110, south=30) for values in ([1, 2], [40, 8]))
    gridded = section(upper, species="Y", covers=["中国"]), section(lower, species="Y")
    keys = {
        "shapes": regions(A=shapely.box(110, 30, 111, 31)),
        "grid": Grid.from_bounds((110, 30, 112, 31), 1),
    }
    assert placed(*gridded, **keys)["Y"] == approx([1, 2])
    with pytest.raises(InputError, match='"Chian" is neither a region nor a country. Did you mean "China"'):
        placed(section(covers=["Chian"]))


def test_two_inventories_of_one_sector_are_added_with_a_warning():
    result = placed(section(species="Y"), section(species="Y"), grid=row(2))
    assert result["Y"] == approx([80, 16]) and result.warned("are added up", "covers")


def test_totals_that_are_far_below_what_they_replace_are_warned_of():
    assert placed(section(sector="all"), own=totals(A=3)).warned("3 t for 30 t", 'replaced = "sector"')


def test_monthly_fields_keep_their_own_patterns_and_annual_ones_take_the_profile():
    values = np.zeros((12, 2))
    values[0], values[6] = [5, 0], [0, 7]
    monthly = section(inventory(values, time=pd.date_range("2019-01", periods=12, freq="MS")), species="Y")
    sectors = {"*": {"proxy": "area", "monthly": [0, 1, *[0] * 10]}}
    gridded = [monthly, section(species="Z")]
    args = totals(A=1), regions(A=span(0, 1)), None, row(2)
    result = Placed(*args, sectors=sectors, gridded=gridded, time={"step": "month"})
    assert np.array(result["Y"]) == approx(values)
    assert np.array(result["Z"])[:3] == approx(np.array([[0, 0], [40, 8], [0, 0]]))
    assert result.balance.query("species == 'Y' and region == 'A'")["input_kg"].tolist() == approx([5e3])


@pytest.mark.parametrize(
    "grid",
    [
        Grid.from_projection(
            "+proj=lcc +lat_1=25 +lat_2=40 +lon_0=110 +lat_0=34", (-6e5, -6e5), (9e4, 9e4), (13, 14)
        ),
        Grid.from_projection("+proj=merc +lon_0=180", (-5e5, 0), (1e5, 1e5), (5, 10)),
        Grid.from_projection("+proj=stere +lat_0=90", (-45e4, -45e4), (1e5, 1e5), (9, 9)),
        Grid.from_bounds((175, -3, 187, 3), 1.5),
    ],
    ids=["Lambert", "date line", "pole", "lon-lat"],
)
@pytest.mark.parametrize("west", [-180, 0])
def test_a_uniform_flux_stays_uniform_on_any_grid(grid, west):
    coords = {"lat": np.arange(-89, 90, 2.0), "lon": west + np.arange(1, 360, 2.0)}
    flux = xr.DataArray(np.full((90, 180), 3e-12), coords, attrs={"units": "kg m-2 s-1"})
    result = placed(section(flux, species="Y"), grid=grid)
    assert result.dataset["Y"].to_numpy() == approx(3e-12, rel=1e-3, abs=0)
    globe = 4 * np.pi * 6_371_007.2**2
    assert result.balance.query("species == 'Y'")["read_kg"].sum() == approx(
        3e-12 * globe * 365 * 86400, rel=1e-11
    )


@pytest.mark.parametrize(
    ("name", "keys", "kg"),
    [
        ("v6.0_CH4_2015_TOTALS.5.3x5.1.nc", {}, 1),
        ("ch4-anthro_globaledgar_v6-0_2015.nc", {}, 0.016043),
        ("ceds_nox_2019.tif", {"variable": "energy", "unit": "kg m-2 s-1"}, 1),
    ],
)
def test_real_files_agree_with_cdo_remapcon(real_data, tmp_path, name, keys, kg):
    path = source = real_data / "gridded" / name
    if path.suffix == ".tif":
        band = xr.open_dataarray(path, engine="rasterio")
        band = band[band.attrs["long_name"].index("energy")].fillna(0)
        coords = {"lat": ("lat", band.y.data, {"units": "degrees_north"})}
        coords["lon"] = ("lon", band.x.data, {"units": "degrees_east"})
        xr.Dataset({"flux": (("lat", "lon"), band.data)}, coords).to_netcdf(source := tmp_path / "band.nc")
    grids = {"g": {"resolution": 1.5, "bounds": [72, 15, 138, 54]}}
    recipe = {"gridded": {"path": path, **keys}, "grids": grids, "analysis": False, "report": False}
    (ours,) = {
        k: v for k, v in gridinv.run(recipe, tmp_path).datasets["g"].items() if "sector" in v.attrs
    }.values()
    command = ["cdo", "-s", f"remapcon,{tmp_path}/g/emissions.nc", source, tmp_path / "cdo.nc"]
    output_of(*command)
    with xr.open_dataset(tmp_path / "cdo.nc") as theirs, xr.open_dataset(tmp_path / "g/emissions.nc") as own:
        flux, area = (
            theirs["emi_ch4" if "TOTALS" in name else "flux"].to_numpy() * kg,
            own["cell_area"].to_numpy(),
        )
    assert (np.abs(ours.to_numpy() - flux) * area).sum() < 1e-4 * (flux * area).sum()


def with_background(folder, more=""):
    """The region A holds the first two cells, and Laos and Vietnam the third."""
    recipe = project(folder, f'bounds = [100, 20, 103, 21]\n{more}\n[[gridded]]\npath = "X_2019.nc"\n')
    inventory([40, 8, 6, 1]).assign_attrs(species="X").to_netcdf(folder / "X_2019.nc")
    return recipe


def test_every_output_of_a_run_takes_a_background(tmp_path, capsys):
    recipe = with_background(tmp_path, 'formats = ["netcdf", "geotiff", "geopackage"]\n[analysis]')
    assert main(["run", str(recipe), "--out", str(tmp_path / "out")]) == 0
    assert "155.000 48.000 107.000 106.000 1.000" in " ".join(capsys.readouterr().out.split())
    with xr.open_dataset(tmp_path / "out/g/emissions.nc") as dataset:
        assert tonnes(dataset).ravel() == approx([25, 75, 6])
    assert pd.read_csv(tmp_path / "out/analysis/regions.csv")["emission_kg"].sum() == approx(1e5)
    assert "Gridded inventories" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "X in 2019 55 t" in (tmp_path / "out/inputs.csv").read_text(encoding="utf-8-sig")
    assert main(["explain", str(recipe), "102.5", "20.5"]) == 0
    assert {"Laos", "X_2019.nc"} <= set(capsys.readouterr().out.split())


def test_a_background_adds_no_uncertainty(tmp_path):
    recipe = with_background(tmp_path, "[uncertainty]\ndraws = 500\ngrids = ['g']")
    totals(A=100).assign(distribution="normal", cv=0.1).to_csv(tmp_path / "totals.csv", index=False)
    gridinv.run(recipe, tmp_path / "out")
    with xr.open_dataset(tmp_path / "out/g/uncertainty.nc") as dataset:
        layers = np.array([tonnes(dataset, name).ravel() for name in dataset if name.startswith("X")])
    assert layers[:, 2] == approx(6) and np.ptp(layers[:, 1]) == approx(2 * 1.96 * 7.5, rel=0.15)


def test_nox_replaces_no():
    assert placed(section(species="NO"), own=totals(species="NOx", A=30), grid=row(2))["NO"] == approx(
        [10, 8]
    )


@pytest.mark.parametrize(
    ("own", "background"),
    [("PM2.5", "BC"), ("OC", "PM2.5"), ("PM10", "PM2.5"), ("PM10", "EC")],
)
def test_nested_species_from_two_inventories_are_warned_of(own, background):
    one, both = totals(species=own, A=30), pd.concat([totals(species=s, A=30) for s in (own, background)])
    gridded = section(species=background)
    assert placed(gridded, own=one).warned("count twice", f'exclude = {{ species = ["{background}"] }}')
    assert not placed(gridded, own=both).warned("count twice")
    assert placed(section(species=own, covers=["A"]), gridded).warned("count twice")


@pytest.mark.parametrize(("sector", "step"), [("ENE", 0.5), ("TOTALS", 1)])
def test_two_inventories_are_warned_of_whatever_they_call_their_sectors(sector, step):
    first, second = section(species="Y"), section(inventory([40, 8], step=step), sector, "Y")
    assert placed(first, second).warned("are added up", 'replaced = "species"')
    assert placed(first, second | {"replaced": "species"}).warnings == []


def test_sections_with_other_sectors_of_one_inventory_are_added_in_silence():
    assert placed(section(species="Y"), section(species="Y", sector="t")).warnings == []


def test_the_ships_of_two_inventories_are_warned_of():
    upper, lower = section(sector="Shipping", covers=["A"]), section(sector="SHP")
    assert placed(upper, lower).warned("of ships", 'exclude = { sector = ["Shipping"] }')


def test_a_wide_inventory_gives_way_at_sea():
    upper, lower = (inventory(values, west=150, south=10) for values in ([1, 2], [40, 8]))
    gridded = section(upper, species="Y", covers=["A"]), section(lower, species="Y")
    shapes, grid = regions(A=shapely.box(150, 10, 151, 11)), Grid.from_bounds((150, 10, 152, 11), 1)
    assert placed(*gridded, shapes=shapes, grid=grid)["Y"] == approx([1, 8])


@pytest.mark.parametrize("cells", [2, 3])
def test_the_grid_does_not_decide_whether_an_inventory_is_national(cells):
    gridded = section([400, 1, 400], species="Y", covers=["A"]), section([40, 8, 6], species="Y")
    assert placed(*gridded, grid=row(cells))["Y"][:2] == approx([300 + 10, 8])


def test_an_array_alone_is_a_section_and_needs_no_totals():
    array = inventory([40, 8], name="SO2").assign_attrs(year=2019)
    assert Placed([], regions(A=span(0, 1)), None, row(2), gridded=array)["SO2"] == approx([40, 8])


def test_refine_keeps_the_mass_of_a_cell_on_a_lambert_nest():
    crs = "+proj=lcc +lat_1=15 +lat_2=25 +lon_0=101 +lat_0=20.5"
    grid = Grid.from_projection(crs, (-12e4, -6e4), (3e3, 3e3), (40, 80))
    proxies = {"plants": {"points": points(0.2, 0.7, 1.5, size=[1, 3, 5]), "weight": "size"}}
    result = placed(
        section(species="Y", refine="plants"), shapes=regions(A=span(0, 2)), proxies=proxies, grid=grid
    )
    assert sorted(filter(None, np.ravel(result["Y"]))) == approx([8, 10, 30])


@pytest.mark.parametrize(("replaced", "first_cell"), [(None, 70), ("never", 70), ("species", 40)])
def test_ships_in_the_totals_too_are_warned_of_until_the_recipe_decides(replaced, first_cell):
    keys = {"replaced": {"ships": replaced}} if replaced else {}
    result = placed(section(sector="ships", **keys), own=totals(sector="ships", A=30), grid=row(2))
    assert result.cells[0] == approx(first_cell)
    assert result.warned('replaced = { ships = "never" }') == (replaced is None) == bool(result.warnings)


@pytest.mark.parametrize(
    ("own", "background"),
    [(["Hg"], "Hg2"), (["Hg0"], "THg"), (["PM2.5", "PMcoarse"], "PM10"), (["PM2.5", "PM10"], "PMC")],
)
def test_totals_replace_what_they_include_or_imply(own, background):
    table = pd.concat([totals(species=species, A=30) for species in own])
    result = placed(section(species=background), own=table, grid=row(2))
    assert result[background] == approx([10, 8]) and result.warnings == []
