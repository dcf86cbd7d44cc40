"""Time and peak memory of regridding 240 deflated global fields of 0.1° to 186 × 156 cells of 27 km.

    python -m benchmarks.gridded [--folder DIR]

gridinv runs the whole command with no cache, and writes and reads back monthly NetCDF. `cdo remapcon` then
maps the same files to the same grid, and the two results are compared. The fields are made up: noise on land,
in 20 files of 12 months that are hard links to one. It needs Linux and cdo.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

from gridinv.core.bundled import bundled

GRIDDESC = (
    "' '\n'LAM'\n2 25 40 102 102 34\n' '\n'CN27km'\n'LAM' -2511000 -1782000 27000 27000 186 156 1\n' '\n"
)
SPECIES, SECTORS = ("SO2", "NOx", "CO", "NH3"), ("power", "industry", "residential", "transport", "waste")
RECIPE = """report = false
analysis = false
time.step = "month"
gridded = [{ path = "{species}_{sector}.nc" }]
grids.cn = { griddesc = "GRIDDESC" }
"""


def write_inputs(folder: Path) -> list[str]:
    """Write the recipe and the fields, unless they exist. Returns the names of the files."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "GRIDDESC").write_text(GRIDDESC)
    (folder / "recipe.toml").write_text(RECIPE)
    first, *others = names = [f"{species}_{sector}.nc" for species in SPECIES for sector in SECTORS]
    if not (folder / names[-1]).exists():
        with rasterio.open(bundled("proxies") / "world_land.tif") as file:
            land = file.read(1)[::-1]
        flux = 1e-11 * land * np.random.default_rng(0).standard_exponential((12, *land.shape), np.float32)
        coords = {
            "time": pd.date_range("2019-01", periods=12, freq="MS"),
            "lat": ("lat", np.linspace(-89.95, 89.95, 1800), {"units": "degrees_north"}),
            "lon": ("lon", np.linspace(-179.95, 179.95, 3600), {"units": "degrees_east"}),
        }
        dataset = xr.Dataset({"fluxes": (list(coords), flux.astype("f4"), {"units": "kg m-2 s-1"})}, coords)
        encoding = {"zlib": True, "complevel": 4, "shuffle": True, "chunksizes": (1, 900, 1800)}
        dataset.to_netcdf(folder / first, encoding={"fluxes": encoding})
        for name in others:
            (folder / name).hardlink_to(folder / first)
    return names


def write_grid(path: Path) -> None:
    """Describe the grid to cdo by its projection."""
    path.write_text(
        "gridtype = projection\nxsize = 186\nysize = 156\nxunits = m\nyunits = m\n"
        "xfirst = -2497500\nxinc = 27000\nyfirst = -1768500\nyinc = 27000\n"
        "grid_mapping = crs\ngrid_mapping_name = lambert_conformal_conic\nstandard_parallel = 25., 40.\n"
        "longitude_of_central_meridian = 102.\nlatitude_of_projection_origin = 34.\nearth_radius = 6370000.\n"
    )


def measure(label: str, command: list[str], folder: Path) -> float:
    start = time.perf_counter()
    with (folder / f"{label}.log").open("w") as log:
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log).pid, 0)
    if status:
        raise SystemExit(f"{label} failed. See {log.name}.")
    seconds = time.perf_counter() - start
    print(
        f"{label:10}{seconds:6.1f} s, {usage.ru_utime + usage.ru_stime:6.1f} s CPU, "
        f"{usage.ru_maxrss / 1e3:6.0f} MB"
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("build/gridded"), help="for inputs and outputs")
    folder = parser.parse_args().folder.resolve()
    # A child inherits its parent's peak memory, so the inputs are made in a process of their own.
    with ProcessPoolExecutor(1) as pool:
        names = pool.submit(write_inputs, folder).result()
    write_grid(folder / "grid.txt")
    ours = measure(
        "gridinv", [sys.executable, "-m", "gridinv", "run", ".", "--out", "out", "--no-cache"], folder
    )
    theirs = measure(
        "cdo", ["cdo", "-s", "-P", "2", "remapcon,grid.txt", "-copy", "[", *names, "]", "cdo.nc"], folder
    )
    with xr.open_dataset(folder / "out/cn/emissions.nc") as own, xr.open_dataset(folder / "cdo.nc") as cdo:
        expected = cdo["fluxes"][:12].to_numpy()
        misplaced = np.abs(own["SO2_power"].to_numpy() - expected).sum() / expected.sum() / 2
    print(f"time: gridinv / cdo = {ours / theirs:.2f}; {misplaced:.1e} of the mass is placed otherwise")


if __name__ == "__main__":
    main()
