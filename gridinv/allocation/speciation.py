"""Speciation: from the species of the totals to their parts and weighted sums."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.variables import EmissionVariable, Inventory, Series, all_sectors
from gridinv.core.names import sector_key, species_identity
from gridinv.core.problems import Level, Notes, Problems, listing, suggestion
from gridinv.inputs.speciation_profiles import WeightedSum
from gridinv.run_inputs import Inputs


def make_inventory(inputs: Inputs, emissions: list[RegionalEmission], notes: Notes) -> Inventory:
    series: dict[tuple[str, str], Series] = defaultdict(dict)
    for emission in emissions:
        series[emission.species, emission.sector][emission.year] = emission
    years = sorted({emission.year for emission in emissions})
    if short := [
        f"{species} in {sector}" for (species, sector), held in series.items() if len(held) < len(years)
    ]:
        notes.add(
            f"There are years with no total for {listing(short, 5)}. Their fields are 0 in those years."
        )
    variables = [
        EmissionVariable(species, sector, inputs.sectors[sector].medium or "air", "given", ((held, 1.0),))
        for (species, sector), held in series.items()
    ]
    problems = Problems()
    variables += _parts(variables, inputs, problems, notes)
    masses = list(variables)
    for name, weighted in inputs.sums.items():
        variables += _sums(name, weighted, masses, problems, notes)
    problems.stop()

    ordered = []
    for own in _by(variables, "species").values():
        if air := [variable for variable in own if variable.medium == "air"]:
            ordered.append(all_sectors(air))
        ordered += own
    return Inventory(years, ordered, inputs.regions, inputs.sectors, inputs.recipe.time)


def _by(variables: Iterable[EmissionVariable], attribute: str) -> dict[str, list[EmissionVariable]]:
    groups = defaultdict(list)
    for variable in variables:
        groups[getattr(variable, attribute)].append(variable)
    return groups


def _parts(
    given: list[EmissionVariable], inputs: Inputs, problems: Problems, notes: Notes
) -> list[EmissionVariable]:
    profiles, by_species = inputs.profiles, _by(given, "species")
    label = listing(
        spec.path.name if isinstance(spec.path, Path) else "profiles" for spec in inputs.recipe.profiles
    )
    taken, parts, used = {(variable.species, variable.sector) for variable in given}, [], set()
    for species in dict.fromkeys(species for species, _ in profiles):
        if species not in by_species:
            problems.add(f'{label}: no total has the species "{species}". {suggestion(species, by_species)}')
        for variable in by_species.get(species, ()):
            key = next(
                (k for k in ((species, sector_key(variable.sector or "")), (species, "*")) if k in profiles),
                None,
            )
            if key is None:
                problems.add(
                    f'{label}: {species} has no profile in the sector "{variable.sector}", and none is '
                    'borrowed from another. Add rows for it, or rows with the sector "*" for all others.'
                )
                continue
            used.add(key)
            for part, share in profiles[key].items():
                if (part, variable.sector) in taken:
                    problems.add(
                        f'{label}: "{part}" is a part of {species}, but the sector "{variable.sector}" '
                        "has that species already. It would count twice; rename the part, or drop one "
                        "of them."
                    )
                taken.add((part, variable.sector))
                pieces = ((variable.pieces[0][0], share),)
                parts.append(
                    EmissionVariable(part, variable.sector, variable.medium, "part", pieces, parent=species)
                )
    if idle := [f"{species} in {sector}" for species, sector in profiles if (species, sector) not in used]:
        notes.add(f"{label}: no total uses the profile of {listing(idle)}.")
    return parts


def _sums(
    name: str, weighted: WeightedSum, variables: list[EmissionVariable], problems: Problems, notes: Notes
) -> list[EmissionVariable]:
    stated = {species_identity(species): factor for species, factor in weighted.factors.items()}
    known = list(_by(variables, "species"))
    factors = {one: stated[key] for one in known if (key := species_identity(one)) in stated}
    factors |= {one: weighted.factors[one] for one in known if one in weighted.factors}
    if name in known:
        problems.add(f'sums.{name}: "{name}" is a species already. A sum is never added to mass; rename it.')
    if not factors:
        problems.add(
            f"sums.{name}: its factors are for {listing(weighted.factors, 4)}, but the species are "
            f"{listing(known)}. Spell them alike, or split a total into them with [[profiles]]."
        )
    parents = {variable.parent for variable in variables if variable.species in factors}
    for parent in parents & set(factors):
        problems.add(
            f"sums.{name}: has factors for both {parent} and its parts, which would count twice. Keep one."
        )
    left_out = [
        variable
        for variable in variables
        if variable.species not in factors and variable.species not in parents
    ]
    if left_out := [variable for variable in left_out if variable.parent not in factors]:
        siblings = parents == {None} or any(variable.parent in parents - {None} for variable in left_out)
        notes.add(
            f"sums.{name}: has no factor for {listing(_by(left_out, 'species'))}, which add nothing to it.",
            Level.WARNING if siblings else Level.INFO,
        )
    sums = []
    for sector, own in _by(
        (variable for variable in variables if variable.species in factors), "sector"
    ).items():
        pieces = tuple(
            (held, share * factors[variable.species]) for variable in own for held, share in variable.pieces
        )
        sums.append(EmissionVariable(name, sector, own[0].medium, "sum", pieces, weighted.unit))
    return sums
