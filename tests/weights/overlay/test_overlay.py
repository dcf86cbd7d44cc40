"""The fast overlay against the plain one."""

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import Transformer

from gridinv import Grid
from gridinv.weights import calculator
from tests.weights import oracle
from tests.world import Placed, regions, tonnes, totals, write_tiff

LAMBERT = "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=34 +lon_0=110 +R=6370000"
PROJECTIONS = [LAMBERT, "+proj=merc +R=6370000", "+proj=moll +R=6370000", "+proj=stere +lat_0=90 +R=6370000"]


def shares(shapes, proxy, grid):
    """Each region's shares by cell and outside: each emits one tonne of a species of its own."""
    names = [f"R{at}" for at in range(len(shapes))]
    table = totals(**dict.fromkeys(names, 1)).assign(species=names)
    placed = Placed(table, regions(**dict(zip(names, shapes, strict=True))), {"p": proxy}, grid)
    outside = placed.balance.set_index("species")["outside_kg"] / 1000
    return np.array([np.append(tonnes(placed.dataset, name), outside[name]) for name in names])


def sparse_values(random, rows, columns):
    return random.lognormal(0, 2, (rows, columns)) * (random.random((rows, columns)) > 0.2)


@pytest.mark.parametrize("seed", range(16))
def test_lonlat_overlay_agrees_with_the_oracle_to_1e9(seed, monkeypatch):
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(-170, 170), random.uniform(-70, 70)
    shapes = [oracle.blob(random, lon, lat, 1.0), oracle.blob(random, lon + 0.9, lat - 0.4, 0.5)]
    step, count = random.choice([0.17, 0.25, 0.6, 1.3]), int(random.integers(8, 16))
    x, y = (
        centre + random.uniform(-0.3, 0.3) + step * (np.arange(count + 1) - count / 2)
        for centre in (lon, lat)
    )
    values, density = sparse_values(random, count, count), bool(seed % 2)
    raster = xr.DataArray(values, {"lat": y[1:] - step / 2, "lon": x[1:] - step / 2}, ("lat", "lon"))
    edges = (np.sort(centre + random.uniform(-1.3, 1.3, 9)) for centre in (lon, lat))
    grid = Grid.from_edges(*edges)
    monkeypatch.setattr(calculator, "TILE_PIXELS", int(random.choice([9, 30, 10_000])))

    found = shares(shapes, {"raster": raster, "kind": "density" if density else "count"}, grid)
    cells, pixels = oracle.boxes(grid.x_edges, grid.y_edges), oracle.boxes(x, y)
    expected = [oracle.shares(shape, cells, pixels, values, density) for shape in shapes]
    error = np.abs(found - expected).sum(axis=1).max()
    print(f"misplaced: {error:.1e}")
    assert error < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_outlines_that_run_along_edges_and_through_corners_agree_with_the_oracle(seed):
    random = np.random.default_rng(seed)
    corners = np.array([100, 20]) + random.integers(0, 9, (6, 3, 2)) / 4
    shape = shapely.union_all(
        shapely.make_valid(shapely.polygons(corners), method="structure", keep_collapsed=False)
    )
    shape = shape.union(shapely.box(100.25, 20.5, 101.5, 21.5))
    x, y = 100 + np.arange(9) / 4, 20 + np.arange(9) / 4
    values = sparse_values(random, 8, 8)
    raster = xr.DataArray(values, {"lat": y[1:] - 0.125, "lon": x[1:] - 0.125}, ("lat", "lon"))
    grid = Grid.from_bounds((100, 20, 101.5, 22), 0.5)
    found = shares([shape], {"raster": raster, "kind": "count"}, grid)[0]
    expected = oracle.shares(
        shape, oracle.boxes(grid.x_edges, grid.y_edges), oracle.boxes(x, y), values, False
    )
    assert np.abs(found - expected).sum() < 1e-9


@pytest.mark.parametrize("pixel", [1_000, 12_000, 60_000])
@pytest.mark.parametrize("crs", PROJECTIONS)
def test_a_projected_raster_agrees_with_the_oracle_to_1e4(crs, pixel, tmp_path, record_property):
    random = np.random.default_rng(pixel)
    size = pixel / 40_000
    shape = oracle.blob(random, 121, 45, size)
    centre = Transformer.from_crs("+proj=longlat +R=6370000", crs, always_xy=True).transform(121, 45)
    x, y = (middle + pixel * np.arange(-6, 7) for middle in centre)
    values, density = sparse_values(random, 12, 12), pixel == 12_000
    path = write_tiff(tmp_path / "p.tif", values[::-1], x[0], y[-1], pixel, crs)
    grid = Grid.from_edges(121 + size * np.linspace(-1, 1.5, 6), 45 + size * np.linspace(-0.8, 1.5, 6))

    found = shares([shape], {"raster": path, "kind": "density" if density else "count"}, grid)[0]
    cells = oracle.boxes(grid.x_edges, grid.y_edges)
    error = np.abs(found - oracle.shares(shape, cells, oracle.boxes(x, y, crs), values, density)).sum()
    print(f"misplaced: {error:.1e}")
    assert error < 1e-4


