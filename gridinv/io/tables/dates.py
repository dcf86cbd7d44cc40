"""Parsing years and months in cells and headers."""

import re

_ENGLISH = "january february march april may june july august september october november december"
_CHINESE = "一 二 三 四 五 六 七 八 九 十 十一 十二"
_MONTHS = {"sept": 9} | {
    name: number
    for number, (english, chinese) in enumerate(zip(_ENGLISH.split(), _CHINESE.split(), strict=True), 1)
    for name in (english, english[:3], f"{chinese}月", f"{number}月", f"{number:02}月")
}
_YEAR = r"(1[5-9][0-9]{2}|2[0-3][0-9]{2})"
_TIME = r"(?:[ t][0-9]{1,2}:[0-9]{2}[0-9:.]* ?(?:[ap]m|z|[+-][0-9:]+)?)?"
_YEAR_FIRST = re.compile(rf"{_YEAR} ?[-/.年m] ?([0-9]{{1,2}})(?: ?[-/.月] ?[0-3]?[0-9] ?日?| ?月份?)?{_TIME}")
_COMPACT = re.compile(rf"{_YEAR}([01][0-9])(?:[0-3][0-9])?")
_YEAR_LAST = re.compile(rf"(?:([0-9]{{1,2}})[-/.])?([0-9]{{1,2}})[-/.]{_YEAR}{_TIME}")
_IN_WORDS = re.compile(rf"(?:[0-9]{{1,2}}[- ])?([a-z]+)\.?[- ](?:[0-9]{{1,2}},? )?{_YEAR}")


def _named_month(text: str) -> int | None:
    return _MONTHS.get(text.lower().replace(" ", "").rstrip(".份"))


def _date(text: str) -> tuple[int, set[int]] | None:
    """The year of a date and its possible months, or None. The date 01/02/2019 has two possible months."""
    text = text.lower()
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, months = parts[1], {int(parts[2])}
        if text == f"{year}.1":  # a spreadsheet also shortens 2019.10 to this
            months.add(10)
    elif parts := _YEAR_LAST.fullmatch(text):
        year, months = parts[3], {int(parts[1] or 0), int(parts[2])}
    elif parts := _IN_WORDS.fullmatch(text):
        year, months = parts[2], {_named_month(parts[1]) or 0}
    else:
        return None
    months &= set(range(1, 13))
    return (int(year), months) if months else None


def parse_year(text: str) -> int | None:
    """The year in clean text that is a year or a date, and otherwise None.

    >>> parse_year("2019年"), parse_year("2019-07-01"), parse_year("2015-2019")
    (2019, 2019, None)
    """
    # A spreadsheet may format years with a thousands separator, as in 2,019.
    ungrouped = re.sub(r"^([12])[,. '’](?=\d{3})", r"\1", text)
    if year := re.fullmatch(rf"{_YEAR}(?:[.,]0+)? ?(?:年度?)?", ungrouped):
        return int(year[1])
    date = _date(text)
    return date[0] if date else None


def year_span(text: str) -> tuple[int, int] | None:
    """The first and last year of a span such as 1992-2006."""
    span = re.fullmatch(rf"{_YEAR}年? ?(?:[-–—~/至]|to) ?{_YEAR}年?", text)
    return (int(span[1]), int(span[2])) if span and span[1] <= span[2] else None


def parse_month(text: str) -> int | None:
    """The month in clean text that is a month or an unambiguous date, and otherwise None."""
    if number := re.fullmatch(r"(0?[1-9]|1[0-2])(?:[.,]0+)?", text):
        return int(number[1])
    if (date := _date(text)) and len(date[1]) == 1:
        return min(date[1])
    return _named_month(text)


def _unbracketed(header: str) -> str:
    return re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", header)


def header_year(header: str) -> int | None:
    """The year that a header names, or None. R and ArcGIS add a letter to numeric headers, as in X2019."""
    year = re.fullmatch(rf"(?:[xyf]|yr|year)?[_ ]?{_YEAR}(?:\.0)? ?(?:年度?)?", _unbracketed(header).lower())
    return int(year[1]) if year else None


def header_date(header: str) -> tuple[int, int] | None:
    """The year and month of a header such as 2019年1月, or None."""
    date = _date(_unbracketed(header))
    return (date[0], min(date[1])) if date and len(date[1]) == 1 else None


def header_month(header: str) -> int | None:
    """The month of a header such as Jan or 1月, or None."""
    return _named_month(_unbracketed(header))
