"""Read the weights in a proxy's table: from a column of weights, by year and by class."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.core.toml_text import toml
from gridinv.core.units import is_unit
from gridinv.io.tables import Table
from gridinv.io.tables.long_form import amounts, headed_by, key_column
from gridinv.recipe.proxies import FeatureSpec, PointsSpec


def _weights(table: Table, header: str, notes: Notes) -> np.ndarray:
    """A column of weights. An empty cell counts as 0."""
    values = amounts(table, header)
    table.describe(header, "weights")
    if (blank := np.isnan(values)).any():
        rows = table.listed(blank)
        notes.add(f'{table.label}: rows {rows} have no value in "{header}" and count as 0.')
    return np.nan_to_num(values)


def weights_by_year(
    table: Table, weight: str | None, notes: Notes, required: bool = False
) -> dict[int | None, Callable[[], np.ndarray]]:
    """For each year in the table, a function that returns the weight of every row.

    The table may have one column per year, or a year column, in which case rows of other years have the
    weight 0. Without years, the only key is None. Without a column of weights, every weight is 1 unless
    ``required``.
    """
    _check_one_unit(table)
    if weight is None and not table.find("weight") and (columns := table.year_columns()):
        for name in headed_by(table, "year", columns):
            table.describe(name, "not read: the run does not need this year")
        return {year: partial(_weights, table, header, notes) for header, year in columns.items()}
    header = table.require(weight) if weight else table.find("weight")
    if header is None and required:
        header = table.find("value")
        if header is None:
            choices = listing(table.headers, 20)
            raise InputError(f'{table.label}: needs weight = "...", the column of amounts, from: {choices}.')
    values = _weights(table, header, notes) if header else np.ones(len(table))
    if (column := table.find("year")) is None:
        return {None: values.copy}
    years = key_column(table, column, "year")
    notes.add(f'{table.label}: each row counts only in its year, from the column "{column}".', Level.INFO)
    return {int(year): partial(np.multiply, values, years == year) for year in np.unique(years)}


def rows_of_year(table: Table, year: int | None) -> np.ndarray:
    """A mask of the rows that apply to a year. All rows apply unless the table has a year column."""
    header = table.find("year")
    return table.years(header) == year if header and not table.year_columns() else np.ones(len(table), bool)


def feature_weights(
    table: Table, spec: FeatureSpec, positions: np.ndarray, notes: Notes
) -> tuple[dict[int | None, Callable[[], np.ndarray]], np.ndarray]:
    """The weights by year of points, lines or polygons, and the class factor of each feature.

    ``positions`` has a row of coordinates or bounds for each feature, by which repeated features are
    recognised.
    """
    _warn_of_construction_years(table, positions, "start" if isinstance(spec, PointsSpec) else "name", notes)
    return weights_by_year(table, spec.weight, notes), class_weights(table, spec, notes)


def _warn_of_construction_years(table: Table, positions: np.ndarray, role: str, notes: Notes) -> None:
    """Warn if the year column probably holds the year of construction.

    In a table of data by year the same positions recur, so mostly unique positions are suspicious.
    """
    header = table.find("year")
    if header is None:
        return
    rows = np.unique(np.c_[table.years(header), positions], axis=0)
    if np.ptp(rows[:, 0]) > 0 and len(np.unique(rows[:, 1:], axis=0)) > 0.6 * len(rows):
        notes.add(
            f'{table.label}: each row counts only in the year of its column "{header}". If that is when it '
            f"was built, set {toml(columns={role: header})}.",
            Level.SERIOUS,
        )


def _check_one_unit(table: Table) -> None:
    """Raise an error if the rows have different units, since weights are not converted."""
    for header in table.find_all("unit"):
        units = sorted(set(table.text(header)) - {""})
        if len(units) > 1 and all(map(is_unit, units)):
            raise InputError(
                f'{table.label}: the column "{header}" has the units {listing(units)}, but weights are not '
                "converted. Give the size of each unit with "
                f"{toml(rename={header: dict.fromkeys(units, '...')}, scale=header)}, or keep one unit with "
                f"{toml(where={header: units[0]})}."
            )


def class_weights(table: Table, spec: FeatureSpec, notes: Notes) -> np.ndarray:
    """The factor of each row's class. It is 0 for an unlisted class, and 1 if the proxy has no classes."""
    if spec.classes is None or spec.class_column is None:
        return np.ones(len(table))
    factors = {normalise_name(name): factor for name, factor in spec.classes.items()}
    texts = table.text(header := table.require(spec.class_column))
    table.describe(header, "class")
    if unlisted := sorted(text for text in set(texts) if normalise_name(text) not in factors):
        names = listing(map(repr, unlisted))
        notes.add(f"{table.label}: the classes {names} are not in the `classes` key and count as 0.")
    return np.array([factors.get(normalise_name(text), 0.0) for text in texts])
