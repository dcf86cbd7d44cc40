import pandas as pd
import pytest
import shapely
from pytest import approx

from gridinv import Grid, InputError
from tests.mirror import zipped
from tests.world import Placed, regions, row, span, spread, totals

STEEL, IRON = "Nominal crude steel capacity (ttpa)", "Nominal iron capacity (ttpa)"
CLINKER, CEMENT = (f"{name} Capacity (millions metric tonnes per annum)" for name in ("Clinker", "Cement"))


def workbook(path, sheets):
    with pd.ExcelWriter(path) as writer:
        about = pd.DataFrame(
            ['Recommended Citation: "Global Energy Monitor, A Tracker, May 2026 (V2) release."']
        )
        about.to_excel(writer, sheet_name="About", index=False, header=False)
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    return path


def coal(tmp_path, *units):
    headers = ["Longitude", "Latitude", "Capacity (MW)", "Status", "Start year", "Retired year"]
    table = pd.DataFrame(units, columns=[*headers, "Subnational unit (province, state)"][: len(units[0])])
    return {"dataset": "gem-coal", "points": workbook(tmp_path / "coal.xlsx", {"Units": table})}


def test_units_count_in_the_years_in_which_they_ran(tmp_path):
    proxy = coal(
        tmp_path,
        (100.5, 20.5, 100, "operating", None, None),
        (101.5, 20.5, 300, "retired", 1990, 2010),
        (102.5, 20.5, 400, "operating", 2011, None),
        (102.5, 20.5, 900, "construction", 2009, None),
        (102.5, 20.5, 900, "Cancelled", None, None),
        (101.5, 20.5, 500, "mothballed", 1990, None),
    )
    years = pd.concat([totals(year=2010, A=100), totals(year=2011, A=100)])
    placed = Placed(years, regions(A=span(0, 3)), {"p": proxy}, row(3))
    assert (placed.cells, placed.warnings) == (approx([25, 75, 0, 20, 0, 80]), [])
    assert "version: May 2026 (V2)" in placed.dataset.attrs["datasets"]
    chosen = proxy | {"where": {"status": ["operating", "mothballed"]}}
    assert spread(chosen, 3).cells == approx([10, 50, 40])


def test_plants_abroad_are_left_out_quietly_and_those_off_the_coast_are_kept(tmp_path):
    proxy = coal(
        tmp_path,
        (75.5, 30.5, 10, "operating", 2000, None, "Punjab"),
        (73.2, 30.5, 900, "operating", 2000, None, "Punjab"),  # Pakistan's
        (76.05, 30.5, 900, "operating", 2000, None, "Haryana"),  # 5 km beyond the region
        (73.4, 15.5, 900, "operating", 2000, None, ""),  # far out at sea
        (73.6, 15.5, 30, "operating", 2000, None, ""),
        (10, 50, 900, "operating", 2000, None, "Bavaria"),
        (None, None, 900, "operating", 2000, None, "Bavaria"),
    )
    shapes = regions(Punjab=shapely.box(75, 30, 76, 31), Goa=shapely.box(73.7, 15, 74.2, 16))
    section = {"path": shapes, "nation": "India"}
    placed = Placed(totals(India=100), section, {"p": proxy}, Grid.from_bounds((70, 10, 80, 35), 5))
    assert placed.balance.set_index("region")["input_kg"].to_dict() == approx({"Punjab": 25e3, "Goa": 75e3})
    assert placed.warnings == []


def test_a_city_does_not_take_the_plants_of_the_province_with_its_name(tmp_path):
    units = [(126.5, 100), (125.9, 300), (124.5, 900)]  # in Jilin, in Changchun, and in neither city
    proxy = coal(tmp_path, *((lon, 43.8, mw, "operating", 2000, None, "Jilin") for lon, mw in units))
    cities = regions(Jilin=shapely.box(126, 43, 127, 44), Changchun=shapely.box(125, 43, 126, 44))
    grid = Grid.from_bounds((124, 43, 127, 44), 1)
    placed = Placed(totals(Jilin=10, Changchun=20), cities, {"p": proxy}, grid)
    assert (placed.cells, placed.warnings) == (approx([0, 20, 10]), [])


def test_a_list_without_a_plant_in_the_regions_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no plant that was built lies in the regions"):
        spread(coal(tmp_path, (10, 50, 900, "operating", 2000, None)), 1)


def test_a_plant_without_a_capacity_gets_a_stated_stand_in(tmp_path):
    plants = pd.DataFrame(
        {
            "Coordinates": [f"20.5, {100.5 + cell}" for cell in range(5)],
            CLINKER: [1, 3, ">0", "unknown", "n/a"],
            CEMENT: [2, 6, 8, ">0", 50],
            "Operating status": "operating",
            "Plant type": [*["integrated"] * 4, "grinding"],
        }
    )
    proxy = {"dataset": "gem-cement", "points": workbook(tmp_path / "c.xlsx", {"Plant Data": plants})}
    placed = spread(proxy, 5)
    assert placed.cells == approx([10, 30, 40, 20, 0])
    assert placed.warned("2 of 4 rows", "rows 4, 5", "1 get 0.5 times", "1 get 2 (the median)", "`stand_in`")
    placed = spread(proxy | {"stand_in": 0}, 5)
    assert (placed.cells, placed.warnings) == (approx([25, 75, 0, 0, 0]), [])
    dust = proxy | {"weight": CEMENT, "stand_in": 34, "where": {"type": ["integrated", "grinding"]}}
    assert spread(dust, 5).cells == approx([2, 6, 8, 34, 50])


