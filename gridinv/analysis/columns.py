"""The key columns of a table of emissions, and checks of them."""

import numpy as np
import pandas as pd
import xarray as xr

from gridinv.core.problems import InputError, listing, raise_problems

#: The columns that say what a row is about.
KEYS = ["grid", "region", "group", "class", "species", "medium", "sector", "year"]


def need(figures: pd.DataFrame | xr.Dataset, *names: str) -> None:
    if not isinstance(figures, pd.DataFrame | xr.Dataset):
        raise InputError(f"The figures must be a DataFrame or a Dataset, not a {type(figures).__name__}.")
    raise_problems(
        f'The figures have no "{name}", only {listing(figures, 12)}. Add it, or rename another.'
        for name in names
        if name not in figures
    )


def keys_of(table: pd.DataFrame, *but: str) -> list[str]:
    return [key for key in KEYS if key in table and key not in but]


def grouped(table: pd.DataFrame, keys: list[str]) -> "pd.api.typing.DataFrameGroupBy":
    """The rows by some columns, in the order in which they come. With no columns, they are one group."""
    return table.groupby(keys or np.zeros(len(table), int), sort=False, dropna=False, observed=True)


def once_each(table: pd.DataFrame) -> None:
    keys = keys_of(table)
    if keys and (twice := table.duplicated(keys)).any():
        raise InputError(
            f"The figures have more than one row for {listing(table.loc[twice, keys].iloc[0])}. Add them up, "
            "or keep one."
        )
