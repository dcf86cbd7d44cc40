"""Time and memory of the Monte Carlo: 100,000 draws over 31 provinces and 66 sources, with made-up inputs.

Each source is a sector, with an activity in each province and two technologies. All 2,046 activities (half
uniform, half normal) and 132 factors (lognormal) are uncertain. Each case is a whole `gridinv run` in a
process of its own, without cache or report.

    python benchmarks/monte_carlo.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.core.provinces import PROVINCES
from gridinv.inputs.regions import BEYOND_MAINLAND

SOURCES = [f"source {number}" for number in range(66)]
PROXIES = ["population", "gdp", "rural_population"]
RECIPE = """
[activities.fuel]
path = "activity.csv"
set = { year = 2019, unit = "Mt", low_percent = -10, high_percent = 10 }
factor = "split * ef"

[factors.split]
path = "split.csv"
shares = "technology"

[factors.ef]
path = "ef.csv"
set = { species = "PCB", unit = "ng/kg", gsd = 3, samples = 10 }

[grids.0p1]
resolution = 0.1
"""
CASES = {
    "no Monte Carlo": "",
    "100,000 draws, table only": "[uncertainty]\ndraws = 100000\ngrids = []",
    "and layers from 2,000 draws": "[uncertainty]\ndraws = 100000",
}


def write_tables(folder: Path) -> None:
    random = np.random.default_rng(0)
    regions = [province.name for code, province in PROVINCES.items() if code not in BEYOND_MAINLAND]
    for name, column, keys in (("activity", "region", regions), ("ef", "technology", ["old", "new"])):
        index = pd.MultiIndex.from_product([SOURCES, keys], names=["sector", column])
        table = pd.DataFrame({"value": random.lognormal(size=len(index))}, index)
        if name == "activity":
            table["distribution"] = np.resize(["uniform", "normal"], len(table))
        table.to_csv(folder / f"{name}.csv")
    (folder / "split.csv").write_text("technology,share\nold,0.3\nnew,0.7\n")


def measure(folder: Path, section: str) -> str:
    sectors = (f'[sectors."{name}"]\nproxy = "{PROXIES[at % 3]}"' for at, name in enumerate(SOURCES))
    (folder / "recipe.toml").write_text("\n".join([RECIPE, *sectors, section]))
    command = [sys.executable, "-m", "gridinv", "run", ".", "--out", "out", "--no-cache", "--no-report"]
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("The run failed.")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    cpu = usage.ru_utime + usage.ru_stime
    return f"{time.perf_counter() - start:.1f} s | {cpu:.1f} s | {megabytes:.0f} MB"


def main() -> None:
    print("| | wall | CPU | peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        write_tables(Path(scratch))
        for name, section in CASES.items():
            print(f"| {name} | {measure(Path(scratch), section)} |", flush=True)


if __name__ == "__main__":
    main()
