"""The species that a preset splits: NMVOC, PM2.5 and mercury, each with its components and profiles."""

from collections.abc import Callable
from dataclasses import dataclass

from gridinv.core.names import species_key
from gridinv.inputs.chemistry.coefficients import coefficients
from gridinv.inputs.chemistry.organic_gases import group_of, is_nmvoc, voc_group

#: The names of coarse particles, which are PM10 less PM2.5.
COARSE = ("PMC", "PMCOARSE", "COARSEPM", "PM2510", "PM1025", "OTHERPM10")
_PARTICLES = {
    **{"BC": "PEC", "OC": "POC", "NCOM": "PNCOM", "OTHERPM25": "PMOTHR"},
    **{"SO4": "PSO4", "SULFATE": "PSO4", "SULPHATE": "PSO4", "硫酸盐": "PSO4"},
    **{"NO3": "PNO3", "NITRATE": "PNO3", "硝酸盐": "PNO3", "NH4": "PNH4", "AMMONIUM": "PNH4", "铵盐": "PNH4"},
}


@dataclass(frozen=True)
class Family:
    """A species that is the sum of components."""

    name: str
    table: str  # of its profiles
    source: str  # of those profiles, with their weakness
    is_whole: Callable[[str], bool]
    component: Callable[[str], str | None]  # the name in the profiles of a species that is part of the whole

    def profile(self, preset: str) -> dict[str, float]:
        """The share of each component in the sector of a preset. They sum to 1.

        >>> MERCURY.profile("power")
        {'Hg0': 0.5, 'Hg2': 0.4, 'HgP': 0.1}
        """
        shares = {name: float(row[preset]) for name, row in coefficients(self.table).items() if preset in row}
        return {name: share / sum(shares.values()) for name, share in shares.items()}


def _organic_component(species: str) -> str | None:
    """A compound that shares its group with others keeps its name, since it does not stand for the group."""
    return voc_group(species) or (species if group_of(species) else None)


def _particle_component(species: str) -> str | None:
    key = species_key(species)
    return key if key in coefficients("profiles_pm25") else _PARTICLES.get(key)


NMVOC = Family(
    "NMVOC",
    "profiles_nmvoc",
    "the shares of CEDS for China (Hoesly et al. 2018). They have one source, and some are doubtful: 26 % "
    "xylenes for power, 25 % acids for homes, 56 % other VOC for waste",
    is_nmvoc,
    _organic_component,
)
FINE_PARTICLES = Family(
    "PM2.5",
    "profiles_pm25",
    "one profile of the US EPA's SPECIATE for each sector (Reff et al. 2009; Ni et al. 2017). All are of "
    "American sources, except straw burning for agriculture",
    lambda species: species_key(species) == "PM25",
    _particle_component,
)
MERCURY = Family(
    "Hg",
    "profiles_hg",
    "global and American shares from SPECIATE (Pacyna and Pacyna 2002; US EPA 2020). They ignore controls, "
    "which move the share of Hg0 of a coal boiler from 26 % to 92 %",
    lambda species: species_key(species) in ("HG", "THG", "HGT", "TOTALHG", "MERCURY", "汞", "总汞"),
    lambda species: {"HG0": "Hg0", "HG2": "Hg2", "HGP": "HgP"}.get(species_key(species)),
)
FAMILIES = (NMVOC, FINE_PARTICLES, MERCURY)
