"""Subtracts point sources from their totals. The remainder is allocated by proxy."""

import numpy as np
import pandas as pd

from gridinv.core.problems import Level, Notes, listing, raise_problems


def subtract_sources(
    sources: pd.DataFrame, total_index: np.ndarray, totals: np.ndarray, names: list[str], notes: Notes
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Subtract the point sources of one species, sector and year from the totals that include them.

    ``total_index`` is the position of each source's total in ``totals`` and ``names``. Sources that exceed
    their total are an error, unless they all have excess = "scale". Returns the scaled sources, the remainder
    of each total in kg, and the scaling factor for each total.
    """
    source_kg = np.bincount(total_index, sources["kg"], totals.size)
    factor = np.divide(totals, source_kg, out=np.ones(totals.size), where=source_kg > totals)
    exceeds = factor < 1 - 1e-9  # a smaller excess is a rounding error
    strict = np.bincount(total_index, ~sources["scale"], totals.size) > 0
    first = sources.iloc[0]
    label = f"{first['species']}, {first['sector']}, {first['year']}"
    raise_problems(
        f"{listing(sources['origin'][total_index == index], 4)}: the point sources in {names[index]} add up "
        f"to {source_kg[index]:.7g} kg, which exceeds its total of {totals[index]:.7g} kg ({label}). Correct "
        'the sources or the total, or set excess = "scale" to scale the sources down to the total.'
        for index in np.flatnonzero(exceeds & strict)
    )
    if exceeds.any():
        notes.add(
            f"Point sources of {first['species']} in {first['sector']} exceed their total in some "
            "regions and are scaled down to it. The mass balance gives each scaling factor.",
            Level.SERIOUS,
        )
    remainder = np.where(totals - source_kg > 1e-13 * totals, totals - source_kg, 0)
    return sources.assign(kg=sources["kg"] * factor[total_index]), remainder, np.where(exceeds, factor, 1)
