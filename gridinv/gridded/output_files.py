"""An emissions.nc of gridinv, opened again to be drawn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from gridinv.core.choices import match
from gridinv.core.periods import Period
from gridinv.core.problems import InputError
from gridinv.core.safe_names import file_name
from gridinv.grid import Grid
from gridinv.gridded.selection import StoredVariable, stored_variables
from gridinv.io.rasters.netcdf import open_netcdf
from gridinv.io.rasters.time_axis import time_steps
from gridinv.version import FORMAT_VERSION

_NAME = "emissions.nc"


class OutputFile:
    def __init__(self, path: Path, file: netCDF4.Dataset) -> None:
        self.path, self._file = path, file
        self.attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        projected = "x_bnds" in file.variables
        bounds = (file[f"{axis}_bnds"][:] for axis in (("x", "y") if projected else ("lon", "lat")))
        x, y = (np.append(pairs[:, 0], pairs[-1, 1]) for pairs in bounds)
        self.grid = Grid(x, y, file["crs"].crs_wkt if projected else None)
        self.km2 = file["cell_area"][:] / 1e6
        with open_netcdf(path) as dataset:
            steps = time_steps(dataset["time_bnds"], dataset, str(path))
        self.periods = [Period(step.year or 0, step.month) for step in steps]
        self.variables = stored_variables(
            {name: vars(own) for name, own in file.variables.items() if own.ndim == 3}
        )

    def per_km2(self, variables: Sequence[StoredVariable], periods: Sequence[Period]) -> np.ndarray:
        """The mass of some layers in some periods, added up, on each km²."""
        density = np.zeros(self.grid.shape)
        for variable in variables:
            for period in periods:
                flux = self._file[variable.name][self.periods.index(period)]
                density += np.nan_to_num(flux).astype(float) * (period.seconds * 1e6)
        return density


@contextmanager
def open_output(source: Path, grid: str | None = None) -> Iterator[OutputFile]:
    """Open a file, or that of one grid in an output folder: the grid named, or the one with most cells."""
    path = _choose(source, grid) if source.is_dir() else source
    if grid is not None and path == source:
        raise InputError(f"{source}: --grid chooses among the grids of an output folder. Leave it out here.")
    with _open(path) as file:
        try:
            output = OutputFile(path, file)
        except (LookupError, AttributeError, ValueError) as error:
            raise InputError(
                f"{path}: has been changed since gridinv wrote it ({error}). Map the file of the run itself."
            ) from None
        if any("percentile" in array.ncattrs() for array in file.variables.values()):
            raise InputError(f"{path}: holds percentiles, which do not add up. Map the {_NAME} beside it.")
        if not output.variables:
            raise InputError(f"{path}: holds no layer of a run. Give the output folder of the run.")
        yield output


def _open(path: Path) -> netCDF4.Dataset:
    try:
        file = netCDF4.Dataset(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give the output folder of a run, or its {_NAME}."
        ) from None
    file.set_auto_maskandscale(False)
    version = getattr(file, "gridinv_format", None)
    if version is None or version > FORMAT_VERSION:
        file.close()
        raise InputError(
            f"{path}: was not written by gridinv. Give the output folder of a run, or its {_NAME}."
            if version is None
            else f"{path}: was written by a later gridinv. Upgrade to map it."
        )
    return file


def _choose(folder: Path, grid: str | None) -> Path:
    paths = {path.parent.name: path for path in sorted(folder.glob(f"*/{_NAME}"))}
    if (folder / _NAME).is_file():
        paths = {folder.resolve().name: folder / _NAME}
    if not paths:
        raise InputError(
            f'{folder}: holds no {_NAME}. Give the output folder of a run with "netcdf" among its formats.'
        )
    if grid is None:
        return max(paths.values(), key=_cells)
    if file_name(grid) not in paths and (folder / file_name(grid)).is_dir():
        raise InputError(
            f'{folder}: the grid "{grid}" has no {_NAME}. Add "netcdf" to its formats, and run again.'
        )
    return paths[match("grid", file_name(grid), paths, folder)]


def _cells(path: Path) -> int:
    with _open(path) as file:
        return file["cell_area"].size if "cell_area" in file.variables else 0
