import pandas as pd
import pytest

from gridinv.core.problems import InputError, Notes
from gridinv.inputs.proxies.weight_columns import weights_by_year
from gridinv.io.tables import read_table
from gridinv.recipe.base import TableOptions


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"2019 (coal)": [2], "2019 (gas)": [1]}, "are the same year"),
        ({"weight": [2, 3.4e38]}, "row 2: 3.4e.38 .* too large"),
    ],
)
def test_weights_that_would_be_misread_are_refused(columns, message):
    table = read_table(pd.DataFrame(columns), TableOptions(), Notes())
    with pytest.raises(InputError, match=message):
        weights_by_year(table, None, Notes())
