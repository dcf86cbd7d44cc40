"""Tables of population or GDP by region and year, as yearbooks print them."""

import re

import numpy as np

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.units import COUNTED, count_unit, plain_unit
from gridinv.inputs.regions import NATION, UNKNOWN, Regions
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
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

    found: dict[int | None, np.ndarray] = {}
    for header, years in _columns(table, what).items():
        values = table.numbers(header)
        raise_problems(
            f'{table.place(at)}: {values[at]:g} in the column "{header}" is negative. Correct it, or leave '
            "the cell empty if it stands for no data."
            for at in np.flatnonzero(values < 0)
        )
        values = values * (spec.scale or _multiples(table, header, what, notes))
        for year in np.unique(years):
            rows = (years == year) & ~np.isnan(values)
            raise_problems(
                f"{table.label}, rows {listing(table.rows[rows & (region == twice)])}: "
                f"{regions.names[twice]} has more than one value{f' for {year}' if year else ''}. Keep one, "
                "or choose rows with where."
                for twice in np.flatnonzero(np.bincount(region[rows]) > 1)
            )
            found.setdefault(int(year) or None, np.full(len(regions), np.nan))[region[rows]] = values[rows]
    return found


def _columns(table: Table, what: str) -> dict[str, np.ndarray]:
    """The columns of values, and the year of each of their rows, which is 0 where there is none."""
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
        return {header: np.full(len(table), year) for header, year in columns.items()}
    header, dated = header or table.need("value"), table.find("year")
    years = table.years(dated) if dated else np.zeros(len(table))
    raise_problems(
        f'{table.place(at)}: the column "{dated}" is empty. Fill in its year.'
        for at in np.flatnonzero(np.isnan(years))
    )
    return {header: years.astype(int)}


def _multiples(table: Table, header: str, what: str, notes: Notes) -> np.ndarray:
    """What each row's value counts in: 10,000 for 万人. A unit that is not understood is never dropped."""
    titled = (unit for title in table.titles for unit in _BRACKETED.findall(plain_unit(title)))
    found = [*_BRACKETED.findall(plain_unit(header)), *filter(COUNTED.search, titled), ""]
    stated, column = table.unit_of(header) or found[0], table.find("unit")
    units = [unit or stated for unit in table.text(column)] if column else [stated] * len(table)
    sizes = {"": 1.0}
    for unit in sorted(set(units) - {""}):
        sizes[unit] = count_unit(unit) or 0
        if not sizes[unit]:
            raise InputError(
                f'{table.label}: the unit "{unit}" is not understood. In [analysis.{what}], say what one '
                "stands for with scale: 1e4 for ten thousands, or 1 to take the values as they are."
            )
        notes.add(f'{table.label}: "{unit}" counts as {sizes[unit]:,.0f}.', Level.INFO)
    return np.array([sizes[unit] for unit in units])
