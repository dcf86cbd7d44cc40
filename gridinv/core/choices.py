"""Choosing among the species, sectors, variables or grids that a file holds."""

from collections.abc import Iterable
from typing import Literal

from gridinv.core.names import CASE_SENSITIVE, normalise_name, sector_key, species_key
from gridinv.core.problems import InputError, Level, Notes, listing, suggestion

_KEYS = {"species": species_key, "sector": sector_key}


def match(what: str, wanted: str, known: Iterable[str], label: object) -> str:
    """A name as the file spells it. Case counts only where it tells two names apart.

    >>> match("sector", "Raw-Coal", ["raw coal", "steel"], "run"), match("species", "PM25", ["PM2.5"], "run")
    ('raw coal', 'PM2.5')
    """
    known = list(dict.fromkeys(known))
    # The level -1 is not the level 1, and carbon monoxide is not cobalt.
    others = CASE_SENSITIVE - {wanted} if wanted in CASE_SENSITIVE else set()
    possible = [
        name for name in known if name.startswith("-") == wanted.startswith("-") and name not in others
    ]
    for key in (str, str.casefold, normalise_name, _KEYS.get(what, str)):
        if len(alike := [name for name in possible if key(name) == key(wanted)]) == 1:
            return alike[0]
    choices = f"Choose from: {listing(known, 20)}." if known else "There is none to choose from."
    hint = f"{suggestion(wanted, possible, or_list=False)} {choices}"
    raise InputError(f'{label}: has no {what} "{wanted}". {hint.strip()}')


def choose(
    what: str,
    wanted: str | Iterable[str] | None,
    known: Iterable[str],
    label: object,
    option: str,
    default: Literal["only", "first", "all"],
    notes: Notes | None = None,
) -> list[str]:
    """The names that the user gave with ``option``, or the ``default`` if none was given.

    The default "only" refuses a file that holds several, and "first" says in ``notes`` which it took.
    """
    known = list(dict.fromkeys(known))
    if names := [wanted] if wanted and isinstance(wanted, str) else list(wanted or ()):
        return list(dict.fromkeys(match(what, name, known, label) for name in names))
    if default == "all" or len(known) == 1:
        return known
    if default == "only" or notes is None:
        raise InputError(
            f"{label}: holds more than one {what}: {listing(known, 20)}. Choose one with {option}."
        )
    notes.add(f"Using the {what} {known[0]}. {option} chooses {listing(known[1:], 12)}.", Level.INFO)
    return known[:1]
