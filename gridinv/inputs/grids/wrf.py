"""Read WRF domains from geo_em, wrfinput or namelist.wps."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridinv.core.problems import InputError, Notes
from gridinv.core.sphere import wrap
from gridinv.grid import Grid
from gridinv.inputs.grids.model_grid import (
    LAMBERT,
    LONLAT,
    MERCATOR,
    MODEL_RADIUS,
    POLAR,
    ModelGrid,
    ModelProjection,
    check_centres,
)
from gridinv.inputs.grids.namelist import Namelist, parse_namelist
from gridinv.inputs.grids.opening import read_header, read_text, within

_MAP_PROJ = {"lambert": 1, "polar": 2, "mercator": 3, "lat-lon": 6}
_SUPPORTED = "gridinv reads Lambert (1), polar (2), Mercator (3) and unrotated lat-lon (6) domains."
#: Metres in a degree on WRF's sphere. For a lat-lon domain, dx is in degrees and DX in metres.
_DEGREE = MODEL_RADIUS * np.pi / 180


@dataclass(frozen=True)
class WrfDomain:
    """A WRF domain: its number (1 for d01), its grid, and the attributes that its emission files need."""

    number: int
    model_grid: ModelGrid
    grid: Grid
    attributes: Mapping[str, Any]  # the global attributes, with the types that WRF gives them


def read_wrf(path: Path, domain: int | None, section: str, notes: Notes) -> WrfDomain:
    """Read one domain. Without ``domain``, a section called d02 uses a namelist's second domain."""
    with within(path.name):
        if (text := read_text(path)) is None:
            return _from_file(path, domain, notes)
        namelist, named = parse_namelist(text), re.fullmatch(r"d0([1-9])", section)
        if domain is None and not named and namelist.count("max_dom", default=1) > 1:
            notes.add(f'{path.name}: the grid "{section}" uses domain 1. For a nest, set the `domain` key.')
        return from_namelist(namelist, domain or (int(named[1]) if named else 1))


def _projection(
    code: int, lat1: float, lat2: float, stand_lon: float, lon: float, lat: float
) -> ModelProjection:
    """The projection of a MAP_PROJ other than lat-lon. (lon, lat) is the outer domain's centre."""
    if code == 1:
        lat2 = lat2 if abs(lat1 - lat2) > 0.1 else lat1  # WPS then takes a tangent cone
        return ModelProjection(LAMBERT, min(lat1, lat2), max(lat1, lat2), stand_lon, stand_lon, round(lat, 4))
    if code == 2:
        pole = -1.0 if lat1 < 0 else 1.0
        return ModelProjection(POLAR, pole, lat1, stand_lon, stand_lon, 90 * pole)
    return ModelProjection(MERCATOR, lat1, 0.0, lon, lon, 0.0)


def _check_unrotated(pole_lat: float) -> None:
    if abs(pole_lat) != 90:
        raise InputError(
            f"is a rotated lat-lon domain (pole_lat = {pole_lat:g}), which gridinv does not read. Use a "
            "domain with pole_lat = 90, or a Lambert, polar or Mercator one."
        )


