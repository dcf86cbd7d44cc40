"""The data of a proxy for one year, and what the readers of all kinds of proxy share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from gridinv.core.problems import Notes
from gridinv.inputs.regions import Regions
from gridinv.io.checksums import InputFiles


@dataclass(frozen=True, eq=False)
class ProxyData:
    """A proxy's data for a year. Years with the same data share one instance, and so one set of weights."""

    name: str
    data: object  # an Area, Raster, CoarseRaster, Points, Lines, Polygons or RegionAmounts
    year: int | None = None  # the year of the data, if known
    modelled: bool = False
    attribution: str = ""  # what its licence asks every map to say
    modelled_part: str = ""  # the name of the finer proxy, if only that is modelled

    def refined_by(self, fine: "ProxyData | None") -> "ProxyData":
        """This proxy, with what must be said of the finer proxy that allocates within its units."""
        if fine is None:
            return self
        return replace(
            self, modelled=fine.modelled, attribution=fine.attribution, modelled_part=fine.modelled_name
        )

    @property
    def modelled_name(self) -> str:
        """The name of what is modelled in it, or "" if nothing is."""
        return (self.modelled_part or self.name) if self.modelled else ""

    @cached_property  # one string serves every row of the mass balance
    def label(self) -> str:
        return f"{self.name} (modelled)" if self.modelled else self.name


@dataclass(frozen=True)
class Area:
    """The proxy that allocates by area: it has the same amount on every square metre."""


#: A proxy that has been read, as a function from a year to the data to use for that year.
ProxyByYear = Callable[[int], ProxyData]


@dataclass(frozen=True)
class ProxyContext:
    """The name of the proxy being read, and the parts of the run that its reader needs."""

    name: str
    regions: Regions
    files: InputFiles
    notes: Notes
    other: Callable[[str], ProxyByYear]  # another proxy, by name
    built_in: bool = False

    @property
    def label(self) -> str:
        return f'proxy "{self.name}"'


def modelled_names(proxies: Iterable[ProxyData]) -> list[str]:
    """The names of what is modelled in some proxies, each once."""
    return list(dict.fromkeys(proxy.modelled_name for proxy in proxies if proxy.modelled))
