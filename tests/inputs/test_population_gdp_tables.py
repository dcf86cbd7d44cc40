import pytest

from gridinv.core.problems import InputError, Notes
from gridinv.inputs.population_gdp_tables import read_yearbook
from gridinv.inputs.regions import read_regions
from gridinv.io.checksums import InputFiles
from gridinv.recipe.analysis import DivisorSpec
from gridinv.recipe.schema import RegionsSpec

PROVINCES = read_regions(RegionsSpec(), InputFiles(), Notes())


def beijing(path, text=None, what="population", **keys):
    if text is not None:
        path = path / "table.csv"
        path.write_text(text, encoding="utf-8")
    found = read_yearbook(what, DivisorSpec(path=path, **keys), PROVINCES, InputFiles(), Notes())
    return {year: values[PROVINCES.find("Beijing")] for year, values in found.items()}


@pytest.mark.parametrize(
    "text",
    [
        "region,year,value\nBeijing,2019,21900000\nChina,2019,1400000000\n",
        "region,year,population (million persons)\nBeijing,2019,21.9\n",
        "region,year,population (millions)\nBeijing,2019,21.9\n",
        "region,year,value,unit\nBeijing,2019,2190,10⁴ persons\n",
        "地区,年份,常住人口（万人）\n北京市,2019,2190\n合计,2019,2190\n",
        "指标：年末常住人口(万人)\n地区,2019年\n北京市,2190\n天津市,1385\n",
        "常住人口(百万)\n地区,2019年\n北京市,21.9\n天津市,13.85\n",
        "Population (billions)\nregion,2019\nBeijing,0.0219\nTianjin,0.01385\n",
        "单位：万人\n地区,2019年\n北京市,2190\n天津市,1385\n",
    ],
)
def test_every_layout_and_multiple_gives_persons(tmp_path, text):
    assert beijing(tmp_path, text) == {2019: pytest.approx(21.9e6)}


def test_scale_replaces_the_table_s_unit_and_columns_picks_the_values(tmp_path):
    text = "region,urban (万人),population\nBeijing,2,9\n"
    assert beijing(tmp_path, text, scale=5, columns={"value": "urban (万人)"}) == {None: 10}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("region,value,unit\nBeijing,2,lakh\n", '"lakh" is not understood.*scale'),
        ("region,population (lakh)\nBeijing,2\n", '"lakh" is not understood.*scale'),
        ("region,value\nBeijing,-2\n", "row 2: -2"),
        ("region,value\nBejing,2\n", 'row 2.*Did you mean "Beijing"'),
        (
            "region,year,value\nBeijing,2019,2\n北京,2019,3\n",
            "rows 2, 3: Beijing has more than one value for 2019",
        ),
        ("region,year,value\nBeijing,,2\nHebei,2019,1\n", "row 2.*year"),
        ("region,2019 (urban),2019 (rural)\nBeijing,2,1\n", "are the same year"),
        ("region,pop (万人),unit\nBeijing,2,million\n", '"million", but the header or title says "万人"'),
        ("region,value\nChina,2\n", "no row for any region"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        beijing(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Beijing,2019,21900000\n", {"headers": ["region", "year", "value"]}),
        ("region,2019\nBeijing,21900000\nXanadu,1\n", {"exclude": {"region": "Xanadu"}}),
        ("region,2018,2019\nBeijing,1,21900000\n", {"exclude": {"year": 2018}}),
        ("region,2019\nPeking town,21900000\n", {"rename": {"region": {"Peking town": "Beijing"}}}),
        ("region,year,pop (lakh)\nBeijing,2019,219\n", {"rename": {"unit": {"lakh": "10^5"}}}),
        ("region,2019\nBeijing,21900000\nHebei,-9\nHenan,tbd\n", {"missing": [-9, "tbd"]}),
        ("region,year,population,k\nBeijing,2019,21900,Thousands\n", {"scale": "k"}),
        ("region,year,常住人口(万人),k\nBeijing,2019,21900,1000\n", {"scale": "k"}),
        ("region,sex,2019\nBeijing,f,11000000\nBeijing,m,10900000\n", {"sum_over": "sex"}),
        ("地区,year,sex,人口(万人)\n北京,2019,f,1100\n北京,2019,m,1090\n", {"sum_over": "sex"}),
        ("region,year,sex,pop\nBeijing,2019,f,11\nBeijing,2019,m,10.9\n", {"sum_over": "sex", "scale": 1e6}),
        ("region,year,pop (万人),unit\nBeijing,2019,21.9,million\n", {"columns": {"unit": "unit"}}),
        ("region,2019-20\nBeijing,21900000\n", {}),
    ],
)
def test_the_keys_of_any_table_apply(tmp_path, text, keys):
    assert beijing(tmp_path, text, **keys) == {2019: pytest.approx(21.9e6)}


def test_a_file_for_each_year_keeps_its_own_unit(tmp_path):
    (tmp_path / "2018.csv").write_text("单位：万人\n地区,人口\n北京,2192\n", encoding="utf-8")
    (tmp_path / "2019.csv").write_text("单位：千人\n地区,人口\n北京,21900\n", encoding="utf-8")
    assert beijing(tmp_path / "{year}.csv") == pytest.approx({2018: 21.92e6, 2019: 21.9e6})


def test_the_statistics_bureau_s_export_gives_yuan(real_data):
    assert beijing(real_data / "totals" / "分省年度数据.csv", what="gdp")[2024] == pytest.approx(4.96702e12)
