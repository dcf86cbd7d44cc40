import numpy as np
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.inputs.grids.geos_chem import geos_chem_grid


@pytest.mark.parametrize(
    ("names", "shape", "west"),
    [
        (["4x5", "4.0x5.0"], (46, 72), -182.5),
        (["2x2.5", "2x25", "2° × 2.5°", "2.0x2.5"], (91, 144), -181.25),
        (["0.5x0.625", "05x0625"], (361, 576), -180.3125),
        (["0.25x0.3125"], (721, 1152), -180.15625),
    ],
)
def test_each_grid_has_its_published_shape_and_first_edge(names, shape, west):
    for grid in map(geos_chem_grid, names):
        assert (grid.shape, grid.x_edges[0]) == (shape, west)
        assert grid.cell_area.sum() == approx(4 * np.pi * 6371007.2**2)


def test_the_polar_rows_are_half_height():
    grid = geos_chem_grid("0.5x0.625")
    assert grid.y_edges[:3].tolist() == [-90, -89.75, -89.25]
    assert grid.y[[0, 1, -1]].tolist() == [-89.875, -89.5, 89.875]


def test_bounds_are_centres_as_in_the_asian_nested_domain():
    grid = geos_chem_grid("0.5x0.625", [60, -11, 150, 55])
    assert (grid.shape, grid.x[0], grid.y[-1]) == ((133, 145), 60, 55)
    assert geos_chem_grid("4x5", [175, 0, -175, 4]).x.tolist() == [175, 180, 185]


def test_an_unknown_name_or_empty_bounds_are_refused():
    with pytest.raises(InputError, match="no grid .2.5x2.*lat x lon"):
        geos_chem_grid("2.5x2")
    with pytest.raises(InputError, match="no centre of a"):
        geos_chem_grid("4x5", [101, 20, 102, 21])
