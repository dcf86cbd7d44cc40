"""Read rasters from NetCDF files and DataArrays: the variable, its axes and the slices to use."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from gridinv.core.problems import InputError, Notes, listing
from gridinv.io.rasters.axes import ascending, complete_edges
from gridinv.io.rasters.nodata import PixelEncoding
from gridinv.io.rasters.raster import Raster, georeference, note_missing_crs, parse_crs
from gridinv.io.rasters.slices import labels, select
from gridinv.io.rasters.time_axis import is_time, steps_by_year
from gridinv.recipe.proxies import RasterSpec

_NAMES = {"x": ("lon", "longitude", "long", "x", "rlon"), "y": ("lat", "latitude", "y", "rlat")}
_UNITS = {"x": r"degrees?_?e", "y": r"degrees?_?n"}


@dataclass(frozen=True, eq=False)
class ArrayStore:
    """The pixels of a DataArray. A pixel is missing only if it is missing in every slice."""

    label: str
    array: xr.DataArray  # lazy, with y and x ascending
    axes: tuple[Hashable, Hashable]  # y, x
    pixel_encoding: PixelEncoding
    unpacked: bool  # whether xarray has applied the scale and offset already
    time: Hashable | None = None  # a dimension to average over, weighted by shares; all others are summed
    shares: tuple[float, ...] = ()

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        window = self.array.variable.isel(dict(zip(self.axes, (rows, columns), strict=True)))
        others = [dim for dim in window.dims if dim not in self.axes]
        total: np.ndarray | None = None
        for position in np.ndindex(*(window.sizes[dim] for dim in others)):
            index = dict(zip(others, position, strict=True))
            try:
                raw = window.isel(index).compute(scheduler="synchronous").transpose(*self.axes).to_numpy()
            except (OSError, RuntimeError) as error:
                raise _read_error(self.label, error) from None
            if self.unpacked:  # nodata values refer to the packed numbers
                raw = np.rint((raw.astype(float) - self.pixel_encoding.offset) / self.pixel_encoding.scale)
            values = self.pixel_encoding.decode(raw.copy()).astype(float)
            if self.time is not None:
                values *= self.shares[index[self.time]]
            if total is not None:
                values = np.where(np.isnan(values), total, values + np.where(np.isnan(total), 0, total))
            total = values
        assert total is not None
        return total


def _pixel_encoding(array: xr.DataArray, spec: RasterSpec) -> tuple[PixelEncoding, bool]:
    """The encoding of an array, and whether xarray has already applied its scale and offset.

    An array from rioxarray is not unpacked, and has the scale and offset in its attributes.
    """
    packing = {"scale_factor", "add_offset"}
    unpacked = bool(packing & set(array.encoding)) and "int" in str(array.encoding.get("dtype"))
    encoding = {key: value for key, value in array.encoding.items() if unpacked or isinstance(value, str)}
    attrs = {**encoding, **array.attrs}  # xarray ignores a nodata value that is written as text

    def numbers(*keys: str) -> list[float]:
        values = [value for key in keys for value in np.ravel(attrs.get(key, ()))]
        return pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").dropna().astype(float).tolist()

    def number(key: str, default: float) -> float:
        return next(iter(numbers(key)), default)

    scale, offset = number("scale_factor", 1.0), number("add_offset", 0.0)
    valid = numbers("valid_range")[:2] or [number("valid_min", -np.inf), number("valid_max", np.inf)]
    limit_types = [np.asarray(attrs.get(key, 0)).dtype for key in ("valid_range", "valid_min", "valid_max")]
    if unpacked and any(dtype.kind == "f" for dtype in limit_types):  # float limits refer to unpacked values
        valid = [round(bound, 0) for bound in (np.array(valid) - offset) / scale]
    nodata = numbers("_FillValue", "missing_value", "nodata", "nodata_value")
    limits = (min(valid), max(valid)) if len(valid) == 2 and np.isfinite(valid).any() else None
    return PixelEncoding(tuple(nodata), spec.nodata, scale, offset, limits, spec.classes), unpacked


def _read_error(label: str, error: BaseException | str) -> InputError:
    remedy = "If it is cut short, copy or download it again."
    return InputError(f"{label}: cannot be read as NetCDF ({error}). {remedy}")


#: The first bytes of the classic formats, and of HDF5.
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: Path) -> bool:
    """Whether a file starts with the signature of NetCDF or HDF5, whatever its name."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def open_netcdf(path: Path, label: str | None = None) -> xr.Dataset:
    """Open a file lazily, without decoding times. MEIC's flat layout is converted to (lat, lon)."""
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            dataset = xr.open_dataset(
                path.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
            )
    except (OSError, ValueError) as error:
        raise _read_error(label or path.name, error) from None
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    # The library silently pads a truncated classic file with zeros.
    if classic and (size := path.stat().st_size) < _minimum_size(dataset):
        raise _read_error(label or path.name, f"it has {size:,} bytes, too few for its variables")
    is_flat = {"z", "x_range", "y_range", "dimension"} <= set(dataset.variables)
    return _unflatten(dataset) if is_flat else dataset


def _minimum_size(dataset: xr.Dataset) -> int:
    """A lower limit, in bytes, for the header and data of a classic NetCDF file."""
    variables = dataset.variables.values()
    size = 32 + 12 * len(dataset.sizes) + 32 * len(variables)
    for attrs in (dataset.attrs, *(variable.attrs for variable in variables)):
        size += sum(12 + len(key) + (len(v) if isinstance(v, str) else 4) for key, v in attrs.items())
    return size + sum(v.size * np.dtype(v.encoding.get("dtype", "S1")).itemsize for v in variables)


