import pytest

from gridinv import Grid
from tests.world import Placed, pixels, regions, span, totals

COARSE, FINE = pixels([1, 3], width=0.5), pixels([1] * 40, width=0.025)


@pytest.mark.parametrize(
    ("proxy", "resolution", "warns"),
    [
        (COARSE, 0.25, False),
        (COARSE, 0.1, True),
        ({"raster": COARSE, "kind": "count", "refine": "fine"}, 0.1, False),
    ],
)
def test_a_proxy_that_is_much_coarser_than_the_grid_is_warned_of(proxy, resolution, warns):
    grid = Grid.from_bounds((100, 20, 101, 21), resolution)
    result = Placed(totals(A=1), regions(A=span(0, 1)), {"p": proxy, "fine": FINE}, grid, sectors={"*": "p"})
    assert result.warned("cells of 11.1 km", "p (55.6 km)") == warns == bool(result.warnings)
