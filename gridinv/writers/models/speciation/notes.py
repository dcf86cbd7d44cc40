"""The notes and warnings on the mapping from the inventory's species to a model's."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Protocol

from gridinv.allocation.inventory import EmissionVariable, Inventory
from gridinv.allocation.preset_speciation import coverage
from gridinv.core.names import sector_key, species_key
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.chemistry.families import COARSE, FAMILIES, NMVOC
from gridinv.inputs.chemistry.mechanisms import mechanisms, split_prefix
from gridinv.inputs.chemistry.organic_gases import is_organic_gas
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
    note = partial(_note, notes, label)
    unknown = {species: name for species, name in fallback.items() if not model.knows(name)}
    note(
        [f"{species} (as {model.prefix}{name}{_nearest(name, model)})" for species, name in unknown.items()],
        "no model species is known for {}. Each is written by mass under that name, and the model ignores "
        "names that it does not have. Map them with a mechanism table."
        + (" A sector's preset maps its NMVOC, PM2.5 and Hg." if any(map(_has_profile, unknown)) else ""),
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
        if target.rules_for(model.format) or outer not in model.particles  # or else the defaults subtract it
    ]
    note(nested, _DOUBLE_COUNTING, Level.SERIOUS)
    fine = {variable.sector for variable in inventory.variables if species_key(variable.species) == "PM25"}
    if "PM10" in model.particles and not target.mechanism:
        coarse = [str(sector) for sector, key in added if key == "PM10" and sector not in fine]
        note(coarse, "there is no PM2.5 in {}, so all of its PM10 counts as coarse.")
    sectors = {"*", *map(sector_key, inventory.sectors)}
    unmatched = [rule.sector for rule in target.mechanism if sector_key(rule.sector) not in sectors]
    note(unmatched, "the mechanism table has rows for the sector(s) {}, which have no totals.")
    if target.spec.nox_as is None and "NOX" not in inventory.molar_masses and any(map(is_nox, chosen)):
        notes.add('The totals of NOx are taken as mass of NO2. State it in the grid: nox_as = "NO2".')


def add_preset_notes(
    inventory: Inventory, model: Model, chosen: ChosenRules, built_in: ChosenRules, notes: Notes
) -> None:
    """Add the notes on the built-in rules. ``chosen`` has the other rules of the same variables."""
    note = partial(_note, notes, model.format)
    _note_unread([rule for rules in built_in.values() for rule in rules if rule.origin], {}, model, note)
    written = [variable for one in (chosen, built_in) for variable, rules in one.items() if signs(rules)]
    reached = {(variable.species, variable.sector) for variable in written}
    note(
        [variable.species for variable in built_in if (variable.species, variable.sector) not in reached],
        f"{model.label} has no species for {{}}, so that mass is left out. Map it with a mechanism table, "
        "or leave it out of the totals with the `exclude` key.",
    )
    with_preset = [variable for variable in written if inventory.sectors[str(variable.sector)].preset]
    keys = {(variable.sector, species_key(variable.species)) for variable in inventory.given}
    only_pm10 = [
        str(variable.sector)
        for variable in built_in
        if species_key(variable.species) == "PM10"
        and keys.isdisjoint((variable.sector, key) for key in ("PM25", *COARSE))
    ]
    note(only_pm10, "there is no PM2.5 in {}, so all of its PM10 but BC and OC counts as coarse.")
    split = [variable for variable in with_preset if variable in built_in]
    note(
        list(_counted_twice(inventory, split, with_preset)),
        "possible double counting of {}, because the same regions report both. If they are the same "
        "sources, give them one sector name with the `rename` key, or leave one out with `exclude`.",
        Level.SERIOUS,
    )
    if any(species_key(variable.species) == "NOX" for variable in with_preset):
        shares = listing(f"{100 * share:g} % {name}" for name, share in model.gases["NOX"].items())
        text = "the moles of NOx are {} in every sector. This is a convention, and it has no HONO."
        note([shares], text, Level.INFO)


def _counted_twice(
    inventory: Inventory, split: Sequence[EmissionVariable], written: Sequence[EmissionVariable]
) -> Iterator[str]:
    """Each species that may be part of a whole that a preset has split, but was not taken out of it.

    That is a mechanism's species beside NMVOC, or a component in a like sector that lacks the whole.
    """
    for family, whole in (
        (f, variable) for f in FAMILIES for variable in split if f.is_whole(variable.species)
    ):
        preset, area = inventory.sectors[str(whole.sector)].preset, coverage(whole.pieces)
        has_whole = {variable.sector for variable in inventory.given if family.is_whole(variable.species)}
        for other in (other for other in written if inventory.sectors[str(other.sector)].preset == preset):
            is_component = family.component(other.species) is not None
            is_lumped = (
                family is NMVOC and is_organic_gas(other.species) and not family.is_whole(other.species)
            )
            if other.sector == whole.sector:
                is_suspect = is_lumped and not is_component
            else:
                is_suspect = (is_component or is_lumped) and other.sector not in has_whole
            if is_suspect and area & coverage(other.pieces):
                yield f"{other.species} of {other.sector} in {whole.species} of {whole.sector}"
                break


def _has_profile(species: str) -> bool:
    return any(family.is_whole(species) or family.component(species) for family in FAMILIES)


def _note(notes: Notes, label: str, items: list[str], text: str, level: Level = Level.WARNING) -> None:
    if items:
        notes.add(f"{label}: {text.format(listing(dict.fromkeys(items), len(items)))}", level)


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
            by_name[variable] = model.spell(rules[0].model_species) if rules else variable.species
    bare = {variable: split_prefix(variable.species)[1] for variable in by_name}
    same = [name for variable, name in by_name.items() if name == bare[variable]]
    note(same, "these species are mapped to the model species of the same name: {}.", Level.INFO)
    note(
        [f"{key.species} as {model.prefix}{name}" for key, name in by_name.items() if name != bare[key]],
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
