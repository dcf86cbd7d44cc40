"""The land around the regions: the bundled countries, without what the regions cover."""

from dataclasses import dataclass
from functools import cache

import geopandas as gpd
import numpy as np
import shapely

from gridinv.core.bundled import bundled
from gridinv.core.names import is_china, normalise_name
from gridinv.core.problems import InputError, suggestion
from gridinv.inputs.regions.locating import largest_overlap
from gridinv.inputs.regions.matching import NATION, Regions
from gridinv.io.vectors.features import only_polygons

#: The widest strip, in degrees, that counts as a difference between two maps: along a coast, and anywhere in
#: a country that the regions fill.
_COASTAL_STRIP, _NATIONAL_STRIP = 0.06, 0.25


@dataclass(frozen=True, eq=False)
class World:
    """All land, as the regions and then the rest of each country. An *area* is an index into ``shapes``."""

    regions: Regions
    shapes: np.ndarray
    country: np.ndarray  # of each area, as a row of ``countries``
    countries: gpd.GeoDataFrame  # with the columns name, code and utc_offset

    def find(self, name: str, place: str) -> np.ndarray:
        """A mask of the areas that the name of a region, of their nation or of a country means."""
        key, region = "china" if is_china(name) else normalise_name(name), self.regions.find(name)
        known = self.countries[["name", "code"]].map(normalise_name)
        if (matches := np.flatnonzero((known == key).any(axis=1))).size and region < 0:
            return self.country == matches[0]
        if region == NATION:
            return np.append(self.regions.in_nation, np.zeros(len(self.countries), dtype=bool))
        if region < 0:
            hint = suggestion(name, [*self.regions.names, *self.countries["name"]], or_list=False)
            remedy = hint or "Give a country by its English name or by its ISO code, such as KOR."
            raise InputError(f'{place}: "{name}" is neither a region nor a country. {remedy}')
        return np.arange(len(self.shapes)) == region


def read_world(regions: Regions) -> World:
    """The regions among the bundled countries.

    The regions' coast differs from that of their country. The strips and islets between the two count as sea,
    so that they keep no part of a coastal cell.
    """
    countries = read_countries()
    whole, covered = countries.geometry.to_numpy(), shapely.union_all(regions.shapes)
    home, rest = largest_overlap(regions.shapes, whole), whole.copy()
    near = np.union1d(shapely.STRtree(whole).query(covered, "intersects"), home)
    rest[near] = only_polygons(shapely.difference(whole[near], covered))

    homes = np.unique(home)
    filled = shapely.area(rest[homes]) < 0.1 * shapely.area(whole[homes])
    for own, land, width in (
        (homes[filled], homes[filled], _NATIONAL_STRIP),
        (homes[~filled], near, _COASTAL_STRIP),
    ):
        if own.size:
            rest[own] = only_polygons(
                shapely.difference(rest[own], _sea_and_strips(covered, rest[land], width))
            )
    return World(regions, np.append(regions.shapes, rest), np.append(home, np.arange(len(whole))), countries)


@cache
def read_countries() -> gpd.GeoDataFrame:
    return gpd.read_parquet(bundled("shapefiles") / "countries.parquet")


def _sea_and_strips(near: shapely.Geometry, land: np.ndarray, width: float) -> shapely.Geometry:
    """The part of a box around ``near`` that is sea, or land narrower than ``width``."""
    frame = shapely.buffer(shapely.envelope(near), 2 * width, join_style="mitre")
    wide = shapely.intersection(shapely.union_all(land), shapely.buffer(frame, 2 * width))
    wide = shapely.simplify(wide, width / 40)
    for distance in (-0.5 * width, 0.6 * width):
        wide = shapely.buffer(wide, distance, join_style="mitre")
    return shapely.difference(frame, wide)
