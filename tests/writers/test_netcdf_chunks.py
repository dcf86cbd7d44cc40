import time
from threading import Barrier, Lock
from types import SimpleNamespace

import dask
import netCDF4
import numpy as np
import pytest

from gridinv.core.parallel import in_threads
from gridinv.writers import netcdf_chunks

pytestmark = pytest.mark.skipif(
    not netcdf_chunks.are_direct(), reason="h5py cannot be used beside this netCDF4"
)
THREADS = 4
STEPS = range(2 * THREADS)


@pytest.fixture
def path(tmp_path):
    with netCDF4.Dataset(tmp_path / "planes.nc", "w") as file:
        for name, size in {"time": len(STEPS), "y": 1, "x": 2}.items():
            file.createDimension(name, size)
        file.createVariable("flux", "f4", ("time", "y", "x"), "zlib", shuffle=False, chunksizes=(1, 1, 2))
    with dask.config.set(num_workers=THREADS):
        yield tmp_path / "planes.nc"


def write_and_read(path):
    with netcdf_chunks.open_chunks(path, "r+") as chunks:
        list(
            in_threads(chunks.write, ([(("flux", (step, 0, 0)), np.array([step, -step]))] for step in STEPS))
        )
    with netcdf_chunks.open_chunks(path, "r") as chunks:
        found = list(
            in_threads(lambda step: next(chunks.read([("flux", (step, 0, 0))]))[0, 0].tolist(), STEPS)
        )
    assert found == [[step, -step] for step in STEPS]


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
        return SimpleNamespace(id=SimpleNamespace(**calls), chunks=(1, 1, 2), dtype=np.dtype("f4"))

    monkeypatch.setattr(netcdf_chunks.h5py.File, "__getitem__", watched_variable)
    write_and_read(path)
    assert overlaps == [False] * 2 * len(STEPS)


def test_all_threads_compress_and_decompress_at_once(path, monkeypatch):
    barrier = Barrier(THREADS, timeout=20)

    def together(call):
        def after_the_others_arrive(*arguments, **options):
            barrier.wait()
            return call(*arguments, **options)

        return after_the_others_arrive

    for module, name in ((netcdf_chunks.isal_zlib, "compress"), (netcdf_chunks.deflate, "zlib_decompress")):
        monkeypatch.setattr(module, name, together(getattr(module, name)))
    write_and_read(path)
