"""The notes and warnings on the mapping from the inventory's species to a model's."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Protocol

from gridinv.allocation.inventory import Inventory
from gridinv.core.names import sector_key, species_key
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.chemistry.mechanisms import mechanisms
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import NESTED, Model
from gridinv.writers.models.speciation.rules import ChosenRules, is_nox, signs

_DOUBLE_COUNTING = (
    "possible double counting of {}, because both are written. A negative factor in a mechanism table "
    "subtracts one from the other."
)


class _AddNote(Protocol):
    """Adds a note with the items in place of {} in the text. Without items, it adds nothing."""

    def __call__(self, items: list[str], text: str, level: Level = ...) -> None: ...


def add_notes(
    inventory: Inventory,
    target: TargetGrid,
    model: Model,
    chosen: ChosenRules,
    fallback: dict[str, str],
    notes: Notes,
) -> None:
    """Add all notes on the mapping. ``fallback`` has the name written for each species without a rule."""
    # Without a table the notes are the same for all grids, so they do not name the grid and appear once.
    label = f"grids.{target.name}, {model.format}" if target.mechanism else model.format

    def note(items: list[str], text: str, level: Level = Level.WARNING) -> None:
        if items:
            notes.add(f"{label}: {text.format(listing(dict.fromkeys(items), len(items)))}", level)

    unknown = {species: name for species, name in fallback.items() if not model.knows(name)}
    note(
        [f"{species} (as {model.prefix}{name}{_nearest(name, model)})" for species, name in unknown.items()],
        "no model species is known for {}. Each is written by mass under that name, and the model ignores "
        "names that it does not have. Map them with a mechanism table.",
        Level.SERIOUS,
    )
    rules = [rule for rules in chosen.values() for rule in rules if rule.model_species and rule.factor]
    if model.in_moles:  # a table may name any of GEOS-Chem's species, and all are in kg
        _note_unread(rules, unknown, model, note)
        _note_molar_masses([rule for rule in rules if species_key(rule.species) != "NOX"], model, note)
    _note_same_names(chosen, fallback, model, note)
    excluded = [variable.species for variable, rules in chosen.items() if not signs(rules)]
    note(excluded, "the mechanism table excludes {}.")
    unused = [variable for variable in inventory.sectoral if variable not in chosen]
    not_to_air = [str(variable.sector) for variable in unused if variable.medium != "air"]
    note(not_to_air, "the sector(s) {} do not emit to air, and are not written.", Level.INFO)
    sums = [variable.species for variable in unused if variable.kind == "sum" and variable.medium == "air"]
    note(sums, "the weighted sum(s) {} are not masses, and are not written.", Level.INFO)

    shares = {variable: sum(r.factor for r in rules if r.factor > 0) for variable, rules in chosen.items()}
    shares = {variable: share for variable, share in shares.items() if share}
    note(
        [f"{variable.species} ({share:.4g})" for variable, share in shares.items() if abs(share - 1) > 0.02],
        "the factors of {} do not sum to 1, so the model gets more or less mass than the inventory has.",
    )
    added = {(variable.sector, species_key(variable.species)): variable for variable in shares}
    nested = [
        f"{added[sector, inner].species} in {variable.species}"
        for (sector, key), variable in added.items()
        for outer, inner in NESTED
        if outer == key and (sector, inner) in added and signs(chosen[added[sector, inner]]) == {True}
    ]
    note(nested, _DOUBLE_COUNTING, Level.SERIOUS)
    fine = {variable.sector for variable in inventory.variables if species_key(variable.species) == "PM25"}
    if "PM10" in model.particles and not target.mechanism:
        coarse = [str(sector) for sector, key in added if key == "PM10" and sector not in fine]
        note(coarse, "there is no PM2.5 in {}, so all of its PM10 counts as coarse.")
    sectors = {"*", *map(sector_key, inventory.sectors)}
    unmatched = [rule.sector for rule in target.mechanism if sector_key(rule.sector) not in sectors]
    note(unmatched, "the mechanism table has rows for the sector(s) {}, which have no totals.")
    if target.spec.nox_as is None and any(map(is_nox, chosen)):
        notes.add('The totals of NOx are taken as mass of NO2. State it in the grid: nox_as = "NO2".')


def _nearest(name: str, model: Model) -> str:
    """A clause that suggests the most similar name that the model reads, or "" if there is none."""
    names = {known.upper(): known for known in model.mechanism.reads}
    near = get_close_matches(name.upper(), names, n=1) if len(name) > 2 else []
    return f"; the nearest name is {model.prefix}{names[near[0]]}" if near else ""


def _has_default(species: str, model: Model) -> bool:
    return species_key(species) in model.gases or species_key(species) in model.particles


def _note_unread(rules: Sequence[SpeciesRule], unknown: dict[str, str], model: Model, note: _AddNote) -> None:
    """Warn of model species that the mechanism does not read, and name the mechanisms that read them all.

    ``unknown`` has the written name of each species that no mechanism has. Those have a separate warning.
    """
    used = {model.spell(r.model_species): r for r in rules if r.origin or r.species not in unknown}
    unread = {name: rule for name, rule in used.items() if name not in model.mechanism.reads}
    setting = "emiss_opt" if model.format == "wrfchem" else "mechanism"
    suitable = " or ".join(key for key, other in mechanisms(model.format).items() if other.reads >= set(used))
    exceptions = f" except {listing(model.prefix + name for name in unknown.values())}" if unknown else ""
    hint = f" Every species of the files{exceptions} is read with {setting} {suitable}." if suitable else ""
    items = []
    for name, rule in unread.items():
        is_certain = not rule.origin and _has_default(rule.species, model)  # CO2 is not a misspelling of CO
        nearest = "" if is_certain else _nearest(name, model)
        items.append(f"{model.prefix}{name} (from {rule.species}{nearest})")
    text = f"{model.label} does not read {{}}. Choose another {setting} or model species.{hint}"
    note(items, text, Level.SERIOUS)


def _note_molar_masses(rules: Sequence[SpeciesRule], model: Model, note: _AddNote) -> None:
    """Warn of molar masses in the table that are not used, or differ from the mechanism's by over 10 %."""
    mechanism = model.mechanism
    stated = {model.spell(rule.model_species): rule.molar_mass for rule in rules if rule.molar_mass}
    particles = [name for name in stated if name in mechanism.particles]
    note(particles, "the model takes {} by mass, so the molar mass in the table is not used.")
    lumped = {name: mechanism.gases.get(name) for name in stated if name in mechanism.renames.values()}
    fixed = [f"{name} ({mass:g} g/mol)" for name, mass in lumped.items() if mass]
    note(fixed, "the molar mass of {} is fixed by the model, so the value in the table is not used.")
    different = [
        f"{name} ({mass:g}, against {known:g} g/mol)"
        for name, mass in stated.items()
        if name not in lumped and (known := mechanism.gases.get(name)) and abs(mass / known - 1) > 0.1
    ]
    note(different, "the table's molar mass differs from the mechanism's for {}. The table's value is used.")


