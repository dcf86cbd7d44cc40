"""The built-in rules: from the components that a preset gives, to the species that a model reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from gridinv.allocation.inventory import EmissionVariable
from gridinv.allocation.preset_speciation import Portion, is_member, portions
from gridinv.allocation.reported_together import by_reported_species, has_gridded
from gridinv.core.names import species_key
from gridinv.core.problems import InputError, Level, Notes, Problems
from gridinv.core.toml_text import toml
from gridinv.inputs.chemistry.coefficients import coefficients
from gridinv.inputs.chemistry.families import FAMILIES, FINE_PARTICLES, MERCURY, NMVOC, Family
from gridinv.inputs.chemistry.mappings import group_mapping
from gridinv.inputs.chemistry.mechanisms import is_unreactive, organic_species
from gridinv.inputs.chemistry.organic_gases import group_of, is_organic_gas, voc_group
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import NESTED, Model
from gridinv.writers.models.speciation.particles import particle_species
from gridinv.writers.models.speciation.rules import ChosenRules, choose_rules, signs, table_rules

#: For each format, the kg of further species that each kg of a model species brings. GEOS-Chem's are the
#: scale factors 63, 66, 280, 74, 76 and 77 of HEMCO_Config.rc.fullchem. CMAQ's trace the emitted aldehydes.
_POG = {"POG1": 1.27 * 0.49, "POG2": 1.27 * 0.51}
_DERIVED: dict[str, dict[str, dict[str, float]]] = {
    "hemco": {"SO2": {"SO4": 0.031, "pFe": 0.001}, "CO": {"SOAP": 0.069}, "OCPI": _POG, "OCPO": _POG},
    "cmaq": {"FORM": {"FORM_PRIMARY": 1.0}, "ALD2": {"ALD2_PRIMARY": 1.0}},
}
_DERIVED_NOTE = (
    "hemco: SO4 and pFe are derived from SO2, SOAP from CO, and POG1 and POG2 from OC, with the global "
    "factors that GEOS-Chem 14.7 applies to CEDS."
)
_COMPOUND_NOTE = (
    "Single organic compounds are mapped as the mixtures of their groups are, such as ethanol as alcohols. A "
    "row in a mechanism table maps a compound exactly."
)


@dataclass
class BuiltIn:
    """Chooses the rules of each sector for one model, and collects the built-in ones.

    A variable with an empty list in ``rules`` is left out, since the model reads nothing of it.
    """

    model: Model
    table: Sequence[SpeciesRule]
    is_named: bool  # whether the recipe names a built-in mechanism
    assumed: Mapping[str, float]  # the g/mol of the species that were given in moles
    label: str
    problems: Problems
    notes: Notes
    rules: ChosenRules = field(default_factory=dict)

    def add_sector(self, variables: Sequence[EmissionVariable], preset: str | None) -> ChosenRules:
        """Add the built-in rules of one sector. Returns the rules of the table and the plain defaults."""
        built, others = ChosenRules(), list(variables)
        for family in FAMILIES if preset else ():
            members = self._members(others, family)
            for together in by_reported_species(members):
                for portion in portions(together, variables, family, str(preset)):
                    with self.problems.gather():
                        built.setdefault(portion.variable, []).extend(self._rules(portion, family))
            used = {variable.species for variable in built}
            for name in (variable.species for variable in members if variable.species not in used):
                text = f"{name} is not written in sectors that also give all of its parts."
                self.notes.add(f"{self.model.format}: {text}", Level.INFO)
            taken = {variable.species for variable in members}
            others = [other for other in others if not taken & {other.species, other.parent}]
        speciated = [species_key(variable.species) for variable in others] if preset else self.assumed
        chosen = ChosenRules()
        for together in self._by_nesting(others):
            chosen |= choose_rules(together, self.table, self.model, speciated, self.problems)
        for variable, rules in list(chosen.items()):
            if not rules and self.is_named and voc_group(variable.species):
                del chosen[variable]
                with self.problems.gather():
                    built[variable] = self._rules(Portion(variable, variable.species, 1.0), NMVOC)
            elif self._is_left_out(variable, rules, bool(preset)):
                del chosen[variable]
                built[variable] = []
        if preset:
            self._derive(chosen, built)
        self.rules |= {variable: _folded(rules) for variable, rules in built.items()}
        return chosen

    def _by_nesting(self, variables: list[EmissionVariable]) -> list[list[EmissionVariable]]:
        """Divide variables so that the plain defaults subtract only particles that are reported together.

        Totals alone stay whole, and so does a sector whose particles a table or a profile maps.
        """
        nested = {key for pair in NESTED if pair[0] in self.model.particles for key in pair}
        particles = [variable for variable in variables if species_key(variable.species) in nested]
        is_split = any(v.parent and (v in particles or species_key(v.parent) in nested) for v in variables)
        if self.table or is_split or not has_gridded(particles):
            return [variables]
        return [[other for other in variables if other not in particles], *by_reported_species(particles)]

    def _members(self, variables: Sequence[EmissionVariable], family: Family) -> list[EmissionVariable]:
        """The given variables of a family, but for those whose speciation the table has taken over."""
        members = [v for v in variables if v.kind == "given" and is_member(v.species, family)]
        stated = {
            variable: rules
            for variable in members
            if not family.component(variable.species) and (rules := self._rows(variable.species, variable))
        }
        # Particles include one another, so whoever maps or splits a size must do all the subtractions.
        sizes = {variable.species for variable in members if not family.component(variable.species)}
        is_mapped = any(
            signs(rules) or family.is_whole(variable.species) for variable, rules in stated.items()
        )
        is_split = any(v.parent in sizes and not family.is_whole(str(v.parent)) for v in variables)
        if family is FINE_PARTICLES and (is_mapped or is_split):
            return []
        return [variable for variable in members if variable not in stated]

    def _is_left_out(
        self, variable: EmissionVariable, rules: Sequence[SpeciesRule], has_preset: bool
    ) -> bool:
        """Whether a species without a row is a gas that the model does not read, and is not to be written."""
        if rules:
            names = (self.model.spell(rule.model_species) for rule in rules)
            return has_preset and not rules[0].origin and self.model.mechanism.reads.isdisjoint(names)
        if has_preset or species_key(variable.species) in self.assumed:
            return is_unreactive(variable.species) or (
                has_preset and not self.table and is_organic_gas(variable.species)
            )
        return False

    def _rows(self, name: str, variable: EmissionVariable, family: Family | None = None) -> list[SpeciesRule]:
        """The table's rows for a species in the variable's sector, under any of its names in a family."""
        names = [name]
        if family and (component := family.component(name)):
            names += [row.species for row in self.table if family.component(row.species) == component]
        return next(filter(None, (table_rules(one, variable.sector, self.table) for one in names)), [])

    def _rules(self, portion: Portion, family: Family) -> list[SpeciesRule]:
        """The rules for one portion of a variable: the table's, or else the built-in ones."""
        variable, name, model = portion.variable, portion.component, self.model
        if rows := self._rows(name, variable, family):
            rules = [row for row in rows if row.model_species]
        # The component PFE is not GEOS-Chem's pFe, which comes from SO2.
        elif name not in coefficients(FINE_PARTICLES.table) and (same := model.namesake(name, True)):
            rules = [SpeciesRule(name, same)]
        elif family is FINE_PARTICLES:
            rules = [SpeciesRule(name, *to) for to in particle_species(name, model, self.notes).items()]
        elif family is MERCURY and family.component(name):
            defaults = model.defaults(name, has_table=False).items()
            rules = [SpeciesRule(name, *to) for to in defaults if to[0] in model.mechanism.reads]
        elif family is NMVOC and (group := group_of(name)):
            rules = self._rows(group, variable, family) or list(self._group_rules(name, group, variable))
        elif is_unreactive(name):
            rules = []
        else:
            raise InputError(
                f'{self.label}: "{name}" in the profile of {variable.species} is no known component of '
                f"{family.name}. Give it a row in a mechanism table, or a known name with the profile's key "
                f"{toml(rename={'part': {name: 'VOC25' if family is NMVOC else 'Hg2'}})}."
            )
        if rules and portion.note:
            self.notes.add(portion.note, Level.INFO)
        kind = None if portion.kind == "mapped" else portion.kind
        return [
            replace(
                rule, species=variable.species, factor=rule.factor * portion.factor, kind=kind or rule.kind
            )
            for rule in rules
            if rule.model_species and rule.factor
        ]

    def _group_rules(self, name: str, group: str, variable: EmissionVariable) -> Iterator[SpeciesRule]:
        """The built-in mapping of a group, or of a compound that belongs to it."""
        model, mapping = self.model, group_mapping(self.model.format, self.model.key)
        if model.mechanism.reads.isdisjoint(organic_species()):
            return
        start = f"{self.label}: some groups of NMVOC have no mapping to {model.label}."
        if mapping is None:
            raise InputError(
                f"{start} Give a mechanism table with rows for NMVOC or for each of its groups, or leave it "
                f"out of the totals with {toml(exclude={'species': variable.species})}."
            )
        if self.table and not self.is_named:
            raise InputError(
                f"{start} To keep the built-in mapping for the groups that the table lacks, give "
                f'mechanism = {{ name = "{model.name}", path = "..." }}.'
            )
        self.notes.add(f"The groups of NMVOC reach {model.label} by {mapping.source}.", Level.INFO)
        if not voc_group(name):
            self.notes.add(_COMPOUND_NOTE, Level.INFO)
        group_mass = self.assumed.get(species_key(name)) or float(
            coefficients("voc_groups")[group]["molar_mass"]
        )
        # A model species has one molar mass, so the table's holds for the built-in rules too.
        masses = {model.spell(row.model_species): row.molar_mass for row in self.table if row.molar_mass}
        for species, coefficient in mapping.groups.get(group, {}).items():
            stated = None if species in model.mechanism.renames.values() else masses.get(species)
            factor = mapping.kg_per_kg(coefficient, group_mass, stated or model.mechanism.gases[species] or 0)
            yield SpeciesRule(
                name, species, factor, stated, kind="derived" if species in mapping.tracers else "mapped"
            )

    def _derive(self, chosen: ChosenRules, built: ChosenRules) -> None:
        """Add to ``built`` the species that the model derives from others, unless the sector has them."""
        pairs = [(variable, rule) for one in (chosen, built) for variable in one for rule in one[variable]]
        written = {self.model.spell(rule.model_species) for _, rule in pairs}
        for variable, rule in pairs:
            derived = {} if rule.origin else _DERIVED.get(self.model.format, {}).get(rule.model_species, {})
            for name in (name for name in derived if name in self.model.mechanism.reads - written):
                new = SpeciesRule(variable.species, name, rule.factor * derived[name], kind="derived")
                built.setdefault(variable, []).append(new)
                if self.model.format == "hemco":
                    self.notes.add(_DERIVED_NOTE, Level.INFO)


def _folded(rules: Sequence[SpeciesRule]) -> list[SpeciesRule]:
    """Add up the rules that differ only in their factor."""
    factors = defaultdict[SpeciesRule, float](float)
    for rule in rules:
        factors[replace(rule, factor=1.0)] += rule.factor
    return [replace(rule, factor=factor) for rule, factor in factors.items()]
