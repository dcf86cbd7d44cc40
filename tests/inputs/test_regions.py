import geopandas as gpd
import pandas as pd
import pytest
import shapely
from shapely import box

from gridinv import Grid, InputError
from gridinv.core.problems import Notes
from gridinv.inputs.regions import NATION, UNKNOWN, read_regions, with_regions
from gridinv.inputs.totals.reading import read_totals
from gridinv.io.checksums import InputFiles
from gridinv.io.readings import Reading
from gridinv.recipe.schema import RegionsSpec, TotalsSpec
from tests import world
from tests.estimation.chains import activity, constant, totals

BEIJING, CHANGCHUN, JILIN = (116.45, 39.92), (125.29, 43.83), (126.55, 43.84)
PLACES = [("朝阳区", BEIJING), ("朝阳区", CHANGCHUN), ("吉林市", JILIN), ("河北省保定市", (115.46, 38.87))]
PLACES += [("Suzhou", (120.59, 31.3)), ("Suzhou", (116.96, 33.65))]


def layer(places):
    boxes = [box(x - 0.05, y - 0.05, x + 0.05, y + 0.05) for _, (x, y) in places]
    return world.shapes(boxes, name=[name for name, _ in places])


def read(places, notes=None, **keys):
    return read_regions(RegionsSpec(path=layer(places), **keys), InputFiles(), notes or Notes())


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("北京市朝阳区", 0),
        ("吉林 朝阳区", 1),
        ("吉林省长春市朝阳区", 1),
        ("吉林省吉林市", 2),
        ("保定", 3),
        ("Jiangsu Province Suzhou", 4),
        ("Suzhou, Anhui", 5),
        ("Suzhou (Anhui)", 5),
        ("辽宁省吉林市", UNKNOWN),
        ("朝阳区", UNKNOWN),
    ],
)
def test_a_place_matches_with_its_own_province(name, index):
    assert read(PLACES).find(name) == index


def test_a_place_in_another_province_than_its_name_says_is_refused_with_that_cause():
    message = read([("通州区", BEIJING)]).not_found("江苏通州区")
    assert "通州区 of" in message and "lies mostly in Beijing" in message


def test_a_bare_namesake_is_refused_with_advice_that_works():
    assert "any of 北京市朝阳区, 吉林省朝阳区" in read(PLACES).not_found("朝阳区")
    notes = Notes()
    assert read(PLACES, notes, merge_namesakes=True).find("朝阳区") == 0
    assert notes.warnings == []


def test_distant_features_that_a_table_names_together_are_one_region_with_a_warning():
    zones = {
        "path": world.shapes(
            [shapely.box(116, 39.8, 116.5, 40), shapely.box(125, 43.8, 125.5, 44)], name=["Key area"] * 2
        )
    }
    arguments = (world.totals(**{"Key area": 10}), zones, {}, Grid.from_bounds((110, 39, 130, 49), 10))
    placed = world.Placed(*arguments, sectors={"s": "area"})
    assert sum(placed.cells) == pytest.approx(10) and min(placed.cells) > 4
    assert placed.warned("far apart", "merge_namesakes = true")
    zones["merge_namesakes"] = False
    with pytest.raises(InputError, match="any of Beijing Key area, Jilin Key area"):
        world.Placed(*arguments, sectors={"s": "area"})


def test_an_abandoned_attempt_leaves_no_notes_or_readings():
    spec, files, notes = RegionsSpec(path=layer(PLACES)), InputFiles(), Notes()

    def match(regions):
        notes.add(f"There are {len(regions)} regions.")
        files.readings.append(Reading("totals", f"{len(regions)}.csv"))
        if regions.find("朝阳区") == UNKNOWN:
            raise InputError(regions.not_found("朝阳区"))
        return regions

    regions = read_regions(spec, files, notes)
    notes.add("An earlier note.")
    assert with_regions(spec, regions, files, notes, match).names == (
        "朝阳区",
        "吉林市",
        "河北省保定市",
        "Suzhou",
    )
    assert "far apart" in notes.warnings[0]
    assert notes.warnings[1:] == ["An earlier note.", "There are 4 regions."]
    assert [reading.label for reading in files.readings if reading.section == "totals"] == ["4.csv"]


def test_another_fault_does_not_merge_namesakes_after_a_bare_name_was_looked_up():
    regions, attempts = read(PLACES), []
    regions.not_found("朝阳区")

    def fail(regions):
        attempts.append(len(regions))
        raise InputError(regions.not_found("Atlantis"))

    with pytest.raises(InputError, match="Atlantis"):
        with_regions(RegionsSpec(), regions, InputFiles(), Notes(), fail)
    assert attempts == [6]


