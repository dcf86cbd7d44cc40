"""Which of some large shapes, such as provinces or countries, each smaller one lies in."""

import numpy as np
import shapely


def largest_overlap(shapes: np.ndarray, others: np.ndarray, max_distance: float | None = None) -> np.ndarray:
    """The index of the one of ``others`` that holds most of each shape, by a lattice of points.

    A shape outside them all gets the nearest within ``max_distance`` degrees, or else -1.
    """
    west, south, east, north = shapely.bounds(shapes).T[:, :, None]
    across, up = (np.indices((8, 8)).reshape(2, -1) + 0.5) / 8
    x, y = west + (east - west) * across, south + (north - south) * up
    shapely.prepare(shapes)
    owner, column = np.nonzero(shapely.contains_xy(shapes[:, None], x, y))
    other, point = shapely.STRtree(shapely.points(x[owner, column], y[owner, column])).query(
        others, "contains"
    )
    votes = np.zeros((len(shapes), len(others)))
    np.add.at(votes, (owner[point], other), 1)
    index, rest = np.where(votes.any(axis=1), votes.argmax(axis=1), -1), np.flatnonzero(~votes.any(axis=1))
    middles = shapely.point_on_surface(shapes[rest])
    near, nearest = shapely.STRtree(others).query_nearest(middles, max_distance, all_matches=False)
    index[rest[near]] = nearest
    return index
