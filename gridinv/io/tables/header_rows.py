"""Finding the header row of a sheet, and the rows below it that are also part of the header."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError
from gridinv.core.provinces import province_code
from gridinv.core.units import is_unit
from gridinv.io.tables.cells import Sheet, filled, is_missing, row_texts
from gridinv.io.tables.dates import header_month, header_year
from gridinv.io.tables.headers import roles_of, split_unit
from gridinv.io.tables.numbers import is_number

_SEARCHED_ROWS = 100  # not counting empty rows
_LABELS = re.compile(r"[(\[]\D*[)\]]|(units?|单位):?|years?|yr|年", re.IGNORECASE)  # in a row of units


def usual_width(widths: Iterable[int]) -> int:
    """The most common row width above 1. Rows of one cell are ignored, since they are titles or notes."""
    counts = Counter(width for width in widths if width > 1)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def has_value(texts: list[str]) -> bool:
    """Whether a row holds a number other than a year."""
    return any(is_number(text) and not header_year(text) for text in texts)


def _is_data(texts: list[str]) -> bool:
    first = next(filter(None, texts), "")
    return has_value(texts) or bool(province_code(first)) or any(map(is_missing, filter(None, texts)))


def expected_in(texts: list[str], names: Sequence[str]) -> int:
    """How many of the expected roles and headers a row has."""
    words = [text for text in texts if text and not is_number(text)]
    offered = [name for text in words for name in (text, split_unit(text)[0], *roles_of(text))]
    return len(set(map(normalise_name, names)) & set(map(normalise_name, offered)))


def known_headers(texts: list[str], names: Sequence[str]) -> int:
    """The number of cells in a row that are expected headers or headers of any role."""
    return sum(bool(roles_of(text) or expected_in([text], names)) for text in filled(texts))


def _score(texts: list[str], names: Sequence[str]) -> int:
    """How much a row looks like a header. A region counts double, since titles also say "Year" or "Unit"."""
    region = any("region" in roles_of(text) for text in texts)
    dated = any(header_year(text) or header_month(text) for text in texts)
    return 2 * (known_headers(texts, names) + region) + dated


def find_header(sheet: Sheet, names: Sequence[str], header_row: int | None) -> tuple[int, list[str]]:
    """The index of the header row, and its texts. ``names`` are the roles and headers expected."""
    if header_row:
        texts = row_texts(sheet.rows[header_row - 1]) if header_row <= len(sheet.rows) else []
        if not any(texts):
            remedy = "Count rows from 1, as Excel does."
            raise InputError(f"{sheet.label}: `header_row` is {header_row}, but that row is empty. {remedy}")
        return header_row - 1, texts
    numbered = ((index, row_texts(row)) for index, row in enumerate(sheet.rows))
    top = dict(islice(((index, texts) for index, texts in numbered if any(texts)), _SEARCHED_ROWS))
    if not top:
        raise InputError(f"{sheet.label}: the table is empty. It needs a header and at least one row.")
    index = _best_row(top, names, by_spaces=sheet.delimiter == " ")
    # Blank or repeated headers may be the lower half of a header whose cells were merged.
    head, above = top[index], top.get(index - 1)
    if above and not _is_data(above) and len(above) == len(head):
        columns = [text for text, upper in zip(head, above, strict=True) if text or upper]
        is_lower = len(filled(above)) > 1 and len(filled(head)) < len(columns) and _is_subheader(head, above)
        if is_lower or _has_units_of_years(head, above):
            index -= 1
    return index, top[index]


def _best_row(top: dict[int, list[str]], names: Sequence[str], by_spaces: bool) -> int:
    """The index of the most likely header among the ``top`` rows. In a tie, the first one is used."""
    usual = usual_width(len(filled(texts)) for texts in top.values())
    length = usual_width(map(len, top.values()))
    ranks: dict[int, tuple[bool, bool, int]] = {}
    in_data = False
    for index, texts in top.items():
        # Fortran leaves the corner above the row labels blank, so its header of years is one cell short.
        years_only = by_spaces and len(texts) == length - 1 and all(map(header_year, texts))
        if (
            years_only
            and not in_data
            and has_value(top.get(index + 1, []))
            and not is_number(top[index + 1][0])
        ):
            return index
        width = len(filled(texts))
        if width == 1 < usual and not (len(texts) > 1 and not texts[0] and header_year(texts[-1])):
            continue  # a title
        known, data = known_headers(texts, names), _is_data(texts)
        # Two cells above a wider table are a setting, such as "Year, 2019". Split by spaces, a title can
        # have any number of cells, so the length must match exactly.
        wide = len(texts) == length if by_spaces else 2 * width > usual and not width == 2 < usual
        numbered = known and all(text.isdigit() for text in texts if is_number(text)) and "12" in texts
        like_header = not data or known > 1 or bool(numbered)
        # After the first data row, only a row that cannot be data may still be the header.
        if not in_data or (not data and (known > 1 or (known and index - 1 not in top))):
            ranks[index] = (like_header, wide, _score(texts, names) if like_header else 0)
        in_data |= wide and not like_header
    return max(ranks, key=lambda index: ranks[index], default=min(top))


def _has_units_of_years(texts: list[str], headers: list[str]) -> bool:
    """Whether a row has a unit under each year. Its other cells may then be headers."""
    dated = [text for text, header in zip(texts, headers, strict=True) if header_year(header)]
    return bool(dated) and all(is_unit(text.strip("()[]")) and not is_number(text) for text in dated)


def _is_unit_row(texts: list[str], headers: list[str]) -> bool:
    """Whether a row gives the units of the columns."""
    if _has_units_of_years(texts, headers):
        return True
    differing = [(text, header) for text, header in zip(texts, headers, strict=True) if text != header]
    cells = [text for text, header in differing if not is_missing(text) and "unit" not in roles_of(header)]
    others = [text for text in cells if not is_unit(text.strip("()[]"))]
    return len(others) < len(cells) and all(map(_LABELS.fullmatch, others))


def _is_subheader(texts: list[str], headers: list[str]) -> bool:
    """Whether a row names the columns under a header's merged cells."""
    pairs = [(upper, lower) for upper, lower in zip(headers, texts, strict=True) if upper or lower]
    subdivided = [upper for upper, lower in pairs if lower not in ("", upper)]
    merged = any(not upper or headers.count(upper) > 1 for upper in subdivided)
    upper, lower = pairs[0]
    return merged and not _is_data(texts) and (lower in ("", upper) or (not upper and bool(roles_of(lower))))


