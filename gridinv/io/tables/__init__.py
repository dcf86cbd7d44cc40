"""The one reader behind every table: totals, plants, sources, profiles and attributes.

A file is decoded and cut into cells (``delimited``, ``workbooks``), its header and
data are found (``header_rows``, ``layout``), and the recipe's options are applied (``selection``).
The ``Table`` that results converts a column only when it is asked for
(``cells``, ``numbers``, ``dates``), and ``long_form`` turns its amounts into one row for each value.
"""

from gridinv.io.tables.files import is_table_file, open_table, read_table
from gridinv.io.tables.table import Table

__all__ = ["Table", "is_table_file", "open_table", "read_table"]
