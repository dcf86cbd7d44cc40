"""Read the regions, and match the names in tables to them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely

from gridinv.core.bundled import bundled
from gridinv.core.names import is_china, is_national, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.core.provinces import PROVINCES, province_code, split_province
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table
from gridinv.io.vectors.features import read_features
from gridinv.recipe.schema import RegionsSpec

#: The region indices for the whole nation, and for a name that matches no region.
NATION, UNKNOWN = -1, -2
#: Taiwan, Hong Kong and Macao, which China's national statistics leave out.
BEYOND_MAINLAND = ("710000", "810000", "820000")


@dataclass(frozen=True, eq=False)
class Regions:
    """The names and boundaries of the regions. Other modules refer to a region by its index here."""

    label: str
    names: tuple[str, ...]
    shapes: np.ndarray  # valid lon/lat polygons, within ±180°
    in_nation: np.ndarray  # whether each region takes a share of a national total
    nation: tuple[str, ...] = ()  # further names of the nation
    is_bundled: bool = False

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def codes(self) -> tuple[str | None, ...]:
        """The GB/T 2260 code of each region, or None if it is not a Chinese province."""
        codes = [province_code(name) for name in self.names]
        if all(codes) and not self.nation:
            return tuple(codes)
        # Many countries number their regions, and their 71 is not Taiwan.
        numbered = [len(name) <= 4 and name[:2].isdigit() for name in self.names]
        return tuple(None if is_number else code for is_number, code in zip(numbered, codes, strict=True))

    @property
    def mostly_provinces(self) -> bool:
        """Whether at least half of the regions have the name or code of a Chinese province."""
        return 2 * sum(map(bool, self.codes)) >= len(self)

    @cached_property
    def _keys(self) -> dict[str, int]:
        """The index of each region by its normalised name, its province code, or a unique stem or number."""
        stems = [_stem(name) for name in self.names]
        counts = Counter(stems)
        keys = {f"stem {stem}": index for index, stem in enumerate(stems) if counts[stem] == 1}
        numbers = [_number(name) for name in self.names]
        counts = Counter(numbers)
        keys |= {f"number {text}": index for index, text in enumerate(numbers) if text and counts[text] == 1}
        if len(china := [index for index, name in enumerate(self.names) if is_china(name)]) == 1:
            keys["country China"] = china[0]
        keys |= {f"code {code}": index for index, code in enumerate(self.codes) if code}
        return keys | {normalise_name(name): index for index, name in enumerate(self.names)}

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """The regions that are not provinces, by the stem of their name without its province."""
        places: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            if not (self.codes[index] and self.mostly_provinces):
                places.setdefault(_stem(split_province(name)[1]), []).append(index)
        return places

    @cached_property
    def _provinces(self) -> list[str | None]:
        """The code of the province that each region's name states, or else that it lies in."""
        located = _provinces_of(self.shapes)
        return [split_province(name)[0] or code for name, code in zip(self.names, located, strict=True)]

    @cached_property
    def ambiguous(self) -> set[str]:
        """The names that were refused because several regions have them."""
        return set()

    def _namesakes(self, name: str) -> list[int]:
        """The cities or counties that a name may mean. A province in it, if any, must be theirs."""
        code, place = split_province(name)
        county = re.sub(r"^.{2,}?(市|自治州|地区|盟)(?=..)", "", place) if code else place
        matches = self._places.get(_stem(place)) or self._places.get(_stem(county), [])
        return [index for index in matches if not code or self._provinces[index] == code]

    @cached_property
    def in_china(self) -> np.ndarray:
        """Whether most of each region lies within the bundled boundary, where the built-in rasters have data.

        A neighbouring country would get only the few pixels along the border.
        """
        shapes = self.shapes
        if self.is_bundled:
            return np.ones(len(shapes), dtype=bool)
        china = bundled_boundary()
        inside = shapely.contains_properly(china, shapes)
        lattice = np.meshgrid(*[(np.arange(24) + 0.5) / 24] * 2)
        for index in np.flatnonzero(~inside & shapely.intersects(china, shapes)):
            west, south, east, north = shapes[index].bounds
            x, y = west + (east - west) * lattice[0], south + (north - south) * lattice[1]
            within, middle = shapely.contains_xy(shapes[index], x, y), shapes[index].point_on_surface()
            votes = shapely.contains_xy(china, np.append(x[within], middle.x), np.append(y[within], middle.y))
            inside[index] = votes.mean() > 0.5
        return inside

    def find(self, name: str) -> int:
        """The index of the region with this name, or NATION or UNKNOWN. There is no fuzzy matching."""
        key, code = normalise_name(name), province_code(name)
        if key in self._keys:
            return self._keys[key]
        # 吉林 the province is not 吉林市 the city, so the name of a province does not match a stem.
        index = self._keys.get(f"code {code}" if code else f"stem {_stem(name)}")
        if index is not None and code == self.codes[index]:
            return index
        if code and not self.mostly_provinces and f"stem {key}" in self._keys:
            return self._keys[f"stem {key}"]  # but among cities, 吉林 is the city
        if key in map(normalise_name, self.nation):
            return NATION
        if is_national(name):
            return self._keys.get("country China", NATION) if is_china(name) else NATION
        if not code and len(places := self._namesakes(name)) == 1:
            return places[0]
        return self._keys.get(f"number {_number(name)}", UNKNOWN)

    def name(self, index: int) -> str:
        """The name of a region or of the nation, for a message."""
        return "the nation" if index == NATION else self.names[index]

    def with_provinces(self, names: pd.Series, table: Table, table_rows: pd.Series) -> pd.Series:
        """The names, with each namesake's province in front if a column of the table gives it."""
        unknown = [name for name in names.unique() if self.find(name) == UNKNOWN]
        shared = names.isin([name for name in unknown if len(self._namesakes(name)) > 1])
        for other in table.headers if shared.any() else ():
            if table.headers.count(other) == 1:
                texts = table.text(other)[table_rows[shared]]
                # Amounts such as 11 and 32 must not be taken for the codes of provinces.
                if all(province_code(text) and not text[0].isdigit() for text in set(texts)):
                    return names.mask(shared, pd.Series(texts, names.index[shared]) + " " + names[shared])
        return names

    def find_all(self, names: np.ndarray) -> np.ndarray:
        """The result of ``find`` for each name, as an integer array."""
        indices = {name: self.find(name) for name in set(names)}
        return np.array([indices[name] for name in names], dtype=np.int64)

    def not_found(self, name: str) -> str:
        """The message for a name that matches no region, with a suggestion."""
        if not name:
            return "names no region."
        if len(places := self._namesakes(name)) > 1:
            self.ambiguous.add(name)
            return (
                f'"{name}" may be any of {self.listed(np.array(places))}. Put its province in front, or set '
                "merge_namesakes = true in [regions] if they are one region."
            )
        code = province_code(name)
        hint = f"It means {PROVINCES[code].name}." if code else suggestion(name, self.names)
        return f'"{name}" is not one of the regions of {self.label}. {hint}'

    def listed(self, selection: np.ndarray) -> str:
        """The names of the regions that a mask or indices select, as a short list for a message."""
        return listing(np.array(self.names)[selection])


