"""Read rasters from NetCDF files and DataArrays: the variable, its axes and the slices to use."""

import re
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import NetCDF4DataStore

from gridinv.core.problems import InputError, Notes, listing
from gridinv.io.rasters.axes import ascending, complete_edges
from gridinv.io.rasters.grid_mapping import axis_factor, mapping_name, read_crs
from gridinv.io.rasters.nodata import PixelEncoding, widened
from gridinv.io.rasters.raster import Raster, georeference, note_missing_crs
from gridinv.io.rasters.slices import labels, select
from gridinv.io.rasters.time_axis import is_time, steps_by_year
from gridinv.recipe.proxies import RasterSpec

_NAMES = {"x": ("lon", "longitude", "long", "x", "rlon"), "y": ("lat", "latitude", "y", "rlat")}
_UNITS = {"x": r"degrees?_?e", "y": r"degrees?_?n"}
#: A file must not be closed while another thread reads it.
_FILE_LOCK = threading.Lock()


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
    stored: tuple[np.ndarray | None, ...] = (None, None)  # for y and x, as in Axis
    close: Callable[[], None] | None = None  # closes the file, which the next read opens again

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        spans, targets = [], []
        for span, stored in zip((rows, columns), self.stored, strict=True):
            numbers = np.arange(span.stop) if stored is None else stored
            spans.append(slice(*np.searchsorted(numbers, [span.start, span.stop]).tolist()))
            targets.append(numbers[spans[-1]] - span.start)
        shape = rows.stop - rows.start, columns.stop - columns.start
        if shape == (targets[0].size, targets[1].size):
            return self._read_stored(*spans)
        values = np.full(shape, np.nan)
        if targets[0].size and targets[1].size:
            values[np.ix_(*targets)] = self._read_stored(*spans)
        return values

    def release(self) -> None:
        """Close the file. Doing so after each window would discard its decompressed chunks."""
        if self.close is not None:
            with _FILE_LOCK:
                self.close()

    def _read_stored(self, rows: slice, columns: slice) -> np.ndarray:
        window = self.array.variable.isel(dict(zip(self.axes, (rows, columns), strict=True)))
        others = [dim for dim in window.dims if dim not in self.axes]
        total: np.ndarray | None = None
        for position in np.ndindex(*(window.sizes[dim] for dim in others)):
            index = dict(zip(others, position, strict=True))
            try:
                with _FILE_LOCK if self.close else nullcontext():
                    raw = window.isel(index).compute(scheduler="synchronous").transpose(*self.axes).to_numpy()
            except (OSError, RuntimeError) as error:
                raise _read_error(self.label, error) from None
            # Nodata values and valid ranges refer to the packed numbers.
            raw = self.pixel_encoding.pack(raw) if self.unpacked else _with_sign(raw, self.array.attrs).copy()
            values = self.pixel_encoding.decode(raw).astype(float)
            if self.time is not None:
                values *= self.shares[index[self.time]]
            if total is not None:
                values = np.where(np.isnan(values), total, values + np.where(np.isnan(total), 0, total))
            total = values
        assert total is not None
        return total


