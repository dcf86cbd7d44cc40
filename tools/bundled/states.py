"""The world's states and provinces, each with its country and its ISO 3166-2 code."""

import json
import re
import unicodedata
from pathlib import Path

import geopandas as gpd
import pandas as pd

from .provinces import RESPELT

RENAMED = RESPELT | {"Orissa": "Odisha", "Uttaranchal": "Uttarakhand"}
# Units whose name in ISO 3166-2 is not the English one.
CODES = {
    ("China", "Inner Mongolia"): "CN-NM",
    ("China", "Tibet"): "CN-XZ",
    ("India", "Andaman and Nicobar"): "IN-AN",
}
# Territories that the two layers of the source code differently.
COUNTRY_CODES = {"ALD": "ALA", "KOS": "KSV", "PSX": "PSE", "SAH": "ESH", "SDS": "SSD"}
CHINESE_RANK = re.compile(r" (Sheng|Shi|(\w+ )?Zizhiqu)$")


def write_states(world: Path, iso_codes: Path, countries: Path, path: Path) -> None:
    """Write the states as GeoParquet. No vertex is moved."""
    units = gpd.read_file(world, layer="states_provinces").dropna(subset="name")
    country_names = gpd.read_parquet(countries).set_index("code")["name"].drop("", errors="ignore")
    units["country"] = units["adm0_a3"].replace(COUNTRY_CODES).map(country_names).fillna(units["admin"])
    # Namesakes, such as a city and the county around it, take their GeoNames names.
    namesakes = units.duplicated(["country", "name"], keep=False)
    units["name"] = units["gn_name"].where(namesakes).fillna(units["name"].replace(RENAMED))
    states = units.dissolve(["country", "name"], as_index=False)
    codes = _read_codes(iso_codes)
    states["code"] = [
        CODES.get((country, name), codes.get((prefix, _plain(name)), ""))
        for country, name, prefix in zip(states["country"], states["name"], states["iso_a2"], strict=True)
    ]
    states["code"] = states["code"].mask(states["code"].duplicated(keep=False), "")
    states[["name", "country", "code", "geometry"]].to_parquet(path, compression="zstd", compression_level=19)


def _read_codes(path: Path) -> dict[tuple[str, str], str]:
    """ISO 3166-2 codes by country and name. A name that two units of a country share has none."""
    table = pd.DataFrame(json.loads(path.read_text(encoding="utf-8"))["3166-2"])
    table["key"] = [
        (code[:2], _plain(CHINESE_RANK.sub("", name) if code.startswith("CN") else name.split(" [")[0]))
        for code, name in zip(table["code"], table["name"], strict=True)
    ]
    table = table.drop_duplicates("key", keep=False)
    return dict(zip(table["key"], table["code"], strict=True))


def _plain(name: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name).casefold()))
