"""What a section of the report is about: one species in one medium, with its figures."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import EmissionVariable, Inventory


@dataclass(frozen=True, eq=False)
class SpeciesSummary:
    """Figures are those of the input, whatever part of it lies on a grid. Rows follow ``variables``."""

    variables: list[EmissionVariable]  # its sectors, the largest in ``year`` first
    years: list[int]
    by_year: np.ndarray
    year: int  # the last in which it has mass

    @cached_property
    def whole(self) -> EmissionVariable:
        """All of its sectors together."""
        pieces = tuple(piece for variable in self.variables for piece in variable.pieces)
        return replace(self.variables[0], sector=None, pieces=pieces)

    @property
    def name(self) -> str:
        return f"{self.whole.species} to {self.whole.medium}"

    @property
    def by_sector(self) -> np.ndarray:
        return self.by_year[:, self.years.index(self.year)]

    def by_region(self, regions: int) -> np.ndarray:
        found = np.zeros((len(self.variables), regions))
        for row, variable in zip(found, self.variables, strict=True):
            for emission, factor in variable.emissions(self.year):
                row += factor * emission.total
        return found

    def by_month(self) -> np.ndarray:
        found = np.zeros((len(self.variables), 12))
        for row, variable in zip(found, self.variables, strict=True):
            for emission, factor in variable.emissions(self.year):
                row += factor * (emission.months @ emission.total)
        return found


def summarise_species(inventory: Inventory) -> list[SpeciesSummary]:
    """The species of the tables first, then weighted sums, and then parts, the largest of them first."""
    groups = defaultdict(list)
    for variable in inventory.variables:
        if variable.sector is not None:
            groups[variable.species, variable.medium].append(variable)

    @cache
    def total(emission: RegionalEmission) -> float:
        return float(emission.total.sum())

    found, years = [], inventory.years
    for variables in groups.values():
        by_year = np.array(
            [
                [sum(f * total(p) for p, f in variable.emissions(year)) for year in years]
                for variable in variables
            ],
            float,
        )
        last = max(np.flatnonzero(by_year.any(axis=0)), default=-1)
        order = np.argsort(-by_year[:, last], kind="stable")
        found.append(SpeciesSummary([variables[at] for at in order], years, by_year[order], years[last]))

    def rank(summary: SpeciesSummary) -> tuple[int, float, str, str]:
        variable = summary.whole
        size = -summary.by_year.sum() if variable.kind == "part" else 0
        return (
            ("given", "sum", "part").index(variable.kind),
            size,
            variable.species.casefold(),
            variable.medium,
        )

    return sorted(found, key=rank)


def placers(variable: EmissionVariable, year: int) -> dict[str, float]:
    """The share of a layer's mass that each proxy placed, the largest first."""
    masses = defaultdict[str, float](float)
    for emission, factor in variable.emissions(year):
        for proxy, kg in emission.terms.items():
            masses[proxy.label] += factor * kg.sum()
        if len(emission.sources):
            masses["known sources"] += factor * emission.sources["kg"].sum()
    whole = sum(masses.values())
    return {name: masses[name] / whole for name in sorted(masses, key=lambda n: -masses[n]) if masses[name]}


def modelled_proxies(variable: EmissionVariable, year: int) -> list[str]:
    proxies = (proxy for emission, _ in variable.emissions(year) for proxy in emission.terms)
    return list(dict.fromkeys(proxy.name for proxy in proxies if proxy.modelled))
