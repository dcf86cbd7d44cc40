import numpy as np
import pytest
from pytest import approx

from gridinv import Grid, InputError
from gridinv.gridded.regridding import common_grid, regrid

LAMBERT = "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=34 +lon_0=110 +R=6370000"


def test_a_coarse_cell_gets_the_sum_of_its_fine_cells():
    fine, coarse = (Grid.from_bounds((100, 20, 100.5, 20.5), step) for step in (0.1, 0.5))
    assert common_grid(fine, coarse) == coarse
    assert regrid(np.ones((5, 5)), fine, coarse).item() == approx(25)


def test_a_cell_is_split_by_true_area():
    whole, halves = (Grid.from_bounds((100, 30, 110, 50), (10, step)) for step in (20, 10))
    assert regrid(np.array([[100.0]]), whole, halves).ravel().round(2).tolist() == [53.67, 46.33]


def test_a_region_across_the_seam_of_a_global_grid_stays_whole():
    globe, region = Grid.from_bounds((0, -90, 360, 90), 10), Grid.from_bounds((-10, 40, 10, 50), 1)
    grid, kg = common_grid(region, globe), np.tile(np.arange(36.0), (18, 1))
    assert (grid.x_edges.tolist(), grid.y_edges.tolist()) == ([-10, 0, 10], [40, 50])
    assert regrid(kg, globe, grid).tolist() == [[35, 0]]


def test_only_cells_that_both_cover_whole_are_common():
    fine, coarse = Grid.from_bounds((100.5, 20, 103, 21), 0.5), Grid.from_bounds((90, 10, 110, 30), 1)
    assert common_grid(fine, coarse) == Grid.from_bounds((101, 20, 103, 21), 1)
    with pytest.raises(InputError, match="no whole cell in common"):
        common_grid(fine, Grid.from_bounds((0, 0, 1, 1), 1))


@pytest.mark.parametrize("onto_model", [True, False])
def test_an_even_density_stays_even_between_a_model_s_grid_and_lon_lat(onto_model):
    model = Grid.from_projection(LAMBERT, (-3e5, -3e5), (3e4, 3e4), (20, 20))
    source, target = Grid.from_bounds((105, 30, 115, 38), 0.1), model
    if not onto_model:
        source, target = model, Grid.from_bounds((109, 33, 111, 35), 0.5)
    assert regrid(source.cell_area, source, target) == approx(target.cell_area, rel=2e-3)
