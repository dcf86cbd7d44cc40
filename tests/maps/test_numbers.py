"""What a map shows, read back from the figure and compared with the tables and with sums on paper."""

import inspect
import re
from dataclasses import fields
from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.colors import to_hex
from pytest import approx

import gridinv
from gridinv import InputError, plot
from gridinv.cli import main
from gridinv.core.problems import Notes, as_keywords
from gridinv.gridded.output_files import open_output
from gridinv.gridded.run_tables import Description, open_tables
from gridinv.inputs.regions.china import BUNDLED_PROVINCES
from gridinv.maps import by_cell
from gridinv.maps.by_region import regional_kg
from gridinv.maps.class_breaks import class_breaks
from gridinv.maps.lettering import Lettering
from gridinv.maps.options import MapOptions
from gridinv.maps.phrases import map_words
from gridinv.maps.subjects import Catalogue, choose_subjects
from gridinv.maps.view import View, lattice
from tests import world
from tests.maps.reading import cells, covered, drawn, regions, words
from tests.world import totals

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
#: km² in a cell of the small world.
CELL = 6371.0072**2 * np.radians(1) * (np.sin(np.radians(21)) - np.sin(np.radians(20)))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Five regions of one cell each. 丙 reports 0, 丁 "not reported", and 戊 has only a point source.

    In 2019, 甲 emits 60 + 40 t of X to air and 乙 20 + 10 t. 2018 has half of that, and no point source.
    """
    tables = [
        world.totals("电力", 甲=60, 乙=20, 丙=0, 丁=np.nan),
        world.totals("民用", 甲=40, 乙=10),
        world.totals("填埋", 乙=9),
        world.totals("民用", "Y", 甲=0.5, 乙=0.1),
        world.totals("民用", "Z", 甲=50),
    ]
    totals = pd.concat([*tables, *(own.assign(year=2018, value=own["value"] / 2) for own in tables)])
    plants = world.points(0.3, 0.7, sector="电力", species="X", year=2019, value=[32, 8], unit="t")
    years = {"region": list("甲乙丙甲乙丙"), "year": [2019] * 3 + [2018] * 3}
    recipe = {
        "regions": {
            "path": world.regions(**{name: world.span(i, i + 1) for i, name in enumerate("甲乙丙丁戊")})
        },
        "totals": [{"path": totals.assign(distribution="normal", cv=0.1)}],
        "sources": [
            {"path": plants},
            {"path": plants[1:].assign(lon=104.5, species="Z", value=5), "part_of_total": False},
        ],
        "sectors": {"*": {"proxy": "area"}, "填埋": {"proxy": "area", "medium": "soil"}},
        "grids": {"g": {"resolution": 1, "bounds": [100, 20, 105, 21]}},
        "uncertainty": {"draws": 2000},
        "analysis": {
            "population": {
                "proxy": "area",
                "path": pd.DataFrame({**years, "value": [1e3, 100, 0, 500, 100, 0]}),
            },
            "gdp": {"proxy": "area", "path": pd.DataFrame({**years, "value": [5e4, 1e4, 1, 5e4, 1e4, 1]})},
            "groups": {"west": ["甲", "乙"]},
            "sector_groups": {"生活": ["民用", "填埋"]},
            "species_groups": {"XY": ["X", "Y"]},
        },
        "report": False,
    }
    with pytest.warns(gridinv.GridinvWarning):
        return gridinv.run(recipe, tmp_path_factory.mktemp("maps") / "out", cache=False)


@pytest.fixture
def draw(result):
    return partial(plot.map, result, species="X", unit="kg", dpi=50)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [100e3 / CELL, 30e3 / CELL]),
        ({"quantity": "per-capita", "year": 2018, "unit": "g"}, [100e3, 150e3]),
        ({"quantity": "per-capita", "cumulative": True}, [150e3 / 1500, 45e3 / 200]),
        ({"quantity": "intensity", "sector": "电力"}, [1.2, 2]),
        ({"quantity": "mass", "cumulative": True, "year": "2010-2019"}, [150e3, 45e3]),
        ({"quantity": "mass", "species": "XY"}, [100.5e3, 30.1e3]),
        ({"quantity": "mass", "sector": "生活"}, [40e3, 10e3]),
        ({"quantity": "mass", "sector": "生活", "medium": "all"}, [40e3, 19e3]),
        ({"quantity": "mass", "medium": "soil"}, [0, 9e3]),
    ],
    ids=str,
)
def test_cells_and_regions_show_the_quantity(draw, options, expected):
    assert cells(draw(**options), 5) == approx([*expected, 0, 0, 0], rel=1e-5)
    assert regions(draw(**options, by_region=True), 5) == approx([*expected, 0, 0, 0])


@pytest.mark.parametrize(
    ("quantity", "column"),
    [
        ("density", "density_kg_per_km2"),
        ("per-capita", "per_capita_kg"),
        ("intensity", "intensity_kg_per_gdp"),
    ],
)
def test_a_map_by_region_has_the_numbers_of_the_analysis(draw, result, quantity, column):
    table = pd.read_csv(result.folder / "analysis/regions.csv").query("species == 'X' and year == 2019")
    assert regions(draw(by_region=True, quantity=quantity), 5)[:2] == approx(table[column][:2].tolist())


def test_percentiles_are_those_of_the_table_and_of_the_file(draw, result):
    rows = pd.read_csv(result.folder / "uncertainty.csv").query("species == 'X' and year == 2019")
    high = rows.query("sector == 'All sectors'").set_index("region")["p97_5_kg"]
    figure = draw(by_region=True, quantity="mass", percentile=97.5)
    assert regions(figure, 5) == approx([high["甲"], high["乙"], 0, 0, 0])
    assert high["甲"] == approx(100e3 + 1.96 * np.hypot(6e3, 4e3), rel=0.02)
    assert f"97.5th percentile of the total: {high['All regions'] / 1000:.0f} t" in words(figure)

    figure = draw(quantity="mass", percentile=[2.5, 50], by="percentile")
    with xr.open_dataset(result.folder / "g/uncertainty.nc") as dataset:
        for panel, name in enumerate(("X_p2_5", "X_median")):
            assert cells(figure, 5, panel) == approx(1000 * world.tonnes(dataset, name)[-1, 0], rel=1e-5)


@pytest.mark.parametrize("by_region", [False, True])
def test_no_data_differs_from_zero(draw, by_region):
    figure = draw(by_region=by_region)
    assert covered(figure, "no data", 5) == [False, False, False, True, True]
    assert covered(figure, "zero", 5) == [True, True, True, False, False]
    assert {"No data", "0"} <= set(words(figure)) and drawn(figure, "no data")[0].get_hatch()


def test_nothing_is_known_around_the_point_source_of_a_region_without_a_total(draw):
    assert covered(draw(species="Z"), "no data", 5) == [False, True, True, True, True]


def test_emission_per_capita_where_nobody_lives_is_no_data(draw):
    assert covered(draw(by_region=True, quantity="per-capita"), "no data", 5)[2]
    figure = draw(quantity="per-capita")
    assert covered(figure, "no data", 5)[2] and figure.axes[0].images[0].get_array().count() == 0


@pytest.mark.parametrize(
    ("by_region", "region", "total"),
    [(False, "乙", "30.0 t"), (True, "乙", "30.0 t"), (True, "west", "130 t")],
)
def test_a_map_of_a_region_has_its_extent_and_its_own_total(draw, by_region, region, total):
    figure = draw(region=region, by_region=by_region, quantity="mass")
    expected = [30e3] if region == "乙" else [100e3, 30e3]
    assert (regions if by_region else cells)(figure, len(expected)) == approx(expected)
    assert np.ptp(figure.axes[0].get_xlim()) == approx(1.05 * 104e3 * len(expected), rel=0.03)
    assert {f"Total: {total}", f"Emissions of X to air in {region}, 2019"} <= set(words(figure))


def test_a_region_without_data_is_hatched_and_no_land_is_grey(draw):
    figure = draw(region="戊", quantity="per-capita")
    assert covered(figure, "no data", 1) == [True] and len(figure.axes[0].images) == 1


def test_species_of_different_magnitudes_get_a_scale_each(draw):
    def norms(**options):
        return {id(image.norm) for image in drawn(draw(by="species", **options))}

    assert len(norms(species="XY")) == 2 == len(norms(species=["X", "Z"], shared_scale=False))
    assert len(norms(species=["X", "Z"])) == 1 == len(norms(species="XY", shared_scale=True))
    figure = draw(by="species", species="XY", quantity="mass")
    assert cells(figure, 5, 1)[:2] == approx([500, 100]) and {"(b) Y", "600 kg"} <= set(words(figure))


def test_a_group_of_sectors_is_one_panel_or_a_panel_for_each_member(draw):
    assert {"(a) 电力", "(b) 生活", "50.0 t"} <= set(words(draw(by="sector-group")))
    assert {"(a) 民用", "(b) 填埋", "9.00 t"} <= set(words(draw(by="sector", sector="生活", medium="all")))


def test_a_value_has_the_colour_of_its_class_and_a_break_starts_a_class(draw):
    figure = draw(by_region=True, quantity="mass", unit="t", breaks=[30, 50], colours="blue,lime,red")
    (fills,) = drawn(figure)
    assert [to_hex(colour) for colour in fills.to_rgba(fills.get_array())] == ["#ff0000", "#00ff00"]
    assert {">0", "30", "50"} <= set(words(figure))


def test_zero_is_not_grey_among_greys(draw):
    red, _, blue, _ = drawn(draw(by_region=True, colours="Greys"), "zero")[0].get_facecolor()
    assert red > blue + 0.1


def test_natural_breaks_are_the_best_of_all_divisions():
    values = np.sort(np.random.default_rng(0).lognormal(3, 1, 14))

    def deviation(starts):
        return sum(part.var() * part.size for part in np.split(values, starts))

    best = min(combinations(range(1, 14), 3), key=deviation)
    assert tuple(np.searchsorted(values, class_breaks(values, "natural", 4))) == best


@pytest.mark.parametrize(
    ("method", "values", "expected"),
    [
        ("quantile", [0, 1, 3, 5, 7, 100, 900], (4, 50)),
        ("equal", [1, 2, 90], (30, 60)),
        ("geometric", [1, 5, 1000], (10, 100)),
        ("natural", [7, 7, 0], ()),
    ],
)
def test_class_breaks_by_method(method, values, expected):
    assert class_breaks(np.array(values, float), method, 3) == expected


def test_the_area_of_a_symbol_is_proportional_to_its_emission(draw):
    figure = draw(point_sources=True)
    symbols, (legend,) = figure.axes[0].collections[-1], figure.legends
    large, small = symbols.get_sizes()
    assert large / small == approx(32 / 8) and np.diff(symbols.get_offsets()[:, 0]) == approx(
        0.4 * 104e3, 0.01
    )
    assert legend.get_title().get_text() == "Point sources (t yr⁻¹)"
    for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
        assert handle.get_markersize() ** 2 == approx(large * float(text.get_text()) / 32)


def test_the_scale_bar_has_its_stated_length(draw):
    figure = draw()
    cell = np.ptp(figure.axes[0].get_xlim()) / 1.05 / 5  # 1° of longitude at 20.5°N is 104.2 km
    assert sum(half.get_width() for half in drawn(figure, "scale bar")) / cell == approx(
        100 / 104.2, rel=0.01
    )
    assert "100 km" in words(figure) and not drawn(draw(scale_bar=False), "scale bar")


@pytest.mark.parametrize(
    "options",
    [
        {"point_sources": True, "quantity": "per-capita", "cumulative": True, "sector": "电力"},
        {"by_region": True, "quantity": "intensity", "percentile": 50, "region": "甲"},
        {"by": "species", "species": (), "quantity": "mass", "breaks": "quantile"},
    ],
)
def test_a_chinese_map_has_no_english_word(draw, options):
    text = " ".join(words(draw(language="zh", **options)))
    assert set(re.findall("[A-Za-z]{2,}", text)) <= {"km", "kg", "GDP"}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"by_region": True, "grid": "g"}, "Omit --grid"),
        ({"by_region": True, "month": 1}, "has only whole years"),
        ({"by_region": True, "regions": "none"}, "needs the boundaries"),
        ({"species": ["X", "Y"]}, "Add --by species"),
        ({"percentile": 90}, "stores only 2.5, 25, 50, 75, 97.5"),
        ({"percentile": 50, "cumulative": True}, "do not add up"),
        ({"percentile": 50, "sector": "电力"}, "With --by-region"),
        ({"percentile": 50, "sector": ["电力", "民用"], "by_region": True}, "do not add up"),
        ({"quantity": "flux"}, "must be one of density"),
        ({"year": "last"}, "a period such as"),
        ({"breaks": [5, 1]}, "ascending numbers"),
        ({"breaks": "jenks"}, "one of natural"),
        ({"breaks": [1, 5], "classes": 4}, "Omit --classes"),
        ({"breaks": "equal", "range": (1, 2)}, "Give one kind"),
        ({"currency": "USD"}, "needs --quantity intensity"),
        ({"shared_scale": True}, "panels of --by"),
        ({"colours": "virids"}, 'Did you mean "viridis"'),
        ({"region": "己"}, "groups of regions are west"),
        ({"inset": True}, "Give the official outline"),
    ],
    ids=str,
)
def test_what_cannot_be_drawn_or_would_be_ignored_is_an_error(draw, options, said):
    with pytest.raises(InputError, match=re.escape(as_keywords(said))):
        draw(**options)


def test_every_option_is_a_keyword_with_the_same_default():
    parameters = inspect.signature(plot.map).parameters
    assert set(parameters) == {"source", "out", *(field.name for field in fields(MapOptions))}
    for field in fields(MapOptions):
        assert parameters[field.name].default == field.default


def test_windows_and_blocks_keep_every_cell_s_mass_in_place(tmp_path, monkeypatch):
    grid, values = gridinv.Grid.from_bounds((100, 20, 101, 21), 1 / 50), np.arange(1.0, 11)
    proxy = {"p": world.pixels(values, width=0.1)}
    dataset, _ = gridinv.allocate(world.totals(A=55), world.regions(A=world.span(0, 1)), proxy, grid)
    dataset.to_netcdf(tmp_path / "emissions.nc")
    monkeypatch.setattr(by_cell, "_LARGEST_WINDOW", 350)  # strips of 6 rows
    with open_output(tmp_path) as output:
        held = Catalogue("", output.variables, output.periods, Description())
        subjects = choose_subjects(held, MapOptions(), map_words("en"), Notes())
        reading = by_cell.read_cells(
            output, subjects, None, [View.around(*lattice((100.5, 20.5, 100.8, 20.8)))], 5
        )
    (own,), blocks = reading.measurements, reading.grid
    assert own.total == approx(55e3) and np.diff(blocks.x_edges)[0] == approx(3 / 50) and blocks.size < 100
    x, y = (np.round(50 * (edges % 20)).astype(int) for edges in (blocks.x_edges, blocks.y_edges))
    kg = 1000 * world.tonnes(dataset)[0]
    expected = [[kg[slice(*rows), slice(*columns)].sum() for columns in pairwise(x)] for rows in pairwise(y)]
    assert own.kg * blocks.cell_area / 1e6 == approx(np.array(expected), rel=1e-5)


@pytest.fixture(scope="module")
def china(tmp_path_factory):
    """A run by provinces whose file has three made-up dashes, and a reef that is part of Hainan."""
    import geopandas as gpd

    folder, provinces = tmp_path_factory.mktemp("china"), gpd.read_file(BUNDLED_PROVINCES)
    shapes = dict(zip(provinces["name"], provinces.simplify(0.3), strict=True))
    shapes["Hainan"] |= shapely.box(114, 9, 114.01, 9.01)
    shapes[""] = shapely.union_all(
        [shapely.box(x, y, x + 0.02, y + 1) for x, y in ((109, 7), (112, 4), (119, 14))]
    )
    world.regions(**shapes).to_file(folder / "regions.gpkg")
    world.totals(Hebei=5, Hainan=2, Xinjiang=1, Jilin=1).to_csv(folder / "totals.csv", index=False)
    (folder / "recipe.toml").write_text(
        'analysis = false\nreport = false\nregions.path = "regions.gpkg"\n'
        'totals = [{ path = "totals.csv" }]\nsectors.s.proxy = "area"\ngrids.g.resolution = 2\n'
    )
    assert main(["run", str(folder), "--out", str(folder / "out")]) == 0
    return folder


@pytest.mark.parametrize("by_region", [False, True])
def test_the_south_china_sea_is_an_inset_with_its_dashes_and_reefs(china, by_region):
    figure = plot.map(china / "out", by_region=by_region, language="zh", dpi=50)
    (inset,) = figure.axes[0].child_axes
    artists = {artist.get_gid(): artist for artist in inset.get_children()}
    dashes, (bottom, top) = artists["outline"].get_segments(), inset.get_ylim()
    assert len(dashes) == 3 and all(bottom < dash[:, 1].min() < top for dash in dashes)
    assert artists["zero"].get_path().vertices[:, 1].min() < bottom + 0.4 * (top - bottom)  # the reef
    assert "南海诸岛" in words(figure) and figure.axes[0].get_ylim()[0] > bottom + 1.5e6
    whole = plot.map(china / "out", by_region=by_region, inset=False, dpi=50).axes[0]
    assert not whole.child_axes and whole.get_ylim()[0] < whole.collections[-1].get_segments()[1][:, 1].min()


def test_an_outline_gives_other_boundaries_their_inset(china, tmp_path):
    lines = [shapely.LineString([(110, 6), (112, 4)]), shapely.box(114, 9, 114.001, 9.001).boundary]
    world.shapes(lines).to_file(tmp_path / "line.gpkg")
    draw = partial(plot.map, china / "out", regions=BUNDLED_PROVINCES, by_region=True, dpi=50)
    assert not draw().axes[0].child_axes and draw(outline=tmp_path / "line.gpkg").axes[0].child_axes


def test_a_sum_of_zero_with_a_part_that_is_not_reported_is_no_data(tmp_path):
    table = pd.concat(
        [totals("coal", Hainan=None, Hebei=0, Anhui=None), totals("coke", Hainan=0, Hebei=0, Anhui=2)]
    )
    keys = {"totals": {"path": table}, "sectors": {"*": {"proxy": "area"}}, "grids": {"g": {"resolution": 5}}}
    tables = open_tables(gridinv.run({**keys, "analysis": False, "report": False}, tmp_path))
    (subject,) = choose_subjects(Catalogue.of_tables(tables), MapOptions(), Lettering(), Notes())
    assert regional_kg(tables, subject).droplevel("year").to_dict() == {"Anhui": 2000, "Hebei": 0}


def test_the_scale_bar_lies_over_a_region_without_data_rather_than_over_emissions(tmp_path):
    corner, rest = shapely.box(100, 20.05, 101, 21), shapely.box(100, 20, 104, 24)
    where = world.regions(A=corner, B=rest - shapely.box(100, 20, 101, 21))
    recipe = {
        "regions": {"path": where},
        "totals": {"path": totals(A=1)},
        "sectors": {"*": {"proxy": "area"}},
    }
    grids = {"g": {"resolution": 1, "bounds": [100, 20, 104, 24]}}
    figure = plot.map(gridinv.run({**recipe, "grids": grids, "report": False}, tmp_path), width=60)
    x, y = drawn(figure, "scale bar")[0].get_xy()
    assert x > np.mean(figure.axes[0].get_xlim()) or y > np.mean(figure.axes[0].get_ylim())
