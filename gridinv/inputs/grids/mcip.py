"""Describe a WRF domain with the same grid parameters as MCIP, the meteorology processor of CMAQ."""

from dataclasses import replace

import numpy as np

from gridinv.inputs.grids.model_grid import LAMBERT, MERCATOR, MODEL_RADIUS, POLAR, ModelGrid, ModelProjection
from gridinv.inputs.grids.wrf import WrfDomain


def mcip_grid(domain: WrfDomain) -> ModelGrid | None:
    """The whole domain as MCIP describes it with WRF_LC_REF_LAT unset, or None if MCIP cannot.

    CMAQ compares origins to a thousandth of a cell, so this keeps MCIP's single precision.
    """
    keys = ("CEN_LON", "CEN_LAT", "TRUELAT1", "TRUELAT2", "STAND_LON", "MOAD_CEN_LAT", "DX", "DY")
    lon, lat, lat1, lat2, meridian, outer_lat, dx, dy = (
        np.float32(np.ravel(domain.attributes.get(key, np.nan))[0]).item() for key in keys
    )
    model_grid, east = domain.model_grid, _float32(lon - meridian)
    if dx != dy or np.isnan(meridian):
        return None
    if model_grid.projection.gdtyp == LAMBERT and 0.001 <= abs(lat1 - lat2) < 180:
        ycent = _float32(lat1 + lat2) / 2
        projection = ModelProjection(LAMBERT, min(lat1, lat2), max(lat1, lat2), meridian, meridian, ycent)
        x, y = projection.offset(meridian + east, lat)
    elif model_grid.projection.gdtyp == POLAR and lat1 > 0:
        # MCIP measures from the pole and not from YCENT, and it divides by the scale at the pole.
        projection = ModelProjection(POLAR, 1.0, lat1, meridian, meridian, outer_lat)
        radius = 4 * MODEL_RADIUS / (1 + np.sin(np.radians(lat1))) * np.tan(np.radians(45 - lat / 2))
        x, y = radius * np.sin(np.radians(east)), -radius * np.cos(np.radians(east))
    elif model_grid.projection.gdtyp == MERCATOR:
        # MCIP places the centre as if the true latitude were the equator.
        projection = ModelProjection(MERCATOR, 0.0, 0.0, meridian, meridian, 0.0)
        x, y = MODEL_RADIUS * np.radians(lon - meridian), projection.offset(meridian, lat)[1]
    else:
        return None
    # MCIP's origin lies at least one cell inside WRF's, and its GRIDDESC has three decimals.
    cell = round(dx, 3)
    xorig, yorig = (
        round(round(_float32(_float32(centre) - _float32((count / 2 - 1) * dx)), 3) - cell, 3)
        for centre, count in ((x, model_grid.ncols), (y, model_grid.nrows))
    )
    return replace(model_grid, projection=projection, xorig=xorig, yorig=yorig, xcell=cell, ycell=cell)


def misread_trims(model_grid: ModelGrid, most: int = 10) -> list[int]:
    """The values of MCIP's BTRIM with which CMAQ would read a file of the whole domain one cell off.

    CMAQ truncates the difference of the two origins, in cells, which may fall just short of a whole number.
    """
    origins = [round(1000 * origin / model_grid.xcell) for origin in (model_grid.xorig, model_grid.yorig)]
    return [
        trim
        for trim in range(most + 1)
        if any(int((origin + 1000 * (trim + 1)) / 1000 - origin / 1000) != trim + 1 for origin in origins)
    ]


def _float32(value: float) -> float:
    return np.float32(value).item()
