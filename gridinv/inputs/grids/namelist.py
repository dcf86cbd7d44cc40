"""The &geogrid settings of a namelist.wps."""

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
    settings: Mapping[str, Any]

    def get(self, key: str, domain: int = 1) -> Any:
        """A setting for one domain, or None."""
        values = self.settings.get(key)
        values = values if isinstance(values, list) else [values]
        return values[domain - 1] if domain <= len(values) else None

    def number(self, key: str, domain: int = 1, default: float | None = None) -> float:
        value = self.get(key, domain)
        if value is None and default is not None:
            return float(default)
        if value is None:
            raise InputError(f"&geogrid has no {key} for domain {domain}. Add it.")
        if type(value) not in (int, float) or not abs(value) < 1e9:
            raise InputError(f"{key} = {value!r} must be a number. Correct it.")
        return float(value)

    def single(self, key: str, default: float | None = None) -> float:
        """A setting that all domains share. A second value is a decimal comma, or a mistake."""
        if self.get(key, 2) is not None:
            raise InputError(
                f"{key} = {self.settings[key]} must be one number, for all domains, with a decimal point."
            )
        return self.number(key, 1, default)

    def count(self, key: str, domain: int = 1, default: int | None = None) -> int:
        value = self.number(key, domain, default)
        if value < 1 or not value.is_integer():
            raise InputError(f"{key} = {value:g} must be a whole number from 1 up. Correct it.")
        return int(value)


def parse_namelist(text: str) -> Namelist:
    geogrid = _group(text, "geogrid")
    if geogrid is None:
        raise InputError(
            "has no &geogrid section. Give namelist.wps (not namelist.input), or a geo_em or wrfinput file."
        )
    return Namelist({**geogrid, "max_dom": (_group(text, "share") or {}).get("max_dom")})


def _group(text: str, name: str) -> dict[str, Any] | None:
    """Each group is read alone, as Fortran does: what stands around it cannot matter."""
    start = re.search(rf"^[ \t]*[&$]{name}\b", text, re.IGNORECASE | re.MULTILINE)
    if start is None:
        return None
    text = re.split(r"\n[ \t]*[&$](?!end\b)", text[start.start() :], maxsplit=1, flags=re.IGNORECASE)[0]
    # The library would build an array of any size that a repeat count or an index asks for.
    bare = re.sub(r"""'[^'\n]*'|"[^"\n]*"|!.*""", "", text)
    if odd := re.search(r"[\d_]{3}\s*\*|\((?!\s*\d{1,2}\s*(:\s*\d{1,2}\s*)?\))[^\n]{0,20}", bare):
        raise InputError(f'&{name} has "{odd[0]}". Give each setting one value for each domain.')
    parser = f90nml.Parser()
    parser.global_start_index = 1
    try:
        with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.simplefilter("error")  # it warns of values that it drops
            return dict(parser.reads(text + "\n")[name])
    except Exception:  # it has no error of its own: assertions, StopIteration and more come out
        raise InputError(
            f"&{name} is not a valid Fortran namelist. Check that each line reads key = values, that quotes "
            "are closed, and that a line with / ends the section."
        ) from None
