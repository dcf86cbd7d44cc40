"""The overlap of two sets of intervals on one axis, for regridding and for the raster overlay."""

import numpy as np
from scipy import sparse

from gridinv.core.sphere import sine_step


def overlap_shares(
    source: np.ndarray, target: np.ndarray, latitude: bool, sliver: float = 0.0
) -> sparse.csr_array:
    """The fraction of each source interval in each target interval, with shape (target, source).

    ``source`` and ``target`` are ascending edges. With ``latitude``, the fractions are of area on the sphere.
    Overlaps that are no wider than ``sliver`` are ignored.

    >>> overlap_shares(np.array([0.0, 4]), np.array([0.0, 1, 5]), latitude=False).toarray().tolist()
    [[0.25], [0.75]]
    """
    edges = np.sort(np.append(target, source))
    edges = edges[(edges >= max(target[0], source[0])) & (edges <= min(target[-1], source[-1]))]
    wide = np.diff(edges) > sliver
    low, high = edges[:-1][wide], edges[1:][wide]
    row, column = (np.searchsorted(axis, low, "right") - 1 for axis in (target, source))
    start, stop = source[column], source[column + 1]
    shares = sine_step(low, high) / sine_step(start, stop) if latitude else (high - low) / (stop - start)
    row_starts = np.searchsorted(row, np.arange(target.size))
    return sparse.csr_array((shares, column, row_starts), shape=(target.size - 1, source.size - 1))
