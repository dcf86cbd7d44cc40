from collections import Counter

import pytest

from gridinv.core.names import is_national, is_total, normalise_name
from gridinv.core.provinces import PROVINCES, province_code

SPELLINGS = {
    "150000": "内蒙古自治区|内蒙古|內蒙古|内 蒙 古|Nei Mongol|Inner Mongolia|"
    "Nèiměnggǔ|150000|150000.0|15|CN-NM|CN-15",
    "140000": "山西|Shanxi|SHANXI PROVINCE|Shanxi Sheng|CN-SX",
    "610000": "陕西省|陝西|Shaanxi|Shaan'xi|CN-SN",
    "110000": "北京市|Beijing Shi|北京 Beijing|Ｂｅｉｊｉｎｇ",
    "450000": "广西壮族自治区|廣西|Guangxi Zhuang Autonomous Region|Guangxi Zhuangzu Zizhiqu",
    "540000": "Xizang|Tibet Autonomous Region|Tibet (Xizang)",
    "650000": "新疆|Xinjiang Uygur|新疆维吾尔自治区",
    "810000": "Hongkong|Hong Kong SAR, China|中国香港|CN-91",
    "820000": "Macau|澳門特別行政區",
    "710000": "臺灣|Taiwan, China",
}


@pytest.mark.parametrize(("code", "names"), SPELLINGS.items())
def test_every_spelling_gives_one_code(code, names):
    assert {name: province_code(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), code)


@pytest.mark.parametrize(
    "name",
    [
        "吉林市",
        "Jilin City",
        "海南藏族自治州",
        "Shannxi",
        "山西 Shaanxi",
        "Hainan (Qinghai)",
        "110100",
        "99",
        "HB",
        "",
    ],
)
def test_likeness_is_no_match(name):
    assert province_code(name) is None


def test_the_34_units_answer_to_their_own_names():
    assert all(province_code(p.name) == province_code(p.name_zh) == code for code, p in PROVINCES.items())
    sizes = {"North": 5, "Northeast": 3, "East": 8, "Central": 3, "South": 5, "Southwest": 5, "Northwest": 5}
    assert Counter(p.group.removesuffix(" China") for p in PROVINCES.values()) == sizes


def test_fold_ignores_form_but_not_content():
    assert normalise_name("Ｉnner-mongolia ") == normalise_name("INNER MONGOLIA")
    assert normalise_name("PM2.5") != normalise_name("PM25")


def test_national_rows_are_recognised():
    names = ["China", "全 国", "中国", "CHN", "National total", "Mainland China", "P.R. China", "全国合计"]
    assert list(filter(is_national, [*names, "North China", "中国香港", ""])) == names


def test_totals_are_told_from_species_and_sectors():
    names = [
        "Total",
        "Total emission",
        "合 计",
        "总计",
        "Sum",
        "Cumulative V",
        "All sectors",
        "Total 2015-2019",
    ]
    others = ["Total suspended particulates", "total mercury", "总汞", "Summer", "Al", ""]
    assert list(filter(is_total, names + others)) == names
