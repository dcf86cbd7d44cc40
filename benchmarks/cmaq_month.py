"""Time and peak memory of a month of hourly CMAQ files: 186 × 156 cells of 27 km, 10 species, 5 sectors.

    python benchmarks/cmaq_month.py [--days 31] [--griddesc FILE]

It runs the whole command with no cache, from the bundled proxies to files that have been read back. The
totals are made up. It needs a Unix, and 1 GB of disk.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.core.bundled import bundled

GRIDDESC = (
    "' '\n'LAM'\n2 25 40 102 102 34\n' '\n'CN27km'\n'LAM' -2511000 -1782000 27000 27000 186 156 1\n' '\n"
)
#: Tonnes in each province and sector, about. NOx becomes two species, so the files hold 11.
SPECIES = {
    "SO2": 9,
    "NOx": 9,
    "CO": 90,
    "NH3": 9,
    "CH4": 30,
    "CO2": 9e3,
    "PM10": 9,
    "PM2.5": 6,
    "BC": 1,
    "OC": 2,
}
SECTORS = {
    "power": "gdp",
    "industry": "urban_population",
    "residential": "rural_population",
    "transport": "population",
    "agriculture": "cropland",
}


def write_recipe(folder: Path, days: int, griddesc: str) -> None:
    provinces = pd.read_csv(bundled("proxies") / "provinces_2020.csv").iloc[:, 0]
    rows = pd.MultiIndex.from_product([provinces, SECTORS, SPECIES], names=["region", "sector", "species"])
    totals = rows.to_frame(index=False)
    totals["value"] = totals["species"].map(SPECIES) * np.random.default_rng(0).uniform(0.9, 1.1, len(totals))
    totals.assign(year=2019, unit="kt").to_csv(folder / "totals.csv", index=False)
    (folder / "GRIDDESC").write_text(griddesc)
    profiles = f"monthly = {[*range(10, 22)]}\nweekly = {[*range(17, 10, -1)]}\nhourly = {[*range(10, 34)]}"
    first = date(2019, 7, 1)
    (folder / "recipe.toml").write_text(
        '[[totals]]\npath = "totals.csv"\n'
        + "".join(f'[sectors.{name}]\nproxy = "{proxy}"\n{profiles}\n' for name, proxy in SECTORS.items())
        + '[grids.cn]\ngriddesc = "GRIDDESC"\nformats = ["cmaq"]\nnox_as = "NO2"\n'
        + f"days = [{first}, {first + timedelta(days - 1)}]\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--griddesc", type=Path, help="another grid")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_recipe(folder, args.days, args.griddesc.read_text() if args.griddesc else GRIDDESC)
        command = [sys.executable, "-m", "gridinv", "run", ".", "--out", "out", "--no-cache", "--no-report"]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        wall, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        files = list(folder.glob("out/cn/cmaq/*.nc"))
        balance = pd.read_csv(folder / "out/cn/cmaq/balance.csv")
        due = balance["input_kg"] + balance["added_kg"] - balance["outside_kg"]
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        print(
            f"{len(files)} files of {len(balance)} species, "
            f"{sum(f.stat().st_size for f in files) / 1e6:.0f} MB: {wall:.1f} s wall, "
            f"{usage.ru_utime + usage.ru_stime:.1f} s CPU on {os.cpu_count()} cores, {peak:.0f} MB at most; "
            f"mass off by {(balance['written_kg'] / due - 1).abs().max():.1e} at most"
        )


if __name__ == "__main__":
    main()
