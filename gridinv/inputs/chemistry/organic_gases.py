"""Recognising NMVOC, its 25 groups, and the organic species of the mechanisms."""

import re
from functools import cache

from gridinv.core.names import species_family, species_key
from gridinv.inputs.chemistry.coefficients import coefficients
from gridinv.inputs.chemistry.mechanisms import organic_species, split_prefix

_NMVOC = ("NMVOC", "挥发性有机物", "挥发性有机化合物", "非甲烷挥发性有机物")


def is_nmvoc(species: str) -> bool:
    """Whether a species is the sum of an inventory's organic gases."""
    return species_family(species) in _NMVOC


def voc_group(species: str) -> str | None:
    """The code of the group that a species is, or None.

    >>> [voc_group(name) for name in ("voc1", "VOC15-xylene", "NMVOC_07", "VOC26", "VOC")]
    ['VOC01', 'VOC15', 'VOC07', None, None]
    """
    number = re.fullmatch(r"(?i)(?:NM)?VOC[ _-]?([0-9]{1,2})(?:[ _(-]+[a-z].*)?", species.strip())
    code = f"VOC{int(number[1]):02d}" if number else None
    return code if code in coefficients("voc_groups") else None


@cache
def is_organic_gas(species: str) -> bool:
    """Whether a species is NMVOC, one of its groups, or an organic species of a mechanism.

    >>> [is_organic_gas(name) for name in ("VOCs", "voc7", "PAR", "CB05_PAR", "CB05_CH4", "OC", "CO")]
    [True, True, True, True, False, False, False]
    """
    in_mechanism = species_key(split_prefix(species)[1]) in map(species_key, organic_species())
    return in_mechanism or is_nmvoc(species) or voc_group(species) is not None
