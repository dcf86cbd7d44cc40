"""Subtracts point sources from their totals, or adds them. The remainder is allocated by proxy."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridinv.core.numeric_sums import rounding
from gridinv.core.problems import Level, Notes, listing, raise_problems
from gridinv.inputs.point_sources import ADD_REMEDY


class PlacedSources(NamedTuple):
    """The point sources of one species, sector and year. Arrays have an entry for each region."""

    sources: pd.DataFrame  # those with coordinates
    remainder: np.ndarray  # the kg that they leave of each total, with the nation's last
    source_kg: np.ndarray  # of those with coordinates
    added_kg: np.ndarray  # of those that are no part of a total
    unplaced_kg: np.ndarray  # of the added ones without coordinates
    scaled: dict[int, float]  # the factor of each region whose sources were scaled
    adding: Iterable[int]  # the regions that have added sources


def place_sources(
    sources: pd.DataFrame,
    origin: np.ndarray,
    totals: np.ndarray,
    digits: np.ndarray,
    names: list[str],
    notes: Notes,
) -> PlacedSources:
    """Take point sources out of their totals, or add them.

    ``origin`` is the position of each region's total in ``totals``, ``digits`` and ``names``.
    """
    if not len(sources):
        nothing = np.zeros(origin.size)
        return PlacedSources(sources, totals, nothing, nothing, nothing, {}, ())
    parts, added, remainder, scaled = sources[~sources["added"]], sources[sources["added"]], totals, {}
    if (region := parts["region"].to_numpy()).size:
        parts, remainder, factor = _subtract(parts, origin[region], totals, digits, names, notes)
        scaled = {index: factor[origin[index]] for index in np.unique(region[factor[origin[region]] != 1])}
    sources = pd.concat([parts, added.dropna(subset="lon")])
    source_kg, added_kg, unplaced_kg = (
        np.bincount(rows["region"], rows["kg"], origin.size).astype(float)
        for rows in (sources, added, added[added["lon"].isna()])
    )
    return PlacedSources(
        sources, remainder, source_kg, added_kg, unplaced_kg, scaled, added["region"].unique()
    )


def _subtract(
    sources: pd.DataFrame,
    total_index: np.ndarray,
    totals: np.ndarray,
    digits: np.ndarray,
    names: list[str],
    notes: Notes,
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Subtract the point sources of one species, sector and year from the totals that include them.

    ``total_index`` is the position of each source's total in ``totals``, ``digits`` and ``names``. Sources
    that match their total within its rounding are scaled to it. Those that exceed it by more are an error,
    unless they all have excess = "scale". Returns the scaled sources, the remainder of each total in kg, and
    the scaling factor for each total.
    """
    source_kg = np.bincount(total_index, sources["kg"], totals.size)
    # Rounding errors are independent. A computed total has no last digit, and is exact.
    digits = (digits > 0) * np.sqrt(digits**2 + np.bincount(total_index, sources["digit"] ** 2, totals.size))
    tolerance = rounding(totals, np.minimum(digits, totals)) + 1e-9 * totals
    matches, exceeds = np.abs(source_kg - totals) <= tolerance, source_kg - totals > tolerance
    factor = np.divide(
        totals, source_kg, out=np.ones(totals.size), where=(matches | exceeds) & (source_kg > 0)
    )
    strict = np.bincount(total_index, ~sources["scale"], totals.size) > 0
    first = sources.iloc[0]
    label = f"{first['species']}, {first['sector']}, {first['year']}"
    raise_problems(
        f"{listing(sources['origin'][total_index == index], 4)}: the point sources in {names[index]} add up "
        f"to {source_kg[index]:.7g} kg, which exceeds its total of {totals[index]:.7g} kg ({label}). Correct "
        'the sources or the total, or set excess = "scale" to scale the sources down to the total. '
        f"{ADD_REMEDY}"
        for index in np.flatnonzero(exceeds & strict)
    )
    if exceeds.any():
        notes.add(
            f"Point sources of {first['species']} in {first['sector']} exceed their total in some "
            "regions and are scaled down to it. The mass balance gives each scaling factor.",
            Level.SERIOUS,
        )
    is_scaled = np.abs(factor - 1) > 1e-9
    if (matches & is_scaled).any():
        notes.add(
            "Some point sources match their total within its rounding. They are scaled to it, and nothing is "
            "left for the proxy. The mass balance gives each scaling factor.",
            Level.INFO,
        )
    remainder = np.where(matches | exceeds, 0, totals - source_kg)
    return sources.assign(kg=sources["kg"] * factor[total_index]), remainder, np.where(is_scaled, factor, 1)
