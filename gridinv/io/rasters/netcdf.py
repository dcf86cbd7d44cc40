"""NetCDF files and DataArrays: find the variable, its axes and the slices that the recipe asks for."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from gridinv.core.problems import InputError, Notes, listing
from gridinv.io.rasters.axes import ascending, square_up
from gridinv.io.rasters.nodata import PixelEncoding
from gridinv.io.rasters.raster import Raster, georeference, note_missing_crs, parse_crs
from gridinv.io.rasters.slices import labels, select
from gridinv.io.rasters.time_axis import is_time, steps_by_year
from gridinv.recipe.proxies import RasterSpec

_NAMES = {"x": ("lon", "longitude", "long", "x", "rlon"), "y": ("lat", "latitude", "y", "rlat")}
_UNITS = {"x": r"degrees?_?e", "y": r"degrees?_?n"}


@dataclass(frozen=True, eq=False)
class ArrayStore:
    label: str
    array: xr.DataArray  # lazy, with y and x ascending
    axes: tuple[Hashable, Hashable]  # y, x
    pixel_encoding: PixelEncoding
    unpacked: bool  # whether xarray has applied the scale and offset already
    time: Hashable | None = None  # a dimension to average over, by the shares below; all others are summed
    time_shares: tuple[float, ...] = ()

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        window = self.array.variable.isel(dict(zip(self.axes, (rows, columns), strict=True)))
        others = [dim for dim in window.dims if dim not in self.axes]
        total: np.ndarray | None = None
        for at in np.ndindex(*(window.sizes[dim] for dim in others)):
            index = dict(zip(others, at, strict=True))
            try:
                raw = window.isel(index).compute(scheduler="synchronous").transpose(*self.axes).to_numpy()
            except (OSError, RuntimeError) as error:
                raise _damaged(self.label, error) from None
            if self.unpacked:  # marks are stated as stored
                raw = np.rint((raw.astype(float) - self.pixel_encoding.offset) / self.pixel_encoding.scale)
            values = self.pixel_encoding.decode(raw.copy()).astype(float)
            if self.time is not None:
                values *= self.time_shares[index[self.time]]
            if total is not None:
                values = np.where(np.isnan(values), total, values + np.where(np.isnan(total), 0, total))
            total = values
        assert total is not None
        return total


def _coding(array: xr.DataArray, spec: RasterSpec) -> tuple[PixelEncoding, bool]:
    """How an array is coded, and whether xarray has unpacked it. rioxarray leaves that to the attributes."""
    packing = {"scale_factor", "add_offset"}
    unpacked = bool(packing & set(array.encoding)) and "int" in str(array.encoding.get("dtype"))
    left = {key: value for key, value in array.encoding.items() if unpacked or isinstance(value, str)}
    stated = {**left, **array.attrs}  # xarray does not apply a mark that is written as text

    def numbers(*keys: str) -> list[float]:
        found = [value for key in keys for value in np.ravel(stated.get(key, ()))]
        return pd.to_numeric(pd.Series(found, dtype=object), errors="coerce").dropna().astype(float).tolist()

    scale, offset = (*numbers("scale_factor"), 1.0)[0], (*numbers("add_offset"), 0.0)[0]
    valid = numbers("valid_range")[:2] or [
        (*numbers("valid_min"), -np.inf)[0],
        (*numbers("valid_max"), np.inf)[0],
    ]
    in_values = any(
        np.asarray(stated.get(key, 0)).dtype.kind == "f" for key in ("valid_range", "valid_min", "valid_max")
    )
    if unpacked and in_values:
        valid = [round(bound, 0) for bound in (np.array(valid) - offset) / scale]
    marks = numbers("_FillValue", "missing_value", "nodata", "nodata_value")
    limits = (min(valid), max(valid)) if len(valid) == 2 and np.isfinite(valid).any() else None
    return PixelEncoding(tuple(marks), spec.nodata, scale, offset, limits, spec.classes), unpacked


def _damaged(label: str, error: BaseException) -> InputError:
    return InputError(
        f"{label}: cannot be read as NetCDF ({error}). If it is cut short, copy or download it again."
    )


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def open_netcdf(path: Path, label: str | None = None) -> xr.Dataset:
    """The file, lazily, with times left as numbers and MEIC's flat layout made a plane."""
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            dataset = xr.open_dataset(
                path.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
            )
    except (OSError, ValueError) as error:
        raise _damaged(label or path.name, error) from None
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    # The library pads a classic file that ends early with zeros, and says nothing.
    needed = sum(
        v.size * np.dtype(v.encoding.get("dtype", "S1")).itemsize for v in dataset.variables.values()
    )
    if classic and path.stat().st_size < needed + _header_bytes(dataset):
        raise _damaged(
            path.name, EOFError(f"it has {path.stat().st_size:,} bytes, too few for its variables")
        )
    return (
        _unflatten(dataset) if {"z", "x_range", "y_range", "dimension"} <= set(dataset.variables) else dataset
    )


def _header_bytes(dataset: xr.Dataset) -> int:
    """No classic header is shorter than this."""
    attributes = [dataset.attrs, *(variable.attrs for variable in dataset.variables.values())]
    texts = sum(
        12 + len(key) + (len(v) if isinstance(v, str) else 4) for a in attributes for key, v in a.items()
    )
    return 32 + 12 * len(dataset.sizes) + 32 * len(dataset.variables) + texts