def _from_file(path: Path, domain: int | None, notes: Notes) -> WrfDomain:
    """The domain of a geo_em or wrfinput file, checked against the file's own coordinates."""
    remedy = "Give a geo_em or wrfinput file, or namelist.wps; an MCIP file goes under the key griddesc."
    header = read_header(path, ("XLONG_M", "XLAT_M", "XLONG", "XLAT"), remedy)
    number = header.number
    if (code := int(number("MAP_PROJ"))) not in _MAP_PROJ.values():
        raise InputError(f"has MAP_PROJ = {code}. {_SUPPORTED}")
    lon, lat, dx, dy = map(number, ("CEN_LON", "CEN_LAT", "DX", "DY"))
    ncols, nrows = (int(number(f"{axis}_GRID_DIMENSION")) - 1 for axis in ("WEST-EAST", "SOUTH-NORTH"))
    if code == 6:
        _check_unrotated(number("POLE_LAT"))
        (west, dx), (south, dy) = _axis(lon, dx, ncols, 360), _axis(lat, dy, nrows, 180)
        if abs(overshoot := south - np.clip(south, -90, 90 - nrows * dy)) < 1e-3:  # it ends at a pole
            south -= float(overshoot)
        model_grid = ModelGrid(ModelProjection(LONLAT), west, south, dx, dy, ncols, nrows)
    else:
        lat1, lat2 = number("TRUELAT1"), number("TRUELAT2" if code == 1 else "TRUELAT1")
        stand_lon = number("CEN_LON" if code == 3 else "STAND_LON")
        lat2 = lat2 if abs(lat2) <= 90 else lat1
        projection = _projection(code, lat1, lat2, stand_lon, lon, number("MOAD_CEN_LAT"))
        x, y = projection.offset(lon, lat)
        model_grid = ModelGrid(projection, x - ncols * dx / 2, y - nrows * dy / 2, dx, dy, ncols, nrows)
    grid = model_grid.grid()
    for pair in (("XLONG_M", "XLAT_M"), ("XLONG", "XLAT")):
        if set(pair) <= set(header.planes):
            lons, lats = (header.planes[name] for name in pair)
            check_centres(grid, lons, lats, " and ".join(pair), path.name, notes)
    ids = [int(number(key)) for key in ("GRID_ID", "grid_id") if key in header.attributes]
    if ids and domain not in (None, ids[0]):
        raise InputError(f"is domain {ids[0]}, not {domain}. Give the file of domain {domain}.")
    return WrfDomain(ids[0] if ids else domain or 1, model_grid, grid, header.attributes)


def _axis(centre: float, metres: float, count: int, globe: int) -> tuple[float, float]:
    """The first edge and the step of a lat-lon file's axis in degrees, without the noise of float32."""
    step = metres / _DEGREE
    step = globe / count if abs(step * count - globe) < 1e-3 else float(f"{step:.6g}")
    return round(centre - count * step / 2, 5), step


def _outer_domain(namelist: Namelist, code: int) -> ModelGrid:
    """The grid of domain 1. ``code`` is the value of MAP_PROJ."""
    ncols, nrows = _cells(namelist, 1)
    if code == 6:
        _check_unrotated(namelist.single("pole_lat", 90))
        if namelist.get("dx") is None and namelist.get("dy") is None and ncols * nrows:  # the whole globe
            west = float(wrap(namelist.single("stand_lon")))
            return ModelGrid(ModelProjection(LONLAT), west, -90.0, 360 / ncols, 180 / nrows, ncols, nrows)
    lon, lat, dx, dy = map(namelist.single, ("ref_lon", "ref_lat", "dx", "dy"))
    if code == 6 and (ncols * dx > 360.001 or nrows * dy > 180.001):
        raise InputError(
            f"dx = {dx:g} and dy = {dy:g} make a domain larger than the Earth. With map_proj = 'lat-lon', "
            "give them in degrees."
        )
    projection = (
        ModelProjection(LONLAT) if code == 6 else _projection(code, *_angles(namelist, code), lon, lat)
    )
    x, y = projection.offset(lon, lat)
    x -= (namelist.single("ref_x", (ncols + 1) / 2) - 0.5) * dx
    y -= (namelist.single("ref_y", (nrows + 1) / 2) - 0.5) * dy
    return ModelGrid(projection, x, y, dx, dy, ncols, nrows)


def _angles(namelist: Namelist, code: int) -> tuple[float, float, float]:
    """truelat1, truelat2 and stand_lon. Those that the projection does not use may be left out."""
    lat1 = namelist.single("truelat1", 0 if code == 6 else None)
    meridian = namelist.single("ref_lon", 0) if code in (3, 6) else None
    return lat1, namelist.single("truelat2", lat1), namelist.single("stand_lon", meridian)


