"""Open the rasters that a proxy's section of the recipe names, one for each year."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr

from gridinv.core.choices import choose
from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Notes
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.netcdf import gridded_variables, is_netcdf, lazy_netcdf, open_array
from gridinv.io.rasters.raster import Raster, note_missing_crs
from gridinv.io.rasters.record import RasterReading
from gridinv.io.sidecars import raster_files
from gridinv.io.tables.patterns import fixed_folder, is_pattern, matching_files
from gridinv.recipe.proxies import RasterSpec


def open_rasters(
    name: str, spec: RasterSpec, files: InputFiles, notes: Notes
) -> dict[int | None, Callable[[], Raster]]:
    """For each year, a function that opens its raster. The key is None for a raster without years.

    When the path contains {year}, the files of unused years are never read.
    """
    if isinstance(spec.raster, Path) and is_pattern(spec.raster):
        paths = _year_paths(spec.raster, notes).items()
        return {
            year: cache(partial(_open_year, name, path, year, spec, files, notes)) for year, path in paths
        }
    rasters = _open(name, spec.raster, spec, files, notes)
    return {year: partial(rasters.__getitem__, year) for year in rasters}


def _open_year(name: str, path: Path, year: int, spec: RasterSpec, files: InputFiles, notes: Notes) -> Raster:
    """The raster in one year's file. If the file has a time axis, the nearest year on it is used."""
    rasters = _open(name, path, spec, files, notes)
    return rasters[nearest(rasters, year)]


def _year_paths(pattern: Path, notes: Notes) -> dict[int, Path]:
    """The files that match a path containing {year}, or the folders, since ArcGIS keeps a grid as one."""
    if is_pattern(str(pattern).replace("{year}", "")):
        raise InputError(
            f"{pattern}: a raster's path may hold only {{year}}. Write out the other placeholders."
        )
    with suppress(InputError):
        in_folders = matching_files(pattern / "{sector}", notes)  # any file in such a folder
        return {int(keys["year"]): Path(name).parent for name, keys in in_folders.items()}
    return {int(keys["year"]): Path(name) for name, keys in matching_files(pattern, notes).items()}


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
            rasters = {None: open_gdal(source, spec)}
            parts, complete = raster_files(source)
            checksum = files.use_dataset(source, parts)
            if not complete:  # its pixels could change unnoticed, so it is not cached
                checksum = None

    first = next(iter(rasters.values()))
    if first.lacks_crs:
        note_missing_crs(first.label, notes)
    reading = RasterReading(label, first.label, first.described(spec.kind or "classes"))
    if isinstance(source, Path):  # the files of several years may differ only in their folders
        reading.label = source.relative_to(fixed_folder(Path(str(spec.raster)))).as_posix()
    files.readings.append(reading)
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
            reading=reading,
        )
        for year, raster in rasters.items()
    }
