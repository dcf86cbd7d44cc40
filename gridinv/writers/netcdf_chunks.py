"""The chunks of a NetCDF file, compressed and decompressed in threads.

The NetCDF library compresses in one thread only. This module exchanges the raw chunks with HDF5. ISA-L
deflates them and libdeflate inflates them, since each is the fastest at that for emission fields.

HDF5 is not thread-safe. h5py guards it with one lock, but before version 3.16 it does not take that lock for
raw chunks, so this module does. A separate lock would not exclude other threads that use h5py.
"""

import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import deflate
import netCDF4  # noqa: F401  (before h5py: see are_direct)
import numpy as np
from isal import isal_zlib

# isort: split
import h5py

from gridinv.core.netcdf_files import NetcdfFile, hdf5_lock, open_hdf5

#: The index of a chunk's first value.
Corner = tuple[int, ...]
#: A chunk, by the name of its variable and its corner.
Place = tuple[str, Corner]
#: The most deflated bytes, roughly, that a thread holds.
_GROUP_BYTES = 2**22


class DirectChunks:
    """The chunks of an open file's variables, which must be deflated and not shuffled.

    A chunk has its full shape, also at the end of an axis. None stands for a chunk of zeros. Chunks pass to
    and from HDF5 in groups, because threads that take turns at each chunk spend a fifth of the time waiting.
    """

    def __init__(self, file: Mapping[str, Any]) -> None:
        @cache
        def variable(name: str) -> _Variable:
            with hdf5_lock:
                found = file[name]
                size = int(np.prod(found.chunks)) * found.dtype.itemsize
                return _Variable(found.id, found.chunks, found.dtype, size, _zeros(size))

        self._variable = variable

    def write(self, chunks: Iterable[tuple[Place, np.ndarray | None]]) -> None:
        group, size = [], 0
        for (name, corner), values in chunks:
            variable = self._variable(name)
            group.append((variable.id, corner, chunk := variable.deflated(values)))
            if (size := size + len(chunk)) > _GROUP_BYTES:
                _write_group(group)
                group, size = [], 0
        _write_group(group)

    def read(self, places: Iterable[Place]) -> Iterator[np.ndarray | None]:
        left = iter(places)
        while group := self._read_group(left):
            yield from (variable.inflated(chunk) for variable, chunk in group)

    def _read_group(self, places: Iterator[Place]) -> list[tuple["_Variable", bytes]]:
        group, size = [], 0
        with hdf5_lock:
            for name, corner in places:
                variable = self._variable(name)
                group.append((variable, chunk := variable.id.read_direct_chunk(corner)[1]))
                if (size := size + len(chunk)) > _GROUP_BYTES:
                    break
        return group


def _write_group(group: list[tuple[Any, Corner, bytes]]) -> None:
    with hdf5_lock:
        for variable, corner, chunk in group:
            variable.write_direct_chunk(corner, chunk)


class _Variable(NamedTuple):
    id: Any  # HDF5's
    shape: tuple[int, ...]  # of a chunk
    dtype: np.dtype
    size: int  # the bytes of a chunk
    zeros: bytes  # a deflated chunk of zeros

    def deflated(self, values: np.ndarray | None) -> bytes:
        if values is None:
            return self.zeros
        return isal_zlib.compress(np.ascontiguousarray(values, self.dtype).data, 1)

    def inflated(self, chunk: bytes) -> np.ndarray | None:
        if chunk == self.zeros:
            return None
        try:
            return np.frombuffer(deflate.zlib_decompress(chunk, self.size), self.dtype).reshape(self.shape)
        except deflate.DeflateError:  # a damaged chunk, which the check of its mass then reports
            return np.full(self.shape, np.nan)


class LibraryChunks:
    """The same through the NetCDF library, which serves one thread at a time."""

    def __init__(self, file: NetcdfFile) -> None:
        file.set_auto_maskandscale(False)
        self._file = file

    def write(self, chunks: Iterable[tuple[Place, np.ndarray | None]]) -> None:
        for place, values in chunks:
            with hdf5_lock:
                variable, stored, within = self._place(*place)
                variable[stored] = 0 if values is None else values.reshape(variable.chunking())[within]

    def read(self, places: Iterable[Place]) -> Iterator[np.ndarray | None]:
        for place in places:
            with hdf5_lock:
                variable, stored, within = self._place(*place)
                values = np.zeros(variable.chunking(), variable.dtype)
                values[within] = variable[stored]
            yield values

    def _place(self, name: str, corner: Corner) -> tuple[Any, tuple[slice, ...], tuple[slice, ...]]:
        """A variable, the part of it that a chunk holds, and that part within the chunk."""
        variable = self._file[name]
        if variable.get_var_chunk_cache()[0]:  # otherwise chunks stay in memory until the file is closed
            variable.set_var_chunk_cache(size=0)
        sizes = np.minimum(variable.chunking(), np.subtract(variable.shape, corner)).tolist()
        stored = tuple(slice(start, start + size) for start, size in zip(corner, sizes, strict=True))
        return variable, stored, tuple(map(slice, sizes))


Chunks = DirectChunks | LibraryChunks


@contextmanager
def open_chunks(path: Path, mode: Literal["r", "r+"], library: bool = False) -> Iterator[Chunks]:
    """The chunks of a file. The NetCDF library serves if ``library`` is set, or if h5py cannot."""
    if library or not are_direct():
        with NetcdfFile(path, mode) as file:
            yield LibraryChunks(file)
    else:
        with open_hdf5(path, mode) as raw:
            yield DirectChunks(raw)


@cache
def _zeros(size: int) -> bytes:
    """So many bytes of zeros, deflated.

    An empty chunk is stored all the same. One that is left out reads as the fill value, which readers take
    for missing data even if it is 0.
    """
    return zlib.compress(bytes(size))


@cache
def are_direct() -> bool:
    """Whether h5py can read and write raw chunks, which this module needs.

    If the wheels of netCDF4 and h5py contain the same build of HDF5, they conflict, and only the package that
    is imported first works fully.
    """
    with hdf5_lock, h5py.File(io.BytesIO(), "w") as file:  # noqa: TID251
        try:
            file.create_dataset("probe", (1,), "u1", chunks=(1,)).id.write_direct_chunk((0,), b"0")
        except (RuntimeError, OSError):
            return False
    return True
