"""Derive pixel edges from the centres and bounds that NetCDF files store."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from gridinv.core.problems import InputError, Notes
from gridinv.core.sphere import snap


def edges_from_centres(centres: np.ndarray) -> np.ndarray:
    """Edges of two or more ascending centres. Rounding errors in a regular axis are removed.

    >>> edges_from_centres(np.array([100.05, 100.15], dtype="float32")).tolist()
    [100.0, 100.1, 100.2]
    """
    centres = centres.astype(float)
    count = np.arange(centres.size + 1)
    step = (centres[-1] - centres[0]) / (centres.size - 1)
    precision = 1e-10
    if (centres.astype("float32") == centres).all():
        precision = float(np.spacing(np.abs(centres).max().astype("float32")))
    deviation = np.abs(centres - centres[0] - step * count[:-1]).max()
    if deviation > max(2 * precision, 0.01 * step):
        middles = (centres[:-1] + centres[1:]) / 2
        return snap(np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]))

    for round_step in (1 / max(round(1 / step), 1), round(step, 3), round(step * 3600) / 3600):
        start = centres[0] - round_step / 2
        for first in (round(2 * start / round_step) * round_step / 2, round(start, 3)) if round_step else ():
            error = np.abs(first + round_step * (count[:-1] + 0.5) - centres).max()
            if error <= max(precision, 2 * deviation):
                return snap(first + round_step * count)
    return snap(centres[0] + step * (count - 0.5))


def edges_from_bounds(bounds: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Ascending edges from CF bounds. Edges derived from the centres are used if they agree to float32
    precision.
    """
    edges = np.append(bounds.min(axis=1), bounds.max()).astype(float)
    if centres.size > 1:
        derived = edges_from_centres(centres)
        if np.abs(derived - edges).max() <= np.spacing(np.abs(edges).max().astype("float32")):
            return derived
    return snap(edges)


def ascending(
    array: xr.DataArray, dataset: xr.Dataset | None, name: Hashable, periodic: bool, label: str
) -> tuple[xr.DataArray, np.ndarray]:
    """The array sorted along the coordinate ``name``, and the pixel edges along it.

    For a single pixel without bounds, its centre is returned instead of the edges. ``periodic`` says that the
    coordinate is a longitude.
    """
    coord = array[name]
    centres = coord.to_numpy()
    finite = centres.dtype.kind in "fiu" and np.isfinite(centres).all()
    if not finite or np.unique(centres).size < centres.size:
        problem = f"its {name} values repeat, are missing or are not numbers"
        raise InputError(f"{label}: {problem}. Each must be a distinct number.")
    turns = np.zeros(centres.size)
    # Such an axis may cross the date line or the Greenwich meridian.
    if periodic and centres.size > 2 and 180 < np.ptp(centres) < 360:
        ordered = np.sort(centres)
        widest = np.diff(ordered).argmax()
        if np.diff(ordered)[widest] > 2 * (360 - np.ptp(centres)):
            turns = 360.0 * (centres <= ordered[widest]) - 360.0 * (ordered[widest] > 0)
            centres = (centres + turns).astype(centres.dtype)
    order = np.argsort(centres)
    if (np.diff(order) == -1).all():
        array = array.isel({coord.dims[0]: slice(None, None, -1)})
    elif (np.diff(order) != 1).any():
        array = array.isel({coord.dims[0]: order})
    if dataset is not None and (bounds := coord.attrs.get("bounds")) in dataset.variables:
        return array, edges_from_bounds((dataset[bounds].to_numpy() + turns[:, None])[order], centres[order])
    return array, edges_from_centres(centres[order]) if centres.size > 1 else centres.astype(float)


def complete_edges(edges: list[np.ndarray], label: str, notes: Notes) -> list[np.ndarray]:
    """Give edges to an axis that has only one centre, by assuming square pixels."""
    steps = [axis[1] - axis[0] for axis in edges if axis.size > 1]
    if not steps:
        remedy = "Add CF bounds to its axes."
        raise InputError(f"{label}: has one pixel and no bounds, so its size is unknown. {remedy}")
    if len(steps) == 1:
        notes.add(f"{label}: has a single row or column and no bounds, so its pixels are taken to be square.")
    return [axis if axis.size > 1 else np.round(axis + np.array([-0.5, 0.5]) * steps[0], 5) for axis in edges]
