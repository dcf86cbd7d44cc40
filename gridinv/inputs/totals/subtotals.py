"""Rows of totals that sum other rows: they check their parts, and are never added to them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridinv.core.names import is_total
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.regions import NATION, Regions
from gridinv.inputs.totals.masses import disagrees
from gridinv.io.tables import Table

KEY = ["species", "sector", "year", "region", "month"]
_PARTIAL = re.compile(r"(?i)^(其中|of which)|(小计|合计|总计|总量|total)\W*$")


def _named_total(names: pd.Series) -> pd.Series:
    return names.isin([name for name in names.unique() if is_total(name)])


def without_subtotals(frame: pd.DataFrame, tables: Sequence[Table], notes: Notes) -> pd.DataFrame:
    """Where a table has a sum under each group of its rows, none is the sum of them all."""
    named = _named_total(frame["sector"]) | _named_total(frame["species"]) | _named_total(frame["spelt"])
    repeated = frame[named & frame["kg"].notna()].duplicated([*KEY, "file"], keep=False)
    for file, rows in frame.loc[repeated.index[repeated]].groupby("file"):
        table = tables[file]
        notes.add(
            f"{table.label}: rows {listing(np.unique(table.rows[rows['at']]))} are subtotals, and are "
            "not added."
        )
    return frame.drop(repeated.index[repeated])


def without_sums(
    frame: pd.DataFrame, tables: Sequence[Table], regions: Regions, notes: Notes
) -> pd.DataFrame:
    for role in ("month", "region", "sector", "species"):
        whole = {"month": 0, "region": NATION}
        is_sum = frame[role] == whole[role] if role in whole else _named_total(frame[role])
        if is_sum.any() and not is_sum.all():
            frame = _set_aside(frame, role, is_sum, tables, regions, notes)
    sectors = frame.drop_duplicates("sector")
    if len(sectors) > 1:
        for row in sectors[[bool(_PARTIAL.search(name)) for name in sectors["sector"]]].itertuples():
            notes.add(
                f'{tables[row.file].place(row.at)}: "{row.sector}" is added as a sector of its own. If it is '
                "a sum or a part of others, it counts twice: leave it out with where or values.",
                Level.SERIOUS,
            )
    return frame


def _set_aside(
    frame: pd.DataFrame, role: str, is_sum: pd.Series, tables: Sequence[Table], regions: Regions, notes: Notes
) -> pd.DataFrame:
    """Drop rows that sum over ``role`` where their parts stand beside them; warn if the two disagree."""
    others = [key for key in KEY if key not in (role, "month")]
    scope = ["species", "year"] if role == "sector" else others
    parts = frame[~is_sum & frame["kg"].notna()]
    # Hong Kong's row is no part of a total for the mainland.
    within = parts[regions.in_nation[parts["region"]]] if role == "region" else parts
    beside = is_sum & pd.MultiIndex.from_frame(frame[scope]).isin(pd.MultiIndex.from_frame(within[scope]))

    how = {"kg": "sum", "digit": "sum", "file": "first", "at": "first", role: "first"}
    stated = frame[beside & frame["kg"].notna()].groupby(others, as_index=False).agg(how)
    if stated.empty:
        return frame[~beside]
    wrong = np.ones(len(stated), dtype=bool)
    for candidates in (
        within,
        parts,
    ):  # a national figure may or may not count the regions outside the nation
        summed = _summed(stated, candidates, others)
        wrong &= disagrees(stated["kg"].to_numpy(), summed[:, 0], summed[:, 1] + stated["digit"].to_numpy())
    for file, rows in stated.assign(parts=summed[:, 0])[wrong].groupby("file"):
        first, more = rows.iloc[0], f" {len(rows) - 1} more sums there disagree." if len(rows) > 1 else ""
        notes.add(
            f"{tables[file].place(first['at'])}: this sum over {role.removesuffix('s')}s is "
            f"{first['kg']:.7g} kg, but its parts add up to {first['parts']:.7g} kg ({first['species']}, "
            f"{first['sector']}, {first['year']}). The parts are used.{more}",
            Level.SERIOUS,
        )
    for file, rows in stated.groupby("file"):
        notes.add(
            f"{tables[file].label}: {len(rows)} sums by {role} serve as a cross-check and are not added.",
            Level.INFO,
        )
    return frame[~beside]


def _summed(stated: pd.DataFrame, parts: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """The kg and the last digits of each sum's parts."""

    def over(keys: list[str]) -> np.ndarray:
        return (
            stated[keys]
            .join(parts.groupby(keys)[["kg", "digit"]].sum(), on=keys)[["kg", "digit"]]
            .fillna(0)
            .to_numpy()
        )

    if "region" not in keys or ("sector" in keys and "species" in keys):
        return over(keys)
    # A national sum over sectors or species has regional rows among its parts.
    nationwide = over([key for key in keys if key != "region"])
    return np.where(stated[["region"]].to_numpy() == NATION, nationwide, over(keys))
