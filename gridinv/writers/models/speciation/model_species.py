"""A model's species, each in the unit that the model assumes, as sums of the inventory's layers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gridinv.allocation.variables import EmissionVariable, Inventory
from gridinv.core.names import species_key
from gridinv.core.problems import InputError, Notes, Problems, listing, suggestion
from gridinv.core.safe_names import distinct, variable_name
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import Model
from gridinv.writers.models.speciation.notes import add_notes
from gridinv.writers.models.speciation.rules import Chosen, choose_rules, is_nox

#: g/mol of nitrogen.
_NITROGEN = 14.007
#: What inventories call the sum of their organic gases.
_ORGANIC_GASES = ("VOC", "VOCS", "NMVOC", "NMVOCS", "挥发性有机物")


@dataclass(frozen=True)
class Term:
    variable: EmissionVariable  # of one sector
    rule: SpeciesRule
    factor: float  # kg of the model's species for each kg of the layer


@dataclass(frozen=True, eq=False)
class ModelSpecies:
    name: str
    molar_mass: float | None  # None for what is written by mass
    terms: tuple[Term, ...]

    def by_sector(self) -> dict[str, "ModelSpecies"]:
        sectors = dict.fromkeys(str(term.variable.sector) for term in self.terms)
        return {
            s: replace(self, terms=tuple(t for t in self.terms if t.variable.sector == s)) for s in sectors
        }


def model_species(inventory: Inventory, target: TargetGrid, model: Model, notes: Notes) -> list[ModelSpecies]:
    about, variables = f"grids.{target.name}, {model.format}", inventory.sectoral
    table = [rule for rule in target.mechanism if rule.format in ("*", model.format)]
    problems, chosen = Problems(), Chosen()
    for sector in dict.fromkeys(variable.sector for variable in variables if variable.medium == "air"):
        chosen |= choose_rules(
            [variable for variable in variables if variable.sector == sector], table, model, problems
        )

    unknown = [variable for variable, rules in chosen.items() if not rules]
    names = list(dict.fromkeys(variable.species for variable in unknown))
    if table:
        problems.add_some(
            f"{about}: the mechanism table has no row for {one} in "
            f"{listing(variable.sector for variable in unknown if variable.species == one)}, and none is "
            "borrowed from another species. Add one; with an empty model_species it leaves the species out."
            for one in names
        )
    problems.stop()
    own = _own_names(names, chosen, model)
    chosen |= {variable: [SpeciesRule(variable.species, own[variable.species])] for variable in unknown}

    terms = defaultdict(list)
    for variable, rules in chosen.items():
        for rule in (rule for rule in rules if rule.model_species and rule.factor):
            with problems.gather():
                term = _term(variable, rule, target.spec.nox_as or "NO2", model)
                terms[term.rule.model_species].append(term)
    species = []
    for one, found in terms.items():
        with problems.gather():
            mass = _agreed_mass(found) if model.in_moles and one not in model.mechanism.particles else None
            species.append(ModelSpecies(model.prefix + one, mass, tuple(found)))
    if not terms and not problems.found:
        problems.add(f"{about}: nothing that is emitted to air goes to the model. Remove the format.")
    problems.stop()

    add_notes(inventory, target, model, chosen, own, notes)
    return species


def _agreed_mass(terms: Sequence[Term]) -> float | None:
    """The molar mass of one model species. Its terms may differ by rounding only."""
    places = {term.rule.molar_mass: term.rule.place or "the default" for term in terms}
    masses = [mass or 0 for mass in places]
    if max(masses) > 1.01 * min(masses):
        stated = listing(f"{mass} ({place})" for mass, place in places.items())
        raise InputError(f"{terms[0].rule.model_species} has the molar masses {stated}. Keep one.")
    return terms[0].rule.molar_mass


def _own_names(species: Sequence[str], chosen: Chosen, model: Model) -> dict[str, str]:
    """Names for what has no rule, which cannot be taken for another species: Co must not become CO."""
    taken = {rule.model_species for rules in chosen.values() for rule in rules}
    taken |= {*model.gases, *model.mechanism.reads, "TFLAG"}
    unknown = [one for one in species if not (model.in_moles and model.mechanism.knows(one))]
    names = distinct((variable_name(one)[: model.longest - 4] for one in unknown), taken)
    return {one: one for one in species} | dict(zip(unknown, names, strict=True))


def _term(variable: EmissionVariable, rule: SpeciesRule, nox_as: str, model: Model) -> Term:
    name, gases = model.spell(rule.model_species), model.mechanism.gases
    if len(name) > model.longest or name == "TFLAG":
        raise InputError(f'{rule.place}: {model.label} takes no species "{name}". Use up to 16 characters.')
    mass, factor = _molar_mass(variable, rule, name, model), rule.factor
    if mass and is_nox(variable):
        factor *= mass / (gases.get(nox_as) or _NITROGEN)
    return Term(variable, replace(rule, model_species=name, molar_mass=mass), factor)


def _molar_mass(variable: EmissionVariable, rule: SpeciesRule, name: str, model: Model) -> float | None:
    """g/mol of the model species ``name``, or None where no moles are counted."""
    mechanism, source = model.mechanism, variable.parent or variable.species
    if not is_nox(variable) and (not model.in_moles or name in mechanism.particles):
        return None if model.in_moles else rule.molar_mass
    known = mechanism.gases.get(name) or (mechanism.gases.get(species_key(name)) if rule.place else None)
    if known and name in mechanism.renames.values():  # it gathers species of several molar masses
        return known
    if mass := rule.molar_mass or known:
        return mass
    # A name that no mechanism has is a gas if a table makes it from one.
    from_gas = species_key(source) in _ORGANIC_GASES or model.spell(source) in mechanism.gases
    if rule.place and (
        name in mechanism.gases or is_nox(variable) or (from_gas and name != variable.species)
    ):
        unread = f" {model.label} does not read {name}. {suggestion(name, sorted(mechanism.reads))}"
        raise InputError(
            f"{rule.place}: {name} is counted in moles, and its molar mass is not known. Give its molar_mass "
            f"in g/mol.{'' if name in mechanism.reads else unread}"
        )
    if name in mechanism.gases:
        raise InputError(
            f"The species {variable.species} is a gas whose molar mass depends on the mechanism, and "
            f"{model.label} does not read it. Choose the mechanism that it belongs to, or give it a row in a "
            "mechanism table."
        )
    return None
