"""The grid of a regional model, in the parameters of CMAQ's I/O API. They also describe every WRF domain."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pyproj.exceptions import ProjError

from gridinv.core.problems import InputError, Notes
from gridinv.core.projection import Projection
from gridinv.core.sphere import distance
from gridinv.grid import Grid

#: Radius in metres of the Earth of WRF and CMAQ.
MODEL_RADIUS = 6_370_000.0
#: Values of GDTYP.
LONLAT, LAMBERT, POLAR, MERCATOR = 1, 2, 6, 7


@dataclass(frozen=True)
class ModelProjection:
    """A projection, with x = y = 0 at the longitude xcent and latitude ycent."""

    gdtyp: int
    p_alp: float = 0.0
    p_bet: float = 0.0
    p_gam: float = 0.0
    xcent: float = 0.0
    ycent: float = 0.0

    @property
    def crs(self) -> str:
        """A PROJ string on the model's sphere. Its origin may differ from (xcent, ycent); see ``offset``."""
        alp, bet = self.p_alp, self.p_bet
        if self.gdtyp == LAMBERT:
            kind = f"lcc +lat_1={alp} +lat_2={bet} +lat_0={self.ycent}"
        elif self.gdtyp == POLAR and abs(alp) == 1 and alp * bet > 0:
            kind = f"stere +lat_0={90 * alp} +lat_ts={bet}"
        elif self.gdtyp == POLAR:
            rule = "a polar grid needs P_ALP = 1 or -1 and a true latitude of that sign"
            raise InputError(f"{rule}, not {alp:g} and {bet:g}.")
        elif self.gdtyp == MERCATOR:
            kind = f"merc +lat_ts={alp}"
        else:
            raise InputError(
                f"the projection code GDTYP = {self.gdtyp} is not one that gridinv reads: 1 (lon/lat), "
                "2 (Lambert), 6 (polar) or 7 (Mercator)."
            )
        return f"+proj={kind} +lon_0={self.p_gam} +R={MODEL_RADIUS:.0f} +units=m +no_defs"

    def project(self, lon: float, lat: float) -> tuple[float, float]:
        """A point in the coordinates of ``crs``."""
        x = y = np.array([np.nan])
        with suppress(ProjError):
            if max(map(abs, (lon, self.p_gam))) <= 360 and max(map(abs, (lat, self.p_alp, self.p_bet))) <= 90:
                x, y = Projection(self.crs).forward(np.array([lon]), np.array([lat]))
        if not np.isfinite([x, y]).all():
            raise InputError(
                f'longitude {lon:g}, latitude {lat:g} is not valid in the projection "{self.crs}". Check the '
                "true latitudes, the central meridian and the centre, all in degrees."
            )
        return x.item(), y.item()

    def offset(self, lon: float, lat: float) -> tuple[float, float]:
        """A point in metres from (xcent, ycent). On a lon/lat grid, the degrees are returned unchanged."""
        if self.gdtyp == LONLAT:
            return lon, lat
        (x, y), (x0, y0) = self.project(lon, lat), self.project(self.xcent, self.ycent)
        return x - x0, y - y0


@dataclass(frozen=True)
class ModelGrid:
    """A grid of equal cells in a projection, starting at the south-west corner (xorig, yorig)."""

    projection: ModelProjection
    xorig: float
    yorig: float
    xcell: float
    ycell: float
    ncols: int
    nrows: int

    def grid(self) -> Grid:
        """Validate the parameters and return the Grid that they describe."""
        corner, step = np.array([self.xorig, self.yorig]), np.array([self.xcell, self.ycell])
        min_size, unit = (1e-5, "degrees") if self.projection.gdtyp == LONLAT else (5, "metres")
        if not (min(self.ncols, self.nrows) >= 1 and ((min_size <= step) & (step < 1e7)).all()):
            raise InputError(
                f"{self.ncols} by {self.nrows} cells of {self.xcell:g} by {self.ycell:g} {unit} are not a "
                f"valid grid. Give at least one row and column, and the cell size in {unit}."
            )
        far = corner + step * (self.ncols, self.nrows)
        if not np.abs([corner, far]).max() < 4e7:
            raise InputError(
                f"the grid runs from ({corner[0]:g}, {corner[1]:g}) to ({far[0]:g}, {far[1]:g}) {unit}, "
                "which is off the Earth. Check its origin and the size of its cells."
            )
        if self.projection.gdtyp == LONLAT:
            flat = Grid.from_bounds([*corner.tolist(), *np.round(far, 9).tolist()], step.tolist())
            return Grid(flat.x_edges, flat.y_edges, None, MODEL_RADIUS)
        x, y = corner + self.projection.project(self.projection.xcent, self.projection.ycent)
        cell, shape = (self.xcell, self.ycell), (self.nrows, self.ncols)
        grid = Grid.from_projection(self.projection.crs, (x, y), cell, shape, MODEL_RADIUS)
        _check_on_map(grid)
        return grid


def _check_on_map(grid: Grid) -> None:
    """Raise an error if the grid crosses the cut of its cone or cylinder, where cells would cover an area
    twice.
    """
    x, y = np.meshgrid(*(np.linspace(edges[0], edges[-1], 33) for edges in (grid.x_edges, grid.y_edges)))
    back = Projection(str(grid.crs)).forward(*grid.to_lonlat(x, y))
    if not (np.hypot(back[0] - x, back[1] - y) < 1).all():
        raise InputError(f"{grid} reaches beyond the edge of its map. Check its centre and its cell size.")


def check_centres(grid: Grid, lon: np.ndarray, lat: np.ndarray, names: str, file: str, notes: Notes) -> None:
    """Check the grid derived from a file's attributes against the cell centres that the file stores.

    If most cells disagree, that is an error. A few displaced cells give a warning. ``names`` names the two
    variables in messages.
    """
    if lon.shape != grid.shape or lat.shape != grid.shape:
        raise InputError(
            f"{names} have the shape {lon.shape}, but the attributes say {grid.shape}. The file was cut or "
            "regridded; use it as the model wrote it."
        )
    centres = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
    errors = np.nan_to_num(distance(*centres, lon.astype(float), lat.astype(float)), nan=np.inf)
    # The models compute positions in float32, which is accurate to several metres.
    precision, cell = 30, np.sqrt(np.median(grid.cell_area))
    displaced = errors > max(precision, 0.05 * cell)
    if not displaced.any():
        return
    # A nest may overwrite the coordinates of a block of cells. A wrong attribute moves nearly all of them.
    if np.median(errors) > max(precision, 0.001 * cell):
        raise InputError(
            f"{names} lie up to {errors.max():,.0f} m from where the attributes put the cells, and half of "
            f"them over {np.median(errors):,.0f} m. Use the file as the model wrote it, or give the geo_em "
            "file of the same domain under the key wrf."
        )
    rows, columns = (index + 1 for index in np.nonzero(displaced))
    notes.add(
        f"{file}: {names} of {rows.size} of the {grid.size} cells (within rows {rows.min()} to {rows.max()} "
        f"and columns {columns.min()} to {columns.max()}) lie up to {errors.max():,.0f} m from where "
        "the attributes put them. The other cells agree, so the attributes are used."
    )