@pytest.mark.parametrize("name", ["北京市朝阳区", "吉林省朝阳区"])
def test_the_total_of_one_place_is_never_given_to_its_merged_namesakes(name):
    merged = read(PLACES, merge_namesakes=True)
    assert merged.find(name) == UNKNOWN
    assert "set merge_namesakes = false" in merged.not_found(name)
    assert read(PLACES, merge_namesakes=False).find(name) in (0, 1)


def test_merging_is_not_advised_for_places_that_the_file_names_in_full():
    regions = read([("北京市朝阳区", BEIJING), ("吉林省朝阳区", CHANGCHUN)])
    assert regions.not_found("朝阳区").endswith(
        "北京市朝阳区, 吉林省朝阳区. Give one of these names in full."
    )
    assert regions.find("吉林省朝阳区") == 1


def test_a_bare_name_leaves_all_namesakes_out_of_the_nation():
    assert read(PLACES, outside_nation="Suzhou").in_nation.tolist() == [True] * 4 + [False] * 2
    assert read(PLACES, outside_nation="Suzhou", merge_namesakes=True).in_nation.tolist() == [True] * 3 + [
        False
    ]
    with pytest.raises(InputError, match='Did you mean "吉林市"'):
        read(PLACES, outside_nation="吉林市区")


def test_a_column_of_provinces_tells_namesakes_apart():
    table = pd.DataFrame({"省份": ["吉林", "北京"], "county": "朝阳区", "value": [1, 2]})
    keys = {
        "columns": {"region": "county"},
        "set": {"species": "X", "year": "2019", "unit": "t", "sector": "s"},
    }
    frame = read_totals([TotalsSpec(path=table, **keys)], read(PLACES), InputFiles(), Notes()).frame
    assert frame["kg"].tolist() == [2000, 1000]
    coal = {"path": table, "factor": "f", **keys}
    estimated = totals(coal, {"f": constant(1)}, regions={"path": layer(PLACES)})
    assert estimated == {"北京市朝阳区": 2, "吉林省朝阳区": 1}


def test_adjoining_features_with_one_name_stay_one_region_across_provinces():
    assert read([("capital", BEIJING), ("capital", (116.7, 39.5))]).names == ("capital",)


@pytest.mark.parametrize(("step", "warned"), [(2, True), (0.1, False)])
def test_any_number_of_distant_namesakes_is_warned_of(step, warned):
    notes = Notes()
    read([("Union", (-120 + step * index, 40)) for index in range(18)], notes)
    assert any("far apart" in warning for warning in notes.warnings) == warned


def test_a_code_matches_without_its_leading_zeros_if_only_one_fits():
    regions = read([(code, (index, 0)) for index, code in enumerate(["06037", "60370", "007", "07", "8001"])])
    assert [regions.find(code) for code in ("6037", "7", "08001")] == [0, UNKNOWN, 4]


def test_china_among_countries_is_a_region_in_every_spelling():
    countries = [("Nepal", (84, 28)), ("China", (105, 35))]
    assert [read(countries).find(name) for name in ("China, mainland", "中国", "National")] == [1, 1, NATION]
    coal = activity("f", "region,value ; Nepal,1 ; Mainland China,50 ; Total,51")
    assert totals(coal, {"f": constant(1)}, regions={"path": layer(countries)}) == {"Nepal": 1, "China": 50}


def test_a_polygon_without_a_name_is_refused():
    with pytest.raises(InputError, match="row 2: has no name"):
        read([("A", BEIJING), ("", JILIN)])


def test_datavs_dashed_line_is_not_a_region(real_data):
    spec = RegionsSpec(path=real_data / "boundaries/datav_provinces.json")
    regions = read_regions(spec, InputFiles(), Notes())
    assert (len(set(regions.codes) - {None}), len(regions), regions.in_nation.sum()) == (34, 34, 31)


def test_a_feature_without_a_name_is_left_out_as_the_refusal_advises():
    shapes = gpd.GeoDataFrame(
        {"name": ["A", ""]}, geometry=[shapely.box(x, 0, x + 1, 1) for x in (0, 1)], crs=4326
    )
    with pytest.raises(InputError, match=r'exclude = \{ "name" = \[""\] \}'):
        read_regions(RegionsSpec(path=shapes), InputFiles(), Notes())
    assert read_regions(RegionsSpec(path=shapes, exclude={"name": [""]}), InputFiles(), Notes()).names == (
        "A",
    )


@pytest.mark.parametrize(("name", "warned"), [("National", False), ("China", True)])
def test_a_national_row_for_regions_far_from_china_is_not_chinas(name, warned):
    shapes = world.regions(North=box(2, 48, 3, 49), South=box(2, 47, 3, 48))
    grid = Grid.from_bounds((2, 47, 3, 49), 1)
    placed = world.Placed(world.totals(**{name: 9}), shapes, None, grid, sectors={"s": "area"})
    assert placed.warned("far less than China") == warned
