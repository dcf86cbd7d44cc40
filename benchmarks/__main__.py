"""Time gridinv and the other routes side by side, check that the exact ones agree, and print the ratios."""

import argparse
import json
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks import inputs
from benchmarks.cases import CASES

#: A case, what it is set against, whether time (0) or memory (1), and the most that their ratio may be.
TARGETS = [
    ("gridinv", "decode", 0, 1.6),
    ("gridinv", "exactextract by pixel", 0, 1 / 5),
    ("gridinv", "exactextract by piece", 0, 1 / 5),
    ("3,000 regions", "gridinv", 0, 2),
    ("Lambert grid", "gridinv", 0, 4),
    ("projected raster", "gridinv", 0, 4),
    ("3,000 regions", "decode", 0, 2.6),
    ("Lambert grid", "decode", 0, 3.5),
    ("projected raster", "decode", 0, 5.3),
    ("area", "emiproc", 0, 1 / 20),
    ("whole table", "netCDF4 alone", 0, 1.5),
    ("gridinv", "a tenth of the pixels", 0, 11),
    ("gridinv", "a tenth of the pixels", 1, 1.5),
    ("whole table", "a tenth of the fields", 0, 11),
    ("whole table", "a tenth of the fields", 1, 1.5),
    ("year at 0.01°", "deflate", 0, 4),
    ("grids only at 0.01°", "deflate", 0, 4),
    ("year at 0.01°", "year at 0.02°", 1, 1.5),
    ("year at 0.005°", "year at 0.01°", 1, 1.5),
]
#: The most MB that a case may take.
CEILINGS = {"year at 0.01°": 1000, "explain": 700, "map": 700, "7.5 million rows": 2000}
#: The most mass that a route may place otherwise than gridinv: exactextract's coverage is float32.
#: None marks a route that is inexact.
AGREEMENT = {
    "exactextract by piece": 1e-6,
    "global raster": 1e-9,
    "exactextract by pixel": None,
    "by centre": None,
}


def measure(python: str, folder: Path, case: str) -> list[float]:
    """The seconds, the peak in MB and the CPU seconds of one run."""
    command = [python, "-m", "benchmarks.cases", str(folder), case]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def misplaced(folder: Path, case: str) -> float:
    """The share of its total that the worst region has in other cells than gridinv gives it."""
    ours, theirs = (sparse.load_npz(folder / f"{name}.npz") for name in ("gridinv", case))
    return float(abs(ours - theirs * (1 / theirs.sum(axis=1))[:, None]).sum(axis=1).max() / 2)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--folder", type=Path, default=Path("build/benchmarks"), help="for inputs and outputs"
    )
    parser.add_argument(
        "--totals", type=Path, help="the CEDS provincial table; default: random totals of its shape"
    )
    parser.add_argument("--emiproc", metavar="PYTHON", help="a Python that has emiproc; default: skip it")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=CASES, metavar="CASE")
    args = parser.parse_args()
    inputs.prepare(args.folder, args.totals)

    pythons = {case: args.emiproc if case == "emiproc" else sys.executable for case in args.only or CASES}
    runs: dict[str, list[list[float]]] = {case: [] for case, python in pythons.items() if python}
    # The cases take turns, so that a spell in which the machine is slow does not fall on one of them alone.
    for turn, case in product(range(1, args.repeats + 1), runs):
        runs[case].append(measure(pythons[case], args.folder, case))
        print(f"run {turn} of {case}: {runs[case][-1][0]:.2f} s", file=sys.stderr)

    found = {}
    print(f"{'case':24}{'seconds':>9}{'peak MB':>9}{'CPU s':>9}")
    for case, own in runs.items():
        seconds, _, cpu = np.median(own, axis=0)
        peak = max(run[1] for run in own)
        found[case] = seconds, peak, cpu
        print(f"{case:24}{seconds:9.2f}{peak:9.0f}{cpu:9.2f}")

    print(f"\n{'ratio':56}{'found':>7}{'target':>8}")
    for case, base, what, most in TARGETS:
        if case in found and base in found:
            ratio, label = found[case][what] / found[base][what], ("time", "memory")[what]
            cpu = "" if what else f"  ({found[case][2] / found[base][2]:.2f} in CPU seconds)"
            missed = "" if ratio <= most else "  MISSED"
            print(f"{f'{label}: {case} / {base}':56}{ratio:7.3f}{most:8.2f}{missed}{cpu}")

    for case, most in CEILINGS.items():
        if case in found:
            peak = found[case][1]
            print(f"{f'peak MB: {case}':56}{peak:7.0f}{most:8.0f}{'' if peak < most else '  MISSED'}")

    print("\nshare of the worst region's mass that is placed otherwise than by gridinv")
    agree = True
    for case, allowed in AGREEMENT.items():
        if case in found and "gridinv" in found:
            share = misplaced(args.folder, case)
            agree &= (close := allowed is None or share <= allowed)
            print(f"{case:24}{share:9.1e}{'' if close else '  DISAGREES'}")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
