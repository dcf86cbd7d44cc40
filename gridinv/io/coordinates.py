"""Longitudes and latitudes from a table, however they are written."""

import re
from dataclasses import dataclass

import numpy as np

from gridinv.core.problems import InputError, raise_problems
from gridinv.io.datums import to_wgs84
from gridinv.io.tables import Table
from gridinv.io.tables.cells import is_missing
from gridinv.recipe.base import Datum

_HEMISPHERES = {"东经": "E", "東經": "E", "西经": "W", "西經": "W", "北纬": "N", "北緯": "N", "南纬": "S"}
_HEMISPHERES |= {"南緯": "S", "EAST": "E", "WEST": "W", "NORTH": "N", "SOUTH": "S"}
_MARKS = (
    (r"[°º˚度]|DEG(?:REES?)?|(?<=[0-9])[DO](?=[ 0-9])", "°"),
    (r"[″“”〃秒]|['′’‘´`]{2}|SEC", '"'),
    (r"[′’‘´`ʹ分]|MIN", "'"),
    ("[−–]", "-"),
)
_PART = r"([0-9]{1,2}(?:[.,][0-9]+)?)"
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:E[+-]?[0-9]{1,2})?")
_SEXAGESIMAL = re.compile(rf"([+-]?)([0-9]{{1,3}})(?: ?[°:-] ?| ){_PART}(?:(?: ?[':-] ?| ){_PART} ?\"?| ?'?)")
_POINT = re.compile(r"(?:SRID=4326;)?POINT ?Z?M? ?\( ?(\S+) (\S+?)(?: \S+){0,2} ?\)", re.IGNORECASE)
_FORMS = "Write decimal degrees (116.39) or degrees, minutes and seconds (116°23'24\"E)."


@dataclass(frozen=True)
class _Angle:
    degrees: float
    axis: str | None = None  # "lon" or "lat", where the text says which


def _plain(text: str) -> str:
    text = text.upper()
    for word, letter in _HEMISPHERES.items():
        text = text.replace(word, letter)
    for marks, mark in _MARKS:
        text = re.sub(marks, mark, text)
    # In 23M24S the S is seconds, not south.
    return re.sub(r"([0-9]) ?M(?: ?([0-9.]+) ?S)?", r"\1'\2", text)


def _angle(text: str) -> _Angle | None:
    """One angle from text that ``_plain`` has tidied, or None if it is not one."""
    text, letter = text.strip(), ""
    if text[:1] in tuple("NSEW"):
        letter, text = text[0], text[1:].lstrip(" :")
    elif text[-1:] in tuple("NSEW"):
        letter, text = text[-1], text[:-1].rstrip()
    if _DECIMAL.fullmatch(number := text.removesuffix("°").rstrip()):
        degrees = float(number.replace(",", "."))
    elif parts := _SEXAGESIMAL.fullmatch(text):
        minutes, seconds = (float((part or "0").replace(",", ".")) for part in (parts[3], parts[4]))
        if minutes >= 60 or seconds > 60 or (parts[4] and not parts[3].isdigit()):
            return None
        degrees = (int(parts[2]) * 3600 + minutes * 60 + seconds) / (-3600 if parts[1] == "-" else 3600)
    else:
        return None
    if not letter:
        return _Angle(degrees)
    if degrees < 0 and letter in "NE":
        return None
    return _Angle(-abs(degrees) if letter in "SW" else degrees, "lon" if letter in "EW" else "lat")


def _pair(text: str) -> tuple[_Angle, _Angle] | None:
    """Two angles from one cell, in the order written, if there is just one way to part them."""
    if point := _POINT.fullmatch(text):
        x, y = _angle(point[1].upper()), _angle(point[2].upper())
        return (_Angle(x.degrees, "lon"), _Angle(y.degrees, "lat")) if x and y else None
    if len(text) > 100:
        return None
    text = _plain(text).strip("()[] ")
    # The surest separators first: a comma may be a decimal mark, and a space may part minutes from degrees.
    for separator in ("[;/|、]|, ", ",", r" |(?<=[NSEW])|(?=[NSEW])"):
        cuts = [
            (_angle(text[: cut.start()]), _angle(text[cut.end() :])) for cut in re.finditer(separator, text)
        ]
        pairs = {(a, b) for a, b in cuts if a and b}
        pairs = {(a, b) for a, b in pairs if {a.axis, b.axis} == {"lon", "lat"}} or pairs
        if pairs:
            return pairs.pop() if len(pairs) == 1 else None
    return None


