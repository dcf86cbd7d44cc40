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
        ("region,value\nChina,2\n", "no row for any region"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        beijing(tmp_path, text)


def test_the_statistics_bureau_s_export_gives_yuan(real_data):
    assert beijing(real_data / "totals" / "分省年度数据.csv", what="gdp")[2024] == pytest.approx(4.96702e12)
