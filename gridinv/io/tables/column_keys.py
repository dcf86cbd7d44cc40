"""Choosing, naming and adding the columns of a table, as ``columns``, ``set`` and placeholders ask."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Problems, listing, suggestion
from gridinv.core.toml_text import toml
from gridinv.io.tables.cells import clean
from gridinv.io.tables.dates import header_year
from gridinv.io.tables.headers import SYNONYMS, candidates, split_unit
from gridinv.io.tables.matching import as_role, finder, is_wanted
from gridinv.io.tables.numbered import column_names, number_key
from gridinv.io.tables.table import Table
from gridinv.recipe.base import TableOptions


def _chosen_columns(table: Table, options: TableOptions) -> Table:
    """The columns that ``where`` and ``exclude`` keep by header or number. "column 3" names the third."""
    name, columns = number_key("column", column_names(table.headers, options)), table.columns
    for key, conditions in (("where", options.where), ("exclude", options.exclude)):
        if name in conditions:
            values = set(map(clean, conditions[name]))
            names = {c: {c.header, str(c.number), f"column {c.number}"} for c in table.columns}
            for value in sorted(values.difference(*names.values())):
                hint = suggestion(value, table.headers)
                table.notes.add(f'{table.label}: there is no column "{value}", as `{key}` asks. {hint}')
            columns = tuple(c for c in columns if bool(values & names[c]) == (key == "where"))
    # A repeated year does no harm if the recipe does not read it.
    values = set(getattr(options, "values", None) or table.headers)
    for header in {header for header in table.headers if table.headers.count(header) > 1}:
        if (year := header_year(header)) and not (
            header in values and is_wanted({"year": str(year)}, options)
        ):
            columns = tuple(c for c in columns if c.header != header)
    if not columns:
        raise InputError(f"{table.label}: `where` and `exclude` leave no column. Remove `{name}` from them.")
    dropped = listing((f'"{c.header}" ({c.number})' for c in table.columns if c not in columns), 100)
    facts = {**table.facts, **({"columns not selected": dropped} if dropped else {})}
    numbered = set(options.columns.values()) - set(table.headers)
    columns = tuple(
        replace(c, header=header, unit=split_unit(c.header)[1] or c.unit)
        if (header := f"column {c.number}") in numbered
        else c
        for c in columns
    )
    return replace(table, columns=columns, facts=facts)


def assign_roles(table: Table, options: TableOptions) -> Table:
    """Give the columns the roles that the key ``columns`` names."""
    table, problems, roles = _chosen_columns(table, options), Problems(), {}
    for role, name in options.columns.items():
        wanted = clean(name)
        key = normalise_name(wanted)
        similar = [h for h in table.headers if key in (normalise_name(h), normalise_name(table.bare(h)))]
        matches = [header for header in table.headers if header == wanted] or similar
        if len(matches) == 1:
            roles[as_role(role)] = matches[0]
        elif matches:
            numbers = [f"column {c.number}" for c in table.columns if c.header in matches]
            problems.add(
                f'{table.label}: {len(matches)} columns match "{name}" in `columns`: {listing(numbers)}. '
                f"Name one by its number, as in {toml(columns={role: numbers[0]})}."
            )
        else:
            swapped = candidates(clean(role), table.headers) and name in SYNONYMS and role not in SYNONYMS
            remedy = f"Write it the other way round: {toml(columns={name: role})}." if swapped else None
            problems.add(
                f'{table.label}: `columns` gives {role} = "{name}", but the table has no such header. '
                f"{remedy or suggestion(wanted, table.headers)}"
            )
    problems.stop()
    return replace(table, roles=roles)


def add_constants(table: Table, constants: Mapping[str, str]) -> Table:
    problems, result = Problems(), table
    for name, value in constants.items():
        with problems.gather():
            role = as_role(name)
            if (header := table.find(role)) and not table.is_name_over_numbers(role, header):
                raise InputError(
                    f'{table.label}: `set` gives {name} = "{value}", but the column "{header}" holds that '
                    "already. Remove it from `set`, and pick rows with `where`; or leave the column out with "
                    f"{table.excluding_columns([table.column(header)])}."
                )
            result = result.with_constant(role, value, "`set`")
    problems.stop()
    return result


def with_placeholders(table: Table, keys: Mapping[str, str]) -> Table:
    """Add a column for each placeholder in the table's name, unless the table has that column itself."""
    own = {role: header for role in keys if (header := table.find(role))}
    own = {role: header for role, header in own.items() if not table.is_name_over_numbers(role, header)}
    for role, header in own.items():
        texts = pd.unique(table.text(header)).tolist()
        if len(finder(texts, {role})(keys[role])) < len(texts):
            table.notes.add(
                f'{table.label}: its name gives the {role} "{keys[role]}", but its column "{header}" has '
                f"{listing(texts, 3)}. The column is used."
            )
    for role in (role for role in keys if role not in own):
        table = table.with_constant(role, keys[role], "the name of the file or sheet")
    return table
