import netCDF4
import numpy as np
import pytest

from gridinv.writers.models.netcdf_records import FORMAT, record_writer


def define(path, names, records):
    """Names, attributes and times of lengths that need padding, and attributes of every type."""
    file = netCDF4.Dataset(path, "w", format=FORMAT)
    file.set_fill_off()
    file.setncatts(
        {kind: np.ones(3, kind) for kind in ("i1", "i2", "i4", "f4", "f8")} | {"名": "京", "no": ""}
    )
    for name, size in {"time": None, "letter": 19, "y": 3, "x": 5}.items():
        file.createDimension(name, size)
    times = file.createVariable("Times", "S1", ("time", "letter"))
    for name in names:
        file.createVariable(name, "f4", ("time", "y", "x")).units = name
    times[:] = np.full((records, 19), b"t")
    return file


@pytest.mark.parametrize("records", [1, 4])
@pytest.mark.parametrize("names", [["CO"], ["NO", "PMOTHR", "E_PM_10"]])
def test_the_bytes_are_those_that_the_netcdf_library_writes(tmp_path, names, records):
    values = np.random.default_rng(0).random((len(names), records, 5, 3)).swapaxes(2, 3)
    with define(tmp_path / "library.nc", names, records) as file:
        for name, field in zip(names, values, strict=True):
            file[name][:] = field * 7
    define(tmp_path / "own.nc", names, records).close()
    with record_writer(tmp_path / "own.nc") as write:
        for variable, record in reversed(list(np.ndindex(len(names), records))):
            write(names[variable], record, values[variable, record], 7)
    assert (tmp_path / "own.nc").read_bytes() == (tmp_path / "library.nc").read_bytes()
