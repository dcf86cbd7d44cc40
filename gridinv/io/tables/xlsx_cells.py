"""The cells of an xlsx sheet that calamine returns in a misleading form, read again from the XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

#: An error, a formula without a result, or raised text.
_SUSPECT = re.compile(
    rb"""t=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)(?!\s*<(?:\w+:)?v>[^<])|superscript"""
)
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_RAISED = str.maketrans("0123456789+-\N{MINUS SIGN}", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")


def corrected_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and true text of each such cell. There are none in other formats than xlsx.

    Calamine returns errors and formulas without a result as empty, which would mean "not reported". It
    returns 0 for a formula that a program wrote with that placeholder, and 751 for 75 with a raised 1.
    """
    book, xml, shared = _parts(data, sheet)
    has_raised, recalculates = b"superscript" in shared, bool(_RECALCULATE.search(book))
    # Searching for plain bytes first is much faster on the large sheets that have none of this.
    if not has_raised and not (
        any(text in xml for text in (b't="e"', b"f>", b"<f ", b"superscript"))
        and (recalculates or _SUSPECT.search(xml))
    ):
        return
    strings = list(map(_with_raised_digits, fromstring(shared).iterfind("{*}si"))) if has_raised else []
    cells = fromstring(xml).findall(".//{*}c")
    results = {cell.findtext("{*}v") for cell in cells if cell.find("{*}f") is not None}
    # Programs that do not calculate ask Excel to do so on opening, and store 0 for every formula.
    placeholders = recalculates and results <= {"0", "", None}
    for cell in cells:
        kind, value, formula = cell.get("t"), cell.findtext("{*}v"), cell.findtext("{*}f")
        if kind == "e" and value:
            text: str | None = value
        elif formula is not None and (placeholders if value else kind != "str"):
            text = f"={formula} (never calculated: save it in Excel)"
        elif kind == "s" and strings and value:
            text = strings[int(value)]
        else:
            text = next(map(_with_raised_digits, cell.iterfind("{*}is")), None)
        if text and (ref := re.fullmatch(r"([A-Z]+)([0-9]+)", cell.get("r", ""))):
            column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(ref[1])))
            yield int(ref[2]) - 1, column - 1, text


def _with_raised_digits(string: Element) -> str | None:
    """Formatted text in which raised digits that follow a digit are superscripts, or None if it has none.

    Such digits are a footnote mark or a power of ten. After a letter, as in km2 or Hg0, they stay plain,
    and so does the charge of an ion.
    """
    plain = text = ""
    for run in string.iterfind("{*}r"):
        part = run.findtext("{*}t") or ""
        is_raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        is_raised &= not re.search("[-+\N{MINUS SIGN}]$", part) or text.endswith("10")
        text += part.translate(_RAISED) if is_raised and re.search("[0-9⁰¹²³⁴-⁹⁻]$", text) else part
        plain += part
    return text if text != plain else None


def _parts(data: bytes, sheet: str) -> tuple[bytes, bytes, bytes]:
    """The XML of the workbook, of one sheet, and of the strings that all sheets share."""
    if not data.startswith(b"PK"):
        return b"", b"", b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            book = archive.read("xl/workbook.xml")
            attributes = {one.get("name"): one.attrib for one in fromstring(book).iterfind(".//{*}sheet")}
            link = next(value for key, value in attributes[sheet].items() if key.endswith("}id"))
            links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except KeyError:
            return b"", b"", b""
        has_strings = "xl/sharedStrings.xml" in archive.namelist()
        return book, xml, archive.read("xl/sharedStrings.xml") if has_strings else b""
