"""The speciation of a sector with a preset: NMVOC into groups, PM2.5 into components, Hg into its forms.

The result is factors and not variables, so that the outputs do not grow by dozens of species in each sector.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridinv.allocation.inventory import EmissionVariable, Series
from gridinv.core.names import species_key
from gridinv.inputs.chemistry.families import COARSE, FINE_PARTICLES, Family

#: The (year, region) pairs for which something is reported.
Coverage = frozenset[tuple[int, int]]
_ORGANIC_MATTER = (
    "Sectors with OC but no PM2.5 get non-carbon organic matter of 0.25 to 0.6 times their OC, from the "
    "mostly American profiles of SPECIATE. They get no sulphate, dust or other fine particles, so the "
    "model's primary PM2.5 is too low."
)


@dataclass(frozen=True)
class Portion:
    """The kg of a component for each kg of a variable.

    A "nested" portion is negative: it takes a species out of the one that includes it. A "derived" one is
    mass that the inventory lacks.
    """

    variable: EmissionVariable
    component: str
    factor: float
    kind: Literal["mapped", "nested", "derived"] = "mapped"
    note: str = ""  # the source and weakness of the factor, if it is built in


def is_member(species: str, family: Family) -> bool:
    """Whether a species is a family's whole or a component of it. PM10 goes with the fine particles."""
    is_coarse = family is FINE_PARTICLES and species_key(species) in ("PM10", *COARSE)
    return is_coarse or family.is_whole(species) or family.component(species) is not None


def coverage(pieces: Iterable[tuple[Series, float]]) -> Coverage:
    """Where and when any of the pieces of a variable is reported or has mass."""
    return frozenset(
        (year, region)
        for series, _ in pieces
        for year, emission in series.items()
        for region in np.flatnonzero(emission.present).tolist()
    )


def portions(
    members: Sequence[EmissionVariable], variables: Sequence[EmissionVariable], family: Family, preset: str
) -> Iterator[Portion]:
    """The components of the given ``members`` of a family in one sector, whose ``variables`` these are.

    A component that the inventory gives is taken out of the whole, and the rest is shared among the other
    components. The profile is the user's if the whole has one, and otherwise the preset's.
    """
    split = _particles if family is FINE_PARTICLES else _whole_and_components
    wholes = [variable.species for variable in members if family.is_whole(variable.species)]
    own = _own_profile(wholes[0], variables) if wholes else {}
    profile = own or family.profile(preset)
    for portion in split(members, family, profile):
        if portion.component == portion.variable.species:  # a given component may be split further
            for name, share in (_own_profile(portion.component, variables) or {portion.component: 1}).items():
                yield replace(portion, component=name, factor=share)
        elif own or portion.note or portion.component not in profile:
            yield portion
        else:
            yield replace(portion, note=f"The presets split {family.name} with {family.source}.")


def _own_profile(species: str, variables: Sequence[EmissionVariable]) -> dict[str, float]:
    """The shares with which ``[[profiles]]`` has split a species of one sector."""
    whole = next(variable for variable in variables if variable.species == species).pieces[0][1]
    return {part.species: part.pieces[0][1] / whole for part in variables if part.parent == species}


def _whole_and_components(
    variables: Sequence[EmissionVariable],
    family: Family,
    profile: Mapping[str, float],
    whole: Mapping[EmissionVariable, float] | None = None,
) -> Iterator[Portion]:
    """Each given component, and the rest of the whole. ``whole`` gives the latter as a sum of variables."""
    whole = whole or {variable: 1.0 for variable in variables if family.is_whole(variable.species)}
    given = {variable: name for variable in variables if (name := family.component(variable.species))}
    yield from (Portion(variable, variable.species, 1.0) for variable in given)
    rest = {name: share for name, share in profile.items() if family.component(name) not in given.values()}
    if whole and (total := sum(rest.values())):
        for variable, sign in {**whole, **dict.fromkeys(given, -1.0)}.items():
            for name, share in rest.items():
                yield Portion(variable, name, sign * share / total, "mapped" if sign > 0 else "nested")


def _particles(
    variables: Sequence[EmissionVariable], family: Family, profile: Mapping[str, float]
) -> Iterator[Portion]:
    """The components of fine particles, and coarse particles. Any two of the three sizes give the third."""
    by_key = {species_key(variable.species): variable for variable in variables}
    fine, both = by_key.get("PM25"), by_key.get("PM10")
    coarse = next((by_key[key] for key in COARSE if key in by_key), None)
    given = {name: variable for variable in variables if (name := family.component(variable.species))}
    whole = {both: 1.0, coarse: -1.0} if both and coarse and not fine else None
    yield from _whole_and_components(variables, family, profile, whole)
    if coarse:
        yield Portion(coarse, "PMC", 1.0)
    elif both:
        yield Portion(both, "PMC", 1.0)
        yield from (Portion(inner, "PMC", -1.0, "nested") for inner in ([fine] if fine else given.values()))
    if not (fine or both) and "POC" in given and "PNCOM" not in given:
        # OC counts only the carbon of organic matter. With PM2.5, the other atoms are in its rest.
        yield Portion(given["POC"], "PNCOM", profile["PNCOM"] / profile["POC"], "derived", _ORGANIC_MATTER)
