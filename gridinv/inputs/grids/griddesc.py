"""GRIDDESC: a list of projections and a list of grids, in Fortran's list-directed form."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gridinv.core.problems import InputError, suggestion
from gridinv.inputs.grids.model_grid import ModelGrid, ModelProjection

_TOKEN = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,]+|(?=,))\s*,?""")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]{1,2})?", re.IGNORECASE)
_PROJECTION = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT")
_GRID = ("the projection's name", "XORIG", "YORIG", "XCELL", "YCELL", "NCOLS", "NROWS", "NTHIK")
_WHOLE = ("GDTYP", "NCOLS", "NROWS", "NTHIK")
_LAYOUT = (
    "A GRIDDESC has a first line that is skipped, each projection's name and numbers, a line ' ', and each "
    "grid's name and values. A comment may follow values, but not stand on a line of its own."
)

Lines = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Entry:
    projection: str
    model_grid: ModelGrid


def parse_griddesc(text: str) -> dict[str, Entry]:
    """The grids by name. Of two with one name the first counts, as in the I/O API."""
    lines = ((at, _tokens(line)) for at, line in enumerate(text.split("\n")[1:], 2) if line.strip())
    planes, grids = dict[str, ModelProjection](), dict[str, Entry]()
    while name := _name(lines):
        gdtyp, *angles = map(_number, _record(lines, name, _PROJECTION))
        planes.setdefault(name, ModelProjection(int(gdtyp), *angles))
    while name := _name(lines):
        quoted, *values = _record(lines, name, _GRID)
        if (projection := _unquoted(quoted)) not in planes:
            raise InputError(
                f'the grid "{name}" is on the projection "{projection}", which is not listed. '
                f"{suggestion(projection, planes)} {_LAYOUT}"
            )
        xorig, yorig, xcell, ycell, ncols, nrows, _ = map(_number, values)
        model_grid = ModelGrid(planes[projection], xorig, yorig, xcell, ycell, int(ncols), int(nrows))
        grids.setdefault(name, Entry(projection, model_grid))
    if not grids:
        raise InputError(f"holds no grid. {_LAYOUT}")
    return grids


def _tokens(line: str) -> list[str]:
    tokens = []
    for token in _TOKEN.findall(line.strip()):
        repeat = re.fullmatch(r"([1-9])\*(.+)", token)
        tokens += [repeat[2]] * int(repeat[1]) if repeat else [token]
    return tokens


def _unquoted(token: str) -> str:
    return (token[1:-1] if len(token) > 1 and token[0] == token[-1] in "'\"" else token).strip()


def _number(token: str) -> float:
    return float(token.lower().replace("d", "e"))


def _name(lines: Lines) -> str:
    return _unquoted(next(lines, (0, [""]))[1][0])


def _record(lines: Lines, name: str, fields: tuple[str, ...]) -> list[str]:
    """Values may run over several lines, and what follows the last of them on its line is a comment."""
    values: list[str] = []
    for at, tokens in lines:
        wanted = fields[len(values) :]
        for field, token in zip(wanted, tokens, strict=False):
            fits = _NUMBER.fullmatch(token) and abs(_number(token)) < 1e9
            if field != _GRID[0] and not (fits and (field not in _WHOLE or _number(token).is_integer())):
                kind = "a whole number" if field in _WHOLE else "a number"
                raise InputError(f'line {at}: {field} of "{name}" must be {kind}, not "{token}". {_LAYOUT}')
        if (rest := tokens[len(wanted) :]) and all(map(_NUMBER.fullmatch, rest)):
            raise InputError(
                f'line {at}: "{name}" has more numbers than {", ".join(fields)}. A comma parts values, so '
                "write numbers with a decimal point and no thousands separator."
            )
        values += tokens[: len(wanted)]
        if len(values) == len(fields):
            return values
    raise InputError(f'ends before {fields[len(values)]} of "{name}". {_LAYOUT}')