@cache
def _bundled_provinces() -> Regions:
    """The bundled provinces, for locating other regions. They are shared, so they must not be changed."""
    return read_regions(RegionsSpec(), InputFiles(), Notes())


@cache
def bundled_boundary() -> shapely.Geometry:
    """The union of the bundled provinces, prepared for fast tests of containment."""
    boundary = shapely.union_all(_bundled_provinces().shapes)
    shapely.prepare(boundary)
    return boundary


def _stem(name: str) -> str:
    """A normalised name without a final 市, 地区 or 盟."""
    return re.sub(r"(?<=..)(市|地区|盟)$", "", normalise_name(name))


def _number(name: str) -> str:
    """A numeric code without the leading zeros that a spreadsheet drops, or "" for any other name."""
    return name.lstrip("0") if name.isdecimal() else ""


def _provinces_of(shapes: np.ndarray) -> list[str | None]:
    """The code of the bundled province in or near which each shape lies, or None."""
    provinces, codes = _bundled_provinces(), np.full(len(shapes), None)
    tree, points = shapely.STRtree(provinces.shapes), shapely.point_on_surface(shapes)
    near, nearest = tree.query_nearest(points, max_distance=0.5, all_matches=False)
    codes[near] = np.array(provinces.codes, dtype=object)[nearest]
    return codes.tolist()


def _group_by_name(names: np.ndarray) -> list[list[int]]:
    """The rows of each name."""
    members: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        members.setdefault(province_code(name) or normalise_name(name), []).append(row)
    return list(members.values())


def _isolated(shapes: np.ndarray) -> np.ndarray:
    """Whether each shape is more than half a degree from all the others."""
    boxes = shapely.envelope(shapes)
    near = shapely.STRtree(boxes).query(boxes, "dwithin", distance=0.5)[0]
    return np.bincount(near, minlength=len(boxes)) == 1


def _are_provinces(shapes: np.ndarray) -> bool:
    """Whether the shapes are as large as provinces. The mean prefecture has under 3 square degrees."""
    return bool(shapely.area(shapes).mean() > 8)


