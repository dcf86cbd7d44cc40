"""The presets: a proxy, and temporal and vertical profiles, for eight kinds of sector."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from gridinv.recipe.sectors import SectorSpec
from gridinv.recipe.temporal import CommonYearShares


@dataclass(frozen=True)
class Default:
    """The value of a sector's key in a preset."""

    value: Any
    note: str  # its source and weakness, with {} for the names of the presets that share them


@cache
def presets() -> dict[str, dict[str, Default]]:
    """The defaults of each preset, by the key of a sector that they fill."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    defaults = {}
    for name, keys in table["presets"].items():
        notes = table["notes"] | {"monthly": table["notes"][keys.pop("months_from")]}
        rates, spec = keys.pop("monthly_rates", None), SectorSpec.model_validate(keys)
        monthly = CommonYearShares(spec.monthly) if spec.monthly else CommonYearShares.from_rates(rates)
        values = {key: getattr(spec, key) for key in keys} | {"monthly": monthly}
        defaults[name] = {key: Default(value, notes[key]) for key, value in values.items()}
    return defaults
