"""Runs on a row of four cells in two regions, for tests of GIS output and analysis."""

import re
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridinv
from tests.world import pixels, regions, span, totals

#: One cell of the row, from the formula for a zone of a sphere.
KM2 = 6371.0072**2 * np.radians(1) * (np.sin(np.radians(21)) - np.sin(np.radians(20)))
#: A Lambert grid of 10 km cells around the row.
GRIDDESC = "' '\n'L'\n2 25. 40. 110. 110. 34.\n' '\n'G'\n'L' -1200000. -1600000. 10000. 10000. 70 40 1\n' '\n"


def run(out, formats=("netcdf",), **sections):
    """A has cells 0 and 1, B has 2 and 3. By default 100 t and 40 t go to air as 25, 75, 0, 40."""
    recipe = {
        "regions": {"path": regions(A=span(0, 2), B=span(2, 4))},
        "totals": {"path": totals(A=100, B=40)},
        "sectors": {"*": {"proxy": "p"}},
        "grids": {"g": {"resolution": 1, "formats": list(formats)}},
        "report": False,
        **sections,
        "proxies": {"p": raster([1, 3, 0, 2]), **sections.get("proxies", {})},
    }
    with warnings.catch_warnings(action="ignore", category=gridinv.GridinvWarning):
        return gridinv.run(recipe, out)


def raster(values, kind="count"):
    """A proxy whose cells hold these counts, or have these densities."""
    return {"raster": pixels(np.divide(values, 2 if kind == "count" else 1)), "kind": kind}


def tables(*frames):
    return {"path": pd.concat(frames, ignore_index=True)}


def examples(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@contextmanager
def files_limited_to(size):
    """Imitate a full disk: no file can grow beyond ``size`` bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