def _tell_namesakes_apart(names: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The names, with the province in front of those that distant places in several provinces share.

    Features that adjoin, or are whole provinces, share a name because they form a group.
    """
    groups = [rows for rows in _group_by_name(names) if len(rows) > 1 and not province_code(names[rows[0]])]
    groups = [rows for rows in groups if _isolated(shapes[rows]).all()]
    if not groups or _are_provinces(shapes):
        return names
    codes, full = _provinces_of(shapes), names.copy()
    for rows in groups:
        provinces = [PROVINCES[code] for row in rows if (code := codes[row])]
        if len(provinces) == len(rows) and len(set(provinces)) > 1:
            for row, province in zip(rows, provinces, strict=True):
                full[row] = (f"{province.name} " if names[row].isascii() else province.name_zh) + names[row]
    return full


def _warn_of_shared_names(
    table: Table, names: np.ndarray, shapes: np.ndarray, groups: list[list[int]], notes: Notes
) -> None:
    """Warn if a tenth or more of the features with one name lie far from the others.

    Fewer are taken for islands. Provinces are not checked, since they may have many.
    """
    distant = [
        f"{names[rows[0]]} (rows {listing(table.rows[rows])})"
        for rows in groups
        if len(rows) > 1 and not province_code(names[rows[0]]) and _isolated(shapes[rows]).mean() >= 0.1
    ]
    if distant:
        notes.add(
            f"{table.label}: features that lie far apart share a name, and so share one total: "
            f"{listing(distant, 5)}. If they are different places, give their provinces in the tables, or "
            "name the regions by a column of codes. Otherwise set merge_namesakes = true.",
            Level.SERIOUS,
        )


def _beyond_mainland(regions: Regions) -> np.ndarray:
    """A mask of the regions that are Taiwan, Hong Kong or Macao, or lie within them."""
    outside = np.isin(np.array(regions.codes, dtype=str), BEYOND_MAINLAND)
    no_code = np.array([code is None for code in regions.codes])
    near = no_code & shapely.intersects(shapely.envelope(regions.shapes), shapely.box(113, 21, 123, 26))
    if near.any() and not regions.nation:
        outside[near] = [code in BEYOND_MAINLAND for code in _provinces_of(regions.shapes[near])]
    return outside


def read_regions(
    spec: RegionsSpec,
    files: InputFiles,
    notes: Notes,
    remedy: str = 'Set name = "..." in [regions].',
    split: bool = True,
) -> Regions:
    """Read the recipe's regions, or the bundled provinces. Features with the same name are merged.

    ``remedy`` tells the user how to choose the column of names. With ``split``, namesakes in different
    provinces are separate regions.
    """
    is_bundled = spec.path is None
    source = bundled("shapefiles") / "china_provinces.shp" if is_bundled else spec.path
    expect = [spec.name or "name"]
    features = read_features(source, spec, "polygons", files, notes, "the GeoDataFrame", expect)
    table = features.table
    header = table.find(spec.name) if spec.name else table.find("name") or table.find("region")
    if header is None:
        fault = f'has no column "{spec.name}"' if spec.name else "does not say which column names the regions"
        raise InputError(f"{table.label}: {fault}. {remedy} {suggestion(spec.name or '', table.headers)}")
    texts, parts = table.text(header), features.shapes
    # DataV draws the dashed line as thin polygons, with no name and with the code of the whole nation.
    is_line = np.isin(texts, ["", "100000", "100000_JD"])
    is_line &= shapely.area(parts) < 0.02 * shapely.area(shapely.envelope(parts))
    if is_line.any() and not is_line.all():
        lines = listing(table.rows[is_line])
        notes.add(f"{table.label}: rows {lines} draw a boundary line, and are not regions.", Level.INFO)
        table, texts, parts = table.take(~is_line), texts[~is_line], parts[~is_line]
    raise_problems(
        f'{table.origin(row)}: has no name in the column "{header}". Leave such rows out with '
        f'exclude = {{ "{header}" = [""] }}, or select the others with `where`.'
        for row in np.flatnonzero(texts == "")
    )

    if split and not spec.merge_namesakes and not spec.nation:
        texts = _tell_namesakes_apart(texts, parts)
    groups = _group_by_name(texts)
    if merged := [texts[rows[0]] for rows in groups if len(rows) > 1]:
        notes.add(f"{table.label}: features that share a name are one region: {listing(merged)}.", Level.INFO)
    if not spec.merge_namesakes:
        _warn_of_shared_names(table, texts, parts, groups, notes)
    shapes = np.empty(len(groups), dtype=object)
    shapes[:] = [parts[rows[0]] if len(rows) == 1 else shapely.union_all(parts[rows]) for rows in groups]
    names = tuple(texts[rows[0]] for rows in groups)
    label = "the bundled provinces" if is_bundled else table.label
    regions = Regions(label, names, shapes, np.ones(len(names), dtype=bool), tuple(spec.nation), is_bundled)

    if spec.outside_nation is None:
        outside = _beyond_mainland(regions)
        regions.in_nation[:] = ~outside | outside.all()
    for name in spec.outside_nation or ():
        if regions.find(name) < 0:
            raise InputError(f"regions.outside_nation: {regions.not_found(name)}")
        regions.in_nation[regions.find(name)] = False
    return regions


_Result = TypeVar("_Result")


def with_regions(
    spec: RegionsSpec, regions: Regions, files: InputFiles, notes: Notes, read: Callable[[Regions], _Result]
) -> _Result:
    """Call ``read(regions)``. If its tables give namesakes no province, call it again with those merged.

    Distant features may share a name on purpose, so this is a warning and not an error, unless the recipe
    says merge_namesakes = false.
    """
    try:
        return read(regions)
    except InputError:
        if not regions.ambiguous or "merge_namesakes" in spec.model_fields_set:
            raise
    return read(read_regions(spec, files, notes, split=False))
