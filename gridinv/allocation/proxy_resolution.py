"""The warning that a grid shows more detail than its proxies have."""

from collections.abc import Iterable

import numpy as np

from gridinv.core.problems import Notes, listing
from gridinv.core.sphere import METRES_PER_DEGREE
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.inputs.proxies.proxy_data import Area, ProxyData
from gridinv.inputs.proxies.raster import CoarseRaster
from gridinv.io.rasters import Raster

#: A pixel is much coarser than a cell if its side is over this many times as long.
_COARSE = 2.2


def warn_of_coarse_proxies(proxies: Iterable[ProxyData], target: TargetGrid, notes: Notes) -> None:
    grid = target.grid
    side = np.sqrt(np.diff(grid.x_edges).mean() * np.diff(grid.y_edges).mean())
    side *= METRES_PER_DEGREE if grid.crs is None else 1
    pixels = {proxy.name: _pixel_metres(proxy.data) for proxy in proxies}
    if coarse := [
        f"{name} ({metres / 1e3:.3g} km)" for name, metres in pixels.items() if metres > _COARSE * side
    ]:
        notes.add(
            f'The grid "{target.name}" has cells of {side / 1e3:.3g} km, but these proxies have much larger '
            f"pixels: {listing(coarse)}. Mass is even within a pixel, so the finer detail is not real. Use a "
            "finer proxy, give this one `refine`, or choose a coarser grid."
        )


def _pixel_metres(data: object) -> float:
    """The side of the finest pixels of a proxy, or 0 if it has none."""
    if isinstance(data, CoarseRaster):
        return _pixel_metres(data.fine.data) or data.raster.pixel_metres * isinstance(data.fine.data, Area)
    return data.pixel_metres if isinstance(data, Raster) else 0
