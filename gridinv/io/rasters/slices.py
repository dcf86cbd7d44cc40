"""The dimensions of an array besides x and y: which layers the recipe selects."""

import re
from collections.abc import Hashable

import xarray as xr

from gridinv.core.choices import match
from gridinv.core.problems import InputError, Notes, suggestion
from gridinv.io.rasters.time_axis import is_time, steps_by_year
from gridinv.recipe.proxies import RasterSpec


def labels(array: xr.DataArray, dim: Hashable) -> list[str]:
    """What a user may call each layer: its coordinate value, else its position from 0."""
    values = array[dim].to_numpy()
    return [
        v.decode() if isinstance(v, bytes) else f"{v:g}" if isinstance(v, float) else str(v)
        for v in values.tolist()
    ]


def select(array: xr.DataArray, dataset: xr.Dataset | None, spec: RasterSpec, label: str) -> xr.DataArray:
    if spec.band is not None:
        if "band" not in array.dims or spec.band > array.sizes["band"]:
            raise InputError(
                f"{label}: has no band {spec.band}. Choose NetCDF layers with variable and select."
            )
        array = array.isel(band=spec.band - 1)
    for dim, wanted in spec.select.items():
        if dim not in array.dims:
            raise InputError(
                f'{label}: select names "{dim}", which is no dimension. '
                f"{suggestion(dim, map(str, array.dims))}"
            )
        known = {text: at for at, text in enumerate(labels(array, dim))}
        # CEDS numbers its sectors and names them in an attribute: "0: Agriculture; 1: Energy".
        for number, text in re.findall(r"(\d+): *([^;]+)", str(array[dim].attrs.get("ids", ""))):
            if number in known:
                known[text.strip()] = known[number]
        if is_time(array[dim]) and set(wanted) - set(known):  # years, in place of the stored numbers
            years = steps_by_year(array[dim], dataset, label, False, Notes())
            if all(text.isdigit() and int(text) in years for text in wanted):
                array = array.isel({dim: [step for text in wanted for step in years[int(text)][0]]})
                continue
        array = array.isel({dim: sorted({known[match(dim, text, known, label)] for text in wanted})})
    return array
