"""Zones: the polygons that a proxy is measured in. They are the regions, or the units of a coarse proxy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from dask.delayed import Delayed, delayed

from gridinv.core.parallel import persist, task
from gridinv.core.sphere import METRES_PER_DEGREE, RADIUS
from gridinv.grid import Grid
from gridinv.weights.overlay.cell_pieces import build, merge
from gridinv.weights.overlay.segments import batches, boundaries, moments

#: The number of vertices that one task cuts into cells.
VERTICES = 50_000
#: The pieces on a grid of more cells are cut again for each proxy. They take much memory, and little time
#: beside the fields of such a grid.
_KEPT = 10_000_000


@dataclass(frozen=True, eq=False)
class Zones:
    shapes: np.ndarray  # lon/lat polygons, which may overlap
    are_regions: bool = False  # if so, points and polygons already know the numbers of their zones
    _pieces_by_grid: dict[Grid, Delayed] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def pieces_by_grid(self, grids: Sequence[Grid]) -> list[Delayed]:
        """The zones' CellPieces on each grid. On a cluster, they stay with the workers."""
        built = dict(self._pieces_by_grid)
        if missing := [grid for grid in dict.fromkeys(grids) if grid not in built]:
            # Shapely locks an array while it works on it, so each task has a copy of its own.
            tasks = [
                delayed(merge)(
                    [task(build, self.shapes[b].copy(), b.start, grid)() for b in self._batches(grid)]
                )
                for grid in missing
            ]
            built.update(zip(missing, persist(*tasks), strict=True))
            self._pieces_by_grid.update({grid: built[grid] for grid in missing if grid.size <= _KEPT})
        return [built[grid] for grid in grids]

    def _batches(self, grid: Grid) -> list[slice]:
        """The zones that each task cuts. The work grows with their vertices and their border cells."""
        crossed = np.minimum(shapely.length(self.shapes) * METRES_PER_DEGREE / grid._cell_metres, grid.size)
        return batches(shapely.get_num_coordinates(self.shapes) + 1 + 3 * crossed.astype(int), VERTICES)

    def meeting(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The numbers of each shape and zone that intersect, and whether the shape lies wholly inside."""
        shapely.prepare(self.shapes)
        shape, zone = self.tree.query(shapes)
        meet = shapely.intersects(self.shapes[zone], shapes[shape])
        shape, zone = shape[meet], zone[meet]
        return shape, zone, shapely.contains_properly(self.shapes[zone], shapes[shape])


def true_areas(shapes: np.ndarray) -> np.ndarray:
    """Areas in m² of lon/lat polygons."""
    boundary = boundaries(shapes)
    _, moment = moments(boundary, shapely.bounds(shapes)[boundary.owner, 0], spherical=True)
    return np.bincount(boundary.owner, moment, len(shapes)) * RADIUS * METRES_PER_DEGREE
