"""Warnings of what a table or its recipe section says, but the reader does not use."""

import re
from collections.abc import Collection

from gridinv.core.problems import Level, suggestion
from gridinv.core.units import COUNTED, count_unit
from gridinv.io.tables.cells import clean, is_missing
from gridinv.io.tables.headers import key, roles_of
from gridinv.io.tables.numbers import is_number
from gridinv.io.tables.table import Table
from gridinv.recipe.base import TableOptions

_MULTIPLIER = re.compile(r"powercode(code)?|unitmult(iplier)?|multiplier|scal(e|ar|ing)factor|倍数|乘数|倍率")


def warn_of_multipliers(table: Table, expect: Collection[str]) -> None:
    """Warn of each column without a role whose header or cells, such as "Thousands", suggest a multiplier."""
    for column in table.columns:
        header = column.header
        if header in (*table.roles.values(), *expect) or roles_of(header):
            continue
        is_named = bool(_MULTIPLIER.fullmatch(key(header)))
        if not is_named and column.cells.dtype.kind in "fiu":
            continue
        # Columns of multiples have few different texts, so a sample spares the long columns of names.
        cells = column.distinct[1] if is_named else column.cells[:: len(table) // 200 + 1]
        texts = [text for text in dict.fromkeys(map(clean, cells)) if not is_missing(text)]
        texts = [text for text in texts if text.lower() not in ("0", "1", "unit", "units")]
        if texts and (is_named or all(map(_is_multiple, texts))):
            table.notes.add(
                f'{table.label}: the column "{header}" looks like a multiplier ("{texts[0]}"), but the '
                f'values are not multiplied by it. If they should be, give scale = "{header}".',
                Level.SERIOUS,
            )


def _is_multiple(text: str) -> bool:
    """Whether a cell says "Thousands", 万 or 10^4. A plain 1000 may be any amount or code."""
    return (
        bool(re.search(r"[^\W\d]|\^", text))
        and not (is_number(text) or COUNTED.search(text))
        and (count_unit(text) or 0) > 1
    )


def warn_of_unread_keys(table: Table, options: TableOptions, roles: Collection[str]) -> None:
    """Warn of the keys in ``set`` and ``columns`` that are none of the ``roles`` which the section reads.

    ``columns`` may give a column an unknown role in order to set it aside, so there only a near miss counts.
    """
    used = {name.lower() for name in (*roles, *options.where, *options.exclude, *options.added_columns)}
    used.add(str(options.scale).lower())
    for section, names in (("set", options.set), ("columns", options.columns)):
        for name in names:
            hint = suggestion(name, roles, or_list=section == "set")
            if hint and name.lower() not in used:
                table.notes.add(f'{table.label}: "{name}" in `{section}` is not used. {hint}', Level.SERIOUS)
