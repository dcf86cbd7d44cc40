"""Sums over groups of regions, and the shares of sectors."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from gridinv.analysis.columns import grouped, keys_of, need, once_each
from gridinv.analysis.per_capita_and_intensity import AMOUNTS, indicators
from gridinv.core.names import normalise_name
from gridinv.core.problems import raise_problems, suggestion
from gridinv.core.provinces import PROVINCES, province_code

#: The group of every region.
ALL = "All regions"


def great_regions(names: Iterable[str]) -> dict[str, list[str]]:
    """China's seven great regions, each with those of the names that are its provinces."""
    groups: dict[str, list[str]] = {province.group: [] for province in PROVINCES.values()}
    for name in names:
        if code := province_code(str(name)):
            groups[PROVINCES[code].group].append(name)
    return {group: members for group, members in groups.items() if members}


def by_group(table: pd.DataFrame, groups: Mapping[str, Sequence[str]] | None = None) -> pd.DataFrame:
    """Add up a table of regions into "All regions" and ``groups``, by default the seven great regions.

    Indicators are ratios of the sums. A region with no emission_kg is left out, with its people and area.

    >>> table = pd.DataFrame({"region": ["北京", "Hebei"], "emission_kg": [1, 5], "population": [2, 1]})
    >>> by_group(table)[["group", "per_capita_kg"]].to_numpy().tolist()
    [['All regions', 2.0], ['North China', 2.0]]
    """
    need(table, "region", "emission_kg")
    once_each(table)
    keys, amounts = keys_of(table, "region", "group"), [name for name in AMOUNTS if name in table]
    region, names = pd.factorize(table["region"], use_na_sentinel=False)
    series = grouped(table, keys).ngroup().to_numpy()
    _, first_rows = np.unique(series, return_index=True)
    values = np.full((len(amounts), first_rows.size, len(names)), np.nan)
    values[:, series, region] = table[amounts].to_numpy(float, na_value=np.nan).T
    members = {
        ALL: list(names),
        **(great_regions(names) if groups is None else _matched(groups, list(names))),
    }
    sums = sum_by_group(values, ~np.isnan(values[0]), names, members)
    group, row = np.nonzero(~np.isnan(sums[0].T))
    rows = table[keys].iloc[first_rows[row]].reset_index(drop=True)
    rows.insert(0, "group", np.array(list(members), dtype=object)[group])
    rows[amounts] = sums[:, row, group].T
    return indicators(rows) if len(amounts) > 1 else rows


def sum_by_group(
    values: np.ndarray, reported: np.ndarray, names: Iterable[str], groups: Mapping[str, Sequence[str]]
) -> np.ndarray:
    """Turn an array whose last axis runs over the regions ``names`` into one that runs over the groups.

    Only regions that have ``reported`` an emission are added. A sum is NaN if there is no such region, or if
    one of them has no value: one region of unknown population leaves the group's population unknown.
    """
    members = np.array([pd.Index(names).isin(regions) for regions in groups.values()], dtype=float).T
    values = np.where(reported, values, 0)
    unknown = (reported @ members == 0) | (np.isnan(values) @ members > 0)
    return np.where(unknown, np.nan, np.nan_to_num(values) @ members)


def _matched(groups: Mapping[str, Sequence[str]], names: Sequence[str]) -> dict[str, list[str]]:
    def key(name: object) -> str:
        return province_code(str(name)) or normalise_name(str(name))

    known = {key(name): name for name in names}
    groups = {group: [own] if isinstance(own, str) else own for group, own in groups.items()}
    raise_problems(
        f'The group "{group}" names "{name}", which is no region of the table. '
        f"{suggestion(str(name), map(str, names))}"
        for group, own in groups.items()
        for name in own
        if key(name) not in known
    )
    return {group: list(dict.fromkeys(known[key(name)] for name in own)) for group, own in groups.items()}


def sector_shares(table: pd.DataFrame) -> pd.DataFrame:
    """Add ``share``: each sector's part of the emission_kg of its place, species, medium and year.

    >>> sector_shares(pd.DataFrame({"sector": ["power", "ships"], "emission_kg": [3, 1]}))["share"].tolist()
    [0.75, 0.25]
    """
    need(table, "sector", "emission_kg")
    once_each(table)
    whole = grouped(table, keys_of(table, "sector"))["emission_kg"].transform("sum")
    return table.assign(share=table["emission_kg"] / whole.where(whole != 0))
