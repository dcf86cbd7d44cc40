"""Open the rasters that a proxy's section of the recipe names, one for each year."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from glob import escape
from pathlib import Path

import numpy as np
import xarray as xr

from gridinv.core.choices import choose
from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Notes
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.netcdf import gridded_variables, is_netcdf, lazy_netcdf, open_array
from gridinv.io.rasters.raster import Raster
from gridinv.io.sidecars import raster_files
from gridinv.recipe.proxies import RasterSpec


def open_rasters(
    name: str, spec: RasterSpec, files: InputFiles, notes: Notes
) -> dict[int | None, Callable[[], Raster]]:
    """For each year, a function that opens its raster. The key is None for a raster without years.

    When the path contains {year}, the files of unused years are never read.
    """
    if isinstance(spec.raster, Path) and "{year}" in str(spec.raster):
        paths = _paths_by_year(spec.raster)
        return {year: partial(_open_year, path, year, spec, files, notes) for year, path in paths.items()}
    rasters = _open(name, spec.raster, spec, files, notes)
    return {year: partial(rasters.__getitem__, year) for year in rasters}


def _open_year(path: Path, year: int, spec: RasterSpec, files: InputFiles, notes: Notes) -> Raster:
    """The raster in one year's file. If the file has a time axis, the nearest year on it is used."""
    rasters = _open(path.name, path, spec, files, notes)
    return rasters[nearest(rasters, year)]


def _paths_by_year(template: Path) -> dict[int, Path]:
    """The existing files that match a path containing {year}."""
    template = template.absolute()
    pattern = escape(str(template.relative_to(template.anchor))).replace("{year}", "[0-9]" * 4)
    text = str(template)
    start = text.index("{year}")
    paths = {int(str(path)[start : start + 4]): path for path in Path(template.anchor).glob(pattern)}
    # Where {year} occurs more than once, it must be the same year each time.
    paths = {year: path for year, path in paths.items() if str(path) == text.replace("{year}", str(year))}
    if not paths:
        raise InputError(f"{template}: no file matches, with four digits for {{year}}. Check the path.")
    return paths


def _open(
    name: str, source: object, spec: RasterSpec, files: InputFiles, notes: Notes
) -> dict[int | None, Raster]:
    """The rasters in one file or DataArray by year, with the recipe's settings applied."""
    checksum, label = None, f'proxy "{name}"'
    if isinstance(source, xr.DataArray):
        rasters = open_array(source, None, label, spec, notes)
    elif not isinstance(source, Path):
        raise InputError(f"{label}: raster must be a path or a DataArray, not a {type(source).__name__}.")
    else:
        checksum = files.use(source)
        if is_netcdf(source):
            with lazy_netcdf(source) as (dataset, close):
                arrays = gridded_variables(dataset, source.name)
                names = [key for key in arrays if spec.variable or not key.lower().endswith("cell_area")]
                option = 'variable = "..."'
                (key,) = choose("variable", spec.variable, names or arrays, source.name, option, "only")
                rasters = open_array(arrays[key], dataset, source.name, spec, notes, close)
        else:
            rasters = {None: open_gdal(source, spec, notes)}
            parts, complete = raster_files(source)
            checksum = files.use_dataset(source, parts)
            if not complete:  # its pixels could change unnoticed, so it is not cached
                checksum = None

    density_range = None
    if spec.density_from is not None or spec.density_below is not None:
        density_range = (
            spec.density_from or 0.0,
            np.inf if spec.density_below is None else spec.density_below,
        )
    settings = spec.model_dump(exclude={"raster", "refine"})
    return {
        year: replace(
            raster,
            density=spec.kind != "count",
            density_range=density_range,
            negative_is_zero=spec.negative == "zero",
            source=(checksum, year, settings) if checksum else (),
        )
        for year, raster in rasters.items()
    }
