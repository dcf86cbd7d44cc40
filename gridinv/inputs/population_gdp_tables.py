"""Tables of population or GDP by region and year, as yearbooks print them."""

import re

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.units import COUNTED, Unit, count_unit, plain_unit
from gridinv.inputs.regions import NATION, UNKNOWN, Regions
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.io.tables.long_form import ValueColumns, headed_by, key_column, read_values, to_long
from gridinv.recipe.analysis import DivisorSpec

_HEADERS = {
    "population": ("population", "pop", "人口", "常住人口", "年末常住人口", "总人口"),
    "gdp": ("gdp", "地区生产总值", "生产总值"),
}
_BRACKETED = re.compile(r"\(([^()]+)\)")


def read_yearbook(
    what: str, spec: DivisorSpec, regions: Regions, files: InputFiles, notes: Notes
) -> dict[int | None, np.ndarray]:
    """Each region's "population" or "gdp", NaN where the table has none; under None if it has no years."""
    table = open_table(spec.path, spec, files, notes, f"analysis.{what}", ["region", "year", "value", what])
    names = table.text(table.need("region"))
    region = regions.find_all(names)
    region[[at for at in np.flatnonzero(region == UNKNOWN) if is_total(names[at])]] = NATION
    raise_problems(
        f"{table.place(at)}: {regions.not_found(names[at])} Correct it, or leave it out with where."
        for at in np.flatnonzero(region == UNKNOWN)
    )
    table, region = table.take(region != NATION), region[region != NATION]
    if not len(table):
        raise InputError(f"{table.label}: has no row for any region. Give {what} by region.")

    columns = _columns(table, what)
    dated = None if any(columns.values()) else table.find("year")
    row_keys = {"region": region, "year": key_column(table, dated, "year")}
    keys, values = to_long(columns, row_keys, lambda header: _counts(table, header, what, spec.scale))
    rows = keys.join(values).dropna()
    raise_problems(
        f"{table.label}, rows {listing(table.rows[same['at']])}: {regions.names[twice]} has more than one "
        f"value{f' for {year}' if year else ''}. Keep one, or choose rows with where."
        for (year, twice), same in rows[rows.duplicated(list(keys), keep=False)].groupby(["year", "region"])
    )
    found = {year or None: np.full(len(regions), np.nan) for year in keys["year"].unique().tolist()}
    for row in rows.itertuples():
        found[row.year or None][row.region] = row.value
    return found


def _columns(table: Table, what: str) -> ValueColumns:
    """The one column of values, or a column for each year."""
    named = [
        own for own in table.headers if normalise_name(_BRACKETED.sub("", plain_unit(own))) in _HEADERS[what]
    ]
    if len(named) > 1 and not table.mapped("value"):
        raise InputError(
            f"{table.label}: the columns {listing(named)} could each be {what}. Choose one with columns = "
            f'{{ value = "{named[0]}" }}.'
        )
    header = table.need("value") if table.mapped("value") else next(iter(named), None)
    if header is None and (columns := table.year_columns()):
        return headed_by(table, "year", columns)
    return {header or table.need("value"): {}}


def _counts(table: Table, header: str, what: str, scale: float | None) -> pd.DataFrame:
    """A column in persons or money: 1 万人 is 10,000. A unit that is not understood is never dropped."""

    def parse(unit: str) -> Unit:
        if not (size := scale or count_unit(unit)):
            raise InputError(
                f'the unit "{unit}" is not understood. In [analysis.{what}], say what one stands for with '
                "scale: 1e4 for ten thousands, or 1 to take the values as they are."
            )
        if unit and not scale:
            table.notes.add(f'{table.label}: "{unit}" counts as {size:,.0f}.', Level.INFO)
        return Unit(size)

    titled = (unit for title in table.titles for unit in _BRACKETED.findall(plain_unit(title)))
    found = [*_BRACKETED.findall(plain_unit(header)), *filter(COUNTED.search, titled), ""]
    return read_values(table, header, parse, None, table.unit_of(header) or found[0])
