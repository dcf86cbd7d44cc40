"""The output formats. The module of each has ``prepare(gridded, context)``, which returns its writer."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.core.problems import InputError, suggestion
from gridinv.writers.context import RunContext

#: A function that writes files into an existing folder.
Writer = Callable[[Path], None]
#: The module of each format. It is imported only if a recipe asks for the format.
_MODULES = {
    **{"netcdf": "netcdf", "zarr": "zarr", "geotiff": "gis.geotiff", "geopackage": "gis.geopackage"},
    **{"hemco": "models.hemco.files", "wrfchem": "models.wrfchem", "cmaq": "models.cmaq"},
}


def check_format(format: str, grid: str) -> str:
    """The name of a format in lower case. Raises InputError if there is no such format."""
    if format.casefold() not in _MODULES:
        hint = suggestion(format, _MODULES)
        raise InputError(f'grids.{grid}.formats: there is no format "{format}". {hint}')
    return format.casefold()


def prepare(format: str, gridded: GriddedInventory, context: RunContext) -> Writer:
    """Check that a grid can be written in a format, and return the writer."""
    module = import_module(f"{__package__}.{_MODULES[check_format(format, gridded.name)]}")
    return module.prepare(gridded, context)
