"""A known table, dressed as people publish tables, gives its mass or a message that names the cause."""

import csv
import io
import random

import openpyxl
import pytest
from pytest import approx

from gridinv.core.problems import Notes
from gridinv.inputs.regions import read_regions
from gridinv.inputs.totals.reading import read_totals
from gridinv.io.checksums import InputFiles
from gridinv.recipe.schema import RegionsSpec, TotalsSpec

PROVINCES = {"Hebei": "河北省", "Shanxi": "山西", "Jiangsu": "江苏省", "Sichuan": "四川", "Yunnan": "云南省"}
SECTORS = {"power": "电力", "cement": "水泥", "households": "民用", "ships": "船舶"}
HEADERS = {"region": "地区", "sector": "部门", "year": "年份", "value": "排放量", "unit": "单位"}
YEARS = (2018, 2019)
#: The kg in each unit, in English and in Chinese.
UNITS = (
    {"t": 1e3, "kt": 1e6, "Gg": 1e6, "10^4 t": 1e7, "kg/yr": 1},
    {"吨": 1e3, "万吨": 1e7, "千克": 1, "吨/年": 1e3},
)
#: Names for the sum of all sectors. Only its numbers show what the last one is.
SUMS = (["Total", "Total Consumption", "Anthropogenic"], ["合计", "各部门总计", "人为源"])


@pytest.fixture(scope="module")
def provinces():
    return read_regions(RegionsSpec(), InputFiles(), Notes())


def with_sums(values, sector_sum, national):
    """The values, with a row for all sectors and a row for all regions if those have a name."""
    values = dict(values)
    for position, name in ((1, sector_sum), (0, national)):
        for key, value in list(values.items()) if name else ():
            total = (*key[:position], name, *key[position + 1 :])
            values[total] = values.get(total, 0) + value
    return values


def lay_out(values, across, word, unit, unit_in):
    """The header and the rows of a table that has a column for each ``across``, or one column of values."""
    roles, cells = ["region", "sector", "year"], {}
    for key, value in values.items():
        labels = dict(zip(roles, key, strict=True))
        column = labels.pop(across, word("value"))
        cells.setdefault(tuple(labels.values()), {})[column] = round(value, 2)
    columns = list(next(iter(cells.values())))
    header = [word(role) for role in roles if role != across]
    header += [f"{column} ({unit})" if unit_in == "header" else column for column in columns]
    rows = [[*labels, *(row[column] for column in columns)] for labels, row in cells.items()]
    if unit_in == "column":
        return [[*header, word("unit")], *([*row, unit] for row in rows)]
    return [header, *rows]


def save(rows, folder, pick):
    """The rows as a workbook, or as text in some encoding, delimiter and style of numbers."""
    if pick([True, False, False]):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    delimiter, text = pick([",", ",", "\t", ";"]), io.StringIO()
    form = pick(["{:.2f}", "{:,.2f}", "{}"])
    marks = str.maketrans(".,", ",.") if delimiter == ";" else {}
    csv.writer(text, delimiter=delimiter, lineterminator=pick(["\n", "\r\n"])).writerows(
        [form.format(cell).translate(marks) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    (folder / "t.csv").write_bytes(text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "gbk"])))
    return folder / "t.csv"


@pytest.mark.parametrize("seed", range(120))
def test_a_dressed_table_gives_its_mass_or_names_the_cause(provinces, tmp_path, seed):
    generator = random.Random(seed)
    pick = generator.choice
    chinese = pick([0, 1])

    def word(english):
        return (PROVINCES | SECTORS | HEADERS)[english] if chinese else english

    known = {
        (region, word(sector), year): generator.randrange(5000, 900_000) / 100
        for region in PROVINCES
        for sector in SECTORS
        for year in YEARS
    }
    sector_sum, national = pick([None, *SUMS[chinese]]), pick([None, ("China", "全国")[chinese]])
    unit, unit_in = pick(list(UNITS[chinese])), pick(["header", "title", "column"])
    across = pick([None, "year", "sector", "region"])
    values = with_sums({(word(r), *rest): value for (r, *rest), value in known.items()}, sector_sum, national)
    rows = lay_out(values, across, word, unit, unit_in)
    titles = pick([[], [[("Table 3. Emissions by province", "表3 分省排放")[chinese]]]])
    if unit_in == "title":
        titles.append([f"单位：{unit}" if chinese else f"Unit: {unit}"])
    footnote = ("Note: 2019 is preliminary.", "注：2019年为初步数据。")[chinese]
    path = save([*titles, *pick([[], [[]]]), *rows, *pick([[], [[], [footnote]]])], tmp_path, pick)

    notes = Notes()
    frame = read_totals([TotalsSpec(path=path, set={"species": "SO2"})], provinces, InputFiles(), notes).frame
    if sector_sum == SUMS[chinese][-1]:
        assert any(f'"{sector_sum}"' in warning and "counts twice" in warning for warning in notes.warnings)
        frame = frame[frame["sector"] != sector_sum]
    read = {(provinces.names[row.region], row.sector, row.year): row.kg for row in frame.itertuples()}
    assert read == approx({key: value * UNITS[chinese][unit] for key, value in known.items()})
    if not (sector_sum or across == "sector"):  # columns that are read as sectors ask for confirmation
        assert notes.warnings == []
