import pandas as pd
import pytest

from gridinv.core.problems import Notes
from gridinv.io.tables import read_table
from gridinv.recipe.base import TableOptions
from tests.inputs.totals.test_reading import provinces, read  # noqa: F401  (fixtures)

# ruff: noqa: F811
KEYS = {"sector": "s", "species": "X", "unit": "t"}


@pytest.mark.parametrize(
    "years",
    [["2012-13"], ["2010-11", "2011-12", "2012-13"], ["1999/00", "2000/01"], ["FY2019-20"], ["2018/2019"]],
)
@pytest.mark.parametrize("wide", [False, True])
def test_a_financial_year_counts_to_its_first_calendar_year(read, years, wide):
    text = "region,year,value\n" + "\n".join(f"Hebei,{year},5" for year in years)
    if wide:
        text = f"region,{','.join(years)}\nHebei{',5' * len(years)}"
    assert read(text, set=KEYS) == {f"Hebei s X {year.removeprefix('FY')[:4]}": 5000 for year in years}
    (warning,) = read.warnings
    assert "financial year" in warning


def test_a_span_beside_calendar_years_is_not_read(read):
    assert read("region,2019,2019-20\nHebei,5,0.1", set=KEYS) == {"Hebei s X 2019": 5000}


def test_a_date_that_excel_wrote_as_a_count_of_days_gives_its_year():
    frame = pd.DataFrame({"start": [43830, 43831, 2004]})  # 43831 is 1 January 2020
    table = read_table(frame, TableOptions(), Notes())
    assert table.years("start").tolist() == [2019, 2020, 2004]
    assert "Excel" in table.notes.warnings[0]
