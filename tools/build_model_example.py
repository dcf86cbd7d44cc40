"""Write the stand-in totals and background of examples/models. Every figure in them is made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

ROOT = Path(__file__).parents[1]
SPECIES = ["SO2", "NOx", "CO", "NH3", "NMVOC", "PM10", "PM2.5", "BC", "OC"]
#: Round national figures in kt, of a plausible size, and the provincial statistic that divides them.
NATIONAL = {
    "power": ("gdp_2020_1e8_yuan", [1000, 4000, 5000, 0, 100, 800, 500, 2, 5]),
    "industry": ("gdp_2020_1e8_yuan", [5000, 9000, 50_000, 300, 9000, 4500, 3000, 300, 300]),
    "residential": ("population_2020", [2000, 800, 50_000, 300, 4000, 3000, 2700, 500, 1500]),
    "transport": ("gdp_2020_1e8_yuan", [200, 7000, 25_000, 50, 4000, 500, 480, 250, 100]),
    "solvents": ("gdp_2020_1e8_yuan", [0, 0, 0, 0, 10_000, 0, 0, 0, 0]),
    "agriculture": ("population_2020", [0, 0, 0, 9000, 0, 0, 0, 0, 0]),
}
#: The background in t km-2 yr-1: land of other countries has a fifth of China's mean, in each sector.
ABROAD = 0.2 * 1000 / 9.6e6
SHIPS = [0.02, 0.04, 0.004, 0, 0.002, 0.003, 0.003, 0.0002, 0.0005]


def main() -> None:
    folder, provinces = (
        ROOT / "examples" / "models",
        pd.read_csv(ROOT / "proxies" / "provinces_2020.csv")[:31],
    )
    tables = []
    for sector, (column, kt) in NATIONAL.items():
        values = pd.DataFrame(np.outer(provinces[column] / provinces[column].sum(), kt), columns=SPECIES)
        tables.append(pd.concat([provinces[["province"]].assign(sector=sector), values.round(3)], axis=1))
    text = pd.concat(tables).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    title = "STAND-IN: made-up emissions that are no inventory (kt)\n"
    (folder / "totals_stand_in.csv").write_text(title + text, encoding="utf-8", newline="")

    with rasterio.open(ROOT / "proxies" / "world_land.tif") as file:
        land = file.read(1)[::-1].reshape(180, 10, 360, 10).mean(axis=(1, 3)).round(1)[70:160, 220:350]
    patterns = {sector: (land, ABROAD * np.array(kt)) for sector, (_, kt) in NATIONAL.items()}
    fields = {
        f"{species}_{sector}": (("lat", "lon"), (pattern * value).astype("f4"), {"units": "t km-2 yr-1"})
        for sector, (pattern, values) in (patterns | {"shipping": (1 - land, SHIPS)}).items()
        for species, value in zip(SPECIES, values, strict=True)
        if value
    }
    coords = {"lat": np.arange(-19.5, 70), "lon": np.arange(40.5, 170)}
    attributes = {"title": "STAND-IN: made-up emissions, uniform over land or sea", "year": 2020}
    encoding = {name: {"zlib": True, "shuffle": False} for name in fields}
    xr.Dataset(fields, coords, attributes).to_netcdf(folder / "background_stand_in.nc", encoding=encoding)


if __name__ == "__main__":
    main()
