"""Applying the recipe keys of a table in their order, and those that rename and select its rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Problems, listing, suggestion
from gridinv.io.tables.arithmetic import blank_missing, numeric_headers, scaled
from gridinv.io.tables.cells import clean
from gridinv.io.tables.column_keys import add_constants
from gridinv.io.tables.dates import header_date
from gridinv.io.tables.headers import bracketed, roles_of
from gridinv.io.tables.long_form import holds_numbers
from gridinv.io.tables.matching import as_role, finder
from gridinv.io.tables.numbered import named_rows, number_key
from gridinv.io.tables.summing import summed
from gridinv.io.tables.table import Table
from gridinv.io.tables.unread import warn_of_multipliers
from gridinv.recipe.base import TableOptions

#: The roles that a wide table may have in its headers.
_ACROSS = ("region", "sector", "species", "year", "month")
#: The names of the files or sheets that were not read, by the role of their placeholder.
Unread = Mapping[str, Sequence[str]]


def select(table: Table, options: TableOptions, expect: Sequence[str], unread: Unread | None = None) -> Table:
    """Apply ``set``, ``rename``, ``where``, ``exclude``, ``missing``, ``scale`` and ``sum_over`` in turn."""
    # A column that is summed over is removed, and `set` may then name the sum.
    summed_roles = set(map(as_role, options.added_columns))
    late = {name: text for name, text in options.set.items() if as_role(name) in summed_roles}
    table = add_constants(table, {name: text for name, text in options.set.items() if name not in late})
    if (row_key := number_key("row", table.names)) in options.sum_over:
        table = table.with_column(row_key, np.array(list(map(table.origin, range(len(table))))), "`sum_over`")
    renamed, over = _rename(table, options, unread or {}), []
    for name in map(as_role, options.added_columns):
        # A renamed column stays, so that only the rows that now share a name are added up.
        if name in map(as_role, options.rename) and name not in map(as_role, late):
            column = table.column(table.require(name))
            name = f"{column.header} as written"
            renamed = replace(renamed, columns=(*renamed.columns, replace(column, header=name)))
        over.append(name)
    table = blank_missing(_filter(renamed, table, options, unread or {}), options.missing)
    table = scaled(table, options, expect)
    warn_of_multipliers(table, expect)
    return add_constants(summed(table, over, options, expect), late)


def _column_for(table: Table, name: str, values: Iterable[str]) -> str | None:
    """The header that a key names. It is None for a role that has no column, and so may be in the headers."""
    if name in table.headers and not table.mapped(name):
        return name
    role = as_role(name)
    if role not in (*_ACROSS, "unit"):
        return table.require(role)
    header = table.find(role)
    if not header or table.mapped(role) or roles_of(header) or not holds_numbers(table, header):
        return header
    asked_for = normalise_name(table.bare(header)) in map(normalise_name, values)
    return None if asked_for or table.is_name_over_numbers(role, header) else header


def _roles(table: Table, name: str, header: str) -> set[str]:
    return {as_role(name), *roles_of(header), *(role for role in table.roles if table.roles[role] == header)}


def _header_keys(table: Table, role: str) -> dict[str, str]:
    """What each header says in a table that has a column for each year, month, region, sector or species."""
    if role not in ("year", "month"):
        return {h: table.bare(h) for h in table.headers if h not in table.roles.values() and not roles_of(h)}
    dates = {h: date[role == "month"] for h in table.headers if (date := header_date(table.bare(h)))}
    dates |= table.year_columns() if role == "year" else table.month_columns()
    return {header: str(number) for header, number in dates.items()}


def _rename(table: Table, options: TableOptions, unread: Unread) -> Table:
    """Replace texts in cells, in the headers of a wide table, or in a unit above the columns."""
    for name, renames in options.rename.items():
        role, header = as_role(name), _column_for(table, name, renames)
        roles = _roles(table, name, header or "")
        if header:
            codes, texts = pd.factorize(table.text(header))
        else:
            keys = _header_keys(table, role) if role in _ACROSS else {}
            texts = np.array(list(keys.values()), dtype=object)
        known, renamed = [*texts, *unread.get(role, ())], texts.copy()
        if role == "unit":
            known += filter(None, map(table.unit_of, dict.fromkeys(table.headers)))
            known += filter(None, map(bracketed, table.headers))
            above = {known[i]: new for old, new in renames.items() for i in finder(known, roles)(old)}
            table = replace(table, unit_names=renames | above)
        find, is_known = finder(texts, roles), finder(known, roles)
        for old, new in renames.items():
            renamed[find(old)] = new
        # One list of names may serve several tables, so only a list that matches nothing is suspect.
        if unmatched := [old for old in renames if not is_known(old)]:
            table.notes.add(
                f'{table.label}: `rename` finds no {name} "{listing(unmatched)}". '
                f"{suggestion(unmatched[0], filter(None, known))}",
                Level.WARNING if len(unmatched) == len(renames) else Level.INFO,
            )
        if header:
            changed, column = (renamed != texts)[codes], table.column(header)
            table.account.record("replaced by `rename`", table.positions[changed], column.index)
            cells = np.where(changed, renamed[codes], column.cells)
            columns = [replace(c, cells=cells) if c.header == header else c for c in table.columns]
        else:
            headers = {h: h.replace(keys[h], new, 1) for h, new in zip(keys, renamed, strict=True)}
            columns = [replace(c, header=headers.get(c.header, c.header)) for c in table.columns]
        table = replace(table, columns=tuple(columns))
    return table


def _matches(
    table: Table, key: str, name: str, values: list[str], spellings: Sequence[Sequence[str]], unread: Unread
) -> np.ndarray:
    """A mask of the texts that have one of the values. An unmatched value gives a warning.

    ``spellings`` holds the texts after and before renaming. A value is looked for in the second only if the
    first lacks it. ``key`` is "where" or "exclude".
    """
    header = _column_for(table, name, values)
    roles = _roles(table, name, header or "")
    is_unread = finder(unread.get(as_role(name), ()), roles)
    factorized = [pd.factorize(np.array(texts, dtype=object)) for texts in spellings]
    finders = [(codes, finder(texts, roles)) for codes, texts in factorized]
    mask, messages = np.zeros(len(spellings[0]), dtype=bool), []
    for value in values:
        hits = (np.isin(codes, find(value)) for codes, find in finders)
        if (hit := next(filter(np.any, hits), None)) is not None:
            mask |= hit
        elif not is_unread(value):
            problem = (
                f'no row has "{value}" in the column "{header}"'
                if header
                else f'no column is headed "{value}"'
            )
            hint = suggestion(clean(value), filter(None, factorized[0][1]))
            messages.append(f"{table.label}: {problem}, as `{key}` asks. {hint}")
    if key == "where" and not mask.any():
        raise InputError(*messages or [f'{table.label}: `where` lists no value for "{name}". Give one.'])
    for message in messages:
        table.notes.add(message)
    return mask


def _filter(table: Table, original: Table, options: TableOptions, unread: Unread) -> Table:
    """Apply ``where`` and ``exclude``. ``original`` is the table before ``rename``."""
    if not options.where and not options.exclude:
        return table
    problems, keep, dropped = Problems(), np.ones(len(table), dtype=bool), list[str]()
    picked = set[str]()
    for key, conditions in (("where", options.where), ("exclude", options.exclude)):
        for name, values in conditions.items():
            with problems.gather():
                if name == number_key("column", table.names):
                    continue
                if name == number_key("row", table.names):
                    parts = table.label if table.row_labels is None else table.row_labels
                    keep &= named_rows(values, table.rows, parts, table.label) == (key == "where")
                elif header := _column_for(table, name, values):
                    texts = [t.text(header).tolist() for t in (table, original) if header in t.headers]
                    keep &= _matches(table, key, name, values, texts, unread) == (key == "where")
                    table.describe(header, f"selects rows for `{key}`")
                else:
                    dropped += _unwanted_columns(table, key, name, values)
                    picked |= {as_role(name)} if key == "where" else set()
    problems.stop()
    wanted = " and ".join(
        f"{name} {sign} {' or '.join(value or 'empty' for value in values)}"
        for sign, conditions in (("=", options.where), ("is not", options.exclude))
        for name, values in conditions.items()
    )
    if not keep.any():
        keys = "`where` or `exclude`" if options.exclude else "`where`"
        raise InputError(f"{table.label}: no row has {wanted} at once. Remove a condition from {keys}.")
    if dropped:  # A column of totals is no longer the sum of those that remain.
        dropped += [h for h in table.headers if is_total(table.bare(h)) and h not in table.roles.values()]
    reason = f"the recipe keeps only those where {wanted}"
    for header in dropped:
        table.describe(header, f"not read: {reason}")
    return replace(table, picked=frozenset(picked)).without(dropped).leave_out(~keep, reason)


def _unwanted_columns(table: Table, key: str, name: str, values: list[str]) -> list[str]:
    """The columns that ``where`` or ``exclude`` leaves out of a table that has a column for each value."""
    role = as_role(name)
    keys = _header_keys(table, role) if role in _ACROSS else {}
    if role not in ("year", "month"):
        numeric = numeric_headers(table)
        keys = {header: text for header, text in keys.items() if header in numeric}
    if not keys:
        table.require(role)
    mask = _matches(table, key, name, values, [list(keys.values())], {})
    return [header for header, hit in zip(keys, mask, strict=True) if hit != (key == "where")]
