import errno

import dask
import numpy as np
import pytest

from gridinv.writers.models.daily_files import write_days
from tests.model_world import DAY, hourly, values, write


@pytest.mark.parametrize("format", ["cmaq", "wrfchem"])
def test_files_and_balances_do_not_depend_on_the_workers(tmp_path, format):
    sector, results = {"weekly": list(range(1, 8)), "hourly": list(range(24)), "vertical": [1, 2]}, []
    for workers in (1, 3):
        (folder := tmp_path / str(workers)).mkdir()
        with dask.config.set(num_workers=workers):
            out = write(folder, format, hourly(SO2=3), sector, days=[DAY, "2019-07-04"])
        fields = {path.name: values(path) for path in out.folder.glob("*2019*")}
        results.append((fields, (out.folder / "balance.csv").read_text()))
    assert len(fields) == (4 if format == "cmaq" else 4 * 24 + 1)
    np.testing.assert_equal(*results)


def test_an_error_in_a_thread_stops_the_later_days():
    defined, checked = [], []

    def fill(day):
        if day == 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        return []

    with dask.config.set(num_workers=2), pytest.raises(OSError, match="No space"):
        write_days(range(9), defined.append, fill, lambda day, _: checked.append(day))
    assert (defined, checked) == ([0, 1, 2], [0])
