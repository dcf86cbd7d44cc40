"""The key columns of a table of emissions, and the checks on them."""

import numpy as np
import pandas as pd
import xarray as xr

from gridinv.core.problems import InputError, listing, raise_problems

#: The columns that identify a row.
KEYS = ["grid", "region", "group", "class", "species", "medium", "sector", "year"]


def require(data: pd.DataFrame | xr.Dataset, *names: str) -> None:
    """Raise InputError unless ``data`` is a DataFrame or Dataset with these columns or variables."""
    if not isinstance(data, pd.DataFrame | xr.Dataset):
        raise InputError(f"The data must be a DataFrame or a Dataset, not a {type(data).__name__}.")
    raise_problems(
        f'The data have no "{name}", only {listing(data, 12)}. Add it, or rename another column.'
        for name in names
        if name not in data
    )


def keys_of(table: pd.DataFrame, *excluded: str) -> list[str]:
    """The key columns that a table has, except ``excluded``."""
    return [key for key in KEYS if key in table and key not in excluded]


def grouped(table: pd.DataFrame, keys: list[str]) -> "pd.api.typing.DataFrameGroupBy":
    """Group the rows by ``keys`` in order of first appearance. Without keys, all rows form one group."""
    return table.groupby(keys or np.zeros(len(table), int), sort=False, dropna=False, observed=True)


def require_unique(table: pd.DataFrame) -> None:
    """Raise InputError if two rows have the same keys."""
    keys = keys_of(table)
    if keys and (repeated := table.duplicated(keys)).any():
        raise InputError(
            f"The data have more than one row for {listing(table.loc[repeated, keys].iloc[0])}. Add them up, "
            "or keep one."
        )
