"""What a section of the report is about: one species in one medium, with its figures."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridinv.allocation.regional import Portion
from gridinv.allocation.variables import Inventory, Layer


@dataclass(frozen=True, eq=False)
class Subject:
    """Figures are those of the input, whatever part of it lies on a grid. Rows follow ``layers``."""

    layers: list[Layer]  # its sectors, the largest in ``year`` first
    years: list[int]
    by_year: np.ndarray
    year: int  # the last in which it has mass

    @cached_property
    def whole(self) -> Layer:
        """All of its sectors together."""
        pieces = tuple(piece for layer in self.layers for piece in layer.pieces)
        return replace(self.layers[0], sector=None, pieces=pieces)

    @property
    def name(self) -> str:
        return f"{self.whole.species} to {self.whole.medium}"

    @property
    def by_sector(self) -> np.ndarray:
        return self.by_year[:, self.years.index(self.year)]

    def by_region(self, regions: int) -> np.ndarray:
        found = np.zeros((len(self.layers), regions))
        for row, layer in zip(found, self.layers, strict=True):
            for portion, factor in layer.portions(self.year):
                row += factor * portion.total
        return found

    def by_month(self) -> np.ndarray:
        found = np.zeros((len(self.layers), 12))
        for row, layer in zip(found, self.layers, strict=True):
            for portion, factor in layer.portions(self.year):
                row += factor * (portion.months @ portion.total)
        return found


def subjects(inventory: Inventory) -> list[Subject]:
    """The species of the tables first, then weighted sums, and then parts, the largest of them first."""
    groups = defaultdict(list)
    for layer in inventory.layers:
        if layer.sector is not None:
            groups[layer.species, layer.medium].append(layer)

    @cache
    def total(portion: Portion) -> float:
        return float(portion.total.sum())

    found, years = [], inventory.years
    for layers in groups.values():
        by_year = np.array(
            [[sum(f * total(p) for p, f in layer.portions(year)) for year in years] for layer in layers],
            float,
        )
        last = max(np.flatnonzero(by_year.any(axis=0)), default=-1)
        order = np.argsort(-by_year[:, last], kind="stable")
        found.append(Subject([layers[at] for at in order], years, by_year[order], years[last]))

    def rank(subject: Subject) -> tuple[int, float, str, str]:
        layer = subject.whole
        size = -subject.by_year.sum() if layer.kind == "part" else 0
        return ("given", "sum", "part").index(layer.kind), size, layer.species.casefold(), layer.medium

    return sorted(found, key=rank)


def placers(layer: Layer, year: int) -> dict[str, float]:
    """The share of a layer's mass that each proxy placed, the largest first."""
    masses = defaultdict[str, float](float)
    for portion, factor in layer.portions(year):
        for version, kg in portion.terms.items():
            masses[version.label] += factor * kg.sum()
        if len(portion.sources):
            masses["known sources"] += factor * portion.sources["kg"].sum()
    whole = sum(masses.values())
    return {name: masses[name] / whole for name in sorted(masses, key=lambda n: -masses[n]) if masses[name]}


def modelled_proxies(layer: Layer, year: int) -> list[str]:
    versions = (version for portion, _ in layer.portions(year) for version in portion.terms)
    return list(dict.fromkeys(version.name for version in versions if version.modelled))
