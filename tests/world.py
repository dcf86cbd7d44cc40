"""A small world whose answers can be worked out on paper: unit cells east of 100°E, north of 20°N."""

import os
import shutil
import subprocess
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio.transform import from_origin

import gridinv
from gridinv import Grid

WEST, SOUTH = 100, 20


def row(cells):
    return Grid.from_bounds((WEST, SOUTH, WEST + cells, SOUTH + 1), 1)


def span(start, stop):
    """A box that is one cell high, between two positions counted in cells."""
    return shapely.box(WEST + start, SOUTH, WEST + stop, SOUTH + 1)


def regions(**shapes):
    return gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326)


def shapes(geometry, **columns):
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=4326)


def totals(sector="s", species="X", year=2019, **tonnes):
    rows = {"region": list(tonnes), "value": list(tonnes.values())}
    return pd.DataFrame({**rows, "sector": sector, "species": species, "year": year, "unit": "t"})


def points(*positions, **columns):
    """Points in the middle of the row, at positions counted in cells."""
    return pd.DataFrame({"lon": WEST + np.array(positions, dtype=float), "lat": SOUTH + 0.5, **columns})


def pixels(values, kind="count", width=1.0):
    """A raster that fills the row. Each value is two pixels, one above the other, so that edges are known."""
    values = np.array([values, values], dtype=float)
    coords = {"lat": SOUTH + np.array([0.25, 0.75]), "lon": WEST + width * (np.arange(values.shape[1]) + 0.5)}
    return xr.DataArray(values, coords, ("lat", "lon"), attrs={"kind": kind})


def write_tiff(path, values, west=WEST, north=SOUTH + 1, step=1.0, crs="EPSG:4326", **profile):
    """``values`` has its northern row first."""
    values = np.asarray(values)
    values = values[None] if values.ndim == 2 else values
    bands, height, width = values.shape
    profile = {"driver": "GTiff", "transform": from_origin(west, north, step, step), **profile}
    with rasterio.open(
        path, "w", height=height, width=width, count=bands, dtype=values.dtype, crs=crs, **profile
    ) as file:
        file.write(values)
    return path


def tonnes(dataset, variable="X"):
    """Tonnes in each time step and cell, from nothing but the dataset."""
    seconds = np.diff(dataset["time_bnds"].to_numpy()).astype("timedelta64[s]").astype(float)
    return dataset[variable].to_numpy() * dataset["cell_area"].to_numpy() * seconds[..., None] / 1000


class Placed:
    """What gridinv.allocate returns, with its warnings."""

    def __init__(self, *args, **keys):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gridinv.GridinvWarning)
            self.dataset, self.balance = gridinv.allocate(*args, **keys)
        self.warnings = [str(w.message) for w in caught if w.category is gridinv.GridinvWarning]

    def __getitem__(self, variable):
        return tonnes(self.dataset, variable).squeeze().tolist()

    @property
    def cells(self):
        return tonnes(self.dataset).ravel().tolist()

    def warned(self, *words):
        """Whether exactly one warning has all the words."""
        return sum(all(word in message for word in words) for message in self.warnings) == 1


def spread(proxy, cells, **keys):
    """100 t of one region that fills a row of cells, by one proxy."""
    return Placed(totals(A=100), regions(A=span(0, cells)), {"p": proxy}, row(cells), **keys)


RECIPE = """
[regions]
path = "regions.gpkg"

[[totals]]
path = "totals.csv"

[proxies.people]
raster = "people.tif"
kind = "count"

[sectors."*"]
proxy = "people"

[grids.g]
resolution = 1
"""


def project(folder, more="", tonnes=100):
    """Write a recipe whose two cells get a quarter and three quarters of the total, and return its path."""
    folder.mkdir(exist_ok=True)
    regions(A=span(0, 2)).to_file(folder / "regions.gpkg")
    totals(A=tonnes).to_csv(folder / "totals.csv", index=False)
    write_tiff(folder / "people.tif", [[1.0, 3]])
    (folder / "recipe.toml").write_text(RECIPE + more, encoding="utf-8")
    return folder / "recipe.toml"


def written(path, variable="X"):
    """Tonnes in each time step and cell of a file."""
    with xr.open_dataset(path) as dataset:
        return tonnes(dataset, variable)


def cf_findings(path):
    """What `compliance-checker -t cf:1.8 -c strict` reports, or "" if it passes."""
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    passed, raised = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    text = report.read_text()
    report.unlink()
    return "" if passed and not raised else text


def output_of(program, *arguments):
    """What another program prints. The test is skipped where it is not installed."""
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def program_named_by(variable):
    """The program that an environment variable names. The test is skipped where the variable is not set."""
    if not (program := os.environ.get(variable)):
        pytest.skip(f"{variable} does not name the program; see CONTRIBUTING.md")
    assert shutil.which(program), f"{variable} names {program}, which is not a program"
    return program


def inventory(values, west=WEST, south=SOUTH, step=1.0, name="X", units="t", **dims):
    """A gridded inventory whose southern row holds ``values``. The row above it is empty."""
    values = np.stack([values, np.zeros_like(values)], axis=-2).astype(float)
    coords = {**dims, "lat": south + step * np.array([0.5, 1.5])}
    coords["lon"] = west + step * (np.arange(values.shape[-1]) + 0.5)
    return xr.DataArray(values, coords, list(coords), name, {"units": units})
