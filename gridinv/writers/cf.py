"""What a CF dataset of gridinv holds, whether it is in memory, in NetCDF or in Zarr."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from gridinv.allocation.variables import EmissionVariable
from gridinv.core.periods import Period
from gridinv.core.safe_names import distinct, variable_name
from gridinv.core.sphere import wrap
from gridinv.grid import Grid

_RESERVED = "time time_bnds lat lat_bnds lon lon_bnds x_bnds y_bnds bnds corner crs cell_area"
_STANDARD = {
    "SO2": "sulfur_dioxide",
    "NH3": "ammonia",
    "CO": "carbon_monoxide",
    "CO2": "carbon_dioxide",
    "CH4": "methane",
    "N2O": "nitrous_oxide",
    "NMVOC": "nmvoc",
    "PM2.5": "pm2p5_dry_aerosol_particles",
    "PM10": "pm10_dry_aerosol_particles",
    "BC": "elemental_carbon_dry_aerosol_particles",
}


def dimensions(grid: Grid) -> tuple[str, str, str]:
    return ("time", "lat", "lon") if grid.crs is None else ("time", "y", "x")


def name_variables(variables: Sequence[EmissionVariable]) -> dict[str, EmissionVariable]:
    """The layers by the names of their variables. Totals choose first, so that they get the plain names."""
    ranked = sorted(variables, key=lambda variable: variable.sector is not None)
    wanted = (variable_name(f"{variable.species} {variable.sector or ''}") for variable in ranked)
    wanted = (f"{name}_v2" if name in ("x", "y") else name for name in wanted)  # but X and Y may stay
    names = dict(zip(ranked, distinct(wanted, _RESERVED.split()), strict=True))
    return {names[variable]: variable for variable in variables}


def attributes(variable: EmissionVariable, grid: Grid) -> dict[str, str]:
    """The attributes of a layer's flux."""
    origin = "all sectors" if variable.sector is None else variable.sector
    found = {
        "long_name": f"{variable.species} emitted to {variable.medium} by {origin}",
        "units": "kg m-2 s-1",
        "species": variable.species,
        **({} if variable.sector is None else {"sector": variable.sector}),
        "medium": variable.medium,
        "cell_methods": "time: mean area: mean",
        "cell_measures": "area: cell_area",
        "grid_mapping": "crs",
    }
    if variable.sector is None and variable.kind != "sum" and variable.species in _STANDARD:
        found["standard_name"] = (
            f"tendency_of_atmosphere_mass_content_of_{_STANDARD[variable.species]}_due_to_emission"
        )
    emissions = (emission for series, _ in variable.pieces for emission in series.values())
    if modelled := dict.fromkeys(v.name for emission in emissions for v in emission.terms if v.modelled):
        found["modelled_proxies"] = ", ".join(modelled)
    if variable.parent is not None:
        found["part_of"] = variable.parent
    if variable.kind == "sum":  # the units attribute may hold no substance
        found["weighted_sum_unit"] = variable.unit
    if grid.crs is not None:
        found["coordinates"] = "lat lon"
    return found


def skeleton(grid: Grid, periods: Sequence[Period]) -> xr.Dataset:
    """Coordinates, bounds, cell areas and the CRS, with time as plain numbers."""
    days = np.array([period.days for period in periods], dtype=float)
    when = {"units": "days since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
    _, y, x = dimensions(grid)
    coords: dict[str, Any] = {
        "time": ("time", days[:, 0], {"standard_name": "time", **when, "axis": "T", "bounds": "time_bnds"})
    }
    fixed: dict[str, Any] = {"time_bnds": (("time", "bnds"), days)}
    for name, centres, edges, axis in ((y, grid.y, grid.y_edges, "Y"), (x, grid.x, grid.x_edges, "X")):
        coords[name] = (name, centres, {**_AXES[name], "axis": axis, "bounds": f"{name}_bnds"})
        fixed[f"{name}_bnds"] = ((name, "bnds"), np.stack([edges[:-1], edges[1:]], axis=1))
    area = {
        "standard_name": "cell_area",
        "long_name": "area of the cell",
        "units": "m2",
        "grid_mapping": "crs",
    }
    fixed["cell_area"] = (
        (y, x),
        grid.cell_area,
        area | ({} if grid.crs is None else {"coordinates": "lat lon"}),
    )
    fixed["crs"] = ((), np.int32(0), _mapping(grid))
    if grid.crs is not None:
        middles = grid.to_lonlat(*np.meshgrid(grid.x, grid.y))
        corners = grid.to_lonlat(*np.meshgrid(grid.x_edges, grid.y_edges))
        for name, middle, corner in zip(("lon", "lat"), middles, corners, strict=True):
            coords[name] = ((y, x), middle, {**_AXES[name], "bounds": f"{name}_bnds"})
            around = np.stack([corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]], axis=-1)
            if name == "lon":  # a cell on the date line keeps its corners together
                around = wrap(around, middle[..., None] - 180)
            fixed[f"{name}_bnds"] = ((y, x, "corner"), around)
    return xr.Dataset(fixed, coords)


_AXES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "y": {"standard_name": "projection_y_coordinate", "long_name": "y of the projection", "units": "m"},
    "x": {"standard_name": "projection_x_coordinate", "long_name": "x of the projection", "units": "m"},
}


def _mapping(grid: Grid) -> dict[str, Any]:
    if grid.crs is None:
        # Areas are taken on the sphere, but positions are WGS84, and a GIS must be told so.
        wkt = CRS.from_epsg(4326).to_wkt("WKT1_GDAL")
        return {"grid_mapping_name": "latitude_longitude", "earth_radius": grid.radius, "crs_wkt": wkt}
    # CF wants the names of datum, ellipsoid and meridian all or none, and a model's sphere has none.
    mapping = CRS(grid.crs).to_cf()
    mapping = {
        key: value for key, value in mapping.items() if key == "grid_mapping_name" or "_name" not in key
    }
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        mapping.setdefault(
            "latitude_of_projection_origin", float(np.copysign(90, mapping["standard_parallel"]))
        )
    return mapping
