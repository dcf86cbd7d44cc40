"""Derive pixel edges from the centres and bounds that NetCDF files store."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridinv.core.problems import InputError, Level, Notes
from gridinv.core.sphere import snap
from gridinv.io.rasters.raster import PLACE


@dataclass(frozen=True)
class Axis:
    """The ascending pixel edges along x or y. A single pixel without bounds has only its centre."""

    edges: np.ndarray
    stored: np.ndarray | None = None  # the numbers of the pixels that the file holds, if it omits some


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


def _axis_from_centres(centres: np.ndarray, label: str, notes: Notes) -> Axis:
    """The axis of ascending centres. A regular axis may omit pixels, as a pivot of the filled ones does."""
    if centres.size == 1:
        return Axis(centres.astype(float))
    steps = np.diff(centres.astype(float))
    multiples = np.rint(steps / steps.min()).astype(int)
    stored = np.append(0, np.cumsum(multiples))
    step = steps.sum() / stored[-1]
    # A regular axis may have a short step at a pole or where it closes round the globe.
    if np.mean(multiples == multiples.max()) >= 0.9 or np.abs(steps - step * multiples).max() > 0.02 * step:
        return Axis(edges_from_centres(centres))
    problem = f"{label} is unevenly spaced, with steps of {step:g} to {steps.max():g}, and has no bounds."
    # Wide steps that prevail, or that repeat three times in a row, are those of a nested grid.
    repeats = (multiples[2:] > 1) & (multiples[2:] == multiples[1:-1]) & (multiples[2:] == multiples[:-2])
    # So are steps that shrink from both ends towards the middle.
    falling, rising = np.split(np.diff(multiples), [np.argmin(multiples)])
    stretched = min(multiples[[0, -1]]) > 1 and (falling <= 0).all() and (rising >= 0).all()
    if stretched or repeats.any() or np.bincount(np.minimum(multiples, centres.size)).argmax() > 1:
        notes.add(f"{problem} Each pixel is taken to reach halfway to the next.")
        return Axis(edges_from_centres(centres))
    # A gap that matters is warned of later, as a part of a region that has no data.
    notes.add(f"{problem} Its pixels are taken to be {step:g} wide, with no data in the gaps.", Level.INFO)
    regular = np.interp(np.arange(stored[-1] + 1), stored, centres)
    return Axis(edges_from_centres(regular.astype(np.result_type(centres, "float32"))), stored)


def _axis_from_bounds(bounds: np.ndarray, centres: np.ndarray) -> Axis:
    """The axis of CF bounds. Edges derived from the centres are used if they agree to float32 precision."""
    low, high = bounds.T
    edges = np.append(low, high[-1])
    if (gap := low[1:] - high[:-1] > 0.1 * np.minimum(np.diff(bounds)[1:, 0], np.diff(bounds)[:-1, 0])).any():
        edges = np.sort(np.append(edges, high[:-1][gap]))
        return Axis(snap(edges), np.append(0, np.cumsum(1 + gap)))
    if centres.size > 1:
        derived = edges_from_centres(centres)
        if np.abs(derived - edges).max() <= np.spacing(np.abs(edges).max().astype("float32")):
            return Axis(derived)
    return Axis(snap(edges))


def ascending(
    array: xr.DataArray, dataset: xr.Dataset | None, name: Hashable, periodic: bool, label: str, notes: Notes
) -> tuple[xr.DataArray, Axis]:
    """The array sorted along the coordinate ``name``, and its axis. A longitude is ``periodic``."""
    coord = array[name]
    centres = coord.to_numpy()
    finite = centres.dtype.kind in "fiu" and np.isfinite(centres).all()
    if not finite or np.unique(centres).size < centres.size:
        problem = f"its {name} values repeat, are missing or are not numbers"
        raise InputError(f"{label}: {problem}. {PLACE}")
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
    centres = centres[order]
    if dataset is not None and (key := coord.attrs.get("bounds")) in dataset.variables:
        stored = dataset[key].transpose(coord.dims[0], ..., missing_dims="ignore")
        if stored.shape == (coord.size, 2):
            bounds = (stored.to_numpy() + turns[:, None])[order]
            if periodic:  # the pixel at 0 may be bounded by 359.5 and 0.5
                bounds -= 360 * np.rint((bounds - centres[:, None]) / 360)
            bounds.sort()
            width = bounds[:, 1] - bounds[:, 0]
            if ((np.abs(centres - bounds.mean(axis=1)) <= 0.51 * width) & (width > 0)).all():
                return array, _axis_from_bounds(bounds, centres)
        notes.add(f"{label}: {name} does not lie inside {key}, so those bounds are ignored.")
    return array, _axis_from_centres(centres, f"{label}: {name}", notes)


def complete_edges(edges: list[np.ndarray], label: str, notes: Notes) -> list[np.ndarray]:
    """Give edges to an axis that has only one centre, by assuming square pixels."""
    steps = [axis[1] - axis[0] for axis in edges if axis.size > 1]
    if not steps:
        raise InputError(f"{label}: has one pixel and no bounds, so its size is unknown. {PLACE}")
    if len(steps) == 1:
        notes.add(f"{label}: has a single row or column and no bounds, so its pixels are taken to be square.")
    return [axis if axis.size > 1 else np.round(axis + np.array([-0.5, 0.5]) * steps[0], 5) for axis in edges]
