"""Which species of a sector are reported together, so that one may be taken out of another.

One region may report PM2.5 and BC, and its neighbour only PM2.5. The BC of gridded ships, which are added
to the totals, is no part of the totals' PM2.5.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridinv.allocation.inventory import EmissionVariable
from gridinv.allocation.regional import GriddedEmission, RegionalEmission
from gridinv.allocation.replacement import family

#: The name of a gridded inventory, or "" for the totals, and a variable to which it contributes.
_Contribution = tuple[str, EmissionVariable]


def has_gridded(variables: Sequence[EmissionVariable]) -> bool:
    """Whether a gridded inventory contributes to any of the variables."""
    return any(_inventory(emission) for _, emission, _ in _emissions(variables))


def by_inventory(variables: Sequence[EmissionVariable]) -> list[list[EmissionVariable]]:
    """Divide variables into the part of the totals and that of each gridded inventory."""
    parts = defaultdict[str, dict[EmissionVariable, list]](lambda: defaultdict(list))
    for variable, emission, factor in _emissions(variables):
        parts[_inventory(emission)][variable].append(({emission.year: emission}, factor))
    return _divided(variables, list(parts.values()))


def by_reported_species(variables: Sequence[EmissionVariable]) -> list[list[EmissionVariable]]:
    """Divide variables by the species that are reported together in each region and year.

    An emission that spans several parts has a factor for each region, which is 0 beyond the part. Only the
    models' writers take such factors.
    """
    years = defaultdict[int, dict[_Contribution, list]](lambda: defaultdict(list))
    for variable, emission, factor in _emissions(variables):
        years[emission.year][_inventory(emission), variable].append((emission, factor))
    parts = defaultdict[frozenset[EmissionVariable], dict[EmissionVariable, list]](lambda: defaultdict(list))
    for year, contributions in years.items():
        for group, regions in _groups(contributions).items():
            part = parts[frozenset(variable for _, variable in group)]
            for inventory, variable in group:
                for emission, factor in contributions[inventory, variable]:
                    within = regions[: emission.total.size]
                    own: Any = factor * within if emission.total[~within].any() else factor
                    part[variable].append(({year: emission}, own))
    return _divided(variables, list(parts.values()))


def _emissions(
    variables: Sequence[EmissionVariable],
) -> Iterator[tuple[EmissionVariable, RegionalEmission, float]]:
    for variable in variables:
        for series, factor in variable.pieces:
            yield from ((variable, emission, factor) for emission in series.values())


def _inventory(emission: RegionalEmission) -> str:
    return emission.proxy[0] if isinstance(emission, GriddedEmission) else ""


def _divided(
    variables: Sequence[EmissionVariable], parts: Sequence[dict[EmissionVariable, list]]
) -> list[list[EmissionVariable]]:
    if len(parts) < 2:
        return [list(variables)]
    return [[replace(own, pieces=tuple(part[own])) for own in variables if own in part] for part in parts]


def _groups(contributions: dict[_Contribution, list]) -> dict[tuple[_Contribution, ...], np.ndarray]:
    """The contributions of one year that belong together, each group with a mask of its regions.

    Inventories complete each other in a region, unless they share a species there and so are added up.
    """
    size = max(emission.total.size for own in contributions.values() for emission, _ in own)
    keys, (present, empty) = list(contributions), np.zeros((2, len(contributions), size), bool)
    for row, own in enumerate(contributions.values()):
        for emission, _ in own:
            present[row, : emission.total.size] |= emission.present
        if keys[row][0]:
            empty[row] = sum(emission.total + emission.replaced for emission, _ in own) == 0
    # A gridded field of zeros reports 0 where its inventory has another of the species.
    inventories = np.array([inventory for inventory, _ in keys])
    present |= empty & ((inventories[:, None] == inventories) @ present)
    patterns, pattern_of = np.unique(present.T, axis=0, return_inverse=True)
    groups = defaultdict[tuple[_Contribution, ...], np.ndarray](lambda: np.zeros(size, bool))
    for number, pattern in enumerate(patterns):
        reported, joined = [keys[row] for row in np.flatnonzero(pattern)], list[list[_Contribution]]()
        for inventory in sorted({inventory for inventory, _ in reported}):
            own = [key for key in reported if key[0] == inventory]
            if group := next((group for group in joined if not _families(group) & _families(own)), None):
                group += own
            else:
                joined.append(own)
        for group in joined:
            groups[tuple(group)] |= pattern_of.ravel() == number
    return groups


def _families(contributions: Sequence[_Contribution]) -> set[str]:
    return {family(variable.species) for _, variable in contributions}
