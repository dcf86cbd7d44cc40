"""Choosing among the species, sectors, variables or grids that a file holds."""

from collections.abc import Iterable
from typing import Literal

from gridinv.core.names import CASE_SENSITIVE, normalise_name, sector_key, species_key
from gridinv.core.problems import InputError, Level, Notes, choose_from, listing, suggestion

_KEYS = {"species": species_key, "sector": sector_key}


def match(kind: str, wanted: str, known: Iterable[str], label: object) -> str:
    """The name in ``known`` that matches ``wanted``. Case matters only where it distinguishes two names.

    ``kind`` says what is named, such as "species", and ``label`` names the file in the error message.

    >>> match("sector", "Raw-Coal", ["raw coal", "steel"], "run"), match("species", "PM25", ["PM2.5"], "run")
    ('raw coal', 'PM2.5')
    """
    known = list(dict.fromkeys(known))
    # Normalising would confuse carbon monoxide with cobalt, and the level -1 with the level 1.
    excluded = CASE_SENSITIVE - {wanted} if wanted in CASE_SENSITIVE else set()
    negative = wanted.startswith("-")
    possible = [name for name in known if name.startswith("-") == negative and name not in excluded]
    for key in (str, str.casefold, normalise_name, _KEYS.get(kind, str)):
        if len(matches := [name for name in possible if key(name) == key(wanted)]) == 1:
            return matches[0]
    hint = f"{suggestion(wanted, possible, or_list=False)} {choose_from(known)}"
    raise InputError(f'{label}: has no {kind} "{wanted}". {hint.strip()}')


def choose(
    kind: str,
    wanted: str | Iterable[str] | None,
    known: Iterable[str],
    label: object,
    option: str,
    default: Literal["only", "first", "all"],
    notes: Notes | None = None,
) -> list[str]:
    """The names that the user gave with ``option``, spelled as in ``known``.

    If none was given, ``default`` decides: "all" returns every name, "first" returns the first and records
    the choice in ``notes``, and "only" raises an error if there are several.
    """
    known = list(dict.fromkeys(known))
    if names := [wanted] if wanted and isinstance(wanted, str) else list(wanted or ()):
        return list(dict.fromkeys(match(kind, name, known, label) for name in names))
    if default == "all" or len(known) == 1:
        return known
    if default == "only" or notes is None:
        choices = listing(known, 20)
        raise InputError(f"{label}: holds more than one {kind}: {choices}. Choose one with {option}.")
    notes.add(f"Using the {kind} {known[0]}. {option} chooses {listing(known[1:], 12)}.", Level.INFO)
    return known[:1]
