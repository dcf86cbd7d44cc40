"""Read the &geogrid settings of a namelist.wps."""

import io
import re
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import f90nml

from gridinv.core.problems import InputError


@dataclass(frozen=True)
class Namelist:
    """The settings of &geogrid, and max_dom from &share. Domains are numbered from 1."""

    settings: Mapping[str, Any]

    def get(self, key: str, domain: int = 1) -> Any:
        """A setting for one domain, or None."""
        values = self.settings.get(key)
        values = values if isinstance(values, list) else [values]
        return values[domain - 1] if domain <= len(values) else None

    def number(self, key: str, domain: int = 1, default: float | None = None) -> float:
        """A numeric setting for one domain. It is required unless there is a ``default``."""
        value = self.get(key, domain)
        if value is None and default is not None:
            return float(default)
        if value is None:
            raise InputError(f"&geogrid has no {key} for domain {domain}. Add it.")
        if type(value) not in (int, float) or not abs(value) < 1e9:
            raise InputError(f"{key} = {value!r} must be a number. Correct it.")
        return float(value)

    def single(self, key: str, default: float | None = None) -> float:
        """A number that all domains share. A second value is an error, since it may come from a decimal
        comma.
        """
        if self.get(key, 2) is not None:
            rule = "must be one number, for all domains, with a decimal point"
            raise InputError(f"{key} = {self.settings[key]} {rule}.")
        return self.number(key, 1, default)

    def count(self, key: str, domain: int = 1, default: int | None = None) -> int:
        """A setting for one domain that must be a positive integer."""
        value = self.number(key, domain, default)
        if value < 1 or not value.is_integer():
            raise InputError(f"{key} = {value:g} must be a whole number of 1 or more. Correct it.")
        return int(value)


def parse_namelist(text: str) -> Namelist:
    geogrid = _group(text, "geogrid")
    if geogrid is None:
        remedy = "Give namelist.wps (not namelist.input), or a geo_em or wrfinput file."
        raise InputError(f"has no &geogrid section. {remedy}")
    return Namelist({**geogrid, "max_dom": (_group(text, "share") or {}).get("max_dom")})


def _group(text: str, name: str) -> dict[str, Any] | None:
    """The settings of one group, or None if it is absent. As in Fortran, the text around the group is
    ignored.
    """
    start = re.search(rf"^[ \t]*[&$]{name}\b", text, re.IGNORECASE | re.MULTILINE)
    if start is None:
        return None
    text = re.split(r"\n[ \t]*[&$](?!end\b)", text[start.start() :], maxsplit=1, flags=re.IGNORECASE)[0]
    # The library would build an array of any size that a repeat count or an index asks for.
    bare = re.sub(r"""'[^'\n]*'|"[^"\n]*"|!.*""", "", text)
    if unsupported := re.search(r"[\d_]{3}\s*\*|\((?!\s*\d{1,2}\s*(:\s*\d{1,2}\s*)?\))[^\n]{0,20}", bare):
        raise InputError(f'&{name} has "{unsupported[0]}". Give each setting one value for each domain.')
    parser = f90nml.Parser()
    parser.global_start_index = 1
    try:
        # f90nml gives only a warning when it drops values.
        with warnings.catch_warnings(action="error"), redirect_stdout(io.StringIO()):
            return dict(parser.reads(text + "\n")[name])
    except Exception:  # f90nml has no error class: it raises AssertionError, StopIteration and others
        raise InputError(
            f"&{name} is not a valid Fortran namelist. Check that each line reads key = values, that quotes "
            "are closed, and that a line with / ends the section."
        ) from None
