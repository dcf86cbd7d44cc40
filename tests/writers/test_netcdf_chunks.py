import time
from threading import Barrier, Lock
from types import SimpleNamespace

import dask
import netCDF4
import numpy as np
import pytest

from gridinv.writers import netcdf_chunks

pytestmark = pytest.mark.skipif(
    not netcdf_chunks.are_direct(), reason="h5py cannot be used beside this netCDF4"
)
THREADS = 4
PLANES = [("flux", step) for step in range(2 * THREADS)]


@pytest.fixture
def path(tmp_path):
    with netCDF4.Dataset(tmp_path / "planes.nc", "w") as file:
        for name, size in {"time": len(PLANES), "y": 1, "x": 2}.items():
            file.createDimension(name, size)
        file.createVariable("flux", "f4", ("time", "y", "x"), "zlib", shuffle=False, chunksizes=(1, 1, 2))
    with dask.config.set(num_workers=THREADS):
        yield tmp_path / "planes.nc"


def write_and_read(path):
    found = {}
    netcdf_chunks.write_planes(path, PLANES, lambda _, step: np.array([step, -step], "f4"))
    netcdf_chunks.read_planes(path, PLANES, lambda _, step, values: found.update({step: values.tolist()}))
    assert found == {step: [step, -step] for _, step in PLANES}


def test_only_one_thread_at_a_time_reads_or_writes_a_raw_chunk(path, monkeypatch):
    """The calls are watched from outside h5py, so the lock that its newer versions take hides nothing."""
    busy, overlaps = Lock(), []

    def watched(call):
        def slowly(*arguments):
            overlaps.append(busy.locked())
            with busy:
                time.sleep(0.02)
                return call(*arguments)

        return slowly

    def watched_variable(file, name):
        real = netcdf_chunks.h5py.Group.__getitem__(file, name).id
        calls = {call: watched(getattr(real, call)) for call in ("write_direct_chunk", "read_direct_chunk")}
        return SimpleNamespace(id=SimpleNamespace(**calls))

    monkeypatch.setattr(netcdf_chunks.h5py.File, "__getitem__", watched_variable)
    write_and_read(path)
    assert overlaps == [False] * 2 * len(PLANES)


def test_all_threads_compress_and_decompress_at_once(path, monkeypatch):
    barrier = Barrier(THREADS, timeout=20)

    def together(call):
        def after_the_others_arrive(*arguments):
            barrier.wait()
            return call(*arguments)

        return after_the_others_arrive

    calls = {name: together(getattr(netcdf_chunks.isal_zlib, name)) for name in ("compress", "decompress")}
    monkeypatch.setattr(netcdf_chunks, "isal_zlib", SimpleNamespace(**calls))
    write_and_read(path)
