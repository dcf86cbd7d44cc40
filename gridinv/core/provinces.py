"""The names, codes and alternative spellings of China's 34 province-level units."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from gridinv.core.names import loose_key, normalise_name


@dataclass(frozen=True)
class Province:
    """A province-level unit with its GB/T 2260 ``code``. ``group`` is a region such as North China."""

    code: str
    name: str
    name_zh: str
    group: str


_XINJIANG_SPELLINGS = "新疆维吾尔族,Xinjiang Uygur,Xinjiang Uyghur,Xinjiang Uighur,Xinjiang Weiwuer"
# Code, ISO 3166-2 letters, name, full Chinese name, geographical region, other spellings.
_UNITS = (
    (11, "BJ", "Beijing", "北京市", "North", "Peking"),
    (12, "TJ", "Tianjin", "天津市", "North", ""),
    (13, "HE", "Hebei", "河北省", "North", ""),
    (14, "SX", "Shanxi", "山西省", "North", ""),
    (15, "NM", "Inner Mongolia", "内蒙古自治区", "North", "内蒙,Nei Mongol,Neimenggu,Neimeng,Inner Mongol"),
    (21, "LN", "Liaoning", "辽宁省", "Northeast", ""),
    (22, "JL", "Jilin", "吉林省", "Northeast", ""),
    (23, "HL", "Heilongjiang", "黑龙江省", "Northeast", ""),
    (31, "SH", "Shanghai", "上海市", "East", ""),
    (32, "JS", "Jiangsu", "江苏省", "East", ""),
    (33, "ZJ", "Zhejiang", "浙江省", "East", ""),
    (34, "AH", "Anhui", "安徽省", "East", ""),
    (35, "FJ", "Fujian", "福建省", "East", ""),
    (36, "JX", "Jiangxi", "江西省", "East", ""),
    (37, "SD", "Shandong", "山东省", "East", ""),
    (41, "HA", "Henan", "河南省", "Central", ""),
    (42, "HB", "Hubei", "湖北省", "Central", ""),
    (43, "HN", "Hunan", "湖南省", "Central", ""),
    (44, "GD", "Guangdong", "广东省", "South", ""),
    (45, "GX", "Guangxi", "广西壮族自治区", "South", "Guangxi Zhuang,Guangxi Zhuangzu"),
    (46, "HI", "Hainan", "海南省", "South", ""),
    (50, "CQ", "Chongqing", "重庆市", "Southwest", ""),
    (51, "SC", "Sichuan", "四川省", "Southwest", ""),
    (52, "GZ", "Guizhou", "贵州省", "Southwest", ""),
    (53, "YN", "Yunnan", "云南省", "Southwest", ""),
    (54, "XZ", "Tibet", "西藏自治区", "Southwest", "Xizang"),
    (61, "SN", "Shaanxi", "陕西省", "Northwest", ""),
    (62, "GS", "Gansu", "甘肃省", "Northwest", ""),
    (63, "QH", "Qinghai", "青海省", "Northwest", ""),
    (64, "NX", "Ningxia", "宁夏回族自治区", "Northwest", "Ningxia Hui,Ningxia Huizu"),
    (65, "XJ", "Xinjiang", "新疆维吾尔自治区", "Northwest", _XINJIANG_SPELLINGS),
    (71, "TW", "Taiwan", "台湾省", "East", "TWN,台湾地区,Taiwan Province of China"),
    (81, "HK", "Hong Kong", "香港特别行政区", "South", "Xianggang,HKG,HKSAR,CN-91"),
    (82, "MO", "Macao", "澳门特别行政区", "South", "Macau,Aomen,MAC,CN-92"),
)

PROVINCES: dict[str, Province] = {
    f"{number}0000": Province(f"{number}0000", name, name_zh, f"{group} China")
    for number, _, name, name_zh, group, _ in _UNITS
}

# Each type of unit accepts only its own suffixes: 吉林市 is a city in the province 吉林省.
_SUFFIXES = {
    "省": ("省", "Province", "Prov", "Sheng"),
    "市": ("市", "Municipality", "City", "Shi"),
    "自治区": ("自治区", "省", "Autonomous Region", "AR", "Zizhiqu", "Province"),
    "特别行政区": ("特别行政区", "特区", "SAR", "Special Administrative Region", "Tebiexingzhengqu"),
}


@cache
def _spellings() -> dict[str, str]:
    """The province code for the ``loose_key`` of every accepted spelling."""
    codes = {}
    for number, letters, name, name_zh, _, others in _UNITS:
        kind = next(kind for kind in _SUFFIXES if name_zh.endswith(kind))
        stem = name_zh.removesuffix(kind)
        stems = [name, stem, re.sub("壮族|回族|维吾尔", "", stem), *filter(None, others.split(","))]
        names = [stem + suffix for stem in stems for suffix in ("", *_SUFFIXES[kind])]
        names += [form.format(name) for name in names for form in ("{} China", "China {}", "中国{}")]
        # "CN-" is required: HB and HN are Hubei and Hunan in ISO, but many use them for Hebei and Henan.
        names += [f"CN-{letters}", f"CN-{number}"]
        codes.update(dict.fromkeys(map(loose_key, names), f"{number}0000"))
    return codes


def split_province(name: str) -> tuple[str | None, str]:
    """The code of the province that is written before or after the name of a place, and the rest of the name.

    >>> split_province("吉林省吉林市"), split_province("Suzhou, Anhui"), split_province("河北区")
    (('220000', '吉林市'), ('340000', 'Suzhou'), (None, '河北区'))
    """
    text = unicodedata.normalize("NFKC", name)
    # Chinese may be cut anywhere, but other scripts only between words. The longest province is tried first.
    cuts = [cut.start() for cut in re.finditer(r"(?<=[\u4e00-\u9fff])|[\W_]", text)]
    halves = [(text[:cut], text[cut:]) for cut in reversed(cuts)]
    halves += [(text[cut + 1 :], text[:cut]) for cut in cuts if text[cut : cut + 1] in (",", "(")]
    for province, rest in () if province_code(name) else halves:
        place = rest.strip(" ,-_/·()")
        if len(place) > 1 and (code := _spellings().get(loose_key(province))):
            return code, place
    return None, name


@lru_cache(maxsize=4096)
def province_code(name: str) -> str | None:
    """The six-digit code of the province with this name or code, or None. There is no fuzzy matching.

    >>> province_code("内蒙古"), province_code("CN-NM"), province_code("吉林市")
    ('150000', '150000', None)
    """
    if number := re.fullmatch(r"([0-9]{2})(0000|0{10})?(\.0+)?", unicodedata.normalize("NFKC", name).strip()):
        code = f"{number[1]}0000"
        return code if code in PROVINCES else None
    spellings = _spellings()
    if exact := spellings.get(loose_key(name)):
        return exact
    # Yearbooks give two names in one cell, as in "北京 Beijing" and "Tibet (Xizang)". Both must agree.
    halves = re.fullmatch(r"([^(]+)\((.+)\)|([^a-z]+)([a-z].*)|([a-z]+)([^a-z]+)", normalise_name(name))
    codes = {spellings.get(loose_key(half)) for half in halves.groups() if half} if halves else set()
    return codes.pop() if len(codes) == 1 else None