def _unflatten(flat: xr.Dataset) -> xr.Dataset:
    columns, rows = (int(size) for size in flat["dimension"].to_numpy())
    coords = {}
    for name, axis, count, index in (("lon", "x_range", columns, 0), ("lat", "y_range", rows, 1)):
        low, high = flat[axis].to_numpy().astype(float)
        step = float(flat["spacing"][index]) if "spacing" in flat else (high - low) / count
        to_edges = (
            round((high - low) / step) == count
        )  # the range runs to the outer edges, or the outer centres
        coords[name] = low + step * (np.arange(count) + 0.5 * to_edges)
    plane = flat["z"].to_numpy().reshape(rows, columns)[::-1]
    return xr.Dataset({"z": (("lat", "lon"), plane, flat["z"].attrs)}, coords, flat.attrs)


def find_axis(array: xr.DataArray, axis: str) -> Hashable | None:
    """The one-dimensional coordinate that serves as "x" or "y"."""
    for name, coord in array.coords.items():
        if coord.ndim == 1 and (
            str(name).lower() in _NAMES[axis]
            or str(coord.attrs.get("axis", "")).lower() == axis
            or re.match(_UNITS[axis], str(coord.attrs.get("units", "")).lower())
        ):
            return name
    return None


def gridded_variables(dataset: xr.Dataset, label: str) -> dict[str, xr.DataArray]:
    """The numeric variables that lie on the x and y axes, each with its CRS."""
    # Some writers store lon and lat as plain variables, on dimensions of other names.
    axes = sum(_NAMES.values(), ())
    plain = [name for name, v in dataset.data_vars.items() if v.ndim == 1 and str(name).lower() in axes]
    dataset, arrays = dataset.set_coords(plain), {}
    for name, array in dataset.data_vars.items():
        if find_axis(array, "x") and find_axis(array, "y") and array.dtype.kind in "fiub":
            mappings = array.attrs.get("grid_mapping"), "crs", "spatial_ref"
            beside = {key: dataset.variables[key] for key in mappings if key in dataset.variables}
            arrays[str(name)] = array.assign_coords({key: v for key, v in beside.items() if v.ndim == 0})
    if not arrays:
        raise InputError(
            f"{label}: no variable lies on one-dimensional lon and lat (or x and y) coordinates. "
            "Add those coordinates, or save the layer as GeoTIFF."
        )
    return arrays


def open_array(
    array: xr.DataArray, dataset: xr.Dataset | None, label: str, spec: RasterSpec, notes: Notes
) -> dict[int | None, Raster]:
    """A raster for each year of the array's time axis, or one under None where it has none."""
    names = find_axis(array, "y"), find_axis(array, "x")
    if names[0] is None or names[1] is None:
        raise InputError(f"{label}: needs one-dimensional coordinates named lon and lat, or x and y.")
    crs = _crs(array, spec, label)
    if crs is None and str(names[1]).lower() == "x":
        note_missing_crs(label, notes)
    chunks = dict(zip(array.dims, array.encoding.get("chunksizes") or (), strict=False))
    pixel_encoding, unpacked = _coding(array, spec)
    axes = array[names[0]].dims[0], array[names[1]].dims[0]
    north_first = bool(array[names[0]][0] > array[names[0]][-1])

    edges = []
    for name, periodic in zip(names, (False, crs is None or crs.is_geographic), strict=True):
        array, axis_edges = ascending(array, dataset, name, periodic, label)
        edges.append(axis_edges * (1000 if array[name].attrs.get("units") == "km" and _in_metres(crs) else 1))
    y, x = square_up(edges, label, notes)

    array = select(array, dataset, spec, label)
    time = next((dim for dim in array.dims if dim not in (*axes, *spec.select) and is_time(array[dim])), None)
    if open_dims := [d for d in array.dims if d not in (*axes, time, *spec.select) and array.sizes[d] > 1]:
        dim = open_dims[0]
        raise InputError(
            f"{label}: has {array.sizes[dim]} layers along {dim} ({listing(labels(array, dim), 12)}). "
            f"Choose with select = {{ {dim} = ... }}; a list is summed."
        )
    place = georeference(label, crs, x, y)
    block = (int(chunks.get(axes[0], 1)), int(chunks.get(axes[1], 1)))
    suspects = pixel_encoding.suspects(array.encoding["dtype"] if unpacked else array.dtype)
    stores: dict[int | None, ArrayStore] = {None: ArrayStore(label, array, axes, pixel_encoding, unpacked)}
    if time is not None:
        years = steps_by_year(array[time], dataset, label, spec.kind != "count", notes)
        stores = {
            year: ArrayStore(label, array.isel({time: steps}), axes, pixel_encoding, unpacked, time, shares)
            for year, (steps, shares) in years.items()
        }
    return {
        year: Raster(label, store, *place, block=block, north_first=north_first, suspects=suspects)
        for year, store in stores.items()
    }


def _in_metres(crs: CRS | None) -> bool:
    return crs is not None and crs.axis_info[0].unit_name == "metre"


def _crs(array: xr.DataArray, spec: RasterSpec, label: str) -> CRS | None:
    if spec.crs:
        return parse_crs(spec.crs, label)
    import rioxarray  # noqa: F401  (registers the .rio accessor; it is slow to import, so only here)

    mapping = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    mapping = mapping or next((name for name in ("spatial_ref", "crs") if name in array.coords), None)
    stated = (array.rio.write_grid_mapping(mapping) if mapping else array).rio.crs
    return parse_crs(stated, label) if stated else None
