"""The dimensions of an array besides x and y: which layers the recipe selects, and each year's steps."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from gridinv.core.problems import InputError, Notes, listing, suggestion
from gridinv.recipe.proxies import RasterSpec


def labels(array: xr.DataArray, dim: Hashable) -> list[str]:
    """What a user may call each layer: its coordinate value, else its position from 0."""
    values = array[dim].to_numpy()
    return [
        v.decode() if isinstance(v, bytes) else f"{v:g}" if isinstance(v, float) else str(v)
        for v in values.tolist()
    ]


def select(array: xr.DataArray, spec: RasterSpec, label: str) -> xr.DataArray:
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
        known = {text.casefold(): at for at, text in enumerate(labels(array, dim))}
        # CEDS numbers its sectors and names them in an attribute: "0: Agriculture; 1: Energy".
        for number, text in re.findall(r"(\d+): *([^;]+)", str(array[dim].attrs.get("ids", ""))):
            if number in known:
                known[text.strip().casefold()] = known[number]
        if is_time(array, dim) and set(wanted) - set(known):  # years, in place of the stored numbers
            years = steps_by_year(array[dim], label, False, Notes())
            if all(text.isdigit() and int(text) in years for text in wanted):
                array = array.isel({dim: [step for text in wanted for step in years[int(text)][0]]})
                continue
        for text in wanted:
            if text.casefold() not in known:
                raise InputError(f'{label}: {dim} has no value "{text}". {suggestion(text, known)}')
        array = array.isel({dim: sorted({known[text.casefold()] for text in wanted})})
    return array


def is_time(array: xr.DataArray, dim: Hashable) -> bool:
    if array.sizes[dim] == 0 or dim not in array.coords:
        return False
    coord = array[dim]
    dated = (
        coord.dtype.kind == "M"
        or hasattr(coord.to_numpy()[0], "year")
        or " since " in str(coord.attrs.get("units"))
    )
    return dated or (
        str(dim).lower() in ("year", "time") and coord.dtype.kind in "fiu" and coord.min().item() > 1000
    )


def steps_by_year(
    time: xr.DataArray, label: str, rates: bool, notes: Notes
) -> dict[int, tuple[list[int], tuple[float, ...]]]:
    """The steps of each year, and their shares in its mean. Monthly rates count by the month's length."""
    if " since " in str(time.attrs.get("units")):
        try:
            time = xr.decode_cf(xr.Dataset({"when": time.variable.to_base_variable()}))["when"]
        except (ValueError, OverflowError):
            raise InputError(
                f'{label}: cannot read the time unit "{time.attrs["units"]}". '
                f"Choose steps by their stored values with select = {{ {time.dims[0]} = ... }}."
            ) from None
    dated = time.dtype.kind in "MO"
    years = (time.dt.year if dated else time).to_numpy().astype(int)
    years = np.where(
        years > 99_999, years // np.where(years > 9_999_999, 10_000, 100), years
    )  # 201901, 20190101
    if dated and years.size > np.unique(years).size:
        months = pd.Series(time.dt.month.to_numpy()).groupby(years).nunique()
        if short := [f"{year} ({count})" for year, count in months.items() if count < 12]:
            notes.add(
                f"{label}: has fewer than 12 months of {listing(short)}. Those stand for the whole year."
            )
    found = {}
    for year in np.unique(years):
        steps = np.flatnonzero(years == year)
        lengths = (
            time.dt.days_in_month.to_numpy()[steps]
            if dated and rates and steps.size <= 12
            else np.ones(steps.size)
        )
        found[int(year)] = (steps.tolist(), tuple(lengths / lengths.sum()))
    return found
