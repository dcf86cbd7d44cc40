"""Monthly profiles: each month's share of the annual mass."""

from calendar import isleap

import numpy as np

from gridinv.core.periods import Period
from gridinv.inputs.regions import Regions
from gridinv.recipe.sectors import SectorSpec
from gridinv.recipe.temporal import CommonYearShares


def profile(spec: SectorSpec, year: int, regions: Regions) -> np.ndarray:
    """The shares of the annual mass as 12 × regions. Without a monthly profile, the emission rate is
    constant.
    """
    constant = [Period(year, month).seconds / Period(year).seconds for month in range(1, 13)]
    months = np.tile(_in_year(spec.monthly or constant, year)[:, None], len(regions))
    for name, timing in spec.regions.items():
        if timing.monthly:
            months[:, regions.find(name)] = _in_year(timing.monthly, year)
    return months


def _in_year(monthly: list[float], year: int) -> np.ndarray:
    """A monthly profile as the shares of one year."""
    shares = np.array(monthly)
    if isinstance(monthly, CommonYearShares) and isleap(year):
        shares[1] *= 29 / 28
        shares /= shares.sum()
    return shares
