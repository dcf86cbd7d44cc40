import openpyxl
import pytest

from gridinv.core.problems import Notes
from gridinv.io.tables import read_table
from gridinv.recipe.base import TableOptions


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file t.csv, or a path or DataFrame as it is."""

    def read(source, expect=("region", "value"), **options):
        if isinstance(source, str | bytes):
            path = tmp_path / "t.csv"
            path.write_bytes(source.encode() if isinstance(source, str) else source)
            source = path
        return read_table(source, TableOptions(**options), Notes(), expect=expect)

    return read


@pytest.fixture
def workbook(tmp_path):
    """Write t.xlsx, with a sheet of rows for each keyword."""

    def workbook(merge=(), hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
            for cells in merge:
                sheet.merge_cells(cells)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return workbook
