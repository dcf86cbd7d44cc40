"""The built-in mappings from the groups of NMVOC to the species of mechanisms, as mappings.toml has them."""

import tomllib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gridinv.inputs.chemistry.mechanisms import Mechanism, mechanisms


@dataclass(frozen=True)
class GroupMapping:
    """The species that one mechanism reads, for each group."""

    groups: Mapping[str, Mapping[str, float]]
    unit: str  # "mol/kg", "mol/mol" or "kg/kg"
    source: str
    tracers: frozenset[str]

    def kg_per_kg(self, coefficient: float, group_mass: float, species_mass: float) -> float:
        """A coefficient as kg of the model species for each kg of the group, from their g/mol."""
        per = {"mol/kg": species_mass / 1000, "mol/mol": species_mass / group_mass, "kg/kg": 1}
        return coefficient * per[self.unit]


@cache
def group_mapping(format: str, name: str) -> GroupMapping | None:
    """The mapping for a mechanism of mechanisms.toml, or None if there is none.

    >>> group_mapping("wrfchem", "4").groups["VOC08"]
    {'OLT': 1.0, 'HC5': 1.8}
    """
    families = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    family = next((family for family in families.values() if name in family["mechanisms"]), None)
    if family is None:
        return None
    lines = (families[family["like"]]["groups"] if "like" in family else {}) | family["groups"]
    groups = {
        group: _read_by(mechanisms(format)[name], line, family.get("instead", {}), family.get("paraffin", {}))
        for group, line in lines.items()
    }
    return GroupMapping(groups, family["unit"], family["source"], frozenset(family.get("tracers", ())))


def _read_by(
    mechanism: Mechanism, line: Mapping[str, float], instead: Mapping[str, str], paraffin: Mapping[str, float]
) -> dict[str, float]:
    """The coefficients of one group, for the species that a mechanism reads."""
    coefficients = defaultdict[str, float](float)
    for species, value in line.items():
        name = species if species in mechanism.reads else instead.get(species, "")
        if name in mechanism.reads and not (paraffin and name == "HC5"):
            coefficients[name] += value
        if species in paraffin:
            coefficients["HC5"] += value * paraffin[species]
    return dict(coefficients)
