"""Which rules take each of the inventory's layers to a model's species, with nothing counted twice."""

from collections.abc import Sequence

from gridinv.allocation.variables import Layer
from gridinv.core.problems import Problems
from gridinv.inputs.mechanism_table import Rule
from gridinv.inputs.speciation_profiles import sector_key
from gridinv.writers.models.speciation.defaults import NESTED, Model, key

#: The rules of each layer that a model's files draw on.
Chosen = dict[Layer, list[Rule]]


def is_nox(layer: Layer) -> bool:
    return key(layer.parent or layer.species) == "NOX"


def _stated(layer: Layer, table: Sequence[Rule]) -> list[Rule]:
    """The most particular rows: those of the layer's own sector, and then of this format."""
    rows = [rule for rule in table if rule.species == layer.species]
    rows = rows or [rule for rule in table if key(rule.species) == key(layer.species)]
    rows = [rule for rule in rows if sector_key(rule.sector) in ("*", sector_key(str(layer.sector)))]
    rank = {rule: (rule.sector != "*", rule.format != "*") for rule in rows}
    return [rule for rule in rows if rank[rule] == max(rank.values())]


def signs(rules: Sequence[Rule]) -> set[bool]:
    """True if some rule adds mass, and False if some rule takes it away."""
    return {rule.factor > 0 for rule in rules if rule.model_species and rule.factor}


def choose_rules(layers: Sequence[Layer], table: Sequence[Rule], model: Model, problems: Problems) -> Chosen:
    """The rules of one sector. A species that was split enters either whole or as its parts."""
    stated = {layer: _stated(layer, table) for layer in layers}
    rules = {
        layer: stated[layer]
        or [Rule(layer.species, *to) for to in model.defaults(layer.species, bool(table)).items()]
        for layer in layers
    }
    chosen = {layer: stated[layer] for layer in layers if layer.kind == "sum" and stated[layer]}
    for parent in (layer for layer in layers if layer.kind == "given"):
        parts = [layer for layer in layers if layer.parent == parent.species]
        rivals = stated if stated[parent] else rules  # a row goes before the defaults of the parts
        whole = True in signs(stated[parent]) or (rules[parent] and not any(rivals[part] for part in parts))
        if whole or not parts:
            chosen[parent] = rules[parent]
            for part in (part for part in parts if signs(stated[part])):
                chosen[part] = stated[part]
                if signs(stated[part]) == {True}:
                    problems.add(
                        f"{stated[part][0].place}: {part.species} is a part of {parent.species}, which has "
                        "rows too. It would count twice; keep the rows of one of them."
                    )
        else:
            chosen |= {part: rules[part] for part in parts}
            chosen |= {parent: stated[parent]} if signs(stated[parent]) else {}
    if not table:
        by_key = {key(layer.species): layer for layer in layers if layer.kind == "given"}
        for outer, inner in NESTED:
            if outer in model.particles and by_key.get(outer) in chosen and inner in by_key:
                less = Rule(by_key[inner].species, next(iter(model.particles[outer])), -1.0)
                chosen[by_key[inner]] = [*chosen.get(by_key[inner], ()), less]
    return chosen
