"""The choice of the rules that map each variable to a model's species without double counting."""

from collections.abc import Collection, Sequence

from gridinv.allocation.inventory import EmissionVariable
from gridinv.core.names import sector_key, species_key
from gridinv.core.problems import Problems
from gridinv.core.toml_text import toml
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import NESTED, Model

#: The rules of each variable that enters a model's files.
ChosenRules = dict[EmissionVariable, list[SpeciesRule]]


def is_nox(variable: EmissionVariable) -> bool:
    """Whether the variable is NOx or a component species of NOx."""
    return species_key(variable.parent or variable.species) == "NOX"


def table_rules(species: str, sector: str | None, table: Sequence[SpeciesRule]) -> list[SpeciesRule]:
    """The most specific rows for a species. A row for its sector has priority, then a row for the format."""
    rows = [rule for rule in table if rule.species == species]
    rows = rows or [rule for rule in table if species_key(rule.species) == species_key(species)]
    rows = [rule for rule in rows if sector_key(rule.sector) in ("*", sector_key(str(sector)))]
    rank = {rule: (rule.sector != "*", rule.format != "*") for rule in rows}
    return [rule for rule in rows if rank[rule] == max(rank.values())]


def signs(rules: Sequence[SpeciesRule]) -> set[bool]:
    """A set that contains True if any rule adds mass, and False if any rule subtracts mass."""
    return {rule.factor > 0 for rule in rules if rule.model_species and rule.factor}


def choose_rules(
    variables: Sequence[EmissionVariable],
    table: Sequence[SpeciesRule],
    model: Model,
    speciated: Collection[str],
    problems: Problems,
) -> ChosenRules:
    """The rules for the variables of one sector, from the mechanism table or the model's defaults.

    A speciated species enters either as a whole or as its component species. Without a table, nested
    particles are subtracted from the species that includes them, such as BC from PM2.5. A variable for which
    no rule is known gets an empty list.
    ``speciated`` has the keys of the species that may be those of an older mechanism.
    """
    stated = {variable: table_rules(variable.species, variable.sector, table) for variable in variables}
    rules = {}
    for variable in variables:
        defaults = model.defaults(variable.species, bool(table), species_key(variable.species) in speciated)
        rules[variable] = stated[variable] or [SpeciesRule(variable.species, *to) for to in defaults.items()]
    chosen = {variable: rows for variable, rows in stated.items() if variable.kind == "sum" and rows}
    given = [variable for variable in variables if variable.kind == "given"]
    for parent in given:
        components = [variable for variable in variables if variable.parent == parent.species]
        # The parent's rows in the table take priority over the defaults of its components.
        competing = stated if stated[parent] else rules
        whole = True in signs(stated[parent]) or (rules[parent] and not any(map(competing.get, components)))
        if whole or not components:
            chosen[parent] = rules[parent]
            for component in (component for component in components if signs(stated[component])):
                chosen[component] = stated[component]
                if signs(stated[component]) == {True}:
                    problems.add(
                        f"{stated[component][0].origin}: {component.species} is a component of "
                        f"{parent.species}, which also has rows, so it would be counted twice. Leave out the "
                        f"rows of one, as with {toml(exclude={'species': parent.species})} in the mechanism."
                    )
        else:
            chosen |= {component: rules[component] for component in components}
            chosen |= {parent: stated[parent]} if signs(stated[parent]) else {}
    if not table:
        by_key = {species_key(variable.species): variable for variable in given}
        for outer, inner in NESTED:
            if outer in model.particles and by_key.get(outer) in chosen and inner in by_key:
                subtraction = SpeciesRule(by_key[inner].species, next(iter(model.particles[outer])), -1.0)
                chosen[by_key[inner]] = [*chosen.get(by_key[inner], ()), subtraction]
    return chosen
