"""Parse GRIDDESC: a list of projections and a list of grids, in Fortran's list-directed format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gridinv.core.problems import InputError, suggestion
from gridinv.inputs.grids.model_grid import ModelGrid, ModelProjection

_TOKEN = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,]+|(?=,))\s*,?""")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]{1,2})?", re.IGNORECASE)
_PROJECTION = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT")
_GRID = ("the projection's name", "XORIG", "YORIG", "XCELL", "YCELL", "NCOLS", "NROWS", "NTHIK")
_INTEGERS = ("GDTYP", "NCOLS", "NROWS", "NTHIK")
_LAYOUT = (
    "A GRIDDESC has a first line that is skipped, each projection's name and numbers, a line ' ', and each "
    "grid's name and values. A comment may follow values, but cannot be on a line of its own."
)

Lines = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Entry:
    """A grid, with the name of its projection."""

    projection: str
    model_grid: ModelGrid


def parse_griddesc(text: str) -> dict[str, Entry]:
    """The grids by name. If a name is repeated, the first is used, as in the I/O API."""
    lines = ((i, _tokens(line)) for i, line in enumerate(text.split("\n")[1:], 2) if line.strip())
    projections, grids = dict[str, ModelProjection](), dict[str, Entry]()
    while name := _next_name(lines):
        gdtyp, *angles = map(_number, _next_record(lines, name, _PROJECTION))
        projections.setdefault(name, ModelProjection(int(gdtyp), *angles))
    while name := _next_name(lines):
        quoted, *values = _next_record(lines, name, _GRID)
        if (projection := _unquoted(quoted)) not in projections:
            problem = f'the grid "{name}" is on the projection "{projection}", which is not listed'
            raise InputError(f"{problem}. {suggestion(projection, projections)} {_LAYOUT}")
        xorig, yorig, xcell, ycell, ncols, nrows, _ = map(_number, values)
        model_grid = ModelGrid(projections[projection], xorig, yorig, xcell, ycell, int(ncols), int(nrows))
        grids.setdefault(name, Entry(projection, model_grid))
    if not grids:
        raise InputError(f"holds no grid. {_LAYOUT}")
    return grids


def _tokens(line: str) -> list[str]:
    """The values on a line, with repeat counts such as 2*0.0 expanded."""
    tokens = []
    for token in _TOKEN.findall(line.strip()):
        repeat = re.fullmatch(r"([1-9])\*(.+)", token)
        tokens += [repeat[2]] * int(repeat[1]) if repeat else [token]
    return tokens


def _unquoted(token: str) -> str:
    return (token[1:-1] if len(token) > 1 and token[0] == token[-1] in "'\"" else token).strip()


def _number(token: str) -> float:
    return float(token.lower().replace("d", "e"))


def _next_name(lines: Lines) -> str:
    """The name on the next line. It is empty at the end of a list or of the file."""
    return _unquoted(next(lines, (0, [""]))[1][0])


def _next_record(lines: Lines, name: str, fields: tuple[str, ...]) -> list[str]:
    """The next value for each of ``fields``. They may span lines, and text after the last is a comment."""
    values: list[str] = []
    for line_no, tokens in lines:
        wanted = fields[len(values) :]
        for field, token in zip(wanted, tokens, strict=False):
            fits = _NUMBER.fullmatch(token) and abs(_number(token)) < 1e9
            if field != _GRID[0] and not (fits and (field not in _INTEGERS or _number(token).is_integer())):
                kind = "a whole number" if field in _INTEGERS else "a number"
                problem = f'{field} of "{name}" must be {kind}, not "{token}"'
                raise InputError(f"line {line_no}: {problem}. {_LAYOUT}")
        if (rest := tokens[len(wanted) :]) and all(map(_NUMBER.fullmatch, rest)):
            raise InputError(
                f'line {line_no}: "{name}" has more numbers than {", ".join(fields)}. Commas separate '
                "values, so write numbers with a decimal point and no thousands separator."
            )
        values += tokens[: len(wanted)]
        if len(values) == len(fields):
            return values
    raise InputError(f'ends before {fields[len(values)]} of "{name}". {_LAYOUT}')
