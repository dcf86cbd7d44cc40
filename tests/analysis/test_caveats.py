import pandas as pd
import pytest
import shapely

import gridinv
from tests.world import regions, totals

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")


def run(folder, table, **keys):
    """The warnings of modelled divisors, and the table of regions."""
    recipe = {
        "totals": {"path": table},
        "sectors": {"*": {"proxy": "area"}},
        "grids": {"g": {"resolution": 2}},
    }
    warnings = gridinv.run(recipe | {"report": False} | keys, folder).warnings
    return [text for text in warnings if "divides by" in text], pd.read_csv(folder / "analysis/regions.csv")


def test_figures_of_another_year_are_marked_and_warned_of(tmp_path):
    (warning,), rows = run(tmp_path, pd.concat([totals(year=year, Hebei=1) for year in (1949, 2020)]))
    assert "population and gdp, modelled for 2020, also for 1949." in warning
    assert rows["intensity_note"].fillna("").tolist() == ["modelled data of 2020", ""]


def test_the_advice_removes_the_warning_and_the_marks(tmp_path):
    own = {"path": pd.DataFrame({"region": ["Hebei"], "value": [5]})}
    warnings, rows = run(tmp_path, totals(year=1949, Hebei=1), analysis={"population": own, "gdp": own})
    assert warnings == [] and not rows.filter(like="note").size


@pytest.mark.parametrize("keys", [{}, {"analysis": True}])
def test_a_neighbouring_year_is_marked_and_warns_only_if_the_analysis_is_asked_for(tmp_path, keys):
    warnings, rows = run(tmp_path, totals(year=2019, Hebei=1), **keys)
    assert len(warnings) == len(keys) and rows["per_capita_note"].tolist() == ["modelled data of 2020"]


def test_a_unit_below_a_province_is_marked_and_warned_of(tmp_path):
    shapes = {"path": regions(Baoding=shapely.box(115, 38.5, 116, 39))}
    (warning,), rows = run(tmp_path, totals(year=2020, Baoding=1), regions=shapes)
    assert "for units below a province" in warning
    assert rows["per_capita_note"].tolist() == ["modelled data for a unit below a province"]


def test_a_province_has_its_census_population_whatever_its_outline(real_data, tmp_path):
    datav = {"path": real_data / "boundaries/datav_provinces.json"}
    warnings, rows = run(tmp_path, totals(year=2020, Fujian=1), regions=datav)
    assert warnings == [] and rows["population"].tolist() == [41_540_086]
