"""Speciation: from the species of the totals to their parts and weighted sums."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from gridinv.allocation.regional import Portion
from gridinv.allocation.variables import Inventory, Layer, Series
from gridinv.core.problems import Level, Notes, Problems, listing, suggestion
from gridinv.inputs.speciation_profiles import WeightedSum, sector_key
from gridinv.run_inputs import Inputs


def make_inventory(inputs: Inputs, portions: list[Portion], notes: Notes) -> Inventory:
    series: dict[tuple[str, str], Series] = defaultdict(dict)
    for portion in portions:
        series[portion.species, portion.sector][portion.year] = portion
    years = sorted({portion.year for portion in portions})
    if short := [
        f"{species} in {sector}" for (species, sector), held in series.items() if len(held) < len(years)
    ]:
        notes.add(
            f"There are years with no total for {listing(short, 5)}. Their fields are 0 in those years."
        )
    layers = [
        Layer(species, sector, inputs.sectors[sector].medium or "air", "given", ((held, 1.0),))
        for (species, sector), held in series.items()
    ]
    problems = Problems()
    layers += _parts(layers, inputs, problems, notes)
    masses = list(layers)
    for name, weighted in inputs.sums.items():
        layers += _sums(name, weighted, masses, problems, notes)
    problems.stop()

    ordered = []
    for species, own in _by(layers, "species").items():
        if air := [layer for layer in own if layer.medium == "air"]:
            like = min(air, key=lambda layer: layer.kind != "given")
            pieces = tuple(piece for layer in air for piece in layer.pieces)
            ordered.append(Layer(species, None, "air", like.kind, pieces, like.unit, like.parent))
        ordered += own
    return Inventory(years, ordered)


def _by(layers: Iterable[Layer], attribute: str) -> dict[str, list[Layer]]:
    groups = defaultdict(list)
    for layer in layers:
        groups[getattr(layer, attribute)].append(layer)
    return groups


def _parts(given: list[Layer], inputs: Inputs, problems: Problems, notes: Notes) -> list[Layer]:
    profiles, by_species = inputs.profiles, _by(given, "species")
    label = listing(
        spec.path.name if isinstance(spec.path, Path) else "profiles" for spec in inputs.recipe.profiles
    )
    taken, parts, used = {(layer.species, layer.sector) for layer in given}, [], set()
    for species in dict.fromkeys(species for species, _ in profiles):
        if species not in by_species:
            problems.add(f'{label}: no total has the species "{species}". {suggestion(species, by_species)}')
        for layer in by_species.get(species, ()):
            key = next(
                (k for k in ((species, sector_key(layer.sector or "")), (species, "*")) if k in profiles),
                None,
            )
            if key is None:
                problems.add(
                    f'{label}: {species} has no profile in the sector "{layer.sector}", and none is '
                    'borrowed from another. Add rows for it, or rows with the sector "*" for all others.'
                )
                continue
            used.add(key)
            for part, share in profiles[key].items():
                if (part, layer.sector) in taken:
                    problems.add(
                        f'{label}: "{part}" is a part of {species}, but the sector "{layer.sector}" '
                        "has that species already. It would count twice; rename the part, or drop one "
                        "of them."
                    )
                taken.add((part, layer.sector))
                pieces = ((layer.pieces[0][0], share),)
                parts.append(Layer(part, layer.sector, layer.medium, "part", pieces, parent=species))
    if idle := [f"{species} in {sector}" for species, sector in profiles if (species, sector) not in used]:
        notes.add(f"{label}: no total uses the profile of {listing(idle)}.")
    return parts


def _loose(name: str) -> str:
    """PCB-126 is pcb 126; but CO is not Co."""
    return name if len(name) <= 2 else re.sub(r"[\s_-]", "", name).casefold()


def _sums(
    name: str, weighted: WeightedSum, layers: list[Layer], problems: Problems, notes: Notes
) -> list[Layer]:
    loose = {_loose(species): factor for species, factor in weighted.factors.items()}
    known = list(_by(layers, "species"))
    factors = {one: weighted.factors.get(one, loose[_loose(one)]) for one in known if _loose(one) in loose}
    if name in known:
        problems.add(f'sums.{name}: "{name}" is a species already. A sum is never added to mass; rename it.')
    if not factors:
        problems.add(
            f"sums.{name}: its factors are for {listing(weighted.factors, 4)}, but the species are "
            f"{listing(known)}. Spell them alike, or split a total into them with [[profiles]]."
        )
    parents = {layer.parent for layer in layers if layer.species in factors}
    for parent in parents & set(factors):
        problems.add(
            f"sums.{name}: has factors for both {parent} and its parts, which would count twice. Keep one."
        )
    left_out = [layer for layer in layers if layer.species not in factors and layer.species not in parents]
    if left_out := [layer for layer in left_out if layer.parent not in factors]:
        siblings = parents == {None} or any(layer.parent in parents - {None} for layer in left_out)
        notes.add(
            f"sums.{name}: has no factor for {listing(_by(left_out, 'species'))}, which add nothing to it.",
            Level.WARNING if siblings else Level.INFO,
        )
    sums = []
    for sector, own in _by((layer for layer in layers if layer.species in factors), "sector").items():
        pieces = tuple(
            (held, share * factors[layer.species]) for layer in own for held, share in layer.pieces
        )
        sums.append(Layer(name, sector, own[0].medium, "sum", pieces, weighted.unit))
    return sums
