"""An inventory's time bounds, cell bounds, valid range and datum are read by the same rules as a proxy's."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.gridded.reading import read_inventory
from gridinv.gridded.selection import Selection
from tests.io.rasters.test_remedies import run_command, scaled_floats
from tests.io.rasters.test_storage import ARRAY, NORTH_FIRST, netcdf, tiff
from tests.world import write_tiff

STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def read(path, unit="kg/yr"):
    notes = Notes()
    return read_inventory([path], Selection(unit=unit), notes), " ".join(notes.warnings)


def steps(folder, times, spans=None, units="days since 2019-01-01", calendar="standard"):
    """10 units in each step."""
    data = xr.concat([ARRAY] * len(times), "time").to_dataset()
    attributes = {"units": units, "calendar": calendar} if units else {}
    if spans is not None:
        data["time_bnds"], attributes["bounds"] = (("time", "bnds"), np.array(spans, float)), "time_bnds"
    data = data.assign_coords(time=("time", np.array(times, float), attributes))
    data["lon"].attrs["units"], data["lat"].attrs["units"] = "degrees_east", "degrees_north"
    return netcdf(folder, data, unlimited_dims=["time"])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(
    ("spans", "days"),
    [
        (np.c_[STARTS[:-1], STARTS[1:] - 1], 365),
        (np.c_[STARTS[:-1], STARTS[1:] - 1 / 24], 365),
        ([(0, 364)], 365),
        ([(0, 30)], 31),
        ([(0, 9), (10, 19), (20, 30)], 31),
        ([(0, 30), (30, 58)], 58),
        ([(0, 10)], 10),
        ([(29, 30)], 1),
    ],
)
def test_time_bounds_may_include_their_last_day(tmp_path, spans, days, calendar):
    path = steps(tmp_path, np.mean(spans, axis=1), spans, calendar=calendar)
    assert read(path, "kg/s")[0].kg.sum() == approx(10 * 86400 * days)


@pytest.mark.parametrize(
    ("cause", "axis"),
    [
        ("neither a year nor a month", ([15, 45], [(15, 15), (45, 45)])),
        ("several steps in a month", ([5, 15, 35, 45],)),
        ("have no dates", ([1, 2], None, None)),
        ("time unit", ([0, 1], None, "months since 2019-01-01")),
    ],
)
def test_the_command_for_a_faulty_time_axis_works(tmp_path, cause, axis):
    with pytest.raises(InputError, match=cause) as error:
        read(steps(tmp_path, *axis), "kg/s")
    mended = run_command(str(error.value), tmp_path, FILE="p.nc")
    assert read(mended, "kg/s")[0].kg.sum() == approx(10 * 86400 * (31 + 28))


def test_cell_bounds_that_do_not_hold_their_centres_are_ignored_with_a_warning(tmp_path):
    data = ARRAY.to_dataset().assign(edges=(("lon", "side"), [[10, 12], [12, 14]]))
    data["lon"] = data["lon"].assign_attrs(bounds="edges")
    field, warnings = read(netcdf(tmp_path, data))
    assert field.grid.x_edges == approx([100, 100.1, 100.2]) and "does not lie inside edges" in warnings


def test_a_value_outside_a_tagged_range_is_warned_of(tmp_path):
    with rasterio.open(path := tiff(tmp_path), "r+") as file:
        file.update_tags(1, valid_max="3")
    field, warning = read(path)
    assert field.kg.sum() == approx(10) and "such as 4 lie outside the valid range" in warning
    field, warning = read(run_command(warning, tmp_path, FILE="p.tif", FLAG="4"))
    assert field.kg.sum() == approx(6) and "valid range" not in warning


def test_a_range_in_physical_units_is_warned_of(tmp_path):
    field, warning = read(scaled_floats(tmp_path))
    assert field.kg.sum() == approx(3) and "masks 2 of the 4 pixels" in warning
    assert read(run_command(warning, tmp_path, FILE="p.nc"))[0].kg.sum() == approx(10)


@pytest.mark.parametrize(
    ("crs", "x", "y", "step"),
    [("EPSG:4301", 135.5, 34.7, 0.01), ("EPSG:4807", 1, 52, 0.01), ("EPSG:27700", 53e4, 18e4, 1000)],
    ids=["Tokyo", "Paris, in grads", "British National Grid"],
)
def test_an_inventory_in_another_datum_is_shifted_to_wgs84(tmp_path, crs, x, y, step):
    field, warnings = read(write_tiff(tmp_path / "p.tif", NORTH_FIRST, x, y, step, crs))
    corner = field.grid.to_lonlat(field.grid.x_edges[:1], field.grid.y_edges[-1:])
    assert np.ravel(corner) == approx(
        Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y), abs=1e-5
    )
    assert field.kg.sum() == approx(10) and "datum" not in warnings
