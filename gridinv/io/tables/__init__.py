"""The reader for all tables: totals, plants, point sources, profiles and attributes.

A file is decoded and split into cells (``delimited``, ``workbooks``), its header and data rows are found
(``header_rows``, ``data_rows``), and the recipe's options are applied (``selection``, ``arithmetic``).
``patterns`` joins several files or sheets. The resulting ``Table`` converts a column only on request
(``cells``, ``numbers``, ``dates``). ``long_form`` reshapes it to one row per value.
"""

from gridinv.io.tables.files import is_table_file, open_table, read_table
from gridinv.io.tables.table import Table

__all__ = ["Table", "is_table_file", "open_table", "read_table"]
