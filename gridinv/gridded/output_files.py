"""Find the emissions.nc of a finished run in its output folder, and open it for mapping."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from gridinv.core.choices import match
from gridinv.core.periods import Period
from gridinv.core.problems import InputError, Notes
from gridinv.core.safe_names import file_name
from gridinv.gridded.reading import NetcdfInventory
from gridinv.gridded.selection import Selection, StoredVariable
from gridinv.io.rasters.netcdf import open_netcdf
from gridinv.io.rasters.time_axis import time_steps

_NAME = "emissions.nc"
_REMEDY = f"Give the output folder of a run, or its {_NAME}."


class OutputFile(NetcdfInventory):
    """An emissions.nc with its grid and periods, checked to hold variables that can be added up."""

    def __init__(self, path: Path, dataset: xr.Dataset, notes: Notes) -> None:
        if "gridinv_format" not in dataset.attrs:
            raise InputError(f"{path}: was not written by gridinv. {_REMEDY}")
        super().__init__(dataset, str(path), notes)
        if any("percentile" in array.attrs for array in dataset.variables.values()):
            raise InputError(f"{path}: holds percentiles, which do not add up. Map the {_NAME} beside it.")
        if not self.variables:
            raise InputError(f"{path}: holds no emission variable. {_REMEDY}")
        if "time_bnds" not in dataset or not (steps := time_steps(dataset["time_bnds"], dataset, str(path))):
            raise InputError(f"{path}: its time or time_bnds was removed after gridinv wrote it. {_REMEDY}")
        self.path, self.periods = path, list(dict.fromkeys(Period(s.year or 0, s.month) for s in steps))
        first = Selection(variable=self.variables[0].name, year=steps[0].year, month=steps[0].month)
        self.grid = self.read(first).grid
        self.km2 = self.grid.cell_area / 1e6

    def per_km2(self, variables: Sequence[StoredVariable], periods: Sequence[Period]) -> np.ndarray:
        """The sum over the variables and periods in kg per km², in the shape of the grid."""
        choices = (Selection(variable=v.name, year=p.year, month=p.month) for v in variables for p in periods)
        return sum(self.read(selection).kg for selection in choices) / self.km2


@contextmanager
def open_output(source: Path, grid: str | None = None, notes: Notes | None = None) -> Iterator[OutputFile]:
    """Open an emissions.nc, given either the file or an output folder and optionally a grid name."""
    path = find_output(source, grid) if source.is_dir() else source
    if grid is not None and path == source:
        raise InputError(f"{source}: --grid chooses a grid in an output folder. Omit --grid for a file.")
    with _open(path) as dataset:
        yield OutputFile(path, dataset, notes or Notes())


def find_output(folder: Path, grid: str | None) -> Path:
    """The emissions.nc of the named grid or, by default, of the grid with the most cells."""
    paths = {path.parent.name: path for path in sorted(folder.glob(f"*/{_NAME}"))}
    if (folder / _NAME).is_file():
        paths = {folder.resolve().name: folder / _NAME}
    if not paths:
        raise InputError(
            f'{folder}: holds no {_NAME}. Give the output folder of a run with "netcdf" among its formats.'
        )
    if grid is None:
        return max(paths.values(), key=_cell_count)
    if file_name(grid) not in paths and (folder / file_name(grid)).is_dir():
        raise InputError(
            f'{folder}: the grid "{grid}" has no {_NAME}. Add "netcdf" to its formats, and run again.'
        )
    return paths[match("grid", file_name(grid), paths, folder)]


def _open(path: Path) -> xr.Dataset:
    try:
        return open_netcdf(path, str(path))
    except InputError as error:
        raise InputError(f"{error} {_REMEDY}") from None


def _cell_count(path: Path) -> int:
    with _open(path) as dataset:
        return dataset["cell_area"].size if "cell_area" in dataset else 0
