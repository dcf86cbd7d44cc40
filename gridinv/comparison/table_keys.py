"""The keys of a recipe's [[totals]] section, as --table gives them on the command line."""

import json
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridinv.core.problems import InputError
from gridinv.recipe.loading import validate_section
from gridinv.recipe.schema import TotalsSpec

EXAMPLE = """--table 'exclude = { sector = "Total" }'"""
#: Text in quotes, or a run of words between the punctuation of TOML's lists and inline tables.
_TEXT = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|([^\s"'\[\]{},=](?:[^\[\]{},=]*[^\s\[\]{},=])?)""")


def totals_spec(path: Path, lines: Iterable[str]) -> TotalsSpec:
    """The section for a table with these lines of TOML. A key such as ``set`` may take several lines."""
    keys: dict[str, Any] = {}
    for line in lines:
        _add(keys, _parse(line), "")
    if "path" in keys:
        raise InputError(
            "--table: B is the path of the table. Leave out this --table, and give the path as B."
        )
    return validate_section(TotalsSpec, {"path": path, **keys}, "--table")


def _parse(line: str) -> dict[str, Any]:
    """A line of TOML. Text may lack its quotes, since shells on Windows remove them.

    >>> _parse("sheet={region}{year}"), _parse("where = { sector = [Solvent use, 电力] }")
    ({'sheet': '{region}{year}'}, {'where': {'sector': ['Solvent use', '电力']}})
    """
    key, _, value = map(str.strip, line.partition("="))
    if re.match(r"\[|\{.*=", value):
        value = _TEXT.sub(lambda text: _quoted(text[1]) if text[1] else text[0], value)
    elif value and value[0] not in "\"'":
        value = _quoted(value)
    for text in (line, f"{key} = {value}"):
        with suppress(tomllib.TOMLDecodeError):
            if keys := tomllib.loads(text):
                return keys
    raise InputError(
        f"--table {line}: this is not KEY = VALUE as in a recipe. Put the whole in quotes, as in {EXAMPLE}."
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _add(keys: dict[str, Any], more: dict[str, Any], parent: str) -> None:
    for key, value in more.items():
        if key not in keys:
            keys[key] = value
        elif isinstance(value, dict) and isinstance(keys[key], dict):
            _add(keys[key], value, f"{parent}{key}.")
        else:
            raise InputError(
                f"--table: {parent}{key} is given twice. Give it once; several values go in a list, as in "
                """--table 'exclude = { sector = ["Total", "Other"] }'."""
            )
