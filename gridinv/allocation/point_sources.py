"""Known sources are taken out of their totals, and what remains goes by proxy."""

import numpy as np
import pandas as pd

from gridinv.core.problems import Level, Notes, listing, raise_problems


def fit(
    sources: pd.DataFrame, holder: np.ndarray, totals: np.ndarray, names: list[str], notes: Notes
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The sources, cut down where they may be; what remains of each total; and the factor on its sources.

    ``holder`` is the position in ``totals`` and ``names`` of the total that each source is a part of.
    """
    known = np.bincount(holder, sources["kg"], totals.size)
    factor = np.divide(totals, known, out=np.ones(totals.size), where=known > totals)
    over = factor < 1 - 1e-9  # less than that is the rounding of a sum
    strict = np.bincount(holder, ~sources["scale"], totals.size) > 0
    first = sources.iloc[0]
    what = f"{first['species']}, {first['sector']}, {first['year']}"
    raise_problems(
        f"{listing(sources['place'][holder == at], 4)}: the known sources in {names[at]} add up to "
        f"{known[at]:.7g} kg, which exceeds its total of {totals[at]:.7g} kg ({what}). Correct one of them, "
        'or set excess = "scale" to cut the sources down to the total.'
        for at in np.flatnonzero(over & strict)
    )
    if over.any():
        notes.add(
            f"Known sources of {first['species']} in {first['sector']} exceed their total in some "
            "regions and are scaled down to it. The balance gives each factor.",
            Level.SERIOUS,
        )
    remainder = np.where(totals - known > 1e-13 * totals, totals - known, 0)
    return sources.assign(kg=sources["kg"] * factor[holder]), remainder, np.where(over, factor, 1)
