import numpy as np
import pytest
import shapely

from gridinv import Grid
from gridinv.maps.canvas import Blocks, Canvas
from gridinv.maps.colour_scales import Scale
from gridinv.maps.view import View, lattice, overflows, rings

POLAR = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=110 +R=6370000"
LAMBERT = "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=34 +lon_0=110 +R=6370000"
GRIDS = {
    "China": (Grid.from_bounds((73, 18, 135, 54), 1), "Albers"),
    "a city": (Grid.from_bounds((116, 39.8, 116.2, 40), 0.01), "Albers"),
    "Chile": (Grid.from_bounds((-76, -56, -66, -17), 0.5), "Albers"),
    "Russia": (Grid.from_bounds((19, 41, -169, 82), 1), "Albers"),
    "Indonesia": (Grid.from_bounds((95, -11, 141, 6), 1), "Lambert"),
    "Fiji": (Grid.from_bounds((176, -20, -178, -15), 0.1), "Lambert"),
    "the Arctic": (Grid.from_bounds((-180, 60, 180, 90), 2), "Lambert"),
    "the world": (Grid.from_bounds((0, -90, 360, 90), 2), "Equal Earth"),
    "a Lambert grid": (Grid.from_projection(LAMBERT, (-2e6, -1.5e6), (1e5, 1e5), (30, 40)), "Albers"),
    "a polar grid": (Grid.from_projection(POLAR, (-3e6, -3e6), (2e5, 2e5), (30, 30)), "Lambert"),
}


def whole_view(grid):
    return View.of_grid(grid, None, [np.arange(grid.size)])


@pytest.mark.parametrize("name", GRIDS)
def test_a_picture_holds_the_mass_of_its_field_since_every_pixel_has_the_same_area(name):
    grid, projection = GRIDS[name]
    view = whole_view(grid)
    density = np.linspace(1, 9, grid.shape[0])[:, None] * np.linspace(1, 3, grid.shape[1])
    picture = Canvas(view, grid, 400).paint(density)
    assert view.name.startswith(projection)
    assert picture.mean() * view.width * view.height == pytest.approx(
        (density * grid.cell_area).sum(), rel=0.01
    )


def test_north_is_up_and_east_is_right_across_the_date_line():
    grid = Grid.from_bounds((179, -1, -179, 1), 1)
    picture = Canvas(whole_view(grid), grid, 100).paint(np.array([[1.0, 2], [3, 4]]))
    assert picture[25::50, 25::50].tolist() == [[3, 4], [1, 2]]


def test_no_plant_is_missed_where_cells_are_smaller_than_pixels():
    grid = Grid.from_bounds((100, 20, 110, 30), 0.05)
    canvas = Canvas(whole_view(grid), grid, 30)
    for cell in np.random.default_rng(0).integers(grid.size, size=100):
        assert np.count_nonzero(canvas.paint((np.arange(grid.size) == cell) * 1.0)) == 1


def test_only_a_scatter_is_enlarged():
    grid = Grid.from_bounds((100, 20, 110, 30), 0.05)
    canvas = Canvas(whole_view(grid), grid, 50)
    scatter, field = np.zeros(canvas.shape), np.ones(canvas.shape)
    scatter[10, 10], field[0, 0] = 7, 0
    assert canvas.enlarge(scatter, 3)
    assert scatter.sum() == scatter[9:12, 9:12].sum() == 63
    assert not canvas.enlarge(field, 3)
    assert field[0, 0] == 0


def test_blocks_keep_the_mass_and_the_place_of_each_cell_even_at_a_ragged_edge():
    grid = Grid.from_bounds((100, 20, 107, 25), 1)
    blocks, density = Blocks(grid, 3), np.random.default_rng(0).random(grid.shape)
    lon, lat = (np.append(values, 0) for values in np.meshgrid(grid.x, grid.y))
    assert blocks.of_cells(np.arange(grid.size + 1)).tolist() == blocks.grid.locate(lon, lat).tolist()
    assert (blocks.mean(density) * blocks.grid.cell_area).sum() == pytest.approx(
        (density * grid.cell_area).sum()
    )


