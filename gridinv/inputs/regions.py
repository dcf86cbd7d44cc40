"""The regions: their names, their shapes, and which of them a name in a table means."""

import re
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
from gridinv.recipe.model import RegionsSpec

#: Region numbers of a row that is about the whole nation, and of a name that matches nothing.
NATION, UNKNOWN = -1, -2
#: Taiwan, Hong Kong and Macao, which China's national statistics leave out.
BEYOND_MAINLAND = ("710000", "810000", "820000")


@dataclass(frozen=True, eq=False)
class Regions:
    label: str
    names: tuple[str, ...]
    shapes: np.ndarray  # valid lon/lat polygons, within ±180°
    in_nation: np.ndarray  # whether each takes a share of a national total
    nation: tuple[str, ...] = ()  # further names of the nation
    is_bundled: bool = False

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def codes(self) -> tuple[str | None, ...]:
        """Each region's GB/T 2260 code, where it is a Chinese province."""
        codes = [province_code(name) for name in self.names]
        if all(codes) and not self.nation:
            return tuple(codes)
        # Many countries number their regions, and their 71 is not Taiwan.
        return tuple(
            None if len(name) <= 4 and name[:2].isdigit() else code
            for name, code in zip(self.names, codes, strict=True)
        )

    @cached_property
    def _keys(self) -> dict[str, int]:
        stems = [_stem(name) for name in self.names]
        counts = dict(zip(*np.unique(stems, return_counts=True), strict=True))
        keys = {f"stem {stem}": at for at, stem in enumerate(stems) if counts[stem] == 1}
        keys |= {f"code {code}": at for at, code in enumerate(self.codes) if code}
        return keys | {normalise_name(name): at for at, name in enumerate(self.names)}

    @cached_property
    def in_china(self) -> np.ndarray:
        """Whether most of each region lies in the bundled outline, and so has data in the built-in rasters.

        A neighbouring country would get only the few pixels along the border.
        """
        shapes = self.shapes
        if self.is_bundled:
            return np.ones(len(shapes), dtype=bool)
        china = bundled_outline()
        inside = shapely.contains_properly(china, shapes)
        lattice = np.meshgrid(*[(np.arange(24) + 0.5) / 24] * 2)
        for at in np.flatnonzero(~inside & shapely.intersects(china, shapes)):
            west, south, east, north = shapes[at].bounds
            x, y = west + (east - west) * lattice[0], south + (north - south) * lattice[1]
            own, middle = shapely.contains_xy(shapes[at], x, y), shapes[at].point_on_surface()
            votes = shapely.contains_xy(china, np.append(x[own], middle.x), np.append(y[own], middle.y))
            inside[at] = votes.mean() > 0.5
        return inside

    def find(self, name: str) -> int:
        """A name's region, NATION or UNKNOWN. Names are never matched by likeness."""
        code = province_code(name)
        # 吉林 the province is not 吉林市 the city, so a province's name and a stem never meet.
        found = self._keys.get(
            normalise_name(name), self._keys.get(f"code {code}" if code else f"stem {_stem(name)}")
        )
        if found is not None and (normalise_name(name) in self._keys or code == self.codes[found]):
            return found
        if (
            code
            and 2 * sum(map(bool, self.codes)) < len(self)
            and f"stem {normalise_name(name)}" in self._keys
        ):
            return self._keys[f"stem {normalise_name(name)}"]  # but among cities, 吉林 is the city
        return (
            NATION
            if is_national(name) or normalise_name(name) in map(normalise_name, self.nation)
            else UNKNOWN
        )

    def find_all(self, names: np.ndarray) -> np.ndarray:
        found = {name: self.find(name) for name in set(names)}
        return np.array([found[name] for name in names], dtype=np.int64)

    def not_found(self, name: str) -> str:
        """Why a name matches nothing, and what to do."""
        if not name:
            return "names no region."
        code = province_code(name)
        hint = f"It means {PROVINCES[code].name}." if code else suggestion(name, self.names)
        return f'"{name}" is not one of the regions of {self.label}. {hint}'

    def listed(self, which: np.ndarray) -> str:
        return listing(np.array(self.names)[which])


