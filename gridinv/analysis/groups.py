"""Sums over groups of regions, and the shares of sectors."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from gridinv.analysis.columns import grouped, keys_of, require, require_unique
from gridinv.analysis.per_capita_and_intensity import AMOUNTS, indicators
from gridinv.core.names import normalise_name
from gridinv.core.problems import raise_problems, suggestion
from gridinv.core.provinces import PROVINCES, province_code

#: The name of the group that contains all regions.
ALL = "All regions"


def great_regions(names: Iterable[str]) -> dict[str, list[str]]:
    """Group the names that are Chinese provinces into the seven great regions. Empty groups are omitted."""
    groups: dict[str, list[str]] = {province.group: [] for province in PROVINCES.values()}
    for name in names:
        if code := province_code(str(name)):
            groups[PROVINCES[code].group].append(name)
    return {group: members for group, members in groups.items() if members}


def by_group(table: pd.DataFrame, groups: Mapping[str, Sequence[str]] | None = None) -> pd.DataFrame:
    """Add up a table of regions into "All regions" and groups of regions.

    A region with no ``emission_kg`` is left out, and so are its population, GDP and area.

    Parameters
    ----------
    table
        A DataFrame with ``region`` and ``emission_kg``, such as ``by_region`` returns.
    groups
        The regions of each group, by its name. The default is the seven great regions of China.

    Returns
    -------
    DataFrame
        The sums of each ``group``, and its indicators, which are ratios of the sums.

    Examples
    --------
    >>> table = pd.DataFrame({"region": ["北京", "Hebei"], "emission_kg": [1, 5], "population": [2, 1]})
    >>> by_group(table)[["group", "per_capita_kg"]].to_numpy().tolist()
    [['All regions', 2.0], ['North China', 2.0]]
    """
    require(table, "region", "emission_kg")
    require_unique(table)
    keys, amounts = keys_of(table, "region", "group"), [name for name in AMOUNTS if name in table]
    region, names = pd.factorize(table["region"], use_na_sentinel=False)
    series = grouped(table, keys).ngroup().to_numpy()
    _, first_rows = np.unique(series, return_index=True)
    values = np.full((len(amounts), first_rows.size, len(names)), np.nan)
    values[:, series, region] = table[amounts].to_numpy(float, na_value=np.nan).T
    members = {ALL: list(names)} | (great_regions(names) if groups is None else _matched(groups, list(names)))
    sums = sum_by_group(values, ~np.isnan(values[0]), names, members)
    group, row = np.nonzero(~np.isnan(sums[0].T))
    rows = table[keys].iloc[first_rows[row]].reset_index(drop=True)
    rows.insert(0, "group", np.array(list(members), dtype=object)[group])
    rows[amounts] = sums[:, row, group].T
    return indicators(rows) if len(amounts) > 1 else rows


def sum_by_group(
    values: np.ndarray, reported: np.ndarray, names: Collection[str], groups: Mapping[str, Sequence[str]]
) -> np.ndarray:
    """Sum an array over its last axis, from the regions ``names`` to the groups.

    Only the regions that have ``reported`` an emission are added. A sum is NaN if there is no such region or
    if any of them has no value. For example, one region of unknown population makes the population of its
    group unknown.
    """
    members = np.array([[name in own for name in names] for own in map(set, groups.values())], float).T
    values = np.where(reported, values, 0)
    unknown = (reported @ members == 0) | (np.isnan(values) @ members > 0)
    return np.where(unknown, np.nan, np.nan_to_num(values) @ members)


def _matched(groups: Mapping[str, Sequence[str]], names: Sequence[str]) -> dict[str, list[str]]:
    """Replace the members of each group by the table's spelling of them. An unknown region is an error."""

    def key(name: object) -> str:
        return province_code(str(name)) or normalise_name(str(name))

    known = {key(name): name for name in names}
    groups = {group: [listed] if isinstance(listed, str) else listed for group, listed in groups.items()}
    raise_problems(
        f'The group "{group}" names "{name}", which is not a region in the table. '
        f"{suggestion(str(name), map(str, names))}"
        for group in groups
        for name in groups[group]
        if key(name) not in known
    )
    return {group: list(dict.fromkeys(known[key(name)] for name in groups[group])) for group in groups}


def sector_shares(table: pd.DataFrame) -> pd.DataFrame:
    """Add each sector's share of the emissions.

    Parameters
    ----------
    table
        A DataFrame with ``sector`` and ``emission_kg``.

    Returns
    -------
    DataFrame
        The table with ``share``: the fraction among all rows that have the same other keys, such as region,
        species and year.

    Examples
    --------
    >>> sector_shares(pd.DataFrame({"sector": ["power", "ships"], "emission_kg": [3, 1]}))["share"].tolist()
    [0.75, 0.25]
    """
    require(table, "sector", "emission_kg")
    require_unique(table)
    total = grouped(table, keys_of(table, "sector"))["emission_kg"].transform("sum")
    return table.assign(share=table["emission_kg"] / total.where(total != 0))
