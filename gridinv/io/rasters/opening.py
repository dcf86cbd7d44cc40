"""From a proxy's section to its rasters, one for each year that there is."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from glob import escape
from pathlib import Path

import numpy as np
import xarray as xr

from gridinv.core.choices import choose
from gridinv.core.problems import InputError, Notes
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters.gdal import open_gdal
from gridinv.io.rasters.netcdf import gridded_variables, is_netcdf, open_array, open_netcdf
from gridinv.io.rasters.raster import Raster
from gridinv.io.sidecars import raster_files
from gridinv.recipe.proxies import RasterSpec


def open_rasters(
    name: str, spec: RasterSpec, files: InputFiles, notes: Notes
) -> dict[int | None, Callable[[], Raster]]:
    """What opens each year's raster (under None if there are no years), so that unused files stay unread."""
    if isinstance(spec.raster, Path) and "{year}" in str(spec.raster):
        return {
            year: partial(_of_year, path, year, spec, files, notes)
            for year, path in _by_year(spec.raster).items()
        }
    return {
        year: partial(_same, raster) for year, raster in _open(name, spec.raster, spec, files, notes).items()
    }


def _same(raster: Raster) -> Raster:
    return raster


def _of_year(path: Path, year: int, spec: RasterSpec, files: InputFiles, notes: Notes) -> Raster:
    rasters = _open(path.name, path, spec, files, notes)
    return rasters[min(rasters, key=lambda held: abs((held or year) - year))]


def _by_year(template: Path) -> dict[int, Path]:
    template = template.absolute()
    pattern = escape(str(template.relative_to(template.anchor))).replace("{year}", "[0-9]" * 4)
    start = str(template).index("{year}")
    found = {int(str(path)[start : start + 4]): path for path in Path(template.anchor).glob(pattern)}
    found = {
        year: path for year, path in found.items() if str(path) == re.sub("{year}", str(year), str(template))
    }
    if not found:
        raise InputError(f"{template}: no file matches, with four digits for {{year}}. Check the path.")
    return found


def _open(
    name: str, source: object, spec: RasterSpec, files: InputFiles, notes: Notes
) -> dict[int | None, Raster]:
    digest = None
    if isinstance(source, xr.DataArray):
        rasters = open_array(source, None, f'proxy "{name}"', spec, notes)
    elif not isinstance(source, Path):
        raise InputError(
            f'proxy "{name}": raster must be a path or a DataArray, not a {type(source).__name__}.'
        )
    else:
        digest = files.use(source)
        if is_netcdf(source):
            dataset = open_netcdf(source)
            arrays = gridded_variables(dataset, source.name)
            names = [key for key in arrays if spec.variable or not key.lower().endswith("cell_area")]
            (key,) = choose(
                "variable", spec.variable, names or arrays, source.name, 'variable = "..."', "only"
            )
            rasters = open_array(arrays[key], dataset, source.name, spec, notes)
        else:
            rasters = {None: open_gdal(source, spec, notes)}
            parts, complete = raster_files(source)
            digest = files.use_dataset(source, parts)
            if not complete:  # its pixels could change unnoticed, so it is not cached
                digest = None

    keep = None
    if spec.density_from is not None or spec.density_below is not None:
        keep = (spec.density_from or 0.0, np.inf if spec.density_below is None else spec.density_below)
    how = spec.model_dump(exclude={"raster", "refine"})
    return {
        year: replace(
            raster,
            density=spec.kind != "count",
            density_range=keep,
            negative_is_zero=spec.negative == "zero",
            source=(digest, year, how) if digest else (),
        )
        for year, raster in rasters.items()
    }