@pytest.mark.parametrize("key", ["GEM plant ID", "Plant ID"])
def test_steel_capacities_are_joined_to_the_plants_of_the_other_sheet(tmp_path, key):
    plants = pd.DataFrame(
        {
            key: ["P3", "P2", "P1"],
            "Coordinates": ["20.5, 102.5", "20.5, 101.5", "20.5, 100.5"],
            "Retired date": ["2021-06-30", "N/A", "2015"],
            "Idled date": ["2019-02", "N/A", "unknown"],
        }
    )
    capacities = pd.DataFrame(
        [
            ("P1", "operating", "1958", 100, 100),
            ("P1", "operating pre-retirement", "unknown", 100, 100),
            ("P1", "announced", "2018", 900, 900),
            ("P2", "operating", "2003-05-01", "N/A", 300),
            ("P3", "retired", "1990", 500, 500),
        ],
        columns=[key, "Status", "Start date", STEEL, IRON],
    )
    path = workbook(tmp_path / "s.xlsx", {"Plant data": plants, "Plant capacities and status": capacities})
    years = pd.concat([totals(year=2019, A=100), totals(year=2020, A=100)])
    placed = Placed(years, regions(A=span(0, 3)), {"p": {"dataset": "gem-steel", "points": path}}, row(3))
    assert placed.cells == approx([20, 30, 50, 40, 60, 0])
    assert len(placed.warnings) == 1 and placed.warned("1 of 4 rows", IRON)


def test_a_steel_plant_that_the_other_sheet_lacks_is_reported_unless_it_is_abroad(tmp_path):
    plants = pd.DataFrame({"Plant ID": ["P1"], "Coordinates": "20.5, 100.5", "Subnational unit": "A"})
    capacities = pd.DataFrame(
        {"Plant ID": ["P1", "P2", "P3"], "Country/area": ["Laos", "Laos", "Peru"], STEEL: 100}
    )
    path = workbook(tmp_path / "s.xlsx", {"Plant data": plants, "Plant capacities and status": capacities})
    placed = spread({"dataset": "gem-steel", "points": path}, 1)
    assert placed.cells == approx([100])
    assert placed.warned("rows 3 have no coordinates")


WRI = """country,country_long,name,capacity_mw,latitude,longitude,primary_fuel,commissioning_year
LAO,Laos,A,100.0,20.5,100.5,Coal,2006.538
LAO,Laos,B,300.0,20.5,101.5,Gas,
LAO,Laos,C,600.0,20.5,101.5,Hydro,1990.0
LAO,Laos,D,600.0,20.5,101.5,Coal,2020.0
DEU,Germany,E,900.0,50,10,Coal,1980.0
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [({}, [25, 75]), ({"fuel": "coal"}, [100, 0]), ({"primary_fuel": "Hydro"}, [0, 100])],
)
def test_wri_gives_the_plants_that_burn_fuel_or_those_of_a_fuel(mirror, where, expected):
    archive = zipped({"global_power_plant_database.csv": WRI, "README.txt": ""})
    mirror.files["wri-power/global_power_plant_database_v_1_3.zip"] = archive
    placed = spread({"dataset": "wri-power", "where": where}, 2)
    assert (placed.cells, placed.warnings) == (approx(expected), [])


def test_the_users_own_archive_is_read_without_a_download(mirror, tmp_path):
    (tmp_path / "wri.zip").write_bytes(zipped({"global_power_plant_database.csv": WRI}))
    assert spread({"dataset": "wri-power", "points": tmp_path / "wri.zip"}, 2).cells == approx([25, 75])
    assert mirror.asked == []


def test_climate_trace_adds_up_the_months_of_each_plant_and_year(mirror):
    lines = ["source_id,source_name,iso3_country,start_time,end_time,lat,lon,gas,emissions_quantity,capacity"]
    for plant, year, tonnes in [(0, 2021, [1] * 12), (1, 2021, [6] * 6), (0, 2022, [0] * 12), (1, 2022, [2])]:
        for month, value in enumerate(tonnes, 1):
            times = f"{year}-{month:02}-01 00:00:00,{year}-{month:02}-28 00:00:00"
            lines.append(f"{plant},Plant {plant},LAO,{times},20.5,{100.5 + plant},so2,{value},7")
    names = [
        f"{name}_v5_10_0.csv" for name in ("cement_emissions_sources_confidence", "lime_emissions_sources")
    ]
    members = {f"DATA/{name}": "other" for name in names}
    members["DATA/manufacturing/cement_emissions_sources_v5_10_0.csv"] = "\n".join(lines)
    mirror.files["climate-trace/latest/so2/manufacturing.zip"] = zipped(members)
    proxy = {"dataset": "climate-trace", "where": {"subsector": "cement", "gas": "so2"}}
    years = pd.concat([totals(year=2021, A=100), totals(year=2022, A=100)])
    placed = Placed(years, regions(A=span(0, 2)), {"p": proxy}, row(2))
    assert (placed.cells, placed.warnings) == (approx([25, 75, 0, 100]), [])
    assert "version: v5.10.0" in placed.dataset.attrs["datasets"]
    with pytest.raises(InputError, match='needs a subsector, as in where = { subsector = "electricity-gen'):
        spread({"dataset": "climate-trace"}, 2)
