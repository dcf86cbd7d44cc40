"""The GEOS-Chem grids, by name."""

import re
from collections.abc import Sequence

import numpy as np

from gridinv.core.problems import InputError, listing
from gridinv.grid import Grid

#: Steps in latitude and longitude, in the order of the name.
STEPS = {
    "4x5": (4, 5),
    "2x2.5": (2, 2.5),
    "0.5x0.625": (0.5, 0.625),
    "0.25x0.3125": (0.25, 0.3125),
    "0.125x0.15625": (0.125, 0.15625),
}


def geos_chem_grid(name: str, bounds: Sequence[float] | None = None) -> Grid:
    """The global grid, or those of its cells whose centres lie within the bounds, as for a nested run.

    >>> grid = geos_chem_grid("2x25")
    >>> grid.shape, grid.x_edges[:2].tolist(), grid.y_edges[:3].tolist()
    ((91, 144), [-181.25, -178.75], [-90.0, -89.0, -87.0])
    """
    spellings = {
        spelling: (dy, dx)
        for known, (dy, dx) in STEPS.items()
        for spelling in (known, known.replace(".", ""), f"{dy:.1f}x{dx:.1f}" if dy > 1 else known)
    }
    steps = spellings.get(re.sub(r"[\s°]", "", name).lower().replace("×", "x"))
    if steps is None:
        raise InputError(f'GEOS-Chem has no grid "{name}". Choose from (lat x lon): {listing(STEPS)}.')
    dy, dx = steps
    lon, lat = np.arange(-180, 180, dx), np.arange(-90, 90 + dy / 2, dy)
    if bounds is not None:
        west, south, east, north = bounds
        east += 360 * (east < west and west > 0 > east)
        around = np.concatenate([lon, lon + 360])
        lon = around[(around >= west) & (around <= east) & (around < max(west, -180) + 360)]
        lat = lat[(lat >= south) & (lat <= north)]
        if not (lon.size and lat.size):
            remedy = "Give west, south, east and north."
            raise InputError(f"bounds {list(bounds)} contain no centre of a {name} cell. {remedy}")
    # The poles are cell centres too, so their rows are half as high as the rest.
    lat_edges = np.clip(np.append(lat - dy / 2, lat[-1] + dy / 2), -90, 90)
    return Grid.from_edges(np.append(lon - dx / 2, lon[-1] + dx / 2), lat_edges)
