"""The planes of a NetCDF file, compressed and expanded in threads.

The NetCDF library deflates in one thread only. Here ISA-L does it, several times faster than zlib, and HDF5
takes and gives the chunks as they are.

HDF5 is not thread-safe. h5py guards it with one lock, but before version 3.16 it does not take that lock for
raw chunks, so this module does. A lock of our own would not keep out other threads that use h5py.
"""

import io
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import dask.threaded
import netCDF4  # noqa: F401  (before h5py: see are_direct)
import numpy as np
from dask.system import CPU_COUNT
from isal import isal_zlib

# isort: split
import h5py
from h5py._objects import phil as hdf5_lock

#: A variable's name, and a time step.
Plane = tuple[str, int]


def write_planes(path: Path, planes: Iterable[Plane], make: Callable[[str, int], np.ndarray]) -> None:
    """Fill float32 variables whose chunks are planes, deflated and not shuffled."""

    def write(variable: h5py.Dataset, name: str, step: int) -> None:
        chunk = isal_zlib.compress(make(name, step).data, 1)
        with hdf5_lock:
            variable.id.write_direct_chunk((step, 0, 0), chunk)

    _each(path, "r+", planes, write)


def read_planes(path: Path, planes: Iterable[Plane], take: Callable[[str, int, np.ndarray], None]) -> None:
    def read(variable: h5py.Dataset, name: str, step: int) -> None:
        with hdf5_lock:
            _, chunk = variable.id.read_direct_chunk((step, 0, 0))
        take(name, step, np.frombuffer(isal_zlib.decompress(chunk), "f4"))

    _each(path, "r", planes, read)


@cache
def are_direct() -> bool:
    """Whether this module can work. Where the wheels of netCDF4 and h5py hold one build of HDF5, they clash,
    and only the first to be imported is whole."""
    with hdf5_lock, h5py.File(io.BytesIO(), "w") as file:
        try:
            file.create_dataset("probe", (1,), "u1", chunks=(1,)).id.write_direct_chunk((0,), b"0")
        except (RuntimeError, OSError):
            return False
    return True


def _each(path: Path, mode: str, planes: Iterable[Plane], work: Callable[..., None]) -> None:
    """One file has one writer, so this runs in the client's threads even where there is a cluster."""
    # Through a Python file, a full disk is an OSError, and no handle is left open in HDF5.
    with path.open(f"{mode}b") as raw, h5py.File(raw, mode) as file:
        variable = cache(file.__getitem__)
        graph = {plane: (partial(work, variable(plane[0]), *plane),) for plane in planes}
        # The pool is closed first, so that after a fault no task is left with a closed file.
        with ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT) as pool:
            dask.threaded.get(graph, list(graph), pool=pool)
