"""Recognising NMVOC, its 25 groups, their compounds, and the organic species of the mechanisms."""

import re
from collections import Counter
from functools import cache

from gridinv.core.names import species_family, species_key
from gridinv.inputs.chemistry.coefficients import coefficients
from gridinv.inputs.chemistry.mechanisms import organic_species, split_prefix

_NMVOC = ("NMVOC", "挥发性有机物", "挥发性有机化合物", "非甲烷挥发性有机物")
_OTHER = "VOC25"


def is_nmvoc(species: str) -> bool:
    """Whether a species is the sum of an inventory's organic gases."""
    return species_family(species) in _NMVOC


def voc_group(species: str) -> str | None:
    """The code of the group that a species is, by its number or its name, or None.

    A compound that is alone in its group is that group. What a profile leaves of NMVOC is the last group.

    >>> [voc_group(name) for name in ("voc1", "VOC15-xylene", "Alcohols", "ethylene", "ethanol", "VOC26")]
    ['VOC01', 'VOC15', 'VOC01', 'VOC07', None, None]
    >>> [voc_group(name) for name in ("hexanes", "chlorinated-HC", "other-aldehydes", "total-acids")]
    ['VOC06', 'VOC20', 'VOC22', 'VOC24']
    """
    if species.startswith("other ") and is_nmvoc(species.removeprefix("other ")):
        return _OTHER
    number = re.fullmatch(r"(?i)(?:NM)?VOC[ _-]?([0-9]{1,2})(?:[ _(-]+[a-z].*)?", species.strip())
    return _group_names().get(f"VOC{int(number[1]):02d}" if number else species_key(species).rstrip("S"))


def group_of(species: str) -> str | None:
    """The group that a species is, or to which a compound belongs.

    >>> group_of("ethanol"), group_of("PAR")
    ('VOC01', None)
    """
    return voc_group(species) or _compounds().get(species_key(species), {}).get("group")


def reactivity(species: str) -> float | None:
    """The maximum incremental reactivity of a compound or a group, in g of ozone for each g, or None.

    >>> reactivity("Ethyl Benzene"), reactivity("voc15"), reactivity("NMVOC")
    (3.04, 7.81, None)
    """
    row = _compounds().get(species_key(species)) or coefficients("voc_groups").get(voc_group(species) or "")
    return float(row["mir"]) if row else None


@cache
def is_organic_gas(species: str) -> bool:
    """Whether a species is NMVOC, a group or a compound of it, or an organic species of a mechanism.

    >>> [is_organic_gas(name) for name in ("VOCs", "voc7", "PAR", "CB05_PAR", "CB05_CH4", "OC", "CO")]
    [True, True, True, True, False, False, False]
    """
    in_mechanism = species_key(split_prefix(species)[1]) in map(species_key, organic_species())
    return in_mechanism or is_nmvoc(species) or group_of(species) is not None


@cache
def _compounds() -> dict[str, dict[str, str]]:
    """The row of mir.csv for the key of each name of a compound."""
    return {species_key(name): row for names, row in coefficients("mir").items() for name in names.split(";")}


@cache
def _group_names() -> dict[str, str]:
    """The group for the key of each of its names, without a plural's S."""
    sizes = Counter(row["group"] for row in coefficients("mir").values())
    names = {key: row["group"] for key, row in _compounds().items() if sizes[row["group"]] == 1}
    for code, row in coefficients("voc_groups").items():
        names |= {code: code} | {species_key(name).rstrip("S"): code for name in row["name"].split(";")}
    return names
