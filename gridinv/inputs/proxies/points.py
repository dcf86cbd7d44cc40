"""Point proxies, such as power plants weighted by capacity."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import shapely

from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.inputs.datasets.plants import read_plants
from gridinv.inputs.point_locations import outside_hint, read_point_locations
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData
from gridinv.inputs.proxies.weight_columns import feature_weights
from gridinv.inputs.regions import Regions
from gridinv.recipe.proxies import PointsSpec


@dataclass(frozen=True, eq=False)
class Points:
    """The points that operate in a year, each with its weight and the index of its region."""

    lon: np.ndarray
    lat: np.ndarray
    weight: np.ndarray
    region: np.ndarray
    names: np.ndarray


def read(spec: PointsSpec, context: ProxyContext) -> ProxyByYear:
    """Read a point proxy. For each year, only the points that operate in it and have a region are used."""
    regions, notes = context.regions, context.notes
    if spec.dataset:
        locations, by_year, factors = read_plants(spec, context)
    else:
        expect = [spec.weight or "weight"]
        locations = read_point_locations(
            spec.points, spec, regions, context.files, notes, context.label, expect, context.built_in
        )
        by_year, factors = feature_weights(locations.table, spec, np.c_[locations.lon, locations.lat], notes)
    table, used = locations.table, locations.region >= 0
    if not (used.any() or context.built_in):
        hint = outside_hint(locations, 0, regions)
        raise InputError(f"{hint} No row of this proxy lies in a region; check its coordinates.")
    if not used.all():
        table.leave_out(~used, "the point lies in no region")
        notes.add(
            f"{table.label}: {(~used).sum()} point(s) belong to no region and are skipped (rows "
            f"{table.listed(~used)}). {outside_hint(locations, int(np.argmin(used)), regions)}",
            Level.SERIOUS,
        )
    proxies: dict[tuple[int | None, bytes], ProxyData] = {}

    def proxy_data(year: int) -> ProxyData:
        data_year = nearest(by_year, year)
        active = used & (locations.start <= year) & (year <= locations.retired)
        key = data_year, active.tobytes()
        if key not in proxies:
            weight = (by_year[data_year]() * factors)[active]
            lon, lat = locations.lon[active], locations.lat[active]
            points = Points(lon, lat, weight, locations.region[active], locations.names[active])
            proxies[key] = ProxyData(context.name, points, data_year)
            notes.add(
                f"{context.label} in {year}: {active.sum():,} of {len(table):,} points are used, with a "
                f"weight of {weight.sum():,.10g}; {(used & ~active).sum():,} are not operating and "
                f"{(~used).sum():,} have no region.",
                Level.INFO,
            )
        return proxies[key]

    return proxy_data


def warn_of_snapping(proxy_data: ProxyData, regions: Regions, notes: Notes) -> None:
    """Warn about built-in points that lie outside their region and were snapped to it.

    Provinces are not checked, since each built-in point states its province.
    """
    points = cast(Points, proxy_data.data)
    outside = ~shapely.intersects_xy(regions.shapes[points.region], points.lon, points.lat)
    snapped = outside & np.array([code is None for code in regions.codes])[points.region]
    if snapped.any():
        notes.add(
            f'The built-in proxy "{proxy_data.name}" has {snapped.sum()} point(s) just outside the regions: '
            f"{listing(points.names[snapped], 5)}. Each is assigned to the nearest region and not moved. "
            "If one belongs to a neighbour, add that region to the regions file; it needs no total."
        )
