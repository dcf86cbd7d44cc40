"""A model's species as sums of the inventory's variables, each in the unit that the model expects."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gridinv.allocation.inventory import EmissionVariable, Inventory
from gridinv.core.names import species_key
from gridinv.core.problems import InputError, Notes, Problems, listing, suggestion
from gridinv.core.safe_names import distinct, variable_name
from gridinv.core.toml_text import toml
from gridinv.inputs.chemistry.organic_gases import is_nmvoc
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.inputs.mechanism_table import SpeciesRule, renaming
from gridinv.inputs.molar_masses import NOX_AS
from gridinv.writers.models.speciation.built_in import BuiltIn
from gridinv.writers.models.speciation.defaults import Model
from gridinv.writers.models.speciation.notes import add_notes, add_preset_notes
from gridinv.writers.models.speciation.rules import ChosenRules, is_nox


@dataclass(frozen=True)
class Term:
    """The contribution of one variable to a model species."""

    variable: EmissionVariable  # of one sector
    rule: SpeciesRule
    factor: float  # kg of the model species per kg of the variable


@dataclass(frozen=True, eq=False)
class ModelSpecies:
    """A species of a model's files, which is the sum of its terms."""

    name: str
    molar_mass: float | None  # g/mol, or None if the species is written by mass
    terms: tuple[Term, ...]

    def by_sector(self) -> dict[str, "ModelSpecies"]:
        """The same species for each sector, with only the terms of that sector."""
        groups = defaultdict(list)
        for term in self.terms:
            groups[str(term.variable.sector)].append(term)
        return {sector: replace(self, terms=tuple(terms)) for sector, terms in groups.items()}


def model_species(inventory: Inventory, target: TargetGrid, model: Model, notes: Notes) -> list[ModelSpecies]:
    """Map the inventory's emissions to air to a model's species, and add the notes on that mapping.

    A species without a rule is an error if there is a mechanism table. Otherwise it keeps its own name.
    """
    label, variables = f"grids.{target.name}, {model.format}", inventory.sectoral
    table = target.rules_for(model.format)
    problems, chosen = Problems(), ChosenRules()
    is_named = bool(target.spec.mechanism and target.spec.mechanism.name)
    built_in = BuiltIn(model, table, is_named, inventory.molar_masses, label, problems, notes)
    for sector in dict.fromkeys(str(variable.sector) for variable in variables if variable.medium == "air"):
        in_sector = [variable for variable in variables if variable.sector == sector]
        chosen |= built_in.add_sector(in_sector, inventory.sectors[sector].preset)

    unknown = [variable for variable, rules in chosen.items() if not rules]
    names = list(dict.fromkeys(variable.species for variable in unknown))
    if table:
        problems.add_some(
            f"{label}: the mechanism table has no row for {name} in "
            f"{listing(variable.sector for variable in unknown if variable.species == name)}, and the rows "
            "of other species are not used for it. Add a row, in which an empty model_species excludes the "
            f"species, or leave it out of the totals with {toml(exclude={'species': name})}."
            for name in names
        )
    problems.stop()
    fallback = _fallback_names(names, chosen, model)
    chosen |= {variable: [SpeciesRule(variable.species, fallback[variable.species])] for variable in unknown}

    terms = defaultdict(list)
    nox_mass = inventory.molar_masses.get("NOX") or NOX_AS[target.spec.nox_as or "NO2"]
    for variable, rules in (*chosen.items(), *built_in.rules.items()):
        for rule in (rule for rule in rules if rule.model_species and rule.factor):
            with problems.gather():
                term = _term(variable, rule, nox_mass, inventory.molar_masses, model)
                terms[term.rule.model_species].append(term)
    species = []
    for name, group in terms.items():
        with problems.gather():
            mass = _common_mass(group) if model.in_moles and name not in model.mechanism.particles else None
            species.append(ModelSpecies(model.prefix + name, mass, tuple(group)))
    if not terms and not problems.messages:
        problems.add(f"{label}: no emission to air is mapped to a model species. Remove the format.")
    problems.stop()

    add_notes(inventory, target, model, chosen, fallback, notes)
    add_preset_notes(inventory, model, chosen, built_in.rules, notes)
    return species


