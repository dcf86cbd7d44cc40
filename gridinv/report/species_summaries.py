"""The totals behind a chapter of the report, for one species in one medium."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridinv.allocation.inventory import EmissionVariable, Inventory, all_sectors
from gridinv.allocation.regional import RegionalEmission
from gridinv.analysis.member_groups import Groups, by_sector_group, with_species_groups
from gridinv.core.problems import listing
from gridinv.inputs.proxies.proxy_data import modelled_names


@dataclass(frozen=True, eq=False)
class SpeciesSummary:
    """The input totals of a species in one medium, including any mass outside the grids.

    All arrays are in kg and have one row for each of ``variables``. ``by_sector``, ``by_region`` and
    ``by_month`` refer to ``year``.
    """

    variables: list[EmissionVariable]  # one for each sector, the largest in ``year`` first
    years: list[int]
    by_year: np.ndarray  # kg, with shape (sectors, years)
    year: int  # the last year with emissions
    members: Sequence[str] = ()  # of a group of species

    @cached_property
    def total(self) -> EmissionVariable:
        """The sum of all sectors, as one variable."""
        return all_sectors(self.variables)

    @property
    def name(self) -> str:
        return f"{self.total.species} to {self.total.medium}"

    @property
    def nature(self) -> str:
        """What kind of species it is, or "" for one of the input tables."""
        if self.members:
            return f"the sum of {listing(self.members, 5)}"
        kinds = {
            "sum": "a weighted sum",
            "part": f"a component of {self.total.parent}",
        }
        return kinds.get(self.total.kind, "")

    @property
    def is_reported(self) -> bool:
        return any(emission.present.any() for emission, _ in self.total.emissions(self.year))

    def grouped(self, groups: Groups) -> "SpeciesSummary":
        """The same with each group of sectors in place of its members."""
        variables = by_sector_group(self.variables, groups)
        sectors = np.array([variable.sector for variable in self.variables], dtype=object)
        members = (np.isin(sectors, groups.get(str(own.sector), [str(own.sector)])) for own in variables)
        by_year = np.array([self.by_year[mask].sum(axis=0) for mask in members])
        order = np.argsort(-by_year[:, self.years.index(self.year)], kind="stable")
        return replace(self, variables=[variables[i] for i in order], by_year=by_year[order])

    @property
    def by_sector(self) -> np.ndarray:
        return self.by_year[:, self.years.index(self.year)]

    def by_region(self, regions: int) -> np.ndarray:
        return np.nan_to_num([variable.kg_by_region(self.year, regions) for variable in self.variables])

    def by_month(self) -> np.ndarray:
        kg = np.zeros((len(self.variables), 12))
        for row, variable in zip(kg, self.variables, strict=True):
            for emission, factor in variable.emissions(self.year):
                row += factor * (emission.months @ emission.total)
        return kg


def summarise_species(inventory: Inventory, groups: Groups) -> list[SpeciesSummary]:
    """A summary for each species and medium, in the order of the report.

    The species of the input tables come first, then weighted sums and ``groups``, then component species by
    decreasing mass.
    """

    @cache
    def total(emission: RegionalEmission) -> float:
        return float(emission.total.sum())

    def annual_kg(variable: EmissionVariable, year: int) -> float:
        return sum(factor * total(emission) for emission, factor in variable.emissions(year))

    summaries, years = [], inventory.years
    for variables in with_species_groups(inventory, groups).by_medium:
        by_year = np.array([[annual_kg(variable, year) for year in years] for variable in variables], float)
        last = max(np.flatnonzero(by_year.any(axis=0)), default=-1)
        order = np.argsort(-by_year[:, last], kind="stable")
        ranked, members = [variables[i] for i in order], groups.get(variables[0].species, ())
        summaries.append(SpeciesSummary(ranked, years, by_year[order], years[last], members))

    def rank(summary: SpeciesSummary) -> tuple[int, float, str, str]:
        variable = summary.total
        kind = ("given", "sum", "part").index(variable.kind)
        size = -summary.by_year.sum() if variable.kind == "part" else 0
        return kind, size, variable.species.casefold(), variable.medium

    return sorted(summaries, key=rank)


def proxy_shares(variable: EmissionVariable, year: int) -> dict[str, float]:
    """The share of a variable's mass that each proxy, or point sources, allocated. The largest is first."""
    point_kg = sum(f * e.sources["kg"].sum() for e, f in variable.emissions(year) if len(e.sources))
    masses = {**variable.kg_by_proxy(year), "point sources": point_kg}
    total = sum(masses.values())
    return {name: masses[name] / total for name in sorted(masses, key=lambda n: -masses[n]) if masses[name]}


def modelled_proxies(variable: EmissionVariable, year: int) -> list[str]:
    """The names of the modelled proxies that allocate a variable in a year."""
    proxies = (proxy for emission, _ in variable.emissions(year) for proxy in emission.terms)
    return modelled_names(proxies)
