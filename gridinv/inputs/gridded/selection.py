"""Applies `set`, `rename`, `where` and `exclude` to the fields of a gridded inventory."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from gridinv.core.names import normalise_name, species_identity
from gridinv.core.problems import InputError, Level, Notes, choose_from, listing, suggestion
from gridinv.inputs.gridded.layouts import StoredField
from gridinv.io.tables.dates import parse_month, parse_year
from gridinv.io.tables.matching import finder
from gridinv.recipe.gridded import GriddedSpec

_TEXT: Mapping[str, Callable[[StoredField], str]] = {
    "species": lambda field: field.species,
    "sector": lambda field: field.sector,
    "year": lambda field: str(field.step.year or ""),
    "month": lambda field: str(field.step.month or ""),
}


def select(stored: Sequence[StoredField], spec: GriddedSpec, label: str, notes: Notes) -> list[StoredField]:
    """The fields that a section keeps, under their new names.

    In the result, ``is_sum`` is true only for a sum beside which other fields of its species are kept.
    """
    texts = {role: list(dict.fromkeys(map(text, stored))) for role, text in _TEXT.items()}
    names = {role: _new_names(role, texts[role], spec, label, notes) for role in _TEXT}
    fields = list(stored)
    for key, conditions in (("where", spec.where), ("exclude", spec.exclude)):
        for role, values in conditions.items():
            meant = _meant(key, role, values, names[role], label, notes)
            fields = [field for field in fields if (_TEXT[role](field) in meant) == (key == "where")]
    if not fields:
        raise InputError(f"{label}: `where` and `exclude` leave no field. Remove one of their conditions.")
    _check_set(fields, spec, label)
    _warn_of_repeats(fields, label, notes)

    # If a species has nothing but sums, the first is used.
    used = {f.species: f.sector for f in reversed(fields)} | {f.species: "" for f in fields if not f.is_sum}
    selected = []
    for field in fields:
        is_sum = field.is_sum and field.sector != used[field.species]
        sector = field.sector if is_sum else names["sector"][field.sector]
        step = replace(field.step, year=parse_year(spec.set["year"])) if "year" in spec.set else field.step
        species = names["species"][field.species]
        selected.append(replace(field, species=species, sector=sector, step=step, is_sum=is_sum))
    return selected


def _new_names(role: str, texts: list[str], spec: GriddedSpec, label: str, notes: Notes) -> dict[str, str]:
    """The name that `set` and `rename` give to each text."""
    given = {str(key): text for key, text in spec.set.items() if key != "month"}
    names = [given.get(role, text) for text in texts]
    renames = next((pairs for key, pairs in spec.rename.items() if key == role), {})
    find = finder(names, {role})
    # One list of names may serve several sections, so only a list that matches nothing is suspect.
    if unmatched := [old for old in renames if not find(old)]:
        notes.add(
            f'{label}: `rename` finds no {role} "{listing(unmatched)}". {suggestion(unmatched[0], names)}',
            Level.WARNING if len(unmatched) == len(renames) else Level.INFO,
        )
    renamed = {index: new for old, new in renames.items() for index in find(old)}
    return {text: renamed.get(index, names[index]) for index, text in enumerate(texts)}


def _meant(
    key: str, role: str, values: Collection[str], names: Mapping[str, str], label: str, notes: Notes
) -> set[str]:
    """The texts that `where` or `exclude` means, by their new names or else by their own."""
    texts, meant, problems = list(names), set[str](), []
    find_new, find_old = finder(names.values(), {role}), finder(texts, {role})
    known = list(filter(None, dict.fromkeys(names.values())))
    for value in values:
        meant.update(texts[index] for index in find_new(value) or find_old(value))
        if not (find_new(value) or find_old(value)):
            hint = choose_from(known) if role in ("year", "month") else suggestion(value, known)
            problems.append(f'{label}: no field has the {role} "{value}", as `{key}` asks. {hint}')
    if key == "where" and not meant:
        raise InputError(*problems or [f"{label}: `where` lists no {role}. Give one."])
    for problem in problems:
        notes.add(problem)
    return meant


def _check_set(fields: Sequence[StoredField], spec: GriddedSpec, label: str) -> None:
    """Raise InputError if `set` gives one species, year or month to fields that state several."""
    if "year" in spec.set and not parse_year(spec.set["year"]):
        raise InputError(f'{label}: "{spec.set["year"]}" is not a year. Write one as 2019.')
    for role, value in spec.set.items():
        stated = list({species_identity(text): text for text in map(_TEXT[role], fields)}.values())
        differs = role == "month" and stated != [str(parse_month(value) or "")]
        if role != "sector" and (len(stated) > 1 or differs):
            raise InputError(
                f'{label}: `set` gives all fields the {role} "{value}", but they state '
                f"{listing(stated, 12)}. To choose among them, replace it with `where`."
            )


def _warn_of_repeats(fields: Sequence[StoredField], label: str, notes: Notes) -> None:
    """Warn if several files or variables hold the same field. Fields that `rename` joins are not repeats."""
    holders = defaultdict[tuple[object, ...], dict[str, None]](dict)
    for f in fields:
        key = species_identity(f.species), normalise_name(f.sector), f.step.year, f.step.month
        holders[key][f'"{f.variable}" of {f.raster.label}'] = None
    if repeats := next((own for own in holders.values() if len(own) > 1), None):
        notes.add(
            f"{label}: {listing(repeats, 3)} hold the same species, sector and time, and are added up. If "
            "they repeat each other, write out more of `path`, or name one in `variable`.",
            Level.SERIOUS,
        )
