"""The kind of each day, which chooses its weight in a weekly profile: its weekday, or a Chinese holiday."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from gridinv.allocation.inventory import Inventory
from gridinv.core.periods import Period
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.regions import BEYOND_MAINLAND

#: Kinds of day. 0 is Monday, and WORKED is a Saturday or Sunday that is worked in place of a holiday.
SUNDAY, WORKED = 6, 7


def day_weights(weekly: np.ndarray) -> np.ndarray:
    """The weight of each kind of day, from weekly profiles as regions × 7."""
    return np.column_stack([weekly, weekly[:, :5].mean(axis=1)])


@cache
def day_kinds(year: int, month: int, with_holidays: bool) -> np.ndarray:
    """The kind of each day of a month. The array is shared, so it must not be changed."""
    days = np.arange(*Period(year, month).days)
    kinds = (days + 3) % 7  # 1 January 1970 was a Thursday
    if with_holidays:
        kinds = np.array(list(map(_special_days().get, days.tolist(), kinds.tolist())))
    return kinds


@cache
def _special_days() -> dict[int, int]:
    """The kind of each holiday and worked weekend day of mainland China, by its number of days since 1970."""
    from chinese_calendar import holidays, workdays

    kinds = dict.fromkeys(holidays, SUNDAY) | dict.fromkeys(workdays, WORKED)
    return {int(np.datetime64(day, "D").astype(int)): kind for day, kind in kinds.items()}


def observes_holidays(inventory: Inventory, years: Iterable[int], notes: Notes) -> np.ndarray:
    """Whether the recipe's holidays hold in each region and each of the surroundings.

    A warning names those of ``years`` whose holidays are not known.
    """
    regions, around = inventory.regions, [name == "China" for name, _ in inventory.surroundings]
    if inventory.time.holidays is None:
        return np.zeros(len(regions) + len(around), dtype=bool)
    mainland = regions.in_china & [code not in BEYOND_MAINLAND for code in regions.codes]
    observes = np.array([*mainland, *around])
    if not observes.any():
        notes.add("time.holidays: no region lies in mainland China, so its holidays are not used.")
        return observes
    # The last days of a year may be announced with the next year, so a year is known if its 1 October is.
    if unknown := [year for year in years if Period(year, 10).days[0] not in _special_days()]:
        notes.add(
            f"time.holidays: the holidays of {listing(unknown)} are not known, so those days follow their "
            "weekdays. The package chinese-calendar begins in 2004. For a recent year, update it with "
            "`pip install -U chinese-calendar`."
        )
    notes.add(
        "Holidays in mainland China are those of the package chinese-calendar. A holiday has Sunday's "
        "weight, and a weekend day that is worked has the mean of Monday to Friday. Each month keeps its "
        "mass, so the Spring Festival lowers a month only through the monthly profile.",
        Level.INFO,
    )
    return observes
