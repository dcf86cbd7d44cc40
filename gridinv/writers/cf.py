"""The names, attributes and coordinates of a CF dataset, shared by xarray, NetCDF and Zarr output."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from gridinv.allocation.inventory import EmissionVariable, Inventory
from gridinv.core.periods import Period
from gridinv.core.safe_names import distinct, variable_name
from gridinv.core.sphere import wrap
from gridinv.grid import Grid
from gridinv.inputs.proxies.proxy_data import modelled_names

_RESERVED = "time time_bnds lat lat_bnds lon lon_bnds x_bnds y_bnds bnds corner crs cell_area"
#: The name of each species within a CF standard name.
_CF_SUBSTANCES = {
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
#: The attributes of a flux that is a mean over its cell and its time step.
CELL_MEAN = {
    "cell_methods": "time: mean area: mean",
    "cell_measures": "area: cell_area",
    "grid_mapping": "crs",
}


def dimensions(grid: Grid) -> tuple[str, str, str]:
    return ("time", "lat", "lon") if grid.crs is None else ("time", "y", "x")


def name_variables(inventory: Inventory) -> dict[str, EmissionVariable]:
    """The variables by their names in a dataset. Totals are named first, so that they get the plain names."""
    variables = inventory.variables
    sectors = {sector: spec.name or sector for sector, spec in inventory.sectors.items()}
    ranked = sorted(variables, key=lambda variable: variable.sector is not None)
    wanted = (variable_name(f"{v.species} {sectors[v.sector] if v.sector else ''}") for v in ranked)
    wanted = (f"{name}_v2" if name in ("x", "y") else name for name in wanted)  # X and Y are allowed
    names = dict(zip(ranked, distinct(wanted, _RESERVED.split()), strict=True))
    return {names[variable]: variable for variable in variables}


def attributes(variable: EmissionVariable, grid: Grid) -> dict[str, str]:
    """The CF attributes of a variable's flux."""
    origin = "all sectors" if variable.sector is None else variable.sector
    attrs = {
        "long_name": f"{variable.species} emitted to {variable.medium} by {origin}",
        "units": "kg m-2 s-1",
        "species": variable.species,
        **({} if variable.sector is None else {"sector": variable.sector}),
        "medium": variable.medium,
        **CELL_MEAN,
    }
    if variable.sector is None and variable.kind != "sum" and variable.species in _CF_SUBSTANCES:
        substance = _CF_SUBSTANCES[variable.species]
        attrs["standard_name"] = f"tendency_of_atmosphere_mass_content_of_{substance}_due_to_emission"
    if modelled := modelled_names(variable.proxies):
        attrs["modelled_proxies"] = ", ".join(modelled)
    if variable.attribution:
        attrs["attribution"] = variable.attribution
    if variable.parent is not None:
        attrs["part_of"] = variable.parent
    if variable.kind == "sum":  # CF allows no substance, such as TEQ, in the units attribute
        attrs["weighted_sum_unit"] = variable.unit
    if grid.crs is not None:
        attrs["coordinates"] = "lat lon"
    return attrs


