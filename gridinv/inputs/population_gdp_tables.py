"""Read tables of population or GDP by region and year, as statistical yearbooks print them."""

import re

import numpy as np
import pandas as pd

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.toml_text import toml
from gridinv.core.units import COUNTED, Unit, count_unit, plain_unit
from gridinv.inputs.regions import Regions
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.io.tables.long_form import ValueColumns, headed_by, key_column, read_values, to_long
from gridinv.io.tables.repeats import repeat_remedy
from gridinv.recipe.analysis import DivisorSpec

_HEADERS = {
    "population": ("population", "pop", "人口", "常住人口", "年末常住人口", "总人口"),
    "gdp": ("gdp", "地区生产总值", "生产总值"),
}
_BRACKETED = re.compile(r"\(([^()]+)\)")


def read_yearbook(
    what: str, spec: DivisorSpec, regions: Regions, files: InputFiles, notes: Notes
) -> dict[int | None, np.ndarray]:
    """Each region's population or GDP by year, with NaN where the table has no value.

    ``what`` is "population" or "gdp". The only key is None if the table has no years. Rows for the nation and
    other totals are skipped.
    """
    # Here a number for `scale` replaces the table's unit, so the reader must not apply it as well.
    options = spec if isinstance(spec.scale, str) else spec.model_copy(update={"scale": None})
    table = open_table(
        spec.path, options, files, notes, f"analysis.{what}", ["region", "year", "value", what]
    )
    table, region = regions.rows_of(table)
    if not len(table):
        raise InputError(f"{table.label}: has no row for any region. Give {what} by region.")

    columns = _value_columns(table, what)
    year_header = None if any(columns.values()) else table.find("year")
    row_keys = {"region": region, "year": key_column(table, year_header, "year")}
    keys, values = to_long(
        table, columns, row_keys, lambda header: _read_counts(table, header, what, spec.unit_size)
    )
    rows = keys.join(values).dropna()
    raise_problems(
        f"{table.label}, rows {table.listed(repeats['table_row'])}: {regions.names[index]} has more "
        f"than one value{f' for {year}' if year else ''}. {repeat_remedy(table, repeats['table_row'])}"
        for (year, index), repeats in rows[rows.duplicated(list(keys), keep=False)].groupby(
            ["year", "region"]
        )
    )
    by_year = {year or None: np.full(len(regions), np.nan) for year in keys["year"].unique().tolist()}
    for row in rows.itertuples():
        by_year[row.year or None][row.region] = row.value
    return by_year


def _value_columns(table: Table, what: str) -> ValueColumns:
    """The columns that hold values: either a single one, or one for each year."""
    bare = {header: normalise_name(_BRACKETED.sub("", plain_unit(header))) for header in table.headers}
    named = [header for header in table.headers if bare[header] in _HEADERS[what]]
    if len(named) > 1 and not table.mapped("value"):
        remedy = f"Choose one with {toml(columns={'value': named[0]})}."
        raise InputError(f"{table.label}: the columns {listing(named)} could each be {what}. {remedy}")
    header = table.require("value") if table.mapped("value") else next(iter(named), None)
    if header is None and (columns := table.year_columns()):
        return headed_by(table, "year", columns)
    return {header or table.require("value"): {}}


def _read_counts(table: Table, header: str, what: str, scale: float | None) -> pd.DataFrame:
    """A column in persons or currency units, so 1 万人 becomes 10,000. An unknown unit is an error."""

    def parse(unit: str) -> Unit:
        if not (size := scale or count_unit(unit)):
            raise InputError(
                f'the unit "{unit}" is not understood. In [analysis.{what}], give its size with the key '
                "`scale`: 1e4 for ten thousands, or 1 to take the values as they are."
            )
        if unit and not scale:
            table.notes.add(f'{table.label}: "{unit}" is read as {size:,.0f}.', Level.INFO)
        return Unit(size)

    title_units = (unit for title in table.titles for unit in _BRACKETED.findall(plain_unit(title)))
    units = [*_BRACKETED.findall(plain_unit(header)), *filter(COUNTED.search, title_units), ""]
    above = table.unit_of(header) or table.unit_names.get(units[0], units[0])
    # Brackets may hold a remark, which only stands in for a unit where the rows have none.
    return read_values(table, header, parse, above if above and count_unit(above) else None, above)
