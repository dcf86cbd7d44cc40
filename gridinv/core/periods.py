"""Years and months with their calendar lengths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Period:
    """A month, or a whole year if ``month`` is 0.

    >>> Period(2020, 2).seconds / 86400, Period(2020).seconds / 86400
    (29.0, 366.0)
    """

    year: int
    month: int = 0

    @property
    def days(self) -> tuple[int, int]:
        """The start and the exclusive end, in days since 1970-01-01."""
        start = np.datetime64(f"{self.year:04d}-{self.month or 1:02d}")
        months = np.array([start, start + np.timedelta64(1 if self.month else 12, "M")])
        first, last = months.astype("datetime64[D]").astype(int).tolist()
        return first, last

    @property
    def seconds(self) -> float:
        first, last = self.days
        return (last - first) * 86400.0


def periods(years: Sequence[int], step: str) -> list[Period]:
    """Every month of the years if ``step`` is "month", and otherwise the years themselves."""
    return [Period(year, month) for year in years for month in (range(1, 13) if step == "month" else [0])]


def nearest(years: Iterable[int | None], year: int) -> int | None:
    """The one of ``years`` that is nearest to ``year``. In a tie, the earlier one is used.

    >>> nearest([2010, 2020], 2015), nearest([None], 2015)
    (2010, None)
    """
    return min(years, key=lambda candidate: (abs((candidate or year) - year), candidate))
