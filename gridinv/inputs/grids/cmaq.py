"""Read CMAQ grids from GRIDDESC or from the header of an MCIP file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridinv.core.problems import InputError, Level, Notes, listing, suggestion
from gridinv.grid import Grid
from gridinv.inputs.grids.griddesc import parse_griddesc
from gridinv.inputs.grids.model_grid import MERCATOR, POLAR, ModelGrid, ModelProjection, check_centres
from gridinv.inputs.grids.opening import read_header, read_text, within


@dataclass(frozen=True)
class Vertical:
    """The vertical coordinate of an MCIP file: its type, the model top and the layer boundaries."""

    vgtyp: int
    vgtop: float
    vglvls: tuple[float, ...]


@dataclass(frozen=True)
class CmaqDomain:
    """A CMAQ grid, with its name and the name of its projection. ``vertical`` is known only from an MCIP
    file.
    """

    name: str
    model_grid: ModelGrid
    grid: Grid
    projection: str = "PROJECTION"
    vertical: Vertical | None = None


def read_cmaq(path: Path, name: str | None, section: str, notes: Notes) -> CmaqDomain:
    """Read the grid called ``name``. Without a name, read the one named like the recipe's section, or the
    only one.
    """
    with within(path.name):
        if (text := read_text(path)) is None:
            return _from_mcip(path, name, notes)
        entries = parse_griddesc(text)
        if name is None and len(entries) > 1 and section not in entries:
            raise InputError(f'holds the grids {listing(entries, 20)}. Choose one with name = "...".')
        name = name or (section if section in entries else next(iter(entries)))
        if name not in entries:
            raise InputError(f'has no grid "{name}". {suggestion(name, entries)}')
        entry = entries[name]
        _warn_of_origin(entry.model_grid.projection, path.name, notes)
        with within(name):
            return CmaqDomain(name, entry.model_grid, entry.model_grid.grid(), entry.projection)


def _warn_of_origin(projection: ModelProjection, file: str, notes: Notes) -> None:
    """Warn about projections for which MCIP's parameters may give the wrong position (see mcip.py)."""
    mercator = projection.gdtyp == MERCATOR and projection.p_alp == 0
    if mercator or (projection.gdtyp == POLAR and abs(projection.ycent) != 90):
        notes.add(
            f"{file}: MCIP's header gives the wrong position for a polar grid that is not centred on the "
            "pole, and for a Mercator grid whose true latitude is not 0. If this is such a grid, give its "
            "geo_em or wrfinput file under the key wrf.",
            Level.SERIOUS,
        )


def _from_mcip(path: Path, name: str | None, notes: Notes) -> CmaqDomain:
    """The grid in an MCIP file's header, checked against the file's LON and LAT if it has them."""
    remedy = "Give a GRIDDESC, or MCIP's GRIDCRO2D or METCRO3D; a WRF file goes under the key wrf."
    header = read_header(path, ("LON", "LAT", "LATD", "UWINDC"), remedy)
    number, gdnam = header.number, str(header.attributes.get("GDNAM", "")).strip()
    if number("FTYPE") != 1 or {"LATD", "UWINDC"} & set(header.planes):
        raise InputError(f"holds the boundary or the corners of the cells, not the cells. {remedy}")
    gdtyp, *angles = map(number, ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"))
    projection = ModelProjection(int(gdtyp), *angles)
    xorig, yorig, xcell, ycell = map(number, ("XORIG", "YORIG", "XCELL", "YCELL"))
    model_grid = ModelGrid(projection, xorig, yorig, xcell, ycell, int(number("NCOLS")), int(number("NROWS")))
    grid = model_grid.grid()
    if {"LON", "LAT"} <= set(header.planes):
        check_centres(grid, header.planes["LON"], header.planes["LAT"], "LON and LAT", path.name, notes)
    else:
        _warn_of_origin(projection, path.name, notes)
    levels, vertical = np.ravel(header.attributes.get("VGLVLS", "")), None
    if levels.dtype.kind == "f":
        vertical = Vertical(int(number("VGTYP")), number("VGTOP"), tuple(levels.tolist()))
    return CmaqDomain(name or gdnam or "GRID", model_grid, grid, vertical=vertical)
