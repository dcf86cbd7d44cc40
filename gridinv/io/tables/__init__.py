"""The reader for all tables: totals, plants, point sources, profiles and attributes.

A file is decoded and split into cells (``delimited``, ``workbooks``), its header and data rows are found
(``header_rows``, ``data_rows``), and the recipe's options are applied (``column_keys``, ``selection``,
``arithmetic``, ``summing``). ``patterns`` joins several files or sheets. The resulting ``Table`` converts a
column only on request (``conversion``), and ``account`` records what became of each number. ``long_form``
reshapes it to one row per value.
"""

from gridinv.io.tables.files import is_table_file, open_table, read_table
from gridinv.io.tables.table import Table

__all__ = ["Table", "is_table_file", "open_table", "read_table"]