def test_a_region_cut_at_the_date_line_has_one_outline_with_its_true_area():
    halves = np.array([shapely.box(179, -17, 180, -16) | shapely.box(-180, -17, -179, -16)])
    boundaries = View.around(*lattice((178, -18, 182, -15))).boundaries(halves, 1000)
    assert len(rings(boundaries)) == 1
    on_paper = 6371007.2**2 * np.radians(2) * (np.sin(np.radians(17)) - np.sin(np.radians(16)))
    assert boundaries[0].area == pytest.approx(on_paper, rel=1e-4)


def test_the_view_of_a_global_grid_closes_in_on_the_regions_but_keeps_a_stray_plant():
    grid, shapes = Grid.from_bounds((-180, -90, 180, 90), 1), np.array([shapely.box(100, 20, 110, 30)])
    assert 110 < View.of_grid(grid, shapes, []).lonlat_bounds[2] < 113
    filled = [np.zeros(0, int), np.append(grid.locate(130.5, 25.5), grid.size)]
    assert 131 < View.of_grid(grid, shapes, filled).lonlat_bounds[2] < 135


def test_regions_that_end_on_the_edge_of_a_grid_do_not_overflow_it():
    grid = Grid.from_bounds((100, 20, 102, 21), 1)
    assert not overflows(np.array([shapely.box(100, 20, 102, 21)]), grid)
    assert overflows(np.array([shapely.box(100, 20, 102.1, 21)]), grid)


@pytest.mark.parametrize("name", ["China", "Fiji", "Chile", "a city"])
def test_each_label_on_the_frame_stands_at_its_longitude_or_latitude(name):
    view = whole_view(GRIDS[name][0])
    marked = [line for line in view.graticule(8) if line.tick is not None]
    assert len(marked) >= 4
    for line in marked:
        x, y = (line.tick, view.frame[1]) if line.is_meridian else (view.frame[0], line.tick)
        found = view.projection.inverse(np.array([x]), np.array([y]))[not line.is_meridian].item()
        size, side = line.label.split("°")
        assert (found - float(size) * (-1 if side in ("W", "S") else 1) + 1) % 360 == pytest.approx(
            1, abs=0.01
        )


def test_any_extent_can_be_drawn():
    random = np.random.default_rng(0)
    for _ in range(40):
        wide, high = min(10 ** random.uniform(-2, 2.9), 360), min(10 ** random.uniform(-2, 2.5), 180)
        west = random.uniform(-180, 180)
        south = random.choice([-90, 90 - high, random.uniform(-90, 90 - high)])
        grid = Grid.from_edges(
            np.linspace(west, west + wide, 13), np.linspace(south, min(south + high, 90), 7)
        )
        box = shapely.box(west, south, min(west + wide, 180), grid.y_edges[-1])
        shapes = np.array([box, shapely.box(-180, -90, 180, -85), shapely.box(-10, -10, 10, 10)])
        view = View.of_grid(grid, shapes, [np.arange(grid.size)])
        assert Canvas(view, grid, 40).paint(np.ones(grid.shape)).max() == pytest.approx(1), grid
        assert not view.boundaries(shapes, 500)[0].is_empty, grid
        assert np.isfinite(np.vstack(rings(view.boundaries(shapes, 500)))).all(), grid
        assert view.graticule(8), grid


def test_each_power_of_ten_takes_the_same_length_of_the_scale_and_zero_has_no_colour():
    scale = Scale.fit([np.array([0, 2.0, 2, 30, 700])])
    assert (scale.low, scale.high) == (1, 1000)
    assert scale.levels(np.array([0, 1e-9, 2, 20, 200, 1e9]), 3).tolist() == [0, 1, 1, 2, 3, 3]
    assert scale.palette(3)[0, 3] == 0


def test_a_few_large_plants_stay_on_the_scale_beside_a_field_of_small_values():
    assert Scale.fit([np.full(100_000, 2.0), np.array([300.0, 500])]).high == 1000


def test_a_diverging_scale_mirrors_at_zero():
    scale = Scale.fit([np.array([-90.0, 3])], diverging=True)
    assert [label for _, label in scale.ticks()] == [
        "−100",
        "−10",
        "−1",
        "−0.1",
        "0",
        "0.1",
        "1",
        "10",
        "100",
    ]
    assert scale.position(np.array([-100, -7, 0])) == pytest.approx(1 - scale.position(np.array([100, 7, 0])))


def test_the_colours_grow_steadily_darker():
    luminance = (Scale(1, 10).palette(30)[1:-1, :3] / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) < 0).all()