def _unflatten(flat: xr.Dataset) -> xr.Dataset:
    """Reshape MEIC's 1-D variable z, which is stored from north to south, to (lat, lon)."""
    columns, rows = (int(size) for size in flat["dimension"].to_numpy())
    coords = {}
    for name, axis, count, index in (("lon", "x_range", columns, 0), ("lat", "y_range", rows, 1)):
        low, high = flat[axis].to_numpy().astype(float)
        step = float(flat["spacing"][index]) if "spacing" in flat else (high - low) / count
        to_edges = round((high - low) / step) == count  # otherwise the range ends at the outer centres
        coords[name] = low + step * (np.arange(count) + 0.5 * to_edges)
    plane = flat["z"].to_numpy().reshape(rows, columns)[::-1]
    return xr.Dataset({"z": (("lat", "lon"), plane, flat["z"].attrs)}, coords, flat.attrs)


def find_axis(array: xr.DataArray, axis: str) -> Hashable | None:
    """The name of the one-dimensional coordinate for the axis "x" or "y", or None."""
    for name, coord in array.coords.items():
        if coord.ndim == 1 and (
            str(name).lower() in _NAMES[axis]
            or str(coord.attrs.get("axis", "")).lower() == axis
            or re.match(_UNITS[axis], str(coord.attrs.get("units", "")).lower())
        ):
            return name
    return None


def gridded_variables(dataset: xr.Dataset, label: str) -> dict[str, xr.DataArray]:
    """The numeric variables that have x and y axes, each with its grid mapping as a coordinate."""
    # Some writers store lon and lat as plain variables, on dimensions of other names.
    axes = sum(_NAMES.values(), ())
    lon_lat = [name for name, v in dataset.data_vars.items() if v.ndim == 1 and str(name).lower() in axes]
    dataset, arrays = dataset.set_coords(lon_lat), {}
    for name, array in dataset.data_vars.items():
        if find_axis(array, "x") and find_axis(array, "y") and array.dtype.kind in "fiub":
            mappings = array.attrs.get("grid_mapping"), "crs", "spatial_ref"
            present = {key: dataset.variables[key] for key in mappings if key in dataset.variables}
            arrays[str(name)] = array.assign_coords({key: v for key, v in present.items() if v.ndim == 0})
    if not arrays:
        raise InputError(
            f"{label}: no variable has one-dimensional lon and lat (or x and y) coordinates. "
            "Add those coordinates, or save the data as GeoTIFF."
        )
    return arrays


def open_array(
    array: xr.DataArray, dataset: xr.Dataset | None, label: str, spec: RasterSpec, notes: Notes
) -> dict[int | None, Raster]:
    """A raster for each year of the array's time axis. The only key is None if it has no time axis."""
    names = find_axis(array, "y"), find_axis(array, "x")
    if names[0] is None or names[1] is None:
        raise InputError(f"{label}: needs one-dimensional coordinates named lon and lat, or x and y.")
    crs = _crs(array, spec, label)
    if crs is None and str(names[1]).lower() == "x":
        note_missing_crs(label, notes)
    chunks = dict(zip(array.dims, array.encoding.get("chunksizes") or (), strict=False))
    pixel_encoding, unpacked = _pixel_encoding(array, spec)
    axes = array[names[0]].dims[0], array[names[1]].dims[0]
    north_first = bool(array[names[0]][0] > array[names[0]][-1])

    edges = []
    for name, periodic in zip(names, (False, crs is None or crs.is_geographic), strict=True):
        array, axis_edges = ascending(array, dataset, name, periodic, label)
        edges.append(axis_edges * (1000 if array[name].attrs.get("units") == "km" and _in_metres(crs) else 1))
    y, x = complete_edges(edges, label, notes)

    array = select(array, dataset, spec, label)
    time = next((dim for dim in array.dims if dim not in (*axes, *spec.select) and is_time(array[dim])), None)
    if unselected := [d for d in array.dims if d not in (*axes, time, *spec.select) and array.sizes[d] > 1]:
        dim = unselected[0]
        raise InputError(
            f"{label}: has {array.sizes[dim]} slices along {dim} ({listing(labels(array, dim), 12)}). "
            f"Choose with select = {{ {dim} = ... }}; a list is summed."
        )
    geometry = georeference(label, crs, x, y)
    block = (int(chunks.get(axes[0], 1)), int(chunks.get(axes[1], 1)))
    likely_nodata = pixel_encoding.likely_nodata(array.encoding["dtype"] if unpacked else array.dtype)
    store = ArrayStore(label, array, axes, pixel_encoding, unpacked)
    raster = Raster(label, store, *geometry, block, north_first, likely_nodata=likely_nodata)
    if time is None:
        return {None: raster}
    years = steps_by_year(array[time], dataset, label, spec.kind != "count", notes)
    return {
        year: replace(raster, store=replace(store, array=array.isel({time: steps}), time=time, shares=shares))
        for year, (steps, shares) in years.items()
    }


def _in_metres(crs: CRS | None) -> bool:
    return crs is not None and crs.axis_info[0].unit_name == "metre"


def _crs(array: xr.DataArray, spec: RasterSpec, label: str) -> CRS | None:
    """The CRS from the recipe, or else from the array's grid mapping, or None."""
    if spec.crs:
        return parse_crs(spec.crs, label)
    import rioxarray  # noqa: F401  (registers the .rio accessor; it is slow to import, so only here)

    mapping = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    mapping = mapping or next((name for name in ("spatial_ref", "crs") if name in array.coords), None)
    crs = (array.rio.write_grid_mapping(mapping) if mapping else array).rio.crs
    return parse_crs(crs, label) if crs else None
