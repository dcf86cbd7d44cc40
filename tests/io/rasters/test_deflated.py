import netCDF4
import numpy as np
import pytest

from gridinv.io.rasters.deflated import DeflatedStore
from gridinv.io.rasters.netcdf import lazy_netcdf

VALUES = np.random.default_rng(0).integers(1, 30_000, (3, 7, 11))
KEYS = [
    np.s_[:],
    np.s_[1],
    np.s_[2, ::-1],
    np.s_[1:, 2:6, 9:],
    np.s_[0, 6, 10],
    np.s_[:, 5:1:-2, [7, 1, 2]],
    np.s_[:, 3:3],
]


def write(path, dtype="f4", written=np.s_[:], **storage):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip("tyx", VALUES.shape, strict=True):
            file.createDimension(name, size)
        options = {"zlib": True, "chunksizes": (1, 4, 5), "fill_value": -9} | storage
        file.createVariable("v", dtype, tuple("tyx"), **options)[written] = VALUES[written]
    return path


@pytest.mark.parametrize(
    ("keys", "is_direct"),
    [
        ({}, True),
        ({"shuffle": False}, True),
        ({"dtype": "i2"}, True),
        ({"dtype": ">f8", "endian": "big"}, True),
        ({"chunksizes": (2, 4, 5)}, False),
        ({"fletcher32": True}, False),
        ({"written": np.s_[0]}, False),
    ],
)
def test_any_part_of_a_variable_equals_what_the_library_reads(tmp_path, keys, is_direct):
    path = write(tmp_path / "a.nc", **keys)
    with netCDF4.Dataset(path) as file:
        expected = file["v"][:].astype(float).filled(np.nan)
    with lazy_netcdf(path, None, DeflatedStore) as (dataset, _):
        assert dataset["v"].encoding.get("thread_safe", False) == is_direct
        for key in KEYS:
            np.testing.assert_array_equal(dataset["v"][key], expected[key])


def test_a_damaged_chunk_is_an_error(tmp_path):
    path = write(tmp_path / "a.nc")
    with lazy_netcdf(path, None, DeflatedStore) as (dataset, _):
        path.write_bytes(path.read_bytes()[:-40] + bytes(40))
        with pytest.raises(OSError, match="a chunk is damaged"):
            dataset["v"].to_numpy()
