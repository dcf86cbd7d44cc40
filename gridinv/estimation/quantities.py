"""What holds for activities, for shares and under a scenario, once their tables are read."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.core.units import parse_unit, spell
from gridinv.estimation.distributions import Z95
from gridinv.estimation.keys import ANY, Spellings, describe
from gridinv.estimation.reading import Quantity
from gridinv.inputs.regions import UNKNOWN
from gridinv.inputs.subtotals import (
    cross_checks,
    group_numbers,
    named_total,
    repeated_sums,
    warn_of_subtotals,
)
from gridinv.recipe.estimate import Change


def need_columns(quantity: Quantity, columns: Sequence[str], key: str) -> None:
    raise_problems(
        f'{quantity.table.label}: has no column "{column}", which {key} of "{quantity.name}" names. '
        f"{suggestion(column, quantity.keys.columns)}"
        for column in columns
        if normalise_name(column) not in quantity.keys
    )


def as_activity(quantity: Quantity, spellings: Spellings, notes: Notes) -> Quantity:
    """Each row has a region, a sector and a year, and no two are alike."""
    for role in ("region", "year"):
        if role not in quantity.keys:
            quantity.table.need(role)
            raise InputError(f"{quantity.table.label}: its {role} column is empty. Fill it in.")
    if "sector" not in quantity.keys:
        sector = spellings.of("sector", [quantity.name])[0]
        quantity = replace(quantity, keys=quantity.keys.assign(sector=sector))
    repeated = repeated_sums(quantity.keys, quantity.rows, quantity.keys, [quantity.table], notes)
    quantity = quantity if repeated.all() else quantity.take(~repeated)
    keys, regions = quantity.keys, spellings.regions
    raise_problems(
        f'{quantity.place(row)}: "*" stands for other values in a factor, not in an activity. Name the value.'
        for row in np.flatnonzero((keys == ANY).any(axis=1))
    )
    raise_problems(
        f"{quantity.place(row)}: {regions.not_found(name)} Correct it, or leave it out with where."
        for row, name in keys["region"].drop_duplicates().items()
        if name != spellings.nation and regions.find(name) == UNKNOWN
    )
    raise_problems(
        f"{listing(map(quantity.place, rows.index), 4)}: {len(rows)} values for "
        f"{describe(rows.iloc[0], list(keys))}. Keep one, or add them up."
        for _, rows in keys[keys.duplicated(keep=False)].groupby(list(keys), sort=False)
    )
    if "month" in keys:
        notes.add(
            f"{quantity.table.label}: its months are added up to years. Give the sector `monthly` to spread "
            "them again."
        )
    return quantity


def without_sums(quantity: Quantity, columns: Sequence[str], spellings: Spellings, notes: Notes) -> Quantity:
    """Rows that sum over one of these columns would count twice."""
    dimension = parse_unit(quantity.rows["unit"].iloc[0]).dimension
    unit = f" {spell(dimension)}" if dimension else ""
    check = partial(cross_checks, tables=[quantity.table], notes=notes, unit=unit)
    outside = np.array(spellings.regions.names)[~spellings.regions.in_nation]
    for column in columns:
        cells = quantity.keys[column]
        is_sum = (cells == spellings.nation).to_numpy() if column == "region" else named_total(cells)
        in_nation = ~cells.isin(outside).to_numpy() if column == "region" else True
        quantity = quantity.take(~check(quantity.keys, quantity.rows, column, is_sum, in_nation=in_nation))
    for column in columns:
        if column not in ("region", "species"):
            warn_of_subtotals(quantity.keys[column], quantity.place, notes)
    return quantity


def share_groups(quantity: Quantity) -> np.ndarray:
    """The number of the whole that each share is a part of."""
    return group_numbers(quantity.keys.drop(columns=quantity.shares))


def check_shares(quantity: Quantity) -> None:
    group, value = share_groups(quantity), quantity.rows["value"].to_numpy()
    dimensions = np.array([hash(parse_unit(unit).dimension) for unit in quantity.rows["unit"]])
    firsts = np.unique(group, return_index=True)[1]
    raise_problems(
        f'{quantity.place(row)}: the unit "{quantity.rows["unit"][row]}" is unlike that of the other shares. '
        "Give them in one unit."
        for row in np.flatnonzero(dimensions != dimensions[firsts][group])
    )
    if getattr(quantity.spec, "normalise", False):
        return
    sums, others = np.bincount(group, value), [key for key in quantity.keys if key not in quantity.shares]
    raise_problems(
        f"{quantity.place(row)}: the shares by {listing(quantity.shares)} sum to {whole:.6g}"
        f"{' for ' + describe(quantity.keys.iloc[row], others) if others else ''}, and must sum to 1. "
        'Add what is missing, give the unit "%", or set normalise = true if they are amounts.'
        for row, whole in zip(firsts, sums, strict=True)
        if abs(whole - 1) > 0.011  # room for shares that were rounded to whole per cents
    )


def normalised(quantity: Quantity) -> Quantity:
    """Shares that sum to exactly 1. Those of a whole that is all zero are left out, and missed if needed."""
    group, value = share_groups(quantity), quantity.rows["value"]
    whole = np.bincount(group, value)[group]
    return replace(quantity, rows=quantity.rows.assign(value=value / whole, unit="1")).take(whole > 0)


def scaled(quantity: Quantity, change: Change, spellings: Spellings, notes: Notes) -> Quantity:
    """With a scenario's scale on the rows that its ``where`` picks."""
    need_columns(quantity, list(change.where), "a scenario's `where`")
    picked = np.ones(len(quantity.keys), dtype=bool)
    for column, values in change.where.items():
        cells, wanted = quantity.keys[normalise_name(column)], spellings.of(normalise_name(column), values)
        raise_problems(
            f'{quantity.table.label}: no row has the {column} "{value}", as a scenario\'s `where` asks. '
            f"{suggestion(value, cells.unique())}"
            for value in wanted
            if value not in set(cells)
        )
        picked &= cells.isin(wanted).to_numpy()
    if not picked.any():
        raise InputError(f"{quantity.table.label}: no row has all that a scenario's `where` asks. Loosen it.")
    notes.add(f'{picked.sum():,} value(s) of "{quantity.name}" are scaled by {change.scale:g}.', Level.INFO)
    value = quantity.rows["value"] * np.where(picked, change.scale or 0, 1)
    return replace(quantity, rows=quantity.rows.assign(value=value))


def percentages(quantity: Quantity, used: np.ndarray, notes: Notes) -> np.ndarray:
    """Which values are percentages of at most 100, whose draws must stay so."""
    rows = quantity.rows
    capped = (rows["unit"].isin(["%", "percent"]) & (rows["value"] <= 1)).to_numpy()
    if over := [
        quantity.table.rows[row.at]
        for row in rows[capped & used].itertuples()
        if row.distribution and row.value * row.distribution.at(Z95) > 1 + 1e-9
    ]:
        notes.add(
            f'{quantity.table.label}: over 2.5 % of the draws of "{quantity.name}" in row(s) '
            f"{listing(sorted(set(over)))} exceed 100 %, and count as 100 %."
        )
    return capped
