"""A proxy as it stands in one year, and what the kinds of proxy share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gridinv.core.problems import Notes
from gridinv.inputs.regions import Regions
from gridinv.io.checksums import InputFiles


@dataclass(frozen=True, eq=False)
class ProxyData:
    """Years that a proxy serves alike share one Version, and so one set of weights."""

    name: str
    data: object  # of a type that gridinv.weights.measure knows
    year: int | None = None  # that the data is from, where it says
    modelled: bool = False

    @property
    def label(self) -> str:
        return f"{self.name} (modelled)" if self.modelled else self.name


@dataclass(frozen=True)
class Area:
    """The same amount on every square metre."""


#: A proxy that has been read: its version for any year.
ProxyByYear = Callable[[int], ProxyData]


@dataclass(frozen=True)
class ProxyContext:
    """What the reader of a kind of proxy has to work with."""

    name: str
    regions: Regions
    files: InputFiles
    notes: Notes
    other: Callable[[str], ProxyByYear]  # another proxy, by name
    built_in: bool = False

    @property
    def label(self) -> str:
        return f'proxy "{self.name}"'


def nearest(years: Iterable[int | None], year: int) -> int | None:
    """The nearest of some years; of two as near, the earlier.

    >>> nearest([2010, 2020], 2015), nearest([None], 2015)
    (2010, None)
    """
    return min(years, key=lambda held: (abs((held or year) - year), held))