def from_namelist(namelist: Namelist, domain: int) -> WrfDomain:
    """A domain of a namelist, with the global attributes that WRF would write for it."""
    if domain > (limit := namelist.count("max_dom", default=1)):
        raise InputError(f"has max_dom = {limit}, and so no domain {domain}. Raise max_dom, or lower domain.")
    kind = namelist.get("map_proj") or "lambert"
    if (code := _MAP_PROJ.get(str(kind).strip().lower())) is None:
        raise InputError(f"has map_proj = {kind!r}. {_SUPPORTED}")
    outer, (lat1, lat2, stand_lon) = _outer_domain(namelist, code), _angles(namelist, code)
    model_grid = _nest(namelist, outer, domain)
    grid = model_grid.grid()
    cen_lon, cen_lat = _centre(grid)
    metres = _DEGREE if code == 6 else 1
    reals = {"DX": model_grid.xcell * metres, "DY": model_grid.ycell * metres}
    reals |= {"CEN_LAT": cen_lat, "CEN_LON": cen_lon, "TRUELAT1": lat1, "TRUELAT2": lat2}
    reals |= {"MOAD_CEN_LAT": _centre(outer.grid())[1], "STAND_LON": stand_lon, "POLE_LAT": 90, "POLE_LON": 0}
    integers = {
        "WEST-EAST_GRID_DIMENSION": model_grid.ncols + 1,
        "SOUTH-NORTH_GRID_DIMENSION": model_grid.nrows + 1,
        "MAP_PROJ": code,
        "GRID_ID": domain,
    }
    attributes: dict[str, Any] = {key: np.float32(value) for key, value in reals.items()}
    attributes |= {key: np.int32(value) for key, value in integers.items()}
    return WrfDomain(domain, model_grid, grid, attributes)


def _cells(namelist: Namelist, domain: int) -> tuple[int, int]:
    """The numbers of columns and rows. e_we and e_sn count cell edges, so each is one more."""
    return namelist.count("e_we", domain) - 1, namelist.count("e_sn", domain) - 1


def _centre(grid: Grid) -> tuple[float, float]:
    """The longitude and latitude of a grid's centre."""
    lon, lat = grid.to_lonlat(grid.x_edges.mean(keepdims=True), grid.y_edges.mean(keepdims=True))
    return wrap(lon).item(), lat.item()


def _nest(namelist: Namelist, outer: ModelGrid, domain: int) -> ModelGrid:
    """The grid of any domain, derived from ``outer`` through its chain of parents."""
    if domain == 1:
        return outer
    if (parent_id := namelist.count("parent_id", domain)) >= domain:
        raise InputError(f"domain {domain} has parent_id = {parent_id}. A parent must come before its nest.")
    parent, ratio = _nest(namelist, outer, parent_id), namelist.count("parent_grid_ratio", domain)
    i, j = (namelist.count(f"{axis}_parent_start", domain) - 1 for axis in "ij")
    ncols, nrows = _cells(namelist, domain)
    if ncols % ratio or nrows % ratio:
        raise InputError(
            f"domain {domain} has e_we = {ncols + 1} and e_sn = {nrows + 1}. Each must be one more than a "
            f"multiple of its parent_grid_ratio, {ratio}."
        )
    if i + ncols // ratio > parent.ncols or j + nrows // ratio > parent.nrows:
        remedy = "Check i_parent_start, j_parent_start, e_we and e_sn."
        raise InputError(f"domain {domain} reaches beyond its parent. {remedy}")
    xorig, yorig = parent.xorig + i * parent.xcell, parent.yorig + j * parent.ycell
    xcell, ycell = parent.xcell / ratio, parent.ycell / ratio
    return ModelGrid(parent.projection, xorig, yorig, xcell, ycell, ncols, nrows)
