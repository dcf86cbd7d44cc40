"""The world's countries, each with its standard time if it has only one."""

from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path
from zoneinfo import ZoneInfo

import geopandas as gpd


def standard_offsets() -> dict[str, float]:
    """The hours east of UTC of each country that had one standard time in 2020, by ISO 3166 code."""
    offsets: dict[str, set[float]] = {}
    for line in files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            code, _, zone = line.split("\t")[:3]
            seasons = (datetime(2020, month, 15, tzinfo=ZoneInfo(zone)).utcoffset() for month in (1, 7))
            offsets.setdefault(code, set()).add(
                min(offset or timedelta() for offset in seasons) / timedelta(hours=1)
            )
    return {code: min(hours) for code, hours in offsets.items() if len(hours) == 1} | {"CN": 8.0}


def write_countries(world: Path, path: Path) -> None:
    """Write the countries as GeoParquet. No vertex is moved."""
    source = (
        gpd.read_file(world, layer="countries").dropna(subset="NAME").sort_values("NAME", ignore_index=True)
    )
    columns = {
        "name": source["NAME"],
        "code": source["ISO_A3"].where(source["ISO_A3"] != "-99", source["WB_A3"]).replace("-99", ""),
        "utc_offset": source["iso_a2"]
        .where(source["iso_a2"] != "-99", source["WB_A2"])
        .map(standard_offsets()),
    }
    gpd.GeoDataFrame(columns, geometry=source.geometry).to_parquet(
        path, compression="zstd", compression_level=19
    )
