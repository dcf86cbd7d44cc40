import re

import pytest

from gridinv import InputError
from tests.model_world import hourly, planned


def test_longitude_and_latitude_may_have_unequal_steps():
    assert planned(hourly(X=1), {"resolution": [0.25, 0.5]}).grids["g"].grid.shape == (2, 8)


@pytest.mark.parametrize(("formats", "idle"), [(["netcdf"], ["days", "replace"]), (["CMAQ"], ["replace"])])
def test_keys_that_no_format_of_the_grid_reads_are_warned_of(formats, idle):
    grid = {"resolution": 1, "formats": formats, "days": "2019-07-01", "replace": False}
    said = " ".join(planned(hourly(X=1), grid).context.notes.warnings)
    assert re.findall(r"none of its formats uses (\w+)", said) == idle


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({}, "needs one of resolution, geos_chem, wrf and griddesc"),
        ({"resolution": 1, "wrf": "a"}, "it has resolution and wrf"),
        ({"wrf": "a", "bounds": [1, 2, 3, 4]}, "bounds, which goes with resolution or geos_chem"),
        ({"wrf": "absent.nc"}, "absent.nc: no such file"),
        ({"griddesc": "."}, "is a folder"),
        ({"resolution": 1, "days": ["2019-07-02", "2019-07-01"]}, "first day and then the last"),
        ({"resolution": 1, "days": [20190701, 20190702]}, "as in .2019-07-01"),
        ({"resolution": 1, "layer_tops": [0, 50]}, "without the 0"),
    ],
)
def test_a_grid_that_is_not_one_thing_is_refused(tmp_path, monkeypatch, grid, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"grids.g.*{words}"):
        planned(hourly(X=1), grid)