def _read_axis(table: Table, header: str, axis: str, problems: list[str]) -> np.ndarray:
    cells = table.column(header).cells
    if cells.dtype.kind in "fiu":
        return cells.astype(float)
    texts = table.text(header)
    angles = {text: _Angle(np.nan) if is_missing(text) else _angle(_plain(text)) for text in set(texts)}
    values = np.full(len(table), np.nan)
    for position, text in enumerate(texts):
        angle = angles[text]
        if angle and angle.axis in (None, axis):
            values[position] = angle.degrees
        else:
            fault = (
                "belongs to the other axis. Are lon and lat swapped?" if angle else f"is no angle. {_FORMS}"
            )
            problems.append(f'{table.place(position)}, column "{header}": "{text}" {fault}')
    return values


def _lon_comes_first(table: Table, header: str, pairs: list[tuple[_Angle, _Angle]]) -> bool:
    """The order of the pairs that name no hemisphere, from the header or else from their sizes."""
    lon, lat = (re.search(word, header.lower()) for word in (r"lon|lng|经度", r"lat|(?<!经)纬度"))
    if lon and lat:
        return lon.start() < lat.start()
    first, second = (any(abs(pair[side].degrees) > 90 for pair in pairs) for side in (0, 1))
    if first == second:
        raise InputError(
            f'{table.label}, column "{header}": the values do not show whether longitude or latitude comes '
            'first. Keep to one order in degrees, and name the column "lon lat" or "lat lon".'
        )
    return first


def _read_both(table: Table, header: str, problems: list[str]) -> tuple[np.ndarray, np.ndarray]:
    pairs = {}
    for position, text in enumerate(table.text(header)):
        if is_missing(text):
            continue
        pair = _pair(text)
        if pair and (pair[0].axis is None or pair[0].axis != pair[1].axis):
            pairs[position] = pair
        else:
            problems.append(
                f'{table.place(position)}, column "{header}": "{text[:60]}" is not one longitude and one '
                'latitude. Write them as "116.39E, 39.91N", or in two columns.'
            )
    unmarked = [(a, b) for a, b in pairs.values() if not a.axis and not b.axis]
    usual = bool(unmarked) and _lon_comes_first(table, header, unmarked)
    lon, lat = np.full((2, len(table)), np.nan)
    for position, (a, b) in pairs.items():
        lon_first = (a.axis == "lon" or b.axis == "lat") if a.axis or b.axis else usual
        lon[position], lat[position] = (a.degrees, b.degrees) if lon_first else (b.degrees, a.degrees)
    return lon, lat


def _fault(lon: float, lat: float) -> str:
    if np.isnan(lon) or np.isnan(lat):
        return f"the {'longitude' if np.isnan(lon) else 'latitude'} is missing. Give both coordinates."
    rule = f"lon {lon:.10g}, lat {lat:.10g} is out of range (lon -180 to 360, lat -90 to 90)."
    if abs(lon) <= 90 and -180 <= lat <= 360:
        return f"{rule} Longitude and latitude look swapped: exchange them, or name them with `columns`."
    if min(abs(lon), abs(lat)) > 1000:
        return f"{rule} These look like projected metres: give degrees, or a vector file with its CRS."
    return f"{rule} Correct the value."


def read_coordinates(table: Table, datum: Datum = "WGS84") -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitudes in [-180, 180) and latitudes. Both are NaN in a row that gives neither."""
    problems: list[str] = []
    lon_header, lat_header = table.find("lon"), table.find("lat")
    both = lon_header if lon_header == lat_header else None
    if table.mapped("coordinates") or not (lon_header or lat_header):
        both = table.find("coordinates")
    if both:
        lon, lat = _read_both(table, both, problems)
    else:
        lon, lat = (_read_axis(table, table.need(axis), axis, problems) for axis in ("lon", "lat"))
    raise_problems(problems)
    good = ((lon >= -180) & (lon <= 360) & (abs(lat) <= 90)) | (np.isnan(lon) & np.isnan(lat))
    raise_problems(f"{table.place(at)}: {_fault(lon[at], lat[at])}" for at in np.flatnonzero(~good).tolist())
    return to_wgs84(np.where(lon >= 180, lon - 360, lon), lat, datum)
