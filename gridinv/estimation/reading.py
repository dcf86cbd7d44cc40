"""A table of activity or of a factor, in any layout, as one row for each value in base units."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, Problems, listing, raise_problems
from gridinv.core.units import Unit, parse_unit
from gridinv.estimation import distributions
from gridinv.estimation.keys import Spellings
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.io.tables.cells import is_missing
from gridinv.io.tables.headers import split_unit
from gridinv.io.tables.numbers import is_number
from gridinv.recipe.estimate import FactorSpec, QuantitySpec

_ROLES = ("region", "sector", "species", "year")
_CURVE = ("initial", "final", "start", "shape")
#: Columns for the reader's eye, which are never joined on.
_REMARKS = {"note", "notes", "comment", "comments", "reference", "references", "备注", "参考文献"}


@dataclass(frozen=True, eq=False)
class Quantity:
    """An activity or a factor. ``keys`` (text) and ``rows`` have one row for each value.

    rows: value (in base units), unit (as written), spread, and at (the position in ``table``).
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
    across: str | None
    if curved:
        across, values = "year", _curve(table, years, spec)
        taken |= {table.need(column) for column in _CURVE}
    else:
        across, headers = _layout(table, name, spec, taken)
        values = {key: _amounts(table, header, spec) for header, key in headers.items()}
        taken |= {*headers, *(header for header in table.headers if across and is_total(table.bare(header)))}
    siblings = set(map(normalise_name, others))
    taken |= {
        h for h in table.headers if normalise_name(split_unit(h)[0]) in siblings and _holds_numbers(table, h)
    }
    columns = _keys(table, taken, across)
    by_row = distributions.read_distributions(table, None if across else next(iter(headers)), notes)

    at = np.tile(np.arange(len(table)), len(values))
    texts = {column: cells[at] for column, cells in columns.items()}
    if across:
        texts[across] = np.repeat(np.array(list(values), dtype=object), len(table))
    keys = pd.DataFrame({column: spellings.of(column, own) for column, own in texts.items()}, range(len(at)))
    rows = pd.concat(values.values(), ignore_index=True).assign(distribution=by_row[at], at=at)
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


def _layout(
    table: Table, name: str, spec: QuantitySpec, taken: set[str | None]
) -> tuple[str | None, dict[str, str]]:
    """The column that the headers stand for, if they do, and the headers of the values with what they say."""
    picked = [table.need(header) for header in spec.values or ()]
    years = table.year_columns()
    if spec.across and normalise_name(spec.across) != "year":
        # In a flow matrix the headers are regions, and one of them must not be taken for the region column.
        taken = taken | {table.find("region"), table.find("year"), *table.roles.values()}
        free = [h for h in table.headers if h not in taken and not is_total(table.bare(h))]
        picked = picked or [header for header in free if _holds_numbers(table, header)]
        if not picked:
            raise InputError(f"{table.label}: `across` needs columns of numbers, and there is none.")
        across, headers = normalise_name(spec.across), {header: table.bare(header) for header in picked}
    elif years and set(picked) <= set(years):
        across, headers = "year", {header: str(years[header]) for header in picked or years}
    else:
        named = (table.find(role) for role in (name, "factor", "share", "activity"))
        found = [table.find("value"), *(h for h in named if h and _holds_numbers(table, h))]
        picked = picked or [header for header in found if header][:1]
        if len(picked) != 1:
            raise InputError(
                f"{table.label}: needs one column of values, headed value or {name}; the headers are "
                f'{listing(table.headers, 20)}. Name it with columns = {{ value = "..." }}. If there is a '
                'column for each species, say across = "species".'
            )
        return None, {picked[0]: ""}
    if len(set(headers.values())) < len(headers):
        raise InputError(f"{table.label}: two of {listing(headers, 20)} are the same {across}. Keep one.")
    taken |= set(years)
    return across, headers


def _holds_numbers(table: Table, header: str) -> bool:
    cells = set(table.text(header))
    return any(map(is_number, cells)) or all(map(is_missing, cells))


