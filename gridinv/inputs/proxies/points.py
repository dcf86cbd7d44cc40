"""Weighted points, such as power plants by capacity."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import shapely

from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.inputs.point_locations import astray_hint, read_sites
from gridinv.inputs.proxies.proxy_data import Proxy, Reading, Version, nearest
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


def read(spec: PointsSpec, reading: Reading) -> Proxy:
    regions, notes = reading.regions, reading.notes
    expect = [spec.weight or "weight"]
    sites = read_sites(
        spec.points, spec, regions, reading.files, notes, reading.label, expect, reading.built_in
    )
    table, used = sites.table, sites.region >= 0
    by_year, factors = feature_weights(table, spec, np.c_[sites.lon, sites.lat], notes)
    if not (used.any() or reading.built_in):
        raise InputError(
            f"{astray_hint(sites, 0, regions)} No row of this proxy lies in a region; check its coordinates."
        )
    if not used.all():
        notes.add(
            f"{table.label}: {(~used).sum()} point(s) belong to no region and are skipped (rows "
            f"{listing(table.rows[~used])}). {astray_hint(sites, int(np.argmin(used)), regions)}",
            Level.SERIOUS,
        )
    versions: dict[tuple[int | None, bytes], Version] = {}

    def at(year: int) -> Version:
        held, running = nearest(by_year, year), used & (sites.start <= year) & (year <= sites.retired)
        key = held, running.tobytes()
        if key not in versions:
            weight = (by_year[held]() * factors)[running]
            points = Points(
                sites.lon[running], sites.lat[running], weight, sites.region[running], sites.names[running]
            )
            versions[key] = Version(reading.name, points, held)
            notes.add(
                f"{reading.label} in {year}: {running.sum():,} of {len(table):,} points are used, with a "
                f"weight of {weight.sum():,.10g}; {(used & ~running).sum():,} do not run then and "
                f"{(~used).sum():,} have no region.",
                Level.INFO,
            )
        return versions[key]

    return at


def warn_of_snapping(version: Version, regions: Regions, notes: Notes) -> None:
    """Name the built-in points that count to a region only because it is near. A province's are stated."""
    points = cast(Points, version.data)
    outside = ~shapely.intersects_xy(regions.shapes[points.region], points.lon, points.lat)
    snapped = outside & np.array([code is None for code in regions.codes])[points.region]
    if snapped.any():
        notes.add(
            f'The built-in proxy "{version.name}" has {snapped.sum()} point(s) just outside the regions: '
            f"{listing(points.names[snapped], 5)}. Each counts to the nearest region and stays where it is. "
            "If one belongs to a neighbour, add that region to the regions file; it needs no total."
        )
