"""Mass units as people write them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from gridinv.core.problems import InputError

_AREAS = {"km": 1e6, "cm": 1e-4, "m": 1.0}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_PERIODS = {
    "month": "month",
    "mon": "month",
    "mo": "month",
    "year": "year",
    "yr": "year",
    "y": "year",
    "a": "year",
}


class AmbiguousUnitError(InputError):
    """A unit of mass that can be read in two ways."""


@dataclass(frozen=True)
class MassUnit:
    """So many kilograms, in the period that the unit names, if it names one."""

    kg: float
    per: Literal["year", "month"] | None = None


# Every unit is a power of ten of the kilogram; adding exponents keeps the factors exact.
_SYMBOLS = {"pg": -15, "ng": -12, "mg": -6, "Mg": 3, "Tg": 9, "Pg": 12, "Mt": 9}  # letter case matters
_WORDS = {
    **{"ug": -9, "μg": -9, "g": -3, "kg": 0, "kgs": 0, "t": 3, "gg": 6, "kt": 6, "tg": 9, "gt": 12},
    **{"皮克": -15, "纳克": -12, "微克": -9, "毫克": -6, "克": -3, "公斤": 0, "吨": 3, "公吨": 3, "噸": 3},
    **{"公噸": 3, "kton": 6, "ktons": 6, "ktonne": 6, "ktonnes": 6, "kiloton": 6, "kilotons": 6},
}
_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6, "giga": 9, "tera": 12}
_WORDS |= {
    prefix + word + plural: power + base
    for prefix, power in {"": 0, **_PREFIXES}.items()
    for word, base in {"gram": -3, "gramme": -3, "tonne": 3, "metric ton": 3, "metric tonne": 3}.items()
    for plural in ("", "s")
}
_MULTIPLES = {"十": 1, "百": 2, "千": 3, "万": 4, "萬": 4, "亿": 8, "億": 8}
_MULTIPLES |= {"ten": 1, "hundred": 2, "thousand": 3, "million": 6, "billion": 9}
_AMBIGUOUS = {
    "mt": 'a metric tonne or a million tonnes. Write "t" or "Mt"',
    "mg": 'a milligram or a megagram. Write "mg" or "Mg"',
    "pg": 'a picogram or a petagram. Write "pg" or "Pg"',
    "ton": 'a metric, short or long ton. Write "t" or "tonne" for 1000 kg',
    "mton": 'a metric tonne or a million tonnes. Write "t" or "Mt"',
}

_YEAR, _MONTH = "years?|yrs?|y|a|annum|年", "months?|mon|mth|mo|月"
_PERIOD = re.compile(
    rf"(?: ?/ ?| per | ?每)(?:({_YEAR})|({_MONTH}))\.?$"
    rf"|[ .·⋅•*]+(?:({_YEAR})|({_MONTH})) ?(?:\^|\*\*)?[({{]?-1[)}}]?$",
    re.IGNORECASE,
)
_POWER = re.compile(r"[x×*]? ?(?:10 ?(?:\^|\*\*) ?(-?[0-9]{1,2})|1[eE]\+?(-?[0-9]{1,2})|1((?:[ ,]?0){0,9}))")
_MULTIPLE = re.compile(rf"({'|'.join(_MULTIPLES)})(?:s of|s)? ?", re.IGNORECASE)
# Toxic equivalents say what is weighed. "kt N" or "Tg C" would need a conversion, and are refused.
_EQUIVALENTS = re.compile(r"[ -]?\(?(?:(?:WHO|I)[0-9]{0,4}[ -]?)?TEQ\)?$", re.IGNORECASE)


def plain_unit(text: str) -> str:
    text = re.sub(r"(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", text)  # or 10⁴ would turn into 104
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))
    text = " ".join(text.split())
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def leading_power(text: str) -> tuple[int, str]:
    """The power of ten that a unit opens with, and the rest."""
    power = 0
    if number := _POWER.match(text):
        power = int(number[1] or number[2] or number[3].count("0"))
        text = text[number.end() :].lstrip(" ×*·")
    for _ in range(2):  # as in 百万 and "ten thousand"
        if (word := _MULTIPLE.match(text)) and word[1].lower() in _MULTIPLES:
            power += _MULTIPLES[word[1].lower()]
            text = text[word.end() :]
    return power, text


def mass_unit(text: str) -> MassUnit:
    """Read a unit of mass, or of mass in a year or month.

    >>> mass_unit("万吨/年")
    MassUnit(kg=10000000.0, per='year')
    """
    mass = plain_unit(text)
    per: Literal["year", "month"] | None = None
    if period := _PERIOD.search(mass):
        per = "year" if period[1] or period[3] else "month"
        mass = mass[: period.start()]
    power, mass = leading_power(_EQUIVALENTS.sub("", mass))
    base = _SYMBOLS.get(mass, _WORDS.get(mass.lower()))
    if base is not None:
        return MassUnit(float(f"1e{power + base}"), per)
    if choice := _AMBIGUOUS.get(mass.lower().removesuffix("s")):
        raise AmbiguousUnitError(f'the unit "{text}" is ambiguous: "{mass}" may be {choice}.')
    first, _, rest = mass.partition(" ")
    if (first in _SYMBOLS or first.lower() in _WORDS) and re.fullmatch(r"(of |as )?[A-Z][\w.-]*", rest):
        raise InputError(
            f'the unit "{text}" names a substance, and gridinv does not convert between substances. '
            f'If the values are the mass of the species as you want it gridded, write "{first}".'
        )
    raise InputError(
        f'the unit "{text}" is not a mass, or a mass in a year or month. Write one such as g, kg, t, kt, Mt, '
        'Gg, Tg, 吨 or 万吨, with "/yr" or "/month" if you wish.'
    )


_LATIN = "|".join(word for word in [*_SYMBOLS, *_WORDS, *_AMBIGUOUS, "lb", "pound"] if word.isascii())
_MASS_WORD = re.compile(rf"(?<![a-z])(?:{_LATIN})s?(?![a-z])|[吨噸斤]|克(?![\u4e00-\u9fff])", re.IGNORECASE)


def mentions_mass(text: str) -> bool:
    """Whether text is meant as a unit with a mass in it, even one that ``mass_unit`` refuses.

    >>> mentions_mass("short tons"), mentions_mass("II")
    (True, False)
    """
    return bool(_MASS_WORD.search(re.sub("(?i)teq|CO2e?", " ", plain_unit(text))))


@dataclass(frozen=True)
class FluxUnit:
    kg: float  # in one unit; on a m² if per_area, and in a second if per is "second"
    per_area: bool
    per: str | None  # "second", "month", "year", or None for the mass of a whole step


def flux_unit(text: str) -> FluxUnit:
    """Read a mass for each cell or area, with or without a time.

    >>> flux_unit("g km-2 month-1"), flux_unit("Tonnes")
    (FluxUnit(kg=1e-09, per_area=True, per='month'), FluxUnit(kg=1000.0, per_area=False, per=None))
    """
    rest = re.sub(r"(?<=[a-zA-Z])(\^|\*\*)", "", plain_unit(text))

    def take(names: str, power: int) -> str | None:
        nonlocal rest
        over = rf"(?: ?/ ?| per )({names}){power if power > 1 else ''}|[ .·*]+({names})-{power}"
        found = re.search(rf"(?:{over})(?![a-z0-9-])", rest, re.IGNORECASE)
        if found is None:
            return None
        rest = rest[: found.start()] + rest[found.end() :]
        return (found[1] or found[2]).lower()

    area, time = take("|".join(_AREAS), 2), take("|".join([*_SECONDS, *_PERIODS]), 1)
    take("grid ?cell|grid ?box|grid|cell|pixel", 1)
    try:
        mass = mass_unit(rest)
    except InputError:
        raise InputError(f'"{text}" is not a plain mass for each cell or area') from None
    kg = mass.kg / _AREAS.get(area or "", 1) / _SECONDS.get(time or "", 1)
    return FluxUnit(
        kg, area is not None, "second" if time in _SECONDS else _PERIODS.get(time or "", mass.per)
    )
