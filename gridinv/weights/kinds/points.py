"""Points as a proxy: each point's weight goes to the cell that holds it."""

import numpy as np

from gridinv.inputs.point_locations import memberships
from gridinv.inputs.proxies.points import Points
from gridinv.weights.measure import Amounts, Request, gather, measure
from gridinv.weights.overlay.zones import Zones


@measure.register
def _measure(points: Points, zones: Zones, request: Request) -> Amounts:
    zone, point = points.region, np.arange(points.region.size)
    if not zones.are_regions:
        zone, point = memberships(zones.shapes, points.lon, points.lat)
    by_grid = [
        gather(
            zone, grid.locate(points.lon[point], points.lat[point]), points.weight[point], len(zones), grid
        )
        for grid in request.grids
    ]
    return Amounts(by_grid, np.ones(len(zones)))