def _common_mass(terms: Sequence[Term]) -> float | None:
    """The molar mass of one model species. Raises InputError if its terms differ by more than 1 %."""
    origins = {term.rule.molar_mass: term.rule.origin or "the default" for term in terms}
    masses = [mass or 0 for mass in origins]
    if max(masses) > 1.01 * min(masses):
        stated = listing(f"{mass} ({place})" for mass, place in origins.items())
        in_table = next((term.rule.molar_mass for term in terms if term.rule.origin), None)
        remedy = f"Use only one. {renaming(f'{in_table:g}', 'molar_mass') if in_table else ''}"
        raise InputError(f"{terms[0].rule.model_species} has the molar masses {stated}. {remedy}".strip())
    return terms[0].rule.molar_mass


def _fallback_names(species: Sequence[str], chosen: ChosenRules, model: Model) -> dict[str, str]:
    """The names to write for species without a rule. None may match another species, as Co would match CO."""
    taken = {rule.model_species for rules in chosen.values() for rule in rules}
    taken |= {*model.gases, *model.mechanism.reads, "TFLAG"}
    unknown = [name for name in species if not model.knows(name)]
    names = distinct((variable_name(name)[: model.max_name_length - 4] for name in unknown), taken)
    return {name: name for name in species} | dict(zip(unknown, names, strict=True))


def _term(
    variable: EmissionVariable, rule: SpeciesRule, nox_mass: float, assumed: Mapping[str, float], model: Model
) -> Term:
    """Apply a rule to a variable. Moles are kept for NOx, and for a species that was given in moles.

    ``nox_mass`` and ``assumed`` are the g/mol that the kg of those variables stand for.
    """
    name = model.spell(rule.model_species)
    if len(name) > model.max_name_length or name == "TFLAG":
        raise InputError(
            f'{rule.origin}: {model.label} does not allow "{name}". Use another name, of up to '
            f"{model.max_name_length} characters. {renaming(rule.model_species)}"
        )
    mass, factor = _molar_mass(variable, rule, name, assumed, model), rule.factor
    if mass and is_nox(variable):
        factor *= mass / nox_mass
    elif own_mass := assumed.get(species_key(variable.species)):
        is_default = name in model.gases.get(species_key(variable.species), ())
        if is_default or name == model.namesake(variable.species, is_speciated=True):
            factor *= (mass or model.mechanism.gases.get(name) or own_mass) / own_mass
    return Term(variable, replace(rule, model_species=name, molar_mass=mass), factor)


def _molar_mass(
    variable: EmissionVariable, rule: SpeciesRule, name: str, assumed: Mapping[str, float], model: Model
) -> float | None:
    """The molar mass of the model species ``name`` in g/mol, or None if it is not needed."""
    mechanism, source = model.mechanism, variable.parent or variable.species
    if not is_nox(variable) and (not model.in_moles or name in mechanism.particles):
        return None if model.in_moles else rule.molar_mass
    known = mechanism.gases.get(name) or (mechanism.gases.get(species_key(name)) if rule.origin else None)
    if known and name in mechanism.renames.values():  # it lumps species of different molar masses
        return known
    if (
        mass := rule.molar_mass
        or known
        or assumed.get(species_key(name if rule.origin else variable.species))
    ):
        return mass
    # A name that no mechanism has is treated as a gas if the table maps another gas to it.
    from_gas = is_nmvoc(source) or model.spell(source) in mechanism.gases
    is_gas = name in mechanism.gases or is_nox(variable) or (from_gas and name != variable.species)
    if rule.origin and is_gas:
        unread = f" {model.label} does not read {name}. {suggestion(name, sorted(mechanism.reads))}"
        raise InputError(
            f"{rule.origin}: {name} is counted in moles, and its molar mass is not known. Give its "
            "molar_mass in g/mol, in the table or under [molar_masses] in the recipe."
            + ("" if name in mechanism.reads else unread)
        )
    if name in mechanism.gases:
        raise InputError(
            f"The species {variable.species} is a gas whose molar mass depends on the mechanism, and "
            f"{model.label} does not read it. Choose the mechanism that it belongs to, or give it a row in a "
            "mechanism table."
        )
    return None