def _keys(table: Table, taken: set[str | None], across: str | None) -> dict[str, np.ndarray]:
    """Every other column, by its role or its folded header."""
    names = {header: normalise_name(role) for role, header in table.roles.items()}
    names |= {header: role for role in (*_ROLES, "medium") if (header := table.find(role))}
    columns: dict[str, np.ndarray] = {}
    for header in table.headers:
        column, texts = names.get(header, normalise_name(header)), table.text(header)
        if header in taken or not any(texts) or (across and header in table.year_columns()):
            continue
        if column in columns or column == across:
            raise InputError(f'{table.label}: gives the {column} twice, once in "{header}". Keep one.')
        if column == "year":
            dated = np.array([text not in ("*", "") for text in texts])
            years = table.take(dated).years(header)
            texts[dated] = ["" if np.isnan(year) else str(int(year)) for year in years]
        if column in _ROLES:
            raise_problems(
                f'{table.place(at)}: the column "{header}" is empty. Fill in its {column}.'
                for at in np.flatnonzero(texts == "")
            )
        elif across and all(is_number(text) or is_missing(text) for text in set(texts)):
            table.notes.add(
                f'{table.label}: the column "{header}" is no {across}, so its numbers are no values.'
            )
        columns[column] = texts
    return columns


def _amounts(table: Table, header: str, spec: QuantitySpec) -> pd.DataFrame:
    """A column's values in base units, and the unit that each was written in."""
    numbers, signed = table.numbers(header), distributions.in_percent(table, header)
    raise_problems(
        f'{table.place(at)}: {numbers[at]:g} in the column "{header}" is negative, and no activity or factor '
        "can be. Correct it, or leave the cell empty if it stands for no data."
        for at in np.flatnonzero(numbers < 0)
    )
    column, in_header = table.find("unit"), table.unit_of(header) or _bracketed(header, spec)
    units = table.text(column) if column else np.full(len(table), "", dtype=object)
    units[units == ""] = in_header or ""
    units[(units == "") & signed] = "%"
    units[(units == "") & bool(getattr(spec, "shares", ()))] = "1"
    problems, sizes = Problems(), np.ones(len(table))
    for text in dict.fromkeys(units[~np.isnan(numbers)]):
        rows = (units == text) & ~np.isnan(numbers)
        try:
            unit = _unit(text, in_header, bool(signed[rows].any()))
        except InputError as error:
            problems.add(f"{table.place(np.argmax(rows))}: {error}")
        else:
            sizes[rows & ~signed] = unit.size
    problems.stop()
    return pd.DataFrame({"value": numbers * sizes, "unit": units})


def _bracketed(header: str, spec: QuantitySpec) -> str | None:
    """A unit of the user's own, as in "value (vehicles)". Under ``across``, Cr(VI) is a name."""
    return header.partition("(")[2][:-1] if header.endswith(")") and not spec.across else None


def _unit(text: str, in_header: str | None, signed: bool) -> Unit:
    if not text:
        raise InputError(
            'the value has no unit. Add a unit column, or set = { unit = "..." }; a pure number has the unit '
            '"1" or "%".'
        )
    unit = parse_unit(text)
    if in_header and parse_unit(in_header) != unit:
        raise InputError(f'its unit is "{text}", but the table\'s head says "{in_header}". Keep one of them.')
    if signed and unit not in (parse_unit("%"), Unit(1.0)):
        raise InputError(f'a value is in per cent, but its unit is "{text}". Keep one of them.')
    return unit


def _curve(table: Table, years: list[str], spec: QuantitySpec) -> dict[str, pd.DataFrame]:
    """(initial - final) exp(-(year - start)² / 2 shape²) + final, and ``initial`` until the start."""
    initial, final = (_amounts(table, table.need(column), spec) for column in ("initial", "final"))
    start, shape = table.years(table.need("start")), table.numbers(table.need("shape"))
    given = initial["value"].notna() | final["value"].notna()
    whole = (initial["value"] + final["value"] + start).notna() & (shape > 0)
    raise_problems(
        f"{table.place(at)}: an S-curve needs initial and final in one unit, a start year, and a shape above "
        "0. Fill them in."
        for at in np.flatnonzero(given & ~(whole & (initial["unit"] == final["unit"])))
    )
    curves = {}
    for year in years:
        left = np.exp(-((np.maximum(int(year) - start, 0) / np.where(given, shape, 1)) ** 2) / 2)
        curves[year] = initial.assign(value=initial["value"] * left + final["value"] * (1 - left))
    return curves
