"""The advice for a table that has several values for the same keys."""

from collections.abc import Iterable

from gridinv.core.toml_text import toml
from gridinv.io.tables.account import SUMMED
from gridinv.io.tables.arithmetic import numeric_headers
from gridinv.io.tables.cells import clean
from gridinv.io.tables.long_form import holds_fractions
from gridinv.io.tables.numbered import number_key
from gridinv.io.tables.table import Table


def repeat_remedy(table: Table, rows: Iterable[int], columns: Iterable[int] = ()) -> str:
    """The advice for several values that have the same keys.

    ``rows`` are their positions in the table, and ``columns`` those in its account.
    """
    rows, columns = sorted(set(rows)), sorted(set(columns))
    if len(rows) == 1:
        later = [column for column in table.columns if column.index in columns[1:]]
        return f"Keep the first with {table.excluding_columns(later)}."
    unique = [c for c in table.columns if table.headers.count(c.header) == 1]
    others = [c for c in unique if c not in table.amount_columns() and c.header not in table.year_columns()]
    differing = {c.header: list(map(clean, c.cells[rows])) for c in others}
    differing = {header: texts for header, texts in differing.items() if len(set(texts)) > 1}
    keep = f"eep the first with {table.excluding(rows[1:])}."
    # Rows that spell a key in two ways are not added up.
    if table.headers_of("region", "sector", "species", "year") & set(differing):
        return f"K{keep}"
    numeric = numeric_headers(table.without(set(table.headers) - set(differing)))
    differing = {
        h: texts for h, texts in differing.items() if not (h in numeric and holds_fractions(table, h))
    }
    over = [own.column.header for own in table.account.columns if own.role == SUMMED] + list(differing)
    if len(set(zip(*differing.values(), strict=True))) < len(rows):
        over.append(number_key("row", table.names))
    return f"If they are parts of one amount, add them up with {toml(sum_over=over)}. Otherwise k{keep}"
