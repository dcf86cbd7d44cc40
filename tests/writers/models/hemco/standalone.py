"""Runs of HEMCO standalone, the program that GRIDINV_HEMCO names, on the lines that gridinv wrote."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from tests.world import program_named_by

RADIUS = 6371007.2
#: The steps in longitude and latitude, and the centres of the south-western and north-eastern cells.
GRIDS = {
    "4x5": (5, 4, -180, -90, 175, 90),
    "2x2.5": (2.5, 2, -180, -90, 177.5, 90),
    "nest": (0.625, 0.5, 95, 15, 110, 30),
}
CONFIG = """\
### BEGIN SECTION SETTINGS
ROOT: .
GridFile: grid.rc
SpecFile: species.rc
TimeFile: time.rc
DiagnFile: diagnostics.rc
Logfile: *
DiagnPrefix: diagnostics
DiagnFreq: Hourly
DiagnTimeStamp: Start
Unit tolerance: 0
Negative values: 0
Verbose: false
### END SECTION SETTINGS
### BEGIN SECTION EXTENSION SWITCHES
0 Base : on *
### END SECTION EXTENSION SWITCHES
### BEGIN SECTION BASE EMISSIONS
{base}
### END SECTION BASE EMISSIONS
### BEGIN SECTION SCALE FACTORS
### END SECTION SCALE FACTORS
### BEGIN SECTION MASKS
{masks}
### END SECTION MASKS
### END OF HEMCO INPUT FILE ###
"""


class HemcoStopped(Exception):
    """HEMCO reported an error. Its exit status is often 0 all the same."""


def model_edges(grid):
    dx, dy, west, south, east, north = GRIDS[grid]
    return np.arange(west - dx / 2, east + dx, dx), np.arange(south - dy / 2, north + dy, dy).clip(-90, 90)


def areas(lon_edges, lat_edges):
    return RADIUS**2 * np.outer(np.diff(np.sin(np.radians(lat_edges))), np.radians(np.diff(lon_edges)))


def run_hemco(folder, grid, start, hours=2, others=(), diagnostics=(), minutes=60, levels=47):
    """Each diagnostic in kg/s, as (hours, [levels,] rows, columns).

    ``folder`` is gridinv's. ``others`` and ``diagnostics`` are the user's own lines, which stand beside its.
    """
    program, run = program_named_by("GRIDINV_HEMCO"), Path(tempfile.mkdtemp(dir=folder.parent))
    shutil.copytree(folder, run / "gridinv")
    (run / "Restarts").mkdir()
    base, _, masks = (folder / "HEMCO_Config.rc").read_text().partition("# MASKS")
    wanted = [*(folder / "HEMCO_Diagn.rc").read_text().splitlines(), *diagnostics]
    species = dict.fromkeys(line.split()[1] for line in wanted if line.strip() and line[0] != "#")
    (lon, lat), start = model_edges(grid), pd.Timestamp(start)
    texts = {
        "config.rc": CONFIG.format(base="\n".join([*others, base]), masks=masks),
        "diagnostics.rc": "\n".join(wanted),
        "species.rc": "\n".join(f"{at} {name} 50.0 0.0 0.0 0.0" for at, name in enumerate(species, 1)),
        "time.rc": f"START: {start}\nEND: {start + pd.Timedelta(hours=hours)}\nTS_EMIS: {60 * minutes}",
        "grid.rc": f"XMIN: {lon[0]}\nXMAX: {lon[-1]}\nYMIN: {lat[0]}\nYMAX: {lat[-1]}\n"
        f"NX: {lon.size - 1}\nNY: {lat.size - 1}\nNZ: {levels}\nYEDGE: {' '.join(map(str, lat))}",
    }
    for name, text in texts.items():
        (run / name).write_text(text + "\n")
    # HEMCO keeps whole fields on the stack.
    command = ["sh", "-c", 'ulimit -s "$(ulimit -H -s)"; exec "$0" -c config.rc', program]
    done = subprocess.run(
        command, cwd=run, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    log, files = done.stdout + done.stderr, sorted(run.glob("diagnostics.*.nc"))
    if done.returncode or "ERROR" in log or len(files) != hours:
        raise HemcoStopped(log[-3000:])
    found = {}
    for path in files:
        with netCDF4.Dataset(path) as file:
            for name in (name for name in file.variables if name.startswith("Emis")):
                found.setdefault(name, []).append(np.array(file[name][0], float) * areas(lon, lat))
    return {name: np.array(steps) for name, steps in found.items()}
