"""Which rules take each of the inventory's layers to a model's species, with nothing counted twice."""

from collections.abc import Sequence

from gridinv.allocation.variables import EmissionVariable
from gridinv.core.names import sector_key, species_key
from gridinv.core.problems import Problems
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import NESTED, Model

#: The rules of each layer that a model's files draw on.
Chosen = dict[EmissionVariable, list[SpeciesRule]]


def is_nox(variable: EmissionVariable) -> bool:
    return species_key(variable.parent or variable.species) == "NOX"


def _stated(variable: EmissionVariable, table: Sequence[SpeciesRule]) -> list[SpeciesRule]:
    """The most particular rows: those of the layer's own sector, and then of this format."""
    rows = [rule for rule in table if rule.species == variable.species]
    rows = rows or [rule for rule in table if species_key(rule.species) == species_key(variable.species)]
    rows = [rule for rule in rows if sector_key(rule.sector) in ("*", sector_key(str(variable.sector)))]
    rank = {rule: (rule.sector != "*", rule.format != "*") for rule in rows}
    return [rule for rule in rows if rank[rule] == max(rank.values())]


def signs(rules: Sequence[SpeciesRule]) -> set[bool]:
    """True if some rule adds mass, and False if some rule takes it away."""
    return {rule.factor > 0 for rule in rules if rule.model_species and rule.factor}


def choose_rules(
    variables: Sequence[EmissionVariable], table: Sequence[SpeciesRule], model: Model, problems: Problems
) -> Chosen:
    """The rules of one sector. A species that was split enters either whole or as its parts."""
    stated = {variable: _stated(variable, table) for variable in variables}
    rules = {
        variable: stated[variable]
        or [
            SpeciesRule(variable.species, *to) for to in model.defaults(variable.species, bool(table)).items()
        ]
        for variable in variables
    }
    chosen = {
        variable: stated[variable] for variable in variables if variable.kind == "sum" and stated[variable]
    }
    for parent in (variable for variable in variables if variable.kind == "given"):
        parts = [variable for variable in variables if variable.parent == parent.species]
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
        by_key = {
            species_key(variable.species): variable for variable in variables if variable.kind == "given"
        }
        for outer, inner in NESTED:
            if outer in model.particles and by_key.get(outer) in chosen and inner in by_key:
                less = SpeciesRule(by_key[inner].species, next(iter(model.particles[outer])), -1.0)
                chosen[by_key[inner]] = [*chosen.get(by_key[inner], ()), less]
    return chosen