@pytest.mark.parametrize("cell", [1_000, 3_000, 27_000])
def test_a_projected_grid_agrees_with_the_oracle_to_1e4(cell):
    random = np.random.default_rng(cell)
    size = cell / 25_000
    shape = oracle.blob(random, 90, 42, size)
    centre = Transformer.from_crs("+proj=longlat +R=6370000", LAMBERT, always_xy=True).transform(90, 42)
    corner = (centre[0] - 3 * cell, centre[1] - 4 * cell)
    grid = Grid.from_projection(LAMBERT, corner, (cell, cell), (9, 8), 6_370_000)
    x, y = (middle + size / 4 * np.arange(-6, 7) for middle in (90, 42))
    values = sparse_values(random, 12, 12)
    raster = xr.DataArray(values, {"lat": y[1:] - size / 8, "lon": x[1:] - size / 8}, ("lat", "lon"))

    found = shares([shape], {"raster": raster, "kind": "count"}, grid)[0]
    cells = oracle.boxes(grid.x_edges, grid.y_edges, LAMBERT)
    error = np.abs(found - oracle.shares(shape, cells, oracle.boxes(x, y), values, False)).sum()
    print(f"misplaced: {error:.1e}")
    assert error < 1e-4


def test_coverage_does_not_change_with_the_chunk(monkeypatch):
    triangle = shapely.Polygon([(100, 20), (104, 20), (100, 24)])
    centres = np.arange(4) + 0.5
    raster = xr.DataArray(np.arange(1.0, 17).reshape(4, 4), {"lat": 20 + centres, "lon": 100 + centres})
    results = []
    for side in (1, 3, 4):
        monkeypatch.setattr(calculator, "TILE_PIXELS", side**2)
        results.append(
            shares([triangle], {"raster": raster, "kind": "count"}, Grid.from_bounds((100, 20, 104, 24), 2))
        )
    np.testing.assert_allclose(results[:2], [results[2]] * 2, rtol=1e-13)


def test_a_half_degree_grid_is_the_sum_of_its_tenth_degree_cells():
    table, sectors = totals(Zhejiang=5, Shanghai=2, Jiangsu=9), {"s": {"proxy": {"gdp": 0.5, "ports": 0.5}}}
    fine, coarse = (
        tonnes(
            Placed(table, None, None, Grid.from_bounds((116, 27, 123, 35), step), sectors=sectors).dataset
        )[0]
        for step in (0.1, 0.5)
    )
    np.testing.assert_allclose(fine.reshape(16, 5, 14, 5).sum(axis=(1, 3)), coarse, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("grid_west", [178, -182])
@pytest.mark.parametrize("lon", [[178.5, 179.5, 180.5, 181.5], [178.5, 179.5, -179.5, -178.5]])
def test_a_region_across_the_date_line_is_one_region(grid_west, lon):
    shape = shapely.Polygon([(179, 0), (-178, 0), (-178, 1), (179, 1)])
    raster = xr.DataArray([[9.0, 1, 3, 4]] * 2, {"lat": [0.25, 0.75], "lon": lon})
    grid = Grid.from_bounds((grid_west, 0, grid_west + 4, 1), 1)
    found = shares([shape], {"raster": raster, "kind": "count"}, grid)[0]
    assert found == pytest.approx([0, 1 / 8, 3 / 8, 4 / 8, 0])


def test_a_region_round_the_pole_keeps_its_area_on_a_polar_grid():
    # On this projection the parallel at 85°N is a circle, so each quadrant holds a quarter.
    grid = Grid.from_projection(PROJECTIONS[3], (-1e6, -1e6), (1e6, 1e6), (2, 2), 6_370_000)
    placed = Placed(
        totals(A=100), regions(A=shapely.box(-180, 85, 180, 90)), None, grid, sectors={"s": "area"}
    )
    assert placed.cells == pytest.approx([25] * 4, rel=1e-4)