def skeleton(grid: Grid, periods: Sequence[Period], cells: Mapping[str, Any] | None = None) -> xr.Dataset:
    """A dataset without fluxes: coordinates, bounds, cell areas and the CRS. Time is in days since 1970.

    ``cells`` takes the place of the ``cell_values``, for a caller that fills them tile by tile.
    """
    days = np.array([period.days for period in periods], dtype=float)
    _, y, x = dimensions(grid)
    coords: dict[str, Any] = {"time": ("time", days[:, 0], {**_TIME, "axis": "T", "bounds": "time_bnds"})}
    data: dict[str, Any] = {"time_bnds": (("time", "bnds"), days)}
    for name, centres, edges, axis in ((y, grid.y, grid.y_edges, "Y"), (x, grid.x, grid.x_edges, "X")):
        coords[name] = (name, centres, {**_AXES[name], "axis": axis, "bounds": f"{name}_bnds"})
        data[f"{name}_bnds"] = ((name, "bnds"), np.stack([edges[:-1], edges[1:]], axis=1))
    values = cell_values(grid, slice(0, grid.shape[0]), slice(0, grid.shape[1])) if cells is None else cells
    coordinates = {} if grid.crs is None else {"coordinates": "lat lon"}
    data["cell_area"] = ((y, x), values["cell_area"], _AREA | coordinates)
    data["crs"] = ((), np.int32(0), _grid_mapping(grid))
    for name in () if grid.crs is None else ("lon", "lat"):
        coords[name] = ((y, x), values[name], {**_AXES[name], "bounds": f"{name}_bnds"})
        data[f"{name}_bnds"] = ((y, x, "corner"), values[f"{name}_bnds"])
    return xr.Dataset(data, coords)


def cell_values(grid: Grid, rows: slice, columns: slice) -> dict[str, np.ndarray]:
    """Some cells of the skeleton's variables that have a value for each: area, and position if projected."""
    values = {"cell_area": grid._areas(rows, columns)}
    if grid.crs is not None:
        middles = grid.to_lonlat(*np.meshgrid(grid.x[columns], grid.y[rows]))
        edges = grid.x_edges[columns.start : columns.stop + 1], grid.y_edges[rows.start : rows.stop + 1]
        corners = grid.to_lonlat(*np.meshgrid(*edges))
        for name, middle, corner in zip(("lon", "lat"), middles, corners, strict=True):
            vertices = np.stack([corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]], axis=-1)
            if name == "lon":  # keep the corners of a cell together where it crosses the date line
                vertices = wrap(vertices, middle[..., None] - 180)
            values |= {name: middle, f"{name}_bnds": vertices}
    return values


def blank_cells(grid: Grid) -> dict[str, np.ndarray]:
    """Arrays that take no memory, in place of the ``cell_values`` of a whole grid."""
    first = cell_values(grid, slice(0, 1), slice(0, 1))
    return {name: np.broadcast_to(0.0, grid.shape + values.shape[2:]) for name, values in first.items()}


def cell_coordinates(grid: Grid) -> xr.Coordinates:
    """The coordinates of an array on a grid, with the CRS and the cells' areas."""
    frame = skeleton(grid, [Period(1970, 0)]).set_coords(["crs", "cell_area"]).drop_dims(["time", "bnds"])
    for coordinate in frame.coords.values():
        coordinate.attrs.pop("bounds", None)
    return frame.coords


_TIME_UNITS = "days since 1970-01-01 00:00:00"
_TIME = {"standard_name": "time", "units": _TIME_UNITS, "calendar": "proleptic_gregorian"}
_AREA = {"standard_name": "cell_area", "long_name": "area of the cell", "units": "m2", "grid_mapping": "crs"}
_AXES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "y": {"standard_name": "projection_y_coordinate", "long_name": "y of the projection", "units": "m"},
    "x": {"standard_name": "projection_x_coordinate", "long_name": "x of the projection", "units": "m"},
}


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    """The attributes of the variable ``crs``."""
    if grid.crs is None:
        # Areas are computed on a sphere, but a GIS needs to know that the positions are WGS84.
        wkt = CRS.from_epsg(4326).to_wkt("WKT1_GDAL")
        return {"grid_mapping_name": "latitude_longitude", "earth_radius": grid.radius, "crs_wkt": wkt}
    # CF requires names for all or none of datum, ellipsoid and meridian, and a model's sphere has none.
    full = CRS(grid.crs).to_cf()
    mapping = {key: value for key, value in full.items() if key == "grid_mapping_name" or "_name" not in key}
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        pole = float(np.copysign(90, mapping["standard_parallel"]))
        mapping.setdefault("latitude_of_projection_origin", pole)
    return mapping
