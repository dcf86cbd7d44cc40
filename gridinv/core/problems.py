"""What gridinv tells the user: errors that stop a run, and notes that are warned of and recorded."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from enum import IntEnum


class InputError(ValueError):
    """Bad input. Each of ``problems`` names the file, row, value, rule and remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class BalanceError(RuntimeError):
    """Mass was lost or made. No result is kept."""


class GridinvWarning(UserWarning):
    """Something was assumed, repaired or skipped on the way to a result."""


class Problems:
    """Gathers errors, so that one attempt reports all of them."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.found:
            self.found.append(problem)

    def add_some(self, problems: Iterable[str], most: int = 10) -> None:
        """Add problems of one kind; a column of a thousand bad cells must not bury the rest."""
        problems = list(problems)
        for problem in problems[:most]:
            self.add(problem)
        if len(problems) > most:
            self.add(f"... and {len(problems) - most} more like: {problems[most]}")

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keep an InputError raised in the block, and go on after it."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(problem)

    def stop(self) -> None:
        """Raise everything gathered so far, if there is anything."""
        if self.found:
            raise InputError(*self.found)


def raise_problems(problems: Iterable[str]) -> None:
    """Raise problems of one kind, if there are any."""
    gathered = Problems()
    gathered.add_some(problems)
    gathered.stop()


class Level(IntEnum):
    """How much a note matters."""

    INFO = 0  # recorded, not warned of
    WARNING = 1  # something was assumed, repaired or skipped
    SERIOUS = 2  # mass may stand where the user does not expect it, or not be on the grid at all


@dataclass(frozen=True)
class Note:
    message: str
    level: Level


class Notes:
    """The notes of one run: each once, the worst first."""

    def __init__(self) -> None:
        self._notes: dict[str, Note] = {}

    def add(self, message: str, level: Level = Level.WARNING) -> None:
        self._notes.setdefault(message, Note(message, level))

    def __iter__(self) -> Iterator[Note]:
        return iter(sorted(self._notes.values(), key=lambda note: -note.level))

    @property
    def warnings(self) -> list[str]:
        return [note.message for note in self if note.level > Level.INFO]

    def warn(self) -> None:
        """Issue each warning to the caller of the public function that calls this."""
        for message in self.warnings:
            warnings.warn(message, GridinvWarning, stacklevel=3)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items for a message, cut short.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def suggestion(word: str, known: Iterable[str], or_list: bool = True) -> str:
    """A sentence that offers the nearest known word, or lists them where none is near.

    >>> suggestion("proxi", ["proxy", "split"])
    'Did you mean "proxy"?'
    """
    folded = {name.casefold(): name for name in known}
    if near := get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[near[0]]}"?'
    if not or_list:
        return ""
    return f"Choose from: {listing(folded.values(), 20)}." if folded else "There is none to choose from."