def _is_translation(texts: list[str], headers: list[str]) -> bool:
    """Whether a row repeats the header in Chinese or English, as in statistical yearbooks."""
    return not _is_data(texts) and any(
        upper.isascii() != lower.isascii() and roles_of(upper) & roles_of(lower)
        for upper, lower in zip(headers, texts, strict=True)
    )


def read_header(
    sheet: Sheet, index: int, headers: list[str], facts: dict[str, str]
) -> tuple[int, list[str], list[str], list[str]]:
    """The index of the first row after the header, and each column's header, unit and upper header.

    The meaning of each further row of the header is added to ``facts``.
    """
    width, start = len(headers), index + 1
    units, above = [""] * width, [""] * width
    for number, row in enumerate(sheet.rows[start : start + 3], start + 1):
        texts = row_texts(row)
        if not any(texts):
            continue
        if any(texts[width:]):
            break
        texts = (texts + [""] * width)[:width]
        if _is_unit_row(texts, headers):
            names = [
                "" if is_unit(text) or is_missing(text) or _LABELS.fullmatch(text) else text for text in texts
            ]
            headers = [header or name for header, name in zip(headers, names, strict=True)]
            texts = [text.strip("()[]") for text in texts]
            kind, row_units = "the units", [text if is_unit(text) else "" for text in texts]
        elif _is_subheader(texts, headers):
            above = [next(filter(None, reversed(headers[: column + 1])), "") for column in range(width)]
            kind, row_units = "the lower half of the header", [split_unit(upper)[1] or "" for upper in above]
            headers = [
                f"{upper} {lower}" if lower and texts.count(lower) > 1 else lower or header
                for upper, header, lower in zip(above, headers, texts, strict=True)
            ]
        elif _is_translation(texts, headers):
            kind, row_units = "the header in another language", [split_unit(text)[1] or "" for text in texts]
        else:
            break
        units = [new or old for new, old in zip(row_units, units, strict=True)]
        facts[f"row {number}"] = kind
        start = number
    return start, headers, units, ["" if up in own else up for up, own in zip(above, headers, strict=True)]
