"""The record of a raster says what rasterio and netCDF4 say of the file, with or without the cache."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from gridinv import Grid, InputError
from gridinv.core.problems import Notes
from gridinv.inputs.proxies.catalogue import Proxies
from gridinv.inputs.regions import read_regions
from gridinv.io.checksums import InputFiles
from gridinv.io.rasters import Raster
from gridinv.recipe.proxies import RasterSpec
from gridinv.recipe.schema import RegionsSpec
from gridinv.weights import calculator
from gridinv.weights.cache import Cache
from tests.io.rasters.test_storage import ARRAY, netcdf, tiff
from tests.io.test_sidecars import write_arcinfo
from tests.world import regions, span


def records(years=(2019,), cache=None, **sections):
    """The facts of each raster that is opened for the proxy "p", by section and label."""
    files, notes = InputFiles(), Notes()
    boundaries = read_regions(RegionsSpec(path=regions(A=span(0, 1))), files, notes)
    specs = {name: RasterSpec(**{"kind": "count", **keys}) for name, keys in sections.items()}
    weights = calculator.WeightCalculator(boundaries, [Grid.from_bounds((100, 20, 101, 21), 1)], notes, cache)
    proxies = Proxies(specs, boundaries, files, notes)
    for year in years:
        weights.weights(proxies.for_year("p", year))
    facts = {(r.section, r.label): dict(r.items()) for r in files.readings if r.section.startswith("proxy")}
    assert len(facts) == sum(r.section.startswith("proxy") for r in files.readings)
    return facts


@pytest.mark.parametrize("tile_pixels", [4, 2**21])
def test_a_geotiff_is_recorded_as_rasterio_reads_it(tmp_path, monkeypatch, tile_pixels):
    monkeypatch.setattr(calculator, "TILE_PIXELS", tile_pixels)
    values = np.random.default_rng(0).integers(5, 900, (2, 2, 9)).astype("int16")
    values[1, :, :4] = -1
    with rasterio.open(path := tiff(tmp_path, values, nodata=-1), "r+") as file:
        file.scales, file.offsets = [1, 0.5], [0, 2]
    with rasterio.open(path) as file:
        valid = file.read(2, masked=True) * file.scales[1] + file.offsets[1]
        expected = {
            "band": f"2 of {file.count}",
            "CRS": f"{file.crs} (WGS 84), from the file",
            "pixels": f"{file.width} columns × {file.height} rows, each {file.res[0]} × {file.res[1]} degree",
            "kind": "count",
            "nodata": f"{file.nodata:g}, from the file; 3, from the recipe",
            "scale": "0.5, with offset 2",
            "range": f"{valid.min():g} to {valid.max():g}",
            "year 2019": "p.tif",
        }
    assert records(p={"raster": path, "band": 2, "nodata": 3}) == {('proxy "p"', "p.tif"): expected}


def test_a_netcdf_file_is_recorded_as_netcdf4_reads_it(tmp_path):
    years = xr.concat([ARRAY, 3 * ARRAY, 9 * ARRAY], pd.Index([2010, 2015, 2020], name="year"))
    ages = xr.concat([2 * years, years], pd.Index(["all", "young"], name="age"))
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -99}
    path = netcdf(
        tmp_path, ages.assign_attrs(valid_range=np.array([0, 60], "i2")), encoding={"people": packing}
    )
    with netCDF4.Dataset(path) as file:
        valid = file["people"][1, 1:]
    (facts,) = records((2019, 2014), p={"raster": path, "select": {"age": "young"}}).values()
    assert list(facts.items()) == [
        ("variable", "people"),
        ("selected", "age = young"),
        ("CRS", "longitude and latitude, assumed"),
        ("pixels", "2 columns × 2 rows, each 0.1 × 0.1 degree"),
        ("kind", "count"),
        ("nodata", "-99, from the file's _FillValue; valid range 0 to 60 of stored values, from the file"),
        ("scale", "0.5, with offset 0"),
        ("range", f"{valid.min():g} to {valid.max():g}"),
        ("year 2014", "p.nc, time step 2 of 3 (2015)"),
        ("year 2019", "p.nc, time step 3 of 3 (2020)"),
    ]


@pytest.mark.parametrize(
    ("fill", "text"), [(np.nan, "nan, from the file's _FillValue"), (None, "9.96921e+36, NetCDF's default")]
)
def test_the_fill_value_of_floats_is_recorded_with_its_origin(tmp_path, fill, text):
    (facts,) = records(
        p={"raster": netcdf(tmp_path, ARRAY, encoding={"people": {"_FillValue": fill}})}
    ).values()
    assert facts["nodata"].startswith(text)


def test_the_record_is_the_same_from_the_cache_and_has_each_file_once(tmp_path, monkeypatch):
    for year in (2010, 2020, 2030):
        tiff(tmp_path, np.array([[year, 5.0]]), f"p{year}.tif", crs=None)
    section = {"raster": tmp_path / "p{year}.tif", "crs": "EPSG:4490", "refine": "population"}
    computed = records((2011, 2018, 2019), Cache(tmp_path / "cache"), p=section)
    assert [label for _, label in computed] == ["population.tif", "p2010.tif", "p2020.tif"]
    facts = computed['proxy "p"', "p2020.tif"]
    assert (facts["range"], facts["year 2018"], facts["year 2019"]) == ("5 to 2020", "p2020.tif", "p2020.tif")
    assert facts["CRS"].startswith("EPSG:4490") and facts["CRS"].endswith("from the recipe")
    assert {"range", "year 2011"} < set(computed['proxy "population"', "population.tif"])
    monkeypatch.setattr(Raster, "read", None)
    assert records((2019, 2018, 2011), Cache(tmp_path / "cache"), p=section) == computed


@pytest.mark.parametrize("name", ["", "/hdr.adf"])
def test_the_rasters_of_each_year_may_be_folders(tmp_path, name):
    write_arcinfo(tmp_path / "pop2018", [1, 1])
    write_arcinfo(tmp_path / "pop2019", [3, 3])
    facts = records((2018, 2019), p={"raster": tmp_path / f"pop{{year}}{name}"})
    assert [facts['proxy "p"', f"pop{year}{name}"]["range"] for year in (2018, 2019)] == ["1 to 1", "3 to 3"]


def test_a_path_with_another_placeholder_is_refused(tmp_path):
    tiff(tmp_path, name="p_2019_07.tif")
    with pytest.raises(InputError, match="Write out the other placeholders"):
        records(p={"raster": tmp_path / "p_{year}_{month}.tif"})
    assert list(records(p={"raster": tmp_path / "p_{year}_07.tif"})) == [('proxy "p"', "p_2019_07.tif")]
