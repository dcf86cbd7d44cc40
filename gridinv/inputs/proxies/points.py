"""Weighted points, such as power plants by capacity."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import shapely

from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.inputs.point_locations import outside_hint, read_point_locations
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData, nearest
from gridinv.inputs.proxies.weight_columns import feature_weights
from gridinv.inputs.regions import Regions
from gridinv.recipe.proxies import PointsSpec


@dataclass(frozen=True, eq=False)
class Points:
    lon: np.ndarray
    lat: np.ndarray
    weight: np.ndarray
    region: np.ndarray
    names: np.ndarray


def read(spec: PointsSpec, context: ProxyContext) -> ProxyByYear:
    regions, notes = context.regions, context.notes
    expect = [spec.weight or "weight"]
    locations = read_point_locations(
        spec.points, spec, regions, context.files, notes, context.label, expect, context.built_in
    )
    table, used = locations.table, locations.region >= 0
    by_year, factors = feature_weights(table, spec, np.c_[locations.lon, locations.lat], notes)
    if not (used.any() or context.built_in):
        raise InputError(
            f"{outside_hint(locations, 0, regions)} No row of this proxy lies in a region; check its "
            "coordinates."
        )
    if not used.all():
        notes.add(
            f"{table.label}: {(~used).sum()} point(s) belong to no region and are skipped (rows "
            f"{listing(table.rows[~used])}). {outside_hint(locations, int(np.argmin(used)), regions)}",
            Level.SERIOUS,
        )
    proxies: dict[tuple[int | None, bytes], ProxyData] = {}

    def at(year: int) -> ProxyData:
        held, running = nearest(by_year, year), used & (locations.start <= year) & (year <= locations.retired)
        key = held, running.tobytes()
        if key not in proxies:
            weight = (by_year[held]() * factors)[running]
            points = Points(
                locations.lon[running],
                locations.lat[running],
                weight,
                locations.region[running],
                locations.names[running],
            )
            proxies[key] = ProxyData(context.name, points, held)
            notes.add(
                f"{context.label} in {year}: {running.sum():,} of {len(table):,} points are used, with a "
                f"weight of {weight.sum():,.10g}; {(used & ~running).sum():,} do not run then and "
                f"{(~used).sum():,} have no region.",
                Level.INFO,
            )
        return proxies[key]

    return at


def warn_of_snapping(proxy_data: ProxyData, regions: Regions, notes: Notes) -> None:
    """Name the built-in points that count to a region only because it is near. A province's are stated."""
    points = cast(Points, proxy_data.data)
    outside = ~shapely.intersects_xy(regions.shapes[points.region], points.lon, points.lat)
    snapped = outside & np.array([code is None for code in regions.codes])[points.region]
    if snapped.any():
        notes.add(
            f'The built-in proxy "{proxy_data.name}" has {snapped.sum()} point(s) just outside the regions: '
            f"{listing(points.names[snapped], 5)}. Each counts to the nearest region and stays where it is. "
            "If one belongs to a neighbour, add that region to the regions file; it needs no total."
        )
