"""The land around the regions: the bundled countries, without what the regions cover."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from gridinv.core.bundled import bundled
from gridinv.core.names import is_china, normalise_name
from gridinv.core.problems import InputError, suggestion
from gridinv.inputs.regions.locating import largest_overlap
from gridinv.inputs.regions.matching import NATION, Regions
from gridinv.io.vectors.features import only_polygons

#: Half the width, in degrees, of the widest strip that two maps of one coast leave between them.
_SLIVER = 0.03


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
    countries = gpd.read_parquet(bundled("shapefiles") / "countries.parquet")
    whole, covered = countries.geometry.to_numpy(), shapely.union_all(regions.shapes)
    home, rest = largest_overlap(regions.shapes, whole), whole.copy()
    near = np.union1d(shapely.STRtree(whole).query(covered, "intersects"), home)
    rest[near] = only_polygons(shapely.difference(whole[near], covered))

    frame = shapely.buffer(shapely.envelope(covered), 4 * _SLIVER, join_style="mitre")
    land = shapely.intersection(shapely.union_all(rest[near]), shapely.buffer(frame, 4 * _SLIVER))
    wide = shapely.simplify(land, _SLIVER / 20)
    for distance in (-_SLIVER, 1.2 * _SLIVER):
        wide = shapely.buffer(wide, distance, join_style="mitre")
    homes = np.unique(home)
    rest[homes] = only_polygons(shapely.difference(rest[homes], shapely.difference(frame, wide)))
    return World(regions, np.append(regions.shapes, rest), np.append(home, np.arange(len(whole))), countries)
