"""Time and peak memory of a week of full CMAQ input, on 186 × 156 cells of 27 km with 14 layers.

    python -m benchmarks.cmaq_week [--totals ceds_v2024_china_provincial.csv] [--days 7] [--folder DIR]

gridinv runs the whole command with no cache: provincial totals over a monthly global background of 0.5°, with
eight presets and cb6r5_ae7. `gridinv check` does all of that but the writing. netCDF4 then writes files with
the same variables from a ready array, and flushes them to the disk as gridinv does. The background is made up
in the layout of CEDS, and so are the totals if none are given. It needs Linux, and 1.5 GB of disk for a day.
"""

import argparse
import os
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import rasterio
import xarray as xr

from benchmarks.gridded import GRIDDESC, measure
from gridinv.core.bundled import bundled

SPECIES = ["SO2", "NOx", "CO", "NH3", "NMVOC", "CH4", "BC", "OC"]
PRESETS = {
    "Agriculture": "agriculture",
    "Energy Sector": "power",
    "Industrial Sector": "industry",
    "Transportation Sector": "transport",
    "Residential, Commercial, Other": "residential",
    "Solvents Production and Application": "solvents",
    "Waste": "waste",
    "International Shipping": "shipping",
}
RECIPE = """
[[totals]]
path = "totals.csv"

[[gridded]]
path = "{{species}}-em-anthro_201901-201912.nc"

[grids.cn]
griddesc = "GRIDDESC"
formats = ["cmaq"]
mechanism = "cb6r5_ae7"
nox_as = "NO2"
days = [{first}, {last}]
layer_tops = [20, 40, 70, 110, 160, 220, 290, 370, 460, 560, 680, 810, 950, 1110]

[sectors]
"""


def write_inputs(folder: Path, totals: Path | None, days: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "GRIDDESC").write_text(GRIDDESC)
    first = date(2019, 7, 1)
    sectors = "".join(f'"{name}".preset = "{preset}"\n' for name, preset in PRESETS.items())
    (folder / "recipe.toml").write_text(
        RECIPE.format(first=first, last=first + timedelta(days - 1)) + sectors
    )
    if totals:
        table = pd.read_csv(totals).rename(columns={"NAME_1": "region"}).drop(columns=["GID_0", "GID_1"])
        table = table[(table["year"] == 2019) & table["pollutant"].isin(SPECIES)]
    else:
        provinces = pd.read_csv(bundled("proxies") / "provinces_2020.csv").iloc[:, 0]
        rows = pd.MultiIndex.from_product(
            [provinces, PRESETS, SPECIES], names=["region", "sector", "species"]
        )
        values = np.random.default_rng(0).uniform(9, 11, len(rows))
        table = rows.to_frame(index=False).assign(year=2019, value=values, unit="kt")
    table.to_csv(folder / "totals.csv", index=False)
    for number, species in enumerate(SPECIES):
        if not (path := folder / f"{species}-em-anthro_201901-201912.nc").exists():
            write_background(path, species, np.random.default_rng(number))


def write_background(path: Path, species: str, random: np.random.Generator) -> None:
    """Noise in 12 months and 8 sectors: at sea for the last sector, and on land for the others."""
    with rasterio.open(bundled("proxies") / "world_land.tif") as file:
        land = file.read(1)[::-1].reshape(360, 5, 720, 5).any(axis=(1, 3))
    flux = 1e-12 * np.array([*[land] * 7, ~land]) * random.standard_exponential((12, 8, *land.shape))
    coords = {
        "time": pd.date_range("2019-01", periods=12, freq="MS") + pd.Timedelta(days=15),
        "sector": ("sector", range(8), {"ids": "; ".join(f"{n}: {name}" for n, name in enumerate(PRESETS))}),
        "lat": ("lat", np.linspace(-89.75, 89.75, 360), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(-179.75, 179.75, 720), {"units": "degrees_east"}),
    }
    array = xr.DataArray(flux.astype("f4"), coords, list(coords), attrs={"units": "kg m-2 s-1"})
    array.encoding = {"zlib": True, "complevel": 2, "shuffle": True, "chunksizes": (1, 1, 360, 720)}
    array.rename(f"{species}_em_anthro").to_netcdf(path)


def write_alike(model: Path, count: int, folder: Path) -> tuple[float, float]:
    """Write ``count`` files in the layout of ``model``. Returns the seconds on the clock and of CPU."""
    with netCDF4.Dataset(model) as file:
        file.set_auto_maskandscale(False)
        sizes = {name: None if own.isunlimited() else own.size for name, own in file.dimensions.items()}
        layout = {name: (own.dtype, own.dimensions) for name, own in file.variables.items()}
        format, flags, values = file.file_format, file["TFLAG"][:], file["SO2"][:]
    folder.mkdir()
    start, cpu = time.perf_counter(), time.process_time()
    for number in range(count):
        with netCDF4.Dataset(folder / f"{number}.nc", "w", format=format) as file:
            file.set_fill_off()
            for name, size in sizes.items():
                file.createDimension(name, size)
            for name, (dtype, dimensions) in layout.items():
                file.createVariable(name, dtype, dimensions)
            file.set_auto_maskandscale(False)
            for name in layout:
                file[name][:] = flags if name == "TFLAG" else values
    for path in folder.iterdir():
        with path.open("r+b") as written:
            os.fsync(written.fileno())
    return time.perf_counter() - start, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--totals", type=Path, help="the provincial table of CEDS")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--folder", type=Path, default=Path("build/cmaq_week"), help="for inputs and outputs")
    args = parser.parse_args()
    folder, out = args.folder.resolve(), args.folder.resolve() / "out"
    # A child inherits its parent's peak memory, so the inputs are made in a process of their own.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_inputs, folder, args.totals, args.days).result()
    shutil.rmtree(out, ignore_errors=True)
    os.environ["GRIDINV_CACHE"] = str(out / "empty")
    try:
        command = [sys.executable, "-m", "gridinv"]
        fixed = measure("check", [*command, "check", "."], folder)
        ours = measure("run", [*command, "run", ".", "--out", "out", "--no-cache"], folder)
        first, *others = files = sorted(out.glob("cn/cmaq/*.nc"))
        size, balance = first.stat().st_size * len(files), pd.read_csv(out / "cn/cmaq/balance.csv")
        for path in others:
            path.unlink()
        theirs, cpu = write_alike(first, len(files), out / "netCDF4")
    finally:
        shutil.rmtree(out, ignore_errors=True)
    due = balance["input_kg"] + balance["added_kg"] - balance["outside_kg"]
    print(f"{'netCDF4':10}{theirs:6.1f} s, {cpu:6.1f} s CPU")
    print(
        f"time: run / netCDF4 = {ours / theirs:.2f}; (run - check) / netCDF4 = {(ours - fixed) / theirs:.2f}"
    )
    error = (balance["written_kg"] / due - 1).abs().max()
    print(f"{len(balance)} species, {size / 1e9:.1f} GB, mass off by {error:.1e} at most")


if __name__ == "__main__":
    main()
