"""The CRS of a NetCDF variable and the units of its axes, by the CF conventions."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr
from pyproj import CRS

from gridinv.io.rasters.raster import parse_crs
from gridinv.recipe.proxies import RasterSpec

_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|f(oo|ee)t|international_f(oo|ee)t": 0.3048,
    r"us[ _]survey[ _]f(oo|ee)t": 1200 / 3937,
}
#: No map reaches this many metres from its origin.
_FARTHEST = 2.1e7


def mapping_name(array: xr.DataArray) -> str | None:
    """The name of an array's grid mapping. Of CF's long form, "crs: x y wgs84: lat lon", the first."""
    stated = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    if not stated:
        return next((name for name in ("spatial_ref", "crs") if name in array.coords), None)
    named = re.findall(r"(\S+): +(\S+)", str(stated))
    return next((name for name, coord in named if coord in array.dims), str(stated))


def read_crs(
    array: xr.DataArray, axes: tuple[Hashable, Hashable], spec: RasterSpec, label: str
) -> CRS | None:
    """The CRS from the recipe, or else from the array's grid mapping, or None. ``axes`` names x and y."""
    if spec.crs:
        return parse_crs(spec.crs, label)
    import rioxarray  # noqa: F401  (registers the .rio accessor; it is slow to import, so only here)

    if mapping := mapping_name(array):
        array = array.rio.write_grid_mapping(mapping)
    if mapping in array.coords:
        origin = _false_origin(array[mapping], [array[axis] for axis in axes])
        array = array.assign_coords({mapping: array[mapping].variable.copy()})
        array[mapping].attrs.update(origin)
    return parse_crs(array.rio.crs, label) if array.rio.crs else None


def _false_origin(mapping: xr.DataArray, coords: list[xr.DataArray]) -> dict[str, float]:
    """The false easting and northing in metres. CF states them in the unit of the axes.

    Nothing is returned if that would put the raster off the map, since some writers use metres regardless.
    """
    origin = {}
    for key, coord in zip(("false_easting", "false_northing"), coords, strict=True):
        if key in mapping.attrs and (unit := _metres(coord) or 1) != 1:
            origin[key] = unit * float(np.ravel(mapping.attrs[key])[0])
            if abs(unit * float(coord.mean()) - origin[key]) > _FARTHEST:
                return {}
    return origin


def axis_factor(coord: xr.DataArray, crs: CRS | None) -> float:
    """The factor from the unit of a projected coordinate to that of its CRS."""
    if crs is None or not crs.is_projected or (metres := _metres(coord)) is None:
        return 1.0
    factor = metres / crs.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < 1e-4 else factor  # "feet" means the CRS's own kind of foot


def _metres(coord: xr.DataArray) -> float | None:
    """The length of a coordinate's unit, such as "km" or "100 km", or None if it is not a known length."""
    text = str(coord.attrs.get("units", "")).strip().lower()
    for pattern, metres in _METRES.items():
        if match := re.fullmatch(rf"(\d+\.?\d*)? *(?:{pattern})", text):
            return float(match[1] or 1) * metres
    return None
