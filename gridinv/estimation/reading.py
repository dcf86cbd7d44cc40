"""A table of activity or of a factor, in any layout, as one row for each value in base units."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.units import Unit, parse_unit
from gridinv.estimation import distributions
from gridinv.estimation.keys import ANY, Spellings
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, long_form, open_table
from gridinv.io.tables.headers import split_unit
from gridinv.recipe.estimate import FactorSpec, QuantitySpec

_ROLES = ("region", "sector", "species", "year")
_CURVE = ("initial", "final", "start", "shape")
#: Columns for the reader's eye, which are never joined on.
_REMARKS = {"note", "notes", "comment", "comments", "reference", "references", "备注", "参考文献"}
#: An empty column counts, since a factor that is not reported is no key.
_holds_numbers = partial(long_form.holds_numbers, if_empty=True)


@dataclass(frozen=True, eq=False)
class Quantity:
    """An activity or a factor. ``keys`` (text) and ``rows`` have one row for each value.

    rows: value and digit (in base units), unit (as written), distribution, and at (position in ``table``).
    """

    name: str
    spec: QuantitySpec
    table: Table
    keys: pd.DataFrame
    rows: pd.DataFrame

    @property
    def shares(self) -> list[str]:
        return [normalise_name(name) for name in getattr(self.spec, "shares", ())]

    @property
    def summed(self) -> list[str]:
        """The columns that it brings into the chain, and that the totals are summed over."""
        return self.shares + [normalise_name(name) for name in getattr(self.spec, "sum_over", ())]

    def place(self, row: int | np.integer) -> str:
        return self.table.place(self.rows["at"].iloc[row])

    def take(self, keep: np.ndarray) -> "Quantity":
        keys, rows = (frame[keep].reset_index(drop=True) for frame in (self.keys, self.rows))
        return Quantity(self.name, self.spec, self.table, keys, rows)


def read_quantity(
    name: str,
    spec: QuantitySpec,
    years: list[str],
    others: Iterable[str],
    spellings: Spellings,
    files: InputFiles,
    notes: Notes,
) -> Quantity:
    """``years`` are those at which an S-curve is wanted. ``others`` may have columns in the same table."""
    is_factor = isinstance(spec, FactorSpec)
    curved = isinstance(spec, FactorSpec) and spec.s_curve
    expect = [*_ROLES, "value", "unit", "factor", "share", name, *(spec.values or ()), *(_CURVE * curved)]
    table = open_table(spec.path, spec, files, notes, name, expect)
    taken = {table.find(column) for column in (*distributions.COLUMNS, "unit")}
    taken |= {header for header in table.headers if normalise_name(header) in _REMARKS}
    columns: long_form.ValueColumns
    if curved:
        columns, read = {year: {"year": year} for year in years}, _curve(table, spec)
        taken |= {table.need(column) for column in _CURVE}
    else:
        columns, read = _layout(table, name, spec, taken), partial(_amounts, table, spec)
        taken |= set(columns)
    first = next(iter(columns))
    if across := next(iter(columns[first]), None):
        taken |= {*table.year_columns(), *(h for h in table.headers if is_total(table.bare(h)))}
    siblings = set(map(normalise_name, others))
    taken |= {
        h for h in table.headers if normalise_name(split_unit(h)[0]) in siblings and _holds_numbers(table, h)
    }
    keys, rows = long_form.to_long(columns, _keys(table, taken, across), read)
    for column in keys:
        keys[column] = spellings.of(column, keys[column].tolist())
    at = rows["at"].to_numpy()
    rows["distribution"] = distributions.read_distributions(table, None if across else first, notes)[at]
    rows["file"] = 0
    blank = rows["value"].isna().to_numpy()
    if blank.all():
        raise InputError(f"{table.label}: has no value. Check the value columns.")
    if blank.any():
        notes.add(
            f"{table.label}: {blank.sum():,} value(s) are not reported, and are left out (rows "
            f"{listing(np.unique(table.rows[at[blank]]))}).",
            Level.INFO if is_factor else Level.WARNING,  # a factor that is needed is missed later
        )
    return Quantity(name, spec, table, keys, rows).take(~blank)


def _layout(table: Table, name: str, spec: QuantitySpec, taken: set[str | None]) -> long_form.ValueColumns:
    """One column of values, or a column for each year or for each value of ``across``."""
    picked = [table.need(header) for header in spec.values or ()]
    years = table.year_columns()
    if spec.across and normalise_name(spec.across) != "year":
        # In a flow matrix the headers are regions, and one of them must not be taken for the region column.
        taken = taken | {*map(table.find, ("region", "year", "month")), *table.roles.values()}
        free = [h for h in table.headers if h not in taken and not is_total(table.bare(h))]
        if not (picked := picked or long_form.amount_columns(table, free, if_empty=True)):
            raise InputError(f"{table.label}: `across` needs columns of numbers, and there is none.")
        return long_form.headed_by(table, normalise_name(spec.across), {h: table.bare(h) for h in picked})
    if years and set(picked) <= set(years):
        return long_form.headed_by(table, "year", {header: str(years[header]) for header in picked or years})
    named = (table.find(role) for role in (name, "factor", "share", "activity"))
    found = [table.find("value"), *(h for h in named if h and _holds_numbers(table, h))]
    picked = picked or [header for header in found if header][:1]
    if len(picked) != 1:
        raise InputError(
            f"{table.label}: needs one column of values, headed value or {name}; the headers are "
            f'{listing(table.headers, 20)}. Name it with columns = {{ value = "..." }}. If there is a '
            'column for each species, say across = "species".'
        )
    return {picked[0]: {}}


def _keys(table: Table, taken: set[str | None], across: str | None) -> dict[str, np.ndarray]:
    """Every other column, by its role or its folded header."""
    names = {header: normalise_name(role) for role, header in table.roles.items()}
    names |= {header: role for role in (*_ROLES, "medium") if (header := table.find(role))}
    columns: dict[str, np.ndarray] = {}
    for header in table.headers:
        column, texts = names.get(header, normalise_name(header)), table.text(header)
        if header in taken or not any(texts):
            continue
        if column in columns or column == across:
            raise InputError(f'{table.label}: gives the {column} twice, once in "{header}". Keep one.')
        if column in _ROLES:
            named = texts != ANY
            texts[named] = long_form.key_column(table.take(named), header, column).astype(str)
        elif across and _holds_numbers(table, header):
            table.notes.add(
                f'{table.label}: the column "{header}" is no {across}, so its numbers are no values.'
            )
        columns[column] = texts
    return columns


def _amounts(table: Table, spec: QuantitySpec, header: str) -> pd.DataFrame:
    # A unit may be the user's own, as in "value (vehicles)". Under `across`, Cr(VI) is a name.
    bracketed = header.partition("(")[2][:-1] if header.endswith(")") and not spec.across else None
    default = "1" if getattr(spec, "shares", ()) else ""
    return long_form.read_values(table, header, _unit, table.unit_of(header) or bracketed, default)


def _unit(text: str) -> Unit:
    if not text:
        raise InputError(
            'the value has no unit. Add a unit column, or set = { unit = "..." }; a pure number has the unit '
            '"1" or "%".'
        )
    return parse_unit(text)


def _curve(table: Table, spec: QuantitySpec) -> Callable[[str], pd.DataFrame]:
    """(initial - final) exp(-(year - start)² / 2 shape²) + final, and ``initial`` until the start."""
    initial, final = (_amounts(table, spec, table.need(column)) for column in ("initial", "final"))
    start, shape = table.years(table.need("start")), table.numbers(table.need("shape"))
    given = initial["value"].notna() | final["value"].notna()
    whole = (initial["value"] + final["value"] + start).notna() & (shape > 0)
    raise_problems(
        f"{table.place(at)}: an S-curve needs initial and final in one unit, a start year, and a shape above "
        "0. Fill them in."
        for at in np.flatnonzero(given & ~(whole & (initial["unit"] == final["unit"])))
    )

    def in_year(year: str) -> pd.DataFrame:
        left = np.exp(-((np.maximum(int(year) - start, 0) / np.where(given, shape, 1)) ** 2) / 2)
        return initial.assign(value=initial["value"] * left + final["value"] * (1 - left))

    return in_year
