"""Recipe keys as TOML, so that the remedy in a message can be pasted into a recipe."""

import json
import re
from collections.abc import Mapping


def toml(**keys: object) -> str:
    """The keys as TOML, joined by "and". The text "..." is a blank that the user fills in.

    >>> toml(exclude={"地区": ["Xanadu", 7]}, scale=1)
    'exclude = { "地区" = ["Xanadu", 7] } and scale = 1'
    """
    return " and ".join(_pair(key, value) for key, value in keys.items())


def _pair(key: str, value: object) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _value(key)} = {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
