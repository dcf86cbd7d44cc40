import pandas as pd
import pytest

import gridinv
from tests.world import inventory, totals

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
JULY = {
    "totals": {"totals": {"path": totals(species="SO2", Hainan=31).assign(month=7)}},
    "gridded": {
        "gridded": {
            "path": inventory([31, 1, 1], west=109, south=18.5),
            "set": {"species": "SO2", "sector": "s", "year": 2019, "month": 7},
            "refine": "population",
        }
    },
}


def run(kind, **grid):
    grids = {"g": {"resolution": 1, "bounds": [108, 18, 112, 21], **grid}}
    sectors = {"s": {"proxy": "area", "hourly": [1] * 24}}
    return gridinv.run({**JULY[kind], "sectors": sectors, "grids": grids, "report": False})


@pytest.mark.parametrize(
    ("day", "warned"), [("2019-07-01", False), ("2019-07-30", False), ("2019-07-31", True)]
)
def test_hours_of_a_local_month_that_the_input_lacks_are_warned_of(day, warned):
    result = run("totals", formats=["hemco"], days=day)
    assert any("reach into the month(s) 8" in text for text in result.warnings) == warned
    assert gridinv.open_result(result.folder).warnings == result.warnings != []


@pytest.mark.parametrize("kind", JULY)
def test_a_figure_of_one_month_says_that_it_is_not_of_a_year(kind):
    result = run(kind)
    footnote = gridinv.plot.map(result, dpi=50).footnote
    assert "not of a whole year" in footnote
    assert "refined by" not in footnote
    footnote = gridinv.plot.chart(result, kind="sectors", dpi=50).footnote
    assert "not of a whole year" in footnote
    assert ("outside the regions is left out" in footnote) == (kind == "gridded")


@pytest.mark.parametrize(("base_year", "warned"), [(2019, False), (2018, True)])
def test_only_the_months_that_the_base_year_lacks_are_warned_of(base_year, warned):
    july = JULY["totals"]["totals"]["path"]
    table = pd.concat([july.assign(year=2019), july.assign(year=2018, month=6)])
    grid = {"resolution": 1, "formats": ["hemco"], "days": "2024-07-10", "base_year": base_year}
    sectors = {"s": {"proxy": "area", "hourly": [1] * 24}}
    result = gridinv.run(
        {"totals": {"path": table}, "sectors": sectors, "grids": {"g": grid}, "report": False}
    )
    assert any("reach into the month(s) 7" in text for text in result.warnings) == warned
