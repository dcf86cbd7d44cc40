"""Applying the recipe keys ``columns``, ``set`` and ``where`` to a table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gridinv.core.names import normalise_name, species_identity
from gridinv.core.problems import InputError, Level, Problems, suggestion
from gridinv.core.provinces import province_code
from gridinv.io.tables.cells import Column, clean
from gridinv.io.tables.dates import parse_month, parse_year
from gridinv.io.tables.headers import SYNONYMS, candidates, roles_of
from gridinv.io.tables.table import Table
from gridinv.recipe.base import TableOptions


def select(table: Table, options: TableOptions) -> Table:
    """Assign the roles in ``columns``, add the constants in ``set``, and filter the rows by ``where``."""
    return _filter(_add_constants(_assign_roles(table, options), options), options)


def _role(name: str) -> str:
    return name.lower() if name.lower() in SYNONYMS else name


def _assign_roles(table: Table, options: TableOptions) -> Table:
    problems, roles = Problems(), {}
    for role, name in options.columns.items():
        wanted = clean(name)
        key = normalise_name(wanted)
        similar = [h for h in table.headers if key in (normalise_name(h), normalise_name(table.bare(h)))]
        matches = [header for header in table.headers if header == wanted] or similar
        if len(matches) == 1:
            roles[_role(role)] = matches[0]
        elif matches:
            problems.add(
                f'{table.label}: {len(matches)} columns match "{name}" in `columns`. '
                "Give each its own name, and write that in full."
            )
        else:
            swapped = candidates(clean(role), table.headers) and name in SYNONYMS and role not in SYNONYMS
            remedy = f'Write it the other way round: {name} = "{role}".' if swapped else None
            problems.add(
                f'{table.label}: `columns` gives {role} = "{name}", but the table has no such header. '
                f"{remedy or suggestion(wanted, table.headers)}"
            )
    problems.stop()
    return replace(table, roles=roles)


def _add_constants(table: Table, options: TableOptions) -> Table:
    problems, roles, columns = Problems(), dict(table.roles), list(table.columns)
    for name, value in options.set.items():
        role = _role(name)
        with problems.gather():
            if header := table.find(role):
                raise InputError(
                    f'{table.label}: `set` gives {name} = "{value}", but the column "{header}" holds that '
                    "already. Remove it from `set`, pick rows with `where`, or give the column another role "
                    "in `columns`."
                )
            roles[role] = f"{role} (set)" if role in table.headers else role
            columns.append(Column(roles[role], np.full(len(table), value, dtype=object), decimal="."))
    problems.stop()
    return replace(table, columns=tuple(columns), roles=roles)


def _comparable(text: str, roles: frozenset[str]) -> object:
    """A key under which equivalent cells are equal, such as 北京 and Beijing in a region column."""
    if "region" in roles and (code := province_code(text)):
        return code
    if "year" in roles and (year := parse_year(text)):
        return float(year)
    if "month" in roles and (month := parse_month(text)):
        return float(month)
    if re.fullmatch(r"[-+]?[0-9]{1,15}(\.[0-9]*)?", text):
        return float(text)
    return species_identity(text) if "species" in roles else normalise_name(text)


def _matches(table: Table, name: str, values: list[str]) -> np.ndarray:
    """A mask of the rows whose column ``name`` has one of the values. An unmatched value gives a warning."""
    header = name if name in table.headers and not table.mapped(name) else table.require(_role(name))
    roles = roles_of(header) | {role for role, given in table.roles.items() if given == header}
    codes, texts = pd.factorize(table.text(header))
    keys = [_comparable(text, roles) for text in texts]
    kept: list[int] = []
    messages = []
    for value in map(clean, values):
        wanted = _comparable(value, roles)
        indices = [index for index, key in enumerate(keys) if key == wanted]
        if not indices:  # Lower-case "co" means cobalt if nothing else matches it.
            indices = [index for index, text in enumerate(texts) if {value, text} == {"co", "Co"}]
        kept += indices
        if not indices:
            problem = f'no row has "{value}" in the column "{header}", as `where` asks.'
            messages.append(f"{table.label}: {problem} {suggestion(value, filter(None, texts))}")
    if not kept:
        raise InputError(*messages or [f'{table.label}: `where` lists no value for "{name}". Give one.'])
    for message in messages:
        table.notes.add(message)
    return np.isin(codes, kept)


def _filter(table: Table, options: TableOptions) -> Table:
    if not options.where:
        return table
    problems, keep = Problems(), np.ones(len(table), dtype=bool)
    for name, values in options.where.items():
        with problems.gather():
            keep &= _matches(table, name, values)
    problems.stop()
    wanted = " and ".join(f"{name} = {' or '.join(values)}" for name, values in options.where.items())
    if not keep.any():
        raise InputError(f"{table.label}: no row has {wanted} at once. Remove a condition from `where`.")
    table.notes.add(f"{table.label}: kept {keep.sum():,} of {len(table):,} rows, where {wanted}.", Level.INFO)
    return table.take(keep)
