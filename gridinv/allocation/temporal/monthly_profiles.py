"""Monthly profiles: each month's share of the annual mass."""

import numpy as np

from gridinv.core.periods import Period
from gridinv.inputs.regions import Regions
from gridinv.recipe.sectors import SectorSpec


def profile(spec: SectorSpec, year: int, regions: Regions) -> np.ndarray:
    """The shares of the annual mass as 12 × regions. Without a monthly profile, the emission rate is
    constant.
    """
    shares = spec.monthly or [Period(year, month).seconds / Period(year).seconds for month in range(1, 13)]
    months = np.tile(np.array(shares)[:, None], len(regions))
    for name, timing in spec.regions.items():
        if timing.monthly:
            months[:, regions.find(name)] = timing.monthly
    return months
