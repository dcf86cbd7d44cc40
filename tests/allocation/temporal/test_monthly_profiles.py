import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.world import Placed, regions, row, span, totals

WINTER = [3, 1, *[0] * 10]


def monthly(table, step="month", **keys):
    where, sectors = regions(A=span(0, 1), B=span(1, 2)), {"s": {"proxy": "area", **keys}}
    return Placed(table, where, None, row(2), sectors=sectors, time={"step": step})


def test_months_and_years_have_their_real_lengths():
    placed = monthly(totals(A=366, year=2020))
    assert np.array(placed["X"])[:, 0] == approx([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    yearly = monthly(totals(A=366, year=2020), "year").dataset
    assert float((yearly["X"] * yearly["cell_area"]).sum()) == approx(1000 / 86400)


def test_a_profile_gives_shares_of_the_mass_and_a_region_can_have_its_own():
    placed = monthly(totals(A=100, B=8), monthly=WINTER, regions={"B": {"monthly": WINTER[::-1]}})
    assert np.array(placed["X"]).T.ravel() == approx([75, 25, *[0] * 20, 2, 6])


def test_monthly_totals_win_over_the_profile_and_missing_months_are_recorded():
    table = pd.concat([totals(A=5).assign(month=6), totals(A=7).assign(month=7)])
    placed = monthly(table, monthly=WINTER)
    assert np.array(placed["X"])[:, 0] == approx([0] * 5 + [5, 7] + [0] * 5)
    assert placed.balance["note"][0] == "only 2 of 12 months reported"
    assert monthly(table, "year").cells == approx([12, 0])


@pytest.mark.parametrize(
    "columns",
    [
        {"2019年6月": [5], "2019年7月": [7]},
        {"year": 2019, "年排放量": [12], "6月": [5], "7月": [7]},
        {"year": 2019, **{str(month): [{6: 5, 7: 7}.get(month, 0)] for month in range(1, 13)}},
        {"year": ["2019-06", "2019-07"], "value": [5, 7]},
        {"month": ["2019-06-01", "2019-07-01"], "value": [5, 7]},
    ],
)
def test_months_are_found_however_the_table_gives_them(columns):
    table = pd.DataFrame({**columns, "region": "A", "sector": "s", "species": "X", "unit": "t"})
    assert np.array(monthly(table)["X"])[:, 0] == approx([0] * 5 + [5, 7] + [0] * 5)
