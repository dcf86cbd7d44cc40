"""The record of how a raster was read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridinv.io.readings import Reading


@dataclass(eq=False)
class RasterReading(Reading):
    """The record of one file or array, which the rasters of all its years share."""

    low: float = np.inf
    high: float = -np.inf

    def add(self, facts: Mapping[str, str]) -> None:
        """Add facts. The years come last and ascend, in whatever order the run asks for them."""
        facts = self.facts | dict(facts)
        self.facts = {key: facts[key] for key in sorted(facts, key=lambda key: key * key.startswith("year"))}

    def widen_range(self, low: float, high: float) -> None:
        """Take in the least and greatest valid value of some more pixels."""
        self.low, self.high = min(self.low, low), max(self.high, high)
        self.add(
            {"range": f"{self.low:.8g} to {self.high:.8g}" if self.low <= self.high else "no valid pixel"}
        )