def _with_sign(numbers: np.ndarray, attrs: Mapping[Hashable, object]) -> np.ndarray:
    """Integers as the attribute _Unsigned declares them. Classic NetCDF has only signed types."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower())
    return numbers.astype(f"{kind}{numbers.itemsize}") if kind and numbers.dtype.kind in "iu" else numbers


def _pixel_encoding(array: xr.DataArray, spec: RasterSpec, from_file: bool) -> tuple[PixelEncoding, bool]:
    """The encoding of an array, and whether xarray has already unpacked it from integers.

    An array from rioxarray is not unpacked, and has the scale and offset in its attributes.
    """
    dtype = np.dtype(array.encoding.get("dtype", array.dtype))
    scaled = bool({"scale_factor", "add_offset"} & set(array.encoding))
    unpacked = scaled and dtype.kind in "iu"
    # xarray has applied the nodata values in the encoding, unless they are text or of the wrong sign.
    applied = () if "_Unsigned" in array.encoding else ("_FillValue", "missing_value")
    attrs = {
        key: v for key, v in array.encoding.items() if unpacked or key not in applied or isinstance(v, str)
    }
    attrs |= array.attrs

    def numbers(*keys: str) -> list[float]:
        arrays = [np.ravel(attrs.get(key, ())) for key in keys]
        values = [v for a in arrays for v in (_with_sign(a, attrs) if a.itemsize == dtype.itemsize else a)]
        return pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").dropna().astype(float).tolist()

    def number(key: str, default: float) -> float:
        return next(iter(numbers(key)), default)

    scale, offset = number("scale_factor", 1.0), number("add_offset", 0.0)
    nodata = numbers("_FillValue", "missing_value", "nodata", "nodata_value")
    # Without _FillValue, the library fills what was never written with a default. Bytes have none to spare.
    has_default = dtype.itemsize > 1 and not {"_FillValue", "_Unsigned"} & {*attrs, *array.encoding}
    if has_default and from_file and not np.isnan(spec.nodata or 0):
        nodata.append(float(netCDF4.default_fillvals.get(dtype.str[1:], np.nan)))
    valid = numbers("valid_range")[:2] or [number("valid_min", -np.inf), number("valid_max", np.inf)]
    limit_types = [np.asarray(attrs.get(key, 0)).dtype for key in ("valid_range", "valid_min", "valid_max")]
    if unpacked and any(kind.kind == "f" for kind in limit_types):  # float limits refer to unpacked values
        valid = [round(bound, 0) for bound in (np.array(valid) - offset) / scale]
    elif scaled and not unpacked:  # scaled floats cannot be restored exactly, so their limits are scaled too
        nodata, valid = ([value * scale + offset for value in values] for values in (nodata, valid))
        valid = list(widened(valid)) if (scale, offset) != (1, 0) else valid
        scale, offset = 1.0, 0.0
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
    with lazy_netcdf(path, label) as (dataset, close):
        dataset.set_close(close)
        return dataset


@contextmanager
def lazy_netcdf(path: Path, label: str | None = None) -> Iterator[tuple[xr.Dataset, Callable[[], None]]]:
    """A file's dataset, which opens the file again whenever it is read, and a function that closes it."""
    with ExitStack() as stack:
        try:
            store = stack.enter_context(NetCDF4DataStore.open(str(path.resolve())))
            with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
                dataset = xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
        except (OSError, ValueError) as error:
            raise _read_error(label or path.name, error) from None
        dataset.encoding["source"] = str(path.resolve())
        with path.open("rb") as file:
            classic = file.read(3) == b"CDF"
        # The library silently pads a truncated classic file with zeros.
        if classic and (size := path.stat().st_size) < _minimum_size(dataset):
            raise _read_error(label or path.name, f"it has {size:,} bytes, too few for its variables")
        is_flat = {"z", "x_range", "y_range", "dimension"} <= set(dataset.variables)
        yield _unflatten(dataset) if is_flat else dataset, store.close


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
            mappings = mapping_name(array), "crs", "spatial_ref"
            present = {key: dataset.variables[key] for key in mappings if key in dataset.variables}
            arrays[str(name)] = array.assign_coords({key: v for key, v in present.items() if v.ndim == 0})
    if not arrays:
        raise InputError(
            f"{label}: no variable has one-dimensional lon and lat (or x and y) coordinates. "
            "Add those coordinates, or save the data as GeoTIFF."
        )
    return arrays


def open_array(
    array: xr.DataArray,
    dataset: xr.Dataset | None,
    label: str,
    spec: RasterSpec,
    notes: Notes,
    close: Callable[[], None] | None = None,
) -> dict[int | None, Raster]:
    """A raster for each year of the array's time axis. The only key is None if it has no time axis."""
    names = find_axis(array, "y"), find_axis(array, "x")
    if names[0] is None or names[1] is None:
        raise InputError(f"{label}: needs one-dimensional coordinates named lon and lat, or x and y.")
    crs = read_crs(array, (names[1], names[0]), spec, label)
    if crs is None and str(names[1]).lower() == "x":
        note_missing_crs(label, notes)
    chunks = dict(zip(array.dims, array.encoding.get("chunksizes") or (), strict=False))
    pixel_encoding, unpacked = _pixel_encoding(array, spec, dataset is not None)
    axes = array[names[0]].dims[0], array[names[1]].dims[0]
    north_first = bool(array[names[0]][0] > array[names[0]][-1])

    edges, stored = [], []
    for name, periodic in zip(names, (False, crs is None or crs.is_geographic), strict=True):
        array, axis = ascending(array, dataset, name, periodic, label, notes)
        edges.append(axis.edges * axis_factor(array[name], crs))
        stored.append(axis.stored)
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
    store = ArrayStore(label, array, axes, pixel_encoding, unpacked, stored=tuple(stored), close=close)
    raster = Raster(
        label,
        store,
        *geometry,
        block,
        north_first,
        likely_nodata=likely_nodata,
        check_outlier=not pixel_encoding.is_trusted,
    )
    if time is None:
        return {None: raster}
    years = steps_by_year(array[time], dataset, label, spec.kind != "count", notes)
    return {
        year: replace(raster, store=replace(store, array=array.isel({time: steps}), time=time, shares=shares))
        for year, (steps, shares) in years.items()
    }
