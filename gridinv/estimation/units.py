"""Compound units such as µg/g and km per vehicle. A word that is not known is a dimension of its own."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

from gridinv.core.problems import InputError
from gridinv.core.units import AmbiguousUnitError, leading_power, mass_unit, plain_unit

#: Base units with their powers, sorted.
Dimension = tuple[tuple[str, int], ...]
MASS: Dimension = (("kg", 1),)


@dataclass(frozen=True)
class Unit:
    size: float  # in base units
    dimension: Dimension = ()


_JOULES = {"J": 1.0, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "TJ": 1e12, "PJ": 1e15, "EJ": 1e18}
_JOULES |= {"kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12, "TWh": 3.6e15, "瓦时": 3.6e3, "焦": 1.0, "吉焦": 1e9}
_KNOWN = {
    word: Unit(size, dimension)
    for dimension, sizes in {
        # Every total is that of one year, so a year cancels nothing.
        (): {"% percent": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9, "fraction year yr y a annum 年": 1.0},
        (("m", 1),): {"m 米": 1.0, "km 公里": 1e3},
        (("m", 2),): {"平方米": 1.0, "ha hectare 公顷": 1e4, "平方公里": 1e6},
        (("m", 3),): {"L l litre liter 升": 1e-3, "mL ml 毫升": 1e-6, "立方米": 1.0},
        (("J", 1),): _JOULES,
        (("h", 1),): {"h hr hour 小时": 1.0, "d day 天": 24.0},
    }.items()
    for words, size in sizes.items()
    for word in words.split()
}


def combine(first: Dimension, second: Dimension, power: int = 1) -> Dimension:
    powers = Counter(dict(first))
    powers.update({base: own * power for base, own in second})
    return tuple(sorted((base, own) for base, own in powers.items() if own))


def spell(dimension: Dimension) -> str:
    return " ".join(base + (str(power) if power != 1 else "") for base, power in dimension) or "a pure number"


@cache
def parse_unit(text: str) -> Unit:
    """Read a unit. All that follows a slash divides.

    >>> parse_unit("kg/1000 L"), parse_unit("万辆")
    (Unit(size=1.0, dimension=(('kg', 1), ('m', -3))), Unit(size=10000.0, dimension=(('辆', 1),)))
    """
    size, dimension = 1.0, Dimension()
    for at, side in enumerate(re.split(r"/| per |每", plain_unit(text))):
        if not (side := side.strip(" ()[]")):
            raise InputError(f'the unit "{text}" is not complete. Write one such as t, g/t, mg kg-1 or %.')
        for unit, power in _side(side, text):
            power *= -1 if at else 1
            size *= unit.size**power
            dimension = combine(dimension, unit.dimension, power)
    return Unit(size, dimension)


def _side(side: str, text: str) -> list[tuple[Unit, int]]:
    if mass := _mass(side):
        return [(mass, 1)]
    tens, rest = leading_power(side)
    found = [(Unit(10.0**tens), 1)]
    for token in filter(None, re.split(r"[ ·⋅•*×]+|-(?=[^\W\d])", rest)):
        parts = re.fullmatch(r"([^\W\d]+|[%‰])\^?(-?[1-3])?", token)
        if not parts:
            raise InputError(
                f'the unit "{text}" cannot be read at "{token}". Write one such as 10^4 t, g/t, mg kg-1, '
                "% or 1."
            )
        found.append((_word(parts[1]), int(parts[2] or 1)))
    return found


def _word(word: str) -> Unit:
    if word.upper() == "TEQ":
        return Unit(1.0)
    single = re.sub(r"(?<=...)s$", "", word.casefold())
    return _KNOWN.get(word) or _mass(word) or _KNOWN.get(single) or Unit(1.0, ((single, 1),))


def _mass(word: str) -> Unit | None:
    try:
        mass = mass_unit(word)
    except AmbiguousUnitError:
        raise
    except InputError:
        return None
    return Unit(mass.kg, MASS) if mass.per != "month" else None