def _note_same_names(chosen: ChosenRules, fallback: dict[str, str], model: Model, note: _AddNote) -> None:
    """Note the species that enter the model only because they have the name of one of its species."""
    by_name = {}
    for variable, rules in chosen.items():
        in_table = any(rule.origin for rule in rules)
        if not (in_table or variable.species in fallback or _has_default(variable.species, model)):
            by_name[variable] = model.spell(variable.species)
    same = [name for variable, name in by_name.items() if name == variable.species]
    note(same, "these species are mapped to the model species of the same name: {}.", Level.INFO)
    note(
        [f"{key.species} as {model.prefix}{name}" for key, name in by_name.items() if name != key.species],
        "the model takes {}. If that is another compound, map the species with a mechanism table.",
    )
    overlaps = []
    for variable, name in by_name.items():
        is_particle = model.in_moles and name in model.mechanism.particles
        for other in (other for other in chosen if other.sector == variable.sector and other not in by_name):
            targets = {model.spell(rule.model_species) for rule in chosen[other] if rule.factor > 0} - {""}
            includes = name in targets or (is_particle and targets and species_key(other.species) == "PM25")
            if includes and (variable.parent is None or variable.parent != other.parent):
                overlaps.append(f"{variable.species} in {other.species}")
    note(overlaps, _DOUBLE_COUNTING, Level.SERIOUS)
