"""What the user is told about the way from the inventory's species to a model's."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Protocol

from gridinv.allocation.variables import Inventory
from gridinv.core.names import sector_key, species_key
from gridinv.core.problems import Level, Notes, listing
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.inputs.mechanism_table import SpeciesRule
from gridinv.writers.models.speciation.defaults import NESTED, Model
from gridinv.writers.models.speciation.mechanisms import mechanisms
from gridinv.writers.models.speciation.rules import Chosen, is_nox, signs

_TWICE = "possible double counting of {}, as both are written. A negative factor takes one from the other."


class _Say(Protocol):
    """Adds a note with the items in place of {}, if there are any."""

    def __call__(self, items: list[str], text: str, level: Level = ...) -> None: ...


def add_notes(
    inventory: Inventory, target: TargetGrid, model: Model, chosen: Chosen, own: dict[str, str], notes: Notes
) -> None:
    about = f"grids.{target.name}, {model.format}" if target.mechanism else model.format  # once for all grids

    def say(items: list[str], text: str, level: Level = Level.WARNING) -> None:
        if items:
            message = text.format(listing(dict.fromkeys(items), len(items)))
            notes.add(f"{about}: {message}", level)

    unknown = {one: name for one, name in own.items() if not (model.in_moles and model.mechanism.knows(name))}
    say(
        [f"{one} (as {model.prefix}{name}{_nearest(name, model)})" for one, name in unknown.items()],
        "no model species is known for {}. Each is written by mass under that name, and the model ignores a "
        "name that it lacks. Map them with a mechanism table.",
        Level.SERIOUS,
    )
    rules = [rule for rules in chosen.values() for rule in rules if rule.model_species and rule.factor]
    if model.in_moles:  # a table may name any of GEOS-Chem's species, and all are in kg
        _note_unread([rule for rule in rules if rule.place or rule.species not in unknown], model, say)
        _note_molar_masses([rule for rule in rules if species_key(rule.species) != "NOX"], model, say)
    _note_namesakes(chosen, own, model, say)
    say(
        [variable.species for variable, rules in chosen.items() if not signs(rules)],
        "the table leaves out {}.",
    )
    apart = [variable for variable in inventory.sectoral if variable not in chosen]
    say([str(one.sector) for one in apart if one.medium != "air"], "{}: not to air, so left out.", Level.INFO)
    sums = [variable.species for variable in apart if variable.kind == "sum" and variable.medium == "air"]
    say(sums, "the weighted sum(s) {} are not mass, and are left out.", Level.INFO)

    shares = {variable: sum(r.factor for r in rules if r.factor > 0) for variable, rules in chosen.items()}
    say(
        [
            f"{variable.species} ({share:.4g})"
            for variable, share in shares.items()
            if share and abs(share - 1) > 0.02
        ],
        "the factors of {} do not sum to 1, so the model gets more or less than the inventory has.",
    )
    added = {
        (variable.sector, species_key(variable.species)): variable
        for variable, share in shares.items()
        if share
    }
    say(
        [
            f"{added[sector, inner].species} in {variable.species}"
            for (sector, outer), variable in added.items()
            for holder, inner in NESTED
            if holder == outer and (sector, inner) in added and signs(chosen[added[sector, inner]]) == {True}
        ],
        _TWICE,
        Level.SERIOUS,
    )
    fine = {variable.sector for variable in inventory.variables if species_key(variable.species) == "PM25"}
    coarse = [str(at) for at, one in added if one == "PM10" and at not in fine and "PM10" in model.particles]
    say([] if target.mechanism else coarse, "there is no PM2.5 in {}, so all of its PM10 counts as coarse.")
    sectors = {"*", *map(sector_key, inventory.sectors)}
    idle = [rule.sector for rule in target.mechanism if sector_key(rule.sector) not in sectors]
    say(idle, "no total has the sector(s) {} of the mechanism table.")
    if target.spec.nox_as is None and any(map(is_nox, chosen)):
        notes.add('The totals of NOx are taken as mass of NO2. State it in the grid: nox_as = "NO2".')


def _nearest(name: str, model: Model) -> str:
    names = {one.upper(): one for one in model.mechanism.reads}
    near = get_close_matches(name.upper(), names, n=1) if len(name) > 2 else []
    return f"; the nearest name is {model.prefix}{names[near[0]]}" if near else ""


def _has_default(species: str, model: Model) -> bool:
    return species_key(species) in model.gases or species_key(species) in model.particles


def _note_unread(rules: Sequence[SpeciesRule], model: Model, say: _Say) -> None:
    used = {model.spell(rule.model_species): rule for rule in rules}
    unread = {name: rule for name, rule in used.items() if name not in model.mechanism.reads}
    setting = "emiss_opt" if model.format == "wrfchem" else "mechanism"
    able = [name for name, other in mechanisms(model.format).items() if other.reads >= set(used)]
    hint = f" Every species of the files is read with {setting} {' or '.join(able)}." if able else ""
    items = []
    for name, rule in unread.items():
        is_certain = not rule.place and _has_default(rule.species, model)  # CO2 is no misspelling of CO
        items.append(
            f"{model.prefix}{name} (from {rule.species}{'' if is_certain else _nearest(name, model)})"
        )
    say(
        items,
        f"{model.label} does not read {{}}. Choose another {setting} or model species.{hint}",
        Level.SERIOUS,
    )


def _note_molar_masses(rules: Sequence[SpeciesRule], model: Model, say: _Say) -> None:
    mechanism = model.mechanism
    stated = {model.spell(rule.model_species): rule.molar_mass for rule in rules if rule.molar_mass}
    say(
        [name for name in stated if name in mechanism.particles],
        "the model takes {} by mass, so the molar mass in the table is not used.",
    )
    gathered = {name: mechanism.gases.get(name) for name in stated if name in mechanism.renames.values()}
    say(
        [f"{name} ({mass:g} g/mol)" for name, mass in gathered.items() if mass],
        "the molar mass of {} is fixed by the model, so the one in the table is not used.",
    )
    say(
        [
            f"{name} ({mass:g}, against {known:g} g/mol)"
            for name, mass in stated.items()
            if name not in gathered and (known := mechanism.gases.get(name)) and abs(mass / known - 1) > 0.1
        ],
        "the table's molar mass differs from the mechanism's for {}. The table's is used.",
    )


def _note_namesakes(chosen: Chosen, own: dict[str, str], model: Model, say: _Say) -> None:
    """Species of the inventory that enter the model because they have the name of one of its species."""
    namesakes = {
        variable: model.spell(variable.species)
        for variable, rules in chosen.items()
        if not (
            any(rule.place for rule in rules)
            or variable.species in own
            or _has_default(variable.species, model)
        )
    }
    say(
        [name for variable, name in namesakes.items() if name == variable.species],
        "these are taken as the model's species of the same name: {}.",
        Level.INFO,
    )
    say(
        [f"{one.species} as {model.prefix}{name}" for one, name in namesakes.items() if name != one.species],
        "the model takes {}. If that is another compound, map the species with a mechanism table.",
    )
    twice = []
    for variable, name in namesakes.items():
        is_particle = model.in_moles and name in model.mechanism.particles
        for other in (one for one in chosen if one.sector == variable.sector and one not in namesakes):
            targets = {model.spell(rule.model_species) for rule in chosen[other] if rule.factor > 0} - {""}
            holds = name in targets or (is_particle and targets and species_key(other.species) == "PM25")
            if holds and (variable.parent is None or variable.parent != other.parent):
                twice.append(f"{variable.species} in {other.species}")
    say(twice, _TWICE, Level.SERIOUS)
