"""A regional model's grid, in the terms of CMAQ's I/O API. Every WRF domain can be put in them too."""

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
        alp, bet = self.p_alp, self.p_bet
        if self.gdtyp == LAMBERT:
            kind = f"lcc +lat_1={alp} +lat_2={bet} +lat_0={self.ycent}"
        elif self.gdtyp == POLAR and abs(alp) == 1 and alp * bet > 0:
            kind = f"stere +lat_0={90 * alp} +lat_ts={bet}"
        elif self.gdtyp == POLAR:
            raise InputError(
                f"a polar grid needs P_ALP = 1 or -1 and a true latitude of that sign, not {alp:g} and "
                f"{bet:g}."
            )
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
        try:
            if max(map(abs, (lon, self.p_gam))) <= 360 and max(map(abs, (lat, self.p_alp, self.p_bet))) <= 90:
                x, y = Projection(self.crs).forward(np.array([lon]), np.array([lat]))
        except ProjError:
            pass
        if not np.isfinite([x, y]).all():
            raise InputError(
                f'longitude {lon:g}, latitude {lat:g} has no place in the projection "{self.crs}". Check the '
                "true latitudes, the central meridian and the centre, all in degrees."
            )
        return x.item(), y.item()

    def offset(self, lon: float, lat: float) -> tuple[float, float]:
        """A point in metres from (xcent, ycent); on a lon/lat plane, in degrees."""
        if self.gdtyp == LONLAT:
            return lon, lat
        (x, y), (x0, y0) = self.project(lon, lat), self.project(self.xcent, self.ycent)
        return x - x0, y - y0


@dataclass(frozen=True)
class ModelGrid:
    """Equal cells on a plane, from the south-west corner (xorig, yorig)."""

    projection: ModelProjection
    xorig: float
    yorig: float
    xcell: float
    ycell: float
    ncols: int
    nrows: int

    def grid(self) -> Grid:
        corner, step = np.array([self.xorig, self.yorig]), np.array([self.xcell, self.ycell])
        least, unit = (1e-5, "degrees") if self.projection.gdtyp == LONLAT else (5, "metres")
        if not (min(self.ncols, self.nrows) >= 1 and ((least <= step) & (step < 1e7)).all()):
            raise InputError(
                f"{self.ncols} by {self.nrows} cells of {self.xcell:g} by {self.ycell:g} {unit} make no "
                f"grid. Give one cell or more each way, and their size in {unit}."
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
        shape = self.nrows, self.ncols
        grid = Grid.from_projection(
            self.projection.crs, (x, y), (self.xcell, self.ycell), shape, MODEL_RADIUS
        )
        _check_on_map(grid)
        return grid


def _check_on_map(grid: Grid) -> None:
    """Beyond the cut of a cone or cylinder, a cell would stand for ground that another one has."""
    x, y = np.meshgrid(*(np.linspace(edges[0], edges[-1], 33) for edges in (grid.x_edges, grid.y_edges)))
    back = Projection(str(grid.crs)).forward(*grid.to_lonlat(x, y))
    if not (np.hypot(back[0] - x, back[1] - y) < 1).all():
        raise InputError(
            f"{grid} reaches beyond the edge of its map. Check its centre and the size of its cells."
        )


def check_centres(grid: Grid, lon: np.ndarray, lat: np.ndarray, names: str, file: str, notes: Notes) -> None:
    """A file's own coordinates are the proof that its attributes were understood."""
    if lon.shape != grid.shape or lat.shape != grid.shape:
        raise InputError(
            f"{names} have the shape {lon.shape}, but the attributes say {grid.shape}. The file was cut or "
            "regridded; use it as the model wrote it."
        )
    centres = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
    off = np.nan_to_num(distance(*centres, lon.astype(float), lat.astype(float)), nan=np.inf)
    # The models compute positions in float32, which is good to some metres.
    precision, cell = 30, np.sqrt(np.median(grid.cell_area))
    displaced = off > max(precision, 0.05 * cell)
    if not displaced.any():
        return
    # A nest may overwrite the coordinates of a block of cells. A wrong attribute moves nearly all of them.
    if np.median(off) > max(precision, 0.001 * cell):
        raise InputError(
            f"{names} lie up to {off.max():,.0f} m from where the attributes put the cells, and half of them "
            f"over {np.median(off):,.0f} m. Use the file as the model wrote it, or give the geo_em file of "
            "the same domain under the key wrf."
        )
    rows, columns = (index + 1 for index in np.nonzero(displaced))
    notes.add(
        f"{file}: {names} of {rows.size} of the {grid.size} cells (within rows {rows.min()} to {rows.max()} "
        f"and columns {columns.min()} to {columns.max()}) lie up to {off.max():,.0f} m from where the "
        "attributes put them. The other cells agree, so the attributes are used."
    )
