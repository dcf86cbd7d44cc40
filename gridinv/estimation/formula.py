"""The formula of an emission factor: names, numbers, + - * / and brackets. It is parsed, and never run."""

import ast
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridinv.core.problems import InputError
from gridinv.core.units import Dimension, combine, spell

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_TYPESET = str.maketrans("×·÷−–", "**/--")


@dataclass(frozen=True)
class Step:
    sign: str
    left: "Formula"
    right: "Formula"


Formula = Step | str | float


def parse(text: str) -> Formula:
    """Read a formula.

    >>> parse("1 − yield")
    Step(sign='-', left=1.0, right='yield')
    """
    found: list[str] = []

    def stand_in(name: re.Match[str]) -> str:  # a factor may bear a name that Python reserves
        found.append(name[0])
        return f"_{len(found) - 1}"

    def convert(node: ast.expr) -> Formula:
        match node:
            case ast.Name(name):
                return found[int(name[1:])]
            case ast.Constant(int() | float() as number) if number < 1e100:
                return float(number)
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return Step(_SIGNS[type(sign)], convert(left), convert(right))
        raise ValueError(text)

    plain = " ".join(unicodedata.normalize("NFKC", text).translate(_TYPESET).split())
    try:
        if "#" in plain:
            raise ValueError(text)
        return convert(ast.parse(re.sub(r"(?<![\w.])[^\W\d]\w*", stand_in, plain), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        raise InputError(
            f'"{text}" is not a formula. Use the names of factors, numbers, + - * / and brackets, as in '
            '"content * release * (1 - removal)".'
        ) from None


def names(formula: Formula) -> list[str]:
    """The names from left to right, as often as they occur."""
    if isinstance(formula, Step):
        return names(formula.left) + names(formula.right)
    return [formula] if isinstance(formula, str) else []


def multipliers(formula: Formula) -> Iterator[Formula]:
    """The parts that multiply the whole formula."""
    if isinstance(formula, Step) and formula.sign in "*/":
        yield from multipliers(formula.left)
        if formula.sign == "*":
            yield from multipliers(formula.right)
    else:
        yield formula


def evaluate(formula: Formula, value_of: Callable[[str], Any], drawn: bool = False) -> Any:
    """The formula's value. A difference below zero, or a division by zero, gives NaN.

    Draws may stray where the values do not: in them a difference stops at zero, and a divisor just above it.
    """
    if not isinstance(formula, Step):
        return value_of(formula) if isinstance(formula, str) else formula
    left, right = evaluate(formula.left, value_of, drawn), evaluate(formula.right, value_of, drawn)
    if formula.sign == "*":
        return left * right
    if formula.sign == "+":
        return left + right
    if formula.sign == "/":
        return left / (np.maximum(right, 1e-100) if drawn else np.where(right > 0, right, np.nan))
    rest = np.maximum(left - right, 0)
    return rest if drawn else np.where(right > left * (1 + 1e-12), np.nan, rest)


def dimension(formula: Formula, dimensions: Mapping[str, Dimension]) -> Dimension:
    """What the formula measures. Only like is added to like."""
    if not isinstance(formula, Step):
        return dimensions[formula] if isinstance(formula, str) else ()
    left, right = dimension(formula.left, dimensions), dimension(formula.right, dimensions)
    if formula.sign in "*/":
        return combine(left, right, 1 if formula.sign == "*" else -1)
    if left != right:
        raise InputError(f'"{formula.sign}" joins {spell(left)} and {spell(right)}, which are not alike')
    return left
