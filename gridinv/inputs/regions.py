"""Read the regions, and match the names in tables to them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely

from gridinv.core.bundled import bundled
from gridinv.core.names import is_national, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.core.provinces import PROVINCES, province_code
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
        """The index of each region by its normalised name, its province code and its stem, if unique."""
        stems = [_stem(name) for name in self.names]
        counts = Counter(stems)
        keys = {f"stem {stem}": index for index, stem in enumerate(stems) if counts[stem] == 1}
        keys |= {f"code {code}": index for index, code in enumerate(self.codes) if code}
        return keys | {normalise_name(name): index for index, name in enumerate(self.names)}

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
        return NATION if is_national(name) or key in map(normalise_name, self.nation) else UNKNOWN

    def find_all(self, names: np.ndarray) -> np.ndarray:
        """The result of ``find`` for each name, as an integer array."""
        indices = {name: self.find(name) for name in set(names)}
        return np.array([indices[name] for name in names], dtype=np.int64)

    def not_found(self, name: str) -> str:
        """The message for a name that matches no region, with a suggestion."""
        if not name:
            return "names no region."
        code = province_code(name)
        hint = f"It means {PROVINCES[code].name}." if code else suggestion(name, self.names)
        return f'"{name}" is not one of the regions of {self.label}. {hint}'

    def listed(self, selection: np.ndarray) -> str:
        """The names of the regions that a mask or indices select, as a short list for a message."""
        return listing(np.array(self.names)[selection])


@cache
def bundled_boundary() -> shapely.Geometry:
    """The union of the bundled provinces, prepared for fast tests of containment."""
    boundary = shapely.union_all(read_regions(RegionsSpec(), InputFiles(), Notes()).shapes)
    shapely.prepare(boundary)
    return boundary


def _stem(name: str) -> str:
    """A normalised name without a final 市, 地区 or 盟."""
    return re.sub(r"(?<=..)(市|地区|盟)$", "", normalise_name(name))


def _warn_of_shared_names(
    table: Table, names: np.ndarray, shapes: np.ndarray, groups: list[list[int]], notes: Notes
) -> None:
    """Warn if features with the same name lie far apart, like the Chaoyang districts of Beijing and
    Changchun.

    Provinces are not checked, since they may have distant islands.
    """
    distant = []
    for rows in groups:
        if 1 < len(rows) <= 10 and not province_code(names[rows[0]]):
            boxes = shapely.envelope(shapes[rows])
            if np.sort(shapely.distance(boxes[:, None].copy(), boxes), axis=1)[:, 1].max() > 0.5:
                distant.append(f"{names[rows[0]]} (rows {listing(table.rows[rows])})")
    if distant:
        notes.add(
            f"{table.label}: features that lie far apart share a name, and so share one total: "
            f"{listing(distant, 5)}. If they are different places, name the regions by a column of codes.",
            Level.SERIOUS,
        )


def _beyond_mainland(regions: Regions) -> np.ndarray:
    """A mask of the regions that are Taiwan, Hong Kong or Macao, or lie within them."""
    outside = np.isin(np.array(regions.codes, dtype=str), BEYOND_MAINLAND)
    no_code = np.array([code is None for code in regions.codes])
    near = no_code & shapely.intersects(shapely.envelope(regions.shapes), shapely.box(113, 21, 123, 26))
    if near.any() and not regions.nation:
        provinces = read_regions(RegionsSpec(), InputFiles(), Notes())
        points = shapely.point_on_surface(regions.shapes[near])
        nearest = shapely.STRtree(provinces.shapes).query_nearest(points, max_distance=0.5, all_matches=False)
        outside[np.flatnonzero(near)[nearest[0]]] = ~provinces.in_nation[nearest[1]]
    return outside


def read_regions(
    spec: RegionsSpec, files: InputFiles, notes: Notes, remedy: str = 'Set name = "..." in [regions].'
) -> Regions:
    """Read the recipe's regions, or the bundled provinces. Features with the same name are merged.

    ``remedy`` tells the user how to choose the column of names.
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
    texts = table.text(header)
    raise_problems(
        f'{table.origin(row)}: has no name in the column "{header}". Name it, or select other rows with the '
        "`where` key."
        for row in np.flatnonzero(texts == "")
    )

    members: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        members.setdefault(province_code(text) or normalise_name(text), []).append(row)
    if merged := [texts[rows[0]] for rows in members.values() if len(rows) > 1]:
        notes.add(f"{table.label}: features that share a name are one region: {listing(merged)}.", Level.INFO)
    _warn_of_shared_names(table, texts, features.shapes, list(members.values()), notes)
    shapes = np.empty(len(members), dtype=object)
    shapes[:] = [
        features.shapes[rows[0]] if len(rows) == 1 else shapely.union_all(features.shapes[rows])
        for rows in members.values()
    ]
    names = tuple(texts[rows[0]] for rows in members.values())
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
