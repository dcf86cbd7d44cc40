"""Tiles change no value, and every reader finds 0 in the empty ones."""

import re
import shutil
import subprocess
import warnings
import zlib

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from pytest import approx

import gridinv
from gridinv.allocation import tiles
from gridinv.weights import measure
from gridinv.weights.overlay import entries, zones
from gridinv.writers import dataset, netcdf, netcdf_chunks
from tests.world import cf_findings, pixels, points, regions, span, totals, written

#: 5 × 11 cells of 0.2°, so that tiles of 3 × 3 cells reach beyond the grid in both directions.
GRID = {"resolution": 0.2, "bounds": [100, 20, 102.2, 21]}
#: On paper: A has 20 t in 2½ columns. B has 30 t in the next 2½ columns, and a plant of 6 t.
TONNES = [8, 8, 4 + 6, 12, 12, 0, 0, 0, 0, 6, 0]


def run(out, side=tiles.SIDE, formats=("netcdf",), grid=GRID, **options):
    plant = points(1.9, region="B", sector="s", species="X", year=2019, value=6, unit="t")
    recipe = {
        "regions": {"path": regions(A=span(0, 0.5), B=span(0.5, 2))},
        "totals": {"path": totals(A=20, B=36)},
        "sources": {"path": plant},
        "proxies": {"p": {"raster": pixels([1, 0]), "kind": "count"}},
        "sectors": {"s": {"proxy": "p"}},
        "grids": {"g": {**grid, "formats": list(formats)}},
        "report": False,
        "analysis": False,
    }
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(action="ignore", category=gridinv.GridinvWarning),
    ):
        patch.setattr(tiles, "SIDE", side)
        return gridinv.run(recipe, out, cache=False, **options)


@pytest.fixture(scope="module")
def tiled(tmp_path_factory):
    """The result and the grid's folder of a run in tiles of 3 × 3 cells."""
    out = tmp_path_factory.mktemp("tiled")
    return run(out, 3, ("netcdf", "zarr"), workers=3), out / "g"


@pytest.fixture(scope="module")
def flux(tiled):
    with netCDF4.Dataset(tiled[1] / "emissions.nc") as file:
        assert file["X"].chunking() == [1, 3, 3]
        values = file["X"][0]
    assert not np.ma.is_masked(values)
    return values.data


def test_every_tile_holds_its_mass_and_empty_tiles_hold_zeros(tiled):
    assert written(tiled[1] / "emissions.nc").sum(axis=(0, 1)) == approx(TONNES, rel=1e-6, abs=0)
    assert cf_findings(tiled[1] / "emissions.nc") == ""


def test_the_store_and_the_lazy_dataset_have_the_same_tiles_and_values(tiled, flux):
    with xr.open_zarr(tiled[1] / "emissions.zarr") as store:
        for field in (store["X"], tiled[0].datasets["g"]["X"]):
            assert field.chunks == ((1,), (3, 2), (3, 3, 3, 2))
            np.testing.assert_array_equal(field[0].astype("f4"), flux)


@pytest.mark.parametrize("direct", [netcdf_chunks.are_direct(), False])
@pytest.mark.parametrize("side", [2, 400])
def test_the_size_of_tiles_and_batches_changes_no_value(tiled, flux, tmp_path, monkeypatch, side, direct):
    monkeypatch.setattr(netcdf_chunks, "are_direct", lambda: direct)
    monkeypatch.setattr(netcdf, "_PLANES", 1)
    monkeypatch.setattr(entries, "_BATCH", side)
    monkeypatch.setattr(netcdf_chunks, "_GROUP_BYTES", side)
    monkeypatch.setattr(zones, "_KEPT", side)
    monkeypatch.setattr(entries, "_MANY", side)
    found = run(tmp_path, side, workers=1).datasets["g"]["X"]
    np.testing.assert_array_equal(found, tiled[0].datasets["g"]["X"])
    with netCDF4.Dataset(tmp_path / "g/emissions.nc") as file:
        np.testing.assert_array_equal(file["X"][0], flux)


def test_weights_that_are_handled_in_parts_give_the_same_values(flux, tmp_path, monkeypatch):
    monkeypatch.setattr(measure, "PART", 4)
    np.testing.assert_array_equal(run(tmp_path, 3).datasets["g"]["X"][0].astype("f4"), flux)


def test_a_projected_grid_has_the_same_areas_and_positions_in_any_tiles(tmp_path, monkeypatch):
    grid = {"resolution": "30 km"}
    whole = run(tmp_path / "whole", grid=grid).datasets["g"].drop_attrs()
    monkeypatch.setattr(dataset, "_MANY_CELLS", 0)
    lazy = run(tmp_path / "tiled", 3, ("netcdf", "zarr"), grid).datasets["g"]
    assert lazy["lon_bnds"].chunks is not None
    xr.testing.assert_identical(lazy.drop_attrs(), whole)
    for name in ("emissions.nc", "emissions.zarr"):
        with xr.open_dataset(tmp_path / "tiled/g" / name) as file:
            for key in ("cell_area", "lon", "lat", "lon_bnds", "lat_bnds"):
                np.testing.assert_array_equal(file[key], whole[key])


def test_gdal_reads_zeros_and_no_missing_values(tiled, flux):
    with rasterio.open(f'NETCDF:"{tiled[1] / "emissions.nc"}":X') as file:
        assert file.read(1, masked=True).filled(-1)[::-1].tolist() == flux.tolist()


@pytest.mark.parametrize("command", ["cdo -s outputf,%.9g -selname,X", "ncdump -p 9 -v X"])
def test_other_programs_read_zeros_and_no_missing_values(tiled, flux, command):
    if shutil.which(command.split()[0]) is None:
        pytest.skip(f"{command.split()[0]} is not installed")
    text = subprocess.check_output([*command.split(), tiled[1] / "emissions.nc"], text=True)
    numbers = re.findall(r"[^\s,;}]+", text.rpartition("X =")[2])
    assert np.array(numbers, "f4").tolist() == flux.ravel().tolist()


@pytest.mark.parametrize("format", ["netcdf", "zarr"])
def test_a_tile_that_is_wrongly_skipped_fails_the_run(tmp_path, monkeypatch, format):
    compute = tiles.Tiles.flux
    monkeypatch.setattr(tiles.Tiles, "flux", lambda own, rates, n: None if n == 5 else compute(own, rates, n))
    with pytest.raises(gridinv.BalanceError, match="when read back"):
        run(tmp_path, 3, [format])


@pytest.mark.skipif(not netcdf_chunks.are_direct(), reason="h5py cannot be used beside this netCDF4")
def test_an_empty_tile_that_holds_anything_but_zeros_fails_the_run(tmp_path, monkeypatch):
    write = netcdf_chunks.DirectChunks.write

    def with_dirt(file, chunks):
        write(
            file, ((place, np.full((3, 3), 1e-13) if values is None else values) for place, values in chunks)
        )

    monkeypatch.setattr(netcdf_chunks.DirectChunks, "write", with_dirt)
    with pytest.raises(gridinv.BalanceError, match="when read back"):
        run(tmp_path, 3)


@pytest.mark.skipif(not netcdf_chunks.are_direct(), reason="h5py cannot be used beside this netCDF4")
def test_a_damaged_chunk_fails_the_run(tmp_path, monkeypatch):
    def damaged(data, level):
        return zlib.compress(data)[:-1] + b"?" if data.itemsize == 4 else zlib.compress(data)

    monkeypatch.setattr(netcdf_chunks.isal_zlib, "compress", damaged)
    with pytest.raises(gridinv.BalanceError, match="holds nan kg"):
        run(tmp_path, 3)