@cache
def bundled_outline() -> shapely.Geometry:
    outline = shapely.union_all(read_regions(RegionsSpec(), InputFiles(), Notes()).shapes)
    shapely.prepare(outline)
    return outline


def _stem(name: str) -> str:
    return re.sub(r"(?<=..)(市|地区|盟)$", "", normalise_name(name))


def _warn_of_namesakes(
    table: Table, names: np.ndarray, shapes: np.ndarray, groups: list[list[int]], notes: Notes
) -> None:
    """Beijing and Changchun each have a Chaoyang district. A province, though, may have far islands."""
    apart = []
    for rows in groups:
        if 1 < len(rows) <= 10 and not province_code(names[rows[0]]):
            boxes = shapely.envelope(shapes[rows])
            if np.sort(shapely.distance(boxes[:, None].copy(), boxes), axis=1)[:, 1].max() > 0.5:
                apart.append(f"{names[rows[0]]} (rows {listing(table.rows[rows])})")
    if apart:
        notes.add(
            f"{table.label}: features that lie far apart share a name, and so one total: "
            f"{listing(apart, 5)}. If they are different places, name the regions by a column of codes.",
            Level.SERIOUS,
        )


def _beyond_mainland(regions: Regions) -> np.ndarray:
    """The regions that are Taiwan, Hong Kong or Macao, or lie in them as their counties do."""
    apart = np.isin(np.array(regions.codes, dtype=str), BEYOND_MAINLAND)
    unnamed = np.array([code is None for code in regions.codes])
    near = unnamed & shapely.intersects(shapely.envelope(regions.shapes), shapely.box(113, 21, 123, 26))
    if near.any() and not regions.nation:
        provinces = read_regions(RegionsSpec(), InputFiles(), Notes())
        points = shapely.point_on_surface(regions.shapes[near])
        nearest = shapely.STRtree(provinces.shapes).query_nearest(points, max_distance=0.5, all_matches=False)
        apart[np.flatnonzero(near)[nearest[0]]] = ~provinces.in_nation[nearest[1]]
    return apart


def read_regions(
    spec: RegionsSpec, files: InputFiles, notes: Notes, remedy: str = 'Set name = "..." in [regions].'
) -> Regions:
    """``remedy`` tells the user how to choose the column of names."""
    own = spec.path is not None
    source = spec.path if own else bundled("shapefiles") / "china_provinces.shp"
    features = read_features(
        source, spec, "polygons", files, notes, "the GeoDataFrame", [spec.name or "name"]
    )
    table = features.table
    header = table.find(spec.name) if spec.name else table.find("name") or table.find("region")
    if header is None:
        fault = f'has no column "{spec.name}"' if spec.name else "does not say which column names the regions"
        raise InputError(f"{table.label}: {fault}. {remedy} {suggestion(spec.name or '', table.headers)}")
    texts = table.text(header)
    raise_problems(
        f'{table.place(at)}: has no name in the column "{header}". Name it, or leave it out with where.'
        for at in np.flatnonzero(texts == "")
    )

    members: dict[str, list[int]] = {}
    for at, text in enumerate(texts):
        members.setdefault(province_code(text) or normalise_name(text), []).append(at)
    if merged := [texts[rows[0]] for rows in members.values() if len(rows) > 1]:
        notes.add(f"{table.label}: features that share a name are one region: {listing(merged)}.", Level.INFO)
    _warn_of_namesakes(table, texts, features.shapes, list(members.values()), notes)
    shapes = np.empty(len(members), dtype=object)
    shapes[:] = [
        features.shapes[rows[0]] if len(rows) == 1 else shapely.union_all(features.shapes[rows])
        for rows in members.values()
    ]
    names = tuple(texts[rows[0]] for rows in members.values())
    label = table.label if own else "the bundled provinces"
    regions = Regions(label, names, shapes, np.ones(len(names), dtype=bool), tuple(spec.nation), not own)

    if spec.outside_nation is None:
        apart = _beyond_mainland(regions)
        regions.in_nation[:] = ~apart | apart.all()
    for name in spec.outside_nation or ():
        if regions.find(name) < 0:
            raise InputError(f"regions.outside_nation: {regions.not_found(name)}")
        regions.in_nation[regions.find(name)] = False
    return regions
