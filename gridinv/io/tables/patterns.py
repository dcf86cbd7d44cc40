"""Paths and sheet names with placeholders such as {region}, which join many tables into one."""

import glob
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.core.provinces import province_code
from gridinv.core.toml_text import toml
from gridinv.io.tables.cells import Column
from gridinv.io.tables.numbered import number_key
from gridinv.io.tables.table import Table

_PLACEHOLDER = re.compile(r"\{(region|sector|species|year|month)\}")
_DATES = {"year": "[0-9]{4}", "month": "[0-9]{1,2}|[A-Za-z]{3,9}"}

#: The names that match a pattern, each with the text of its placeholders, such as {"region": "Hebei"}.
Matches = dict[str, dict[str, str]]


def is_pattern(name: Path | str | None) -> bool:
    """Whether a path or a sheet's name has a placeholder. A file that exists is never a pattern."""
    return bool(_PLACEHOLDER.search(str(name))) and not (isinstance(name, Path) and name.exists())


def fixed_folder(path: Path) -> Path:
    """The deepest folder of a path that has no placeholder."""
    return next(parent for parent in (*path.parents, Path()) if not is_pattern(parent))


def _regex(pattern: str, any_text: str) -> re.Pattern[str]:
    pieces = _PLACEHOLDER.split(pattern)
    regex = re.escape(pieces[0])
    for role, literal in zip(pieces[1::2], pieces[2::2], strict=True):
        regex += f"(?P={role})" if f"(?P<{role}>" in regex else f"(?P<{role}>{_DATES.get(role, any_text)})"
        regex += re.escape(literal)
    return re.compile(regex)


def match_names(pattern: str, names: Iterable[str], notes: Notes) -> Matches:
    """The names that match. One that can be divided in two ways gives a warning."""
    matches, regexes, doubtful = {}, [_regex(pattern, any_text) for any_text in ("[^/]+", "[^/]+?")], []
    for name in names:
        if readings := [parts.groupdict() for regex in regexes if (parts := regex.fullmatch(name))]:
            readings = [keys for keys in readings if province_code(keys.get("region", ""))] or readings
            matches[name] = readings[0]
            doubtful += [name] * (readings[0] != readings[-1])
    for name in doubtful[:1]:
        reading = listing(f'the {role} "{text}"' for role, text in matches[name].items())
        more = f" So do {len(doubtful) - 1} more." if doubtful[1:] else ""
        notes.add(
            f"{Path(name).name}: this name fits {Path(pattern).name} in several ways, and is read as "
            f"{reading}.{more} If that is wrong, write out one placeholder and give its value with `set`.",
            Level.SERIOUS,
        )
    return matches


def matching_files(path: Path, notes: Notes) -> Matches:
    """The files that a path stands for, in order of their names."""
    pattern = path.as_posix()
    if not is_pattern(path):
        return {pattern: {}}
    folder = fixed_folder(path)
    found = folder.glob(
        re.sub(r"\*+", "*", _PLACEHOLDER.sub("*", glob.escape(path.relative_to(folder).as_posix())))
    )
    # Excel and macOS keep files of their own, ~$name and ._name, beside the user's.
    names = sorted(
        file.as_posix() for file in found if file.is_file() and not file.name.startswith(("~$", "."))
    )
    if matches := match_names(pattern, names, notes):
        return matches
    raise InputError(f"{path}: no file matches. Paths are relative to the recipe; {{year}} is four digits.")


def matching_sheets(names: list[str], label: str, pattern: str, notes: Notes) -> Matches:
    """The sheets of a workbook that a pattern stands for."""
    if not (matches := match_names(pattern, names, notes)):
        raise InputError(f'{label}: no sheet matches "{pattern}". The sheets are {listing(names, 20)}.')
    if others := [name for name in names if name not in matches]:
        notes.add(f'{label}: the sheets {listing(others)} do not match "{pattern}".', Level.INFO)
    return matches


def concatenate(tables: Sequence[Table], label: str) -> Table:
    """The rows of all tables as one table. They need the same columns, but may differ in years and units."""
    first = tables[0]
    if len(tables) == 1:
        return first
    for table in tables[1:]:
        remedy = _remedy(table)
        differing = set(table.headers) ^ set(first.headers)
        if differing := differing - {*table.year_columns(), *first.year_columns()}:
            problem = f"only one of this and {first.label} has the columns {listing(sorted(differing))}."
            raise InputError(f"{table.label}: {problem} {remedy}")
        if table.delimiter != first.delimiter:  # the decimal mark may then differ too
            raise InputError(f"{table.label}: its delimiter is not that of {first.label}. {remedy}")
    headers = dict.fromkeys(header for table in tables for header in table.headers)
    if any(len({t.unit_of(header) for t in tables if header in t.headers}) > 1 for header in headers):
        tables = [_with_unit_column(table) for table in tables]
        headers |= dict.fromkeys(tables[0].headers)
    facts = {"parts": f"{len(tables)}, from {first.label} to {tables[-1].label}"}
    for item in dict.fromkeys(item for table in tables for item in table.facts):
        facts[item] = "; ".join(dict.fromkeys(table.facts.get(item, "none") for table in tables))
    return replace(
        tables[0],
        label=label,
        facts=facts,
        remarks=tuple(remark for table in tables for remark in table.remarks),
        rows=np.concatenate([table.rows for table in tables]),
        columns=tuple(_joined(tables, header) for header in headers),
        row_labels=np.repeat(np.array([table.label for table in tables], object), list(map(len, tables))),
    )


def _remedy(table: Table) -> str:
    """The advice for a file or sheet that cannot be joined to the others."""
    rows = {number_key("row", table.names): f"1 to {table.rows[-1]} of {table.label}"}
    return f"Leave it out with {toml(exclude=rows)}, and give it a section of its own."


def _with_unit_column(table: Table) -> Table:
    """Move the unit from the title or the row of units into a column, where each row keeps its own."""
    units = {unit for header in table.headers if (unit := table.unit_of(header))}
    if len(units) != 1 or table.find("unit"):
        raise InputError(f"{table.label}: does not state its units as the other tables do. {_remedy(table)}")
    columns = [replace(column, unit=None) for column in table.columns]
    added = Column("unit", np.full(len(table), min(units), object), given_by="the header of each part")
    return replace(table, titles=(), columns=(*columns, added))


def _joined(tables: Sequence[Table], header: str) -> Column:
    """One column of all tables. It is empty in the rows of a table that lacks it."""
    columns = [table.column(header) for table in tables if header in table.headers]
    cells = [t.column(header).cells if header in t.headers else np.full(len(t), "") for t in tables]
    merged = frozenset().union(*(column.merged for column in columns))
    return replace(columns[0], cells=np.concatenate(cells, dtype=object), merged=merged)
