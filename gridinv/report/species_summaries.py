"""What a section of the report is about: one species in one medium, with its figures."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import EmissionVariable, Inventory, all_sectors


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
        return all_sectors(self.variables)

    @property
    def name(self) -> str:
        return f"{self.whole.species} to {self.whole.medium}"

    @property
    def by_sector(self) -> np.ndarray:
        return self.by_year[:, self.years.index(self.year)]

    def by_region(self, regions: int) -> np.ndarray:
        return np.nan_to_num([variable.kg_by_region(self.year, regions) for variable in self.variables])

    def by_month(self) -> np.ndarray:
        found = np.zeros((len(self.variables), 12))
        for row, variable in zip(found, self.variables, strict=True):
            for emission, factor in variable.emissions(self.year):
                row += factor * (emission.months @ emission.total)
        return found


def summarise_species(inventory: Inventory) -> list[SpeciesSummary]:
    """The species of the tables first, then weighted sums, and then parts, the largest of them first."""

    @cache
    def total(emission: RegionalEmission) -> float:
        return float(emission.total.sum())

    found, years = [], inventory.years
    for variables in inventory.by_medium:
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
    at_sources = sum(f * one.sources["kg"].sum() for one, f in variable.emissions(year) if len(one.sources))
    masses = {**variable.kg_by_proxy(year), "known sources": at_sources}
    whole = sum(masses.values())
    return {name: masses[name] / whole for name in sorted(masses, key=lambda n: -masses[n]) if masses[name]}


def modelled_proxies(variable: EmissionVariable, year: int) -> list[str]:
    proxies = (proxy for emission, _ in variable.emissions(year) for proxy in emission.terms)
    return list(dict.fromkeys(proxy.name for proxy in proxies if proxy.modelled))
