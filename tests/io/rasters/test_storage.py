"""One raster, stored in every way: 1 and 2 in the south, 3 and 4 in the north."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import shapely
import xarray as xr
from pytest import approx
from rasterio import Affine

from gridinv import Grid, InputError
from gridinv.io.rasters import Raster
from tests.world import Placed, regions, totals, write_tiff

NORTH_FIRST = np.array([[3.0, 4], [1, 2]])
ARRAY = xr.DataArray(NORTH_FIRST[::-1], {"lat": [20.05, 20.15], "lon": [100.05, 100.15]}, name="people")


def place(raster, west=100, **keys):
    bounds = (west, 20, west + 0.2, 20.2)
    proxy = {"p": {"raster": raster, "kind": "count", **keys}}
    return Placed(totals(A=100), regions(A=shapely.box(*bounds)), proxy, Grid.from_bounds(bounds, 0.1))


def tiff(folder, values=NORTH_FIRST, name="p.tif", **profile):
    return write_tiff(folder / name, values, north=20.2, step=0.1, **profile)


def netcdf(folder, data, **options):
    data.to_netcdf(folder / "p.nc", **options)
    return folder / "p.nc"


def scaled_tiff(folder):
    with rasterio.open(tiff(folder, ((NORTH_FIRST - 5) * 4).astype("int16")), "r+") as file:
        file.scales, file.offsets = [0.25], [5]
    return folder / "p.tif"


def meic(folder):
    flat = {
        "z": ("xysize", NORTH_FIRST.ravel()),
        "dimension": ("side", [2, 2]),
        "spacing": ("side", [0.1, 0.1]),
    }
    return netcdf(
        folder, xr.Dataset({**flat, "x_range": ("side", [100, 100.2]), "y_range": ("side", [20, 20.2])})
    )


def ascii_grid(folder, origin):
    (folder / "p.asc").write_text(f"ncols 2\r\nnrows 2\r\n{origin}\r\ncellsize 0.1\r\n3 4\r\n1 2\r\n")
    return folder / "p.asc"


FORMS = {
    "GeoTIFF": tiff,
    "south-up GeoTIFF": lambda at: tiff(at, NORTH_FIRST[::-1], transform=Affine(0.1, 0, 100, 0, 0.1, 20)),
    "GeoTIFF of bytes": lambda at: tiff(at, NORTH_FIRST.astype("uint8")),
    "GeoTIFF with no CRS": lambda at: tiff(at, crs=None),
    "GeoTIFF in CGCS2000": lambda at: tiff(at, crs="EPSG:4490"),
    "GeoTIFF with scale and offset": scaled_tiff,
    "Chinese file name": lambda at: tiff(at, name="人口 2020.tif"),
    "ASCII grid by corner": lambda at: ascii_grid(at, "xllcorner 100\r\nyllcorner 20"),
    "ASCII grid by centre": lambda at: ascii_grid(at, "xllcenter 100.05\r\nyllcenter 20.05"),
    "NetCDF": lambda at: netcdf(at, ARRAY),
    "classic NetCDF": lambda at: netcdf(at, ARRAY, format="NETCDF3_CLASSIC"),
    "north-first NetCDF": lambda at: netcdf(at, ARRAY[::-1]),
    "east-first NetCDF": lambda at: netcdf(at, ARRAY[:, ::-1]),
    "NetCDF as (x, y)": lambda at: netcdf(at, ARRAY.T.rename(lon="x", lat="y")),
    "float32 coordinates": lambda at: netcdf(
        at, ARRAY.assign_coords({k: ARRAY[k].astype("f4") for k in ARRAY.dims})
    ),
    "packed NetCDF": lambda at: netcdf(
        at,
        ARRAY,
        encoding={"people": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 9, "_FillValue": -99}},
    ),
    "one time step": lambda at: netcdf(at, ARRAY.expand_dims(time=[np.datetime64("2019-07-01")])),
    "several years": lambda at: netcdf(
        at, xr.concat([ARRAY**2, ARRAY], "year").assign_coords(year=[2010, 2019])
    ),
    "MEIC's flat layout": meic,
    "DataArray in dask": lambda _: ARRAY.chunk(1),
}


@pytest.mark.parametrize("form", FORMS)
def test_storage_changes_nothing(tmp_path, form):
    assert place(FORMS[form](tmp_path)).cells == approx([10, 20, 30, 40], rel=1e-9)


def test_longitudes_from_0_to_360_serve_a_region_in_the_west(tmp_path):
    path = netcdf(tmp_path, ARRAY.assign_coords(lon=[260.05, 260.15]))
    assert place(path, west=-100).cells == approx([10, 20, 30, 40])


def test_nodata_counts_as_nothing_if_declared_and_is_an_error_if_not(tmp_path):
    values, expected = np.array([[0, -99999.0], [1, 3]]), approx([25, 75, 0, 0])
    assert place(tiff(tmp_path, values, nodata=-99999)).cells == expected
    assert place(tiff(tmp_path, values), nodata=-99999).cells == expected
    with pytest.raises(InputError, match=r"p.tif: the pixel at \(100.15, 20.15\).*nodata = -99999"):
        place(tiff(tmp_path, values))


@pytest.mark.parametrize(
    ("mark", "dtype"), [(65535, "uint16"), (3.4e38, "float32"), (-3.4028235e38, "float32")]
)
def test_the_usual_marks_for_nodata_are_never_summed(tmp_path, mark, dtype):
    path = tiff(tmp_path, np.array([[0, mark], [1, 3]], dtype=dtype))
    with pytest.raises(InputError, match="looks like a nodata value"):
        place(path)
    assert place(path, nodata=mark).cells == approx([25, 75, 0, 0])


def test_small_negative_noise_counts_as_zero_with_a_warning(tmp_path):
    placed = place(tiff(tmp_path, np.array([[0, -0.2], [1, 3]])))
    assert placed.cells == approx([25, 75, 0, 0])
    assert placed.warned("negative values, down to -0.2")


def test_a_mask_hides_its_pixels(tmp_path):
    with rasterio.open(tiff(tmp_path), "r+") as file:
        file.write_mask(np.array([[True, False], [True, False]]))
    assert place(tmp_path / "p.tif").cells == approx([25, 0, 75, 0])


def test_many_layers_need_a_choice(tmp_path):
    cases = [
        (tiff(tmp_path, np.array([NORTH_FIRST**2, NORTH_FIRST])), "2 band.*band = N", {"band": 2}),
        (
            xr.concat([ARRAY**2, ARRAY], "age").assign_coords(age=["young", "all"]),
            "select =",
            {"select": {"age": "all"}},
        ),
        (
            netcdf(tmp_path, xr.Dataset({"gdp": ARRAY**2, "people": ARRAY})),
            "variable =",
            {"variable": "people"},
        ),
    ]
    for raster, remedy, keys in cases:
        with pytest.raises(InputError, match=remedy):
            place(raster)
        assert place(raster, **keys).cells == approx([10, 20, 30, 40])


def test_metres_with_no_crs_are_refused(tmp_path):
    with pytest.raises(InputError, match="not degrees.*crs ="):
        place(write_tiff(tmp_path / "p.tif", NORTH_FIRST, 4e5, 2e6, 1000, crs=None))


@pytest.mark.parametrize("keep", [0, 0.02, 0.5, 0.9])
@pytest.mark.parametrize("form", ["GTiff", "deflate", "AAIGrid", "NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_raster_is_refused(tmp_path, form, keep):
    values, centres = np.random.default_rng(0).random((100, 100)), 0.001 + 0.002 * np.arange(100)
    if form.startswith("NETCDF"):
        path = netcdf(
            tmp_path, xr.DataArray(values, {"lat": 20 + centres, "lon": 100 + centres}, name="v"), format=form
        )
    else:
        profile = {"compress": form} if form == "deflate" else {"driver": form}
        path = write_tiff(tmp_path / "p.img", values, north=20.2, step=0.002, **profile)
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
        place(path)


def test_a_global_raster_is_read_only_where_the_regions_are(tmp_path, monkeypatch):
    profile = {"count": 1, "dtype": "uint8", "crs": "EPSG:4326", "tiled": True, "sparse_ok": True}
    with rasterio.open(
        tmp_path / "p.tif",
        "w",
        "GTiff",
        36000,
        18000,
        transform=Affine(0.01, 0, -180, 0, -0.01, 90),
        **profile,
    ):
        pass
    sizes, read = [], Raster.read

    def counted(raster, rows, columns):
        sizes.append((rows.stop - rows.start) * (columns.stop - columns.start))
        return read(raster, rows, columns)

    monkeypatch.setattr(Raster, "read", counted)
    place(tmp_path / "p.tif")
    assert 20 * 20 <= sum(sizes) <= 22 * 22


STORED = ARRAY.copy(data=[[10, 30], [0, 32767]]).astype("int16")


@pytest.mark.parametrize(
    ("attributes", "keys"),
    [
        ({"scale_factor": 0.1}, {"nodata": 32767}),
        ({"scale_factor": 0.1}, {"nodata": 3276.7}),
        ({"scale_factor": 0.1, "valid_range": np.array([0, 100], "int16")}, {}),
        ({"valid_max": 100}, {}),
        ({"missing_value": "32767"}, {}),
    ],
)
def test_netcdfs_marks_and_ranges_refer_to_the_stored_numbers(tmp_path, attributes, keys):
    path = netcdf(tmp_path, STORED)
    with netCDF4.Dataset(path, "a") as file:
        file["people"].setncatts(attributes)
    assert place(path, **keys).cells == approx([25, 75, 0, 0])


@pytest.mark.parametrize(("mark", "dtype"), [(65535, "float32"), (65535, "int32"), (2**31 - 1, "float32")])
def test_a_mark_is_known_after_a_change_of_type(tmp_path, mark, dtype):
    path = tiff(tmp_path, np.array([[0, mark], [1, 3]], dtype=dtype), nodata=0)
    with pytest.raises(InputError, match="looks like a nodata value"):
        place(path)
    assert place(path, nodata=mark).cells == approx([25, 75, 0, 0])


def test_an_array_from_rioxarray_is_scaled_as_its_file_is(tmp_path):
    with rioxarray.open_rasterio(scaled_tiff(tmp_path)) as array:
        assert place(array).cells == approx([10, 20, 30, 40])


@pytest.mark.parametrize("time", [pd.date_range("2019-01-01", periods=12, freq="MS"), range(201901, 201913)])
def test_classes_are_looked_up_before_the_months_are_averaged(time):
    codes = xr.concat([ARRAY.copy(data=[[12, 14], [0, 0]])] * 12, pd.Index(time, name="time"))
    cells = place(codes, kind=None, classes={"12": 3, "14": 1}).cells
    assert cells == approx([75, 25, 0, 0])


def test_select_takes_a_year_of_a_dated_axis():
    years = xr.concat([ARRAY, ARRAY**2], pd.Index(pd.to_datetime(["2010-01-01", "2019-01-01"]), name="time"))
    assert place(years, select={"time": 2010}).cells == approx([10, 20, 30, 40])


def bounded(folder, arrays, spans):
    """Steps that are dated at their ends, as many models write them. Day 0 is 1 January 2019."""
    dataset = xr.concat(arrays, "time").to_dataset().assign(time_bnds=(("time", "bnds"), spans))
    attributes = {"units": "days since 2019-01-01", "bounds": "time_bnds"}
    return netcdf(folder, dataset.assign_coords(time=("time", [end for _, end in spans], attributes)))


@pytest.mark.parametrize("keys", [{}, {"select": {"time": 2019}}])
def test_a_step_that_is_dated_at_its_end_belongs_to_the_year_of_its_bounds(tmp_path, keys):
    path = bounded(tmp_path, [ARRAY**2, ARRAY], [(-365, 0), (0, 365)])
    assert place(path, **keys).cells == approx([10, 20, 30, 40])


def test_a_single_month_stands_for_the_year_with_a_warning(tmp_path):
    assert place(bounded(tmp_path, [ARRAY], [(31, 59)])).warned("fewer than 12 months of 2019 (1)")


@pytest.mark.parametrize("span", [(-3287, 0), (0, 0), (0, 90)])
def test_a_proxy_may_have_time_bounds_of_any_length(tmp_path, span):
    assert place(bounded(tmp_path, [ARRAY], [span])).cells == approx([10, 20, 30, 40])


def test_numbers_that_are_no_dates_are_not_taken_for_years():
    days = xr.concat([ARRAY, ARRAY**2], pd.Index([43466, 43467], name="time"))
    with pytest.raises(InputError, match="has 2 slices along time"):
        place(days)


def test_select_tells_carbon_monoxide_from_cobalt():
    both = xr.concat([ARRAY, ARRAY**2], pd.Index(["CO", "Co"], name="species"))
    assert place(both, select={"species": "CO"}).cells == approx([10, 20, 30, 40])
