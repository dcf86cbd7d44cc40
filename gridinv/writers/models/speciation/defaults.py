"""The default mapping from common inventory species to the species of each model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from gridinv.core.names import species_key
from gridinv.inputs.chemistry.mechanisms import Mechanism, mechanisms, split_prefix
from gridinv.recipe.grids import DEFAULT_MECHANISM, WRF_MECHANISMS

#: Pairs of species of which the first includes the second, as inventories report them.
NESTED = (("PM10", "PM25"), ("PM25", "BC"), ("PM25", "OC"), ("NOX", "NO"), ("NOX", "NO2"))
#: The species that CMAQ has in place of one of an older mechanism. They differ only by naphthalene.
_SUCCESSORS = {"XYL": "XYLMN", "ARO2": "ARO2MN"}

Shares = Mapping[str, Mapping[str, float]]  # species' key -> model species -> factor


@dataclass(frozen=True)
class Model:
    """A model with one chemical mechanism: its names, units and default mapping."""

    format: str
    label: str
    key: str  # of the mechanism in mechanisms.toml
    mechanism: Mechanism
    gases: Shares  # these defaults apply even if there is a mechanism table
    particles: Shares
    in_moles: bool = True  # whether gases are written in moles
    max_name_length: int = 31
    prefix: str = ""

    @property
    def name(self) -> str:
        """The mechanism's name in a recipe."""
        return next((name for name, opts in WRF_MECHANISMS.items() if self.key in map(str, opts)), self.key)

    @cached_property
    def _names(self) -> dict[str, str]:
        """The name to write for each species key."""
        spellings = {species_key(name): name for name in self.mechanism.reads}
        return spellings | {species_key(name): other for name, other in self.mechanism.renames.items()}

    def spell(self, name: str) -> str:
        """A name in the mechanism's spelling, without the prefix.

        >>> [wrf_chem(3).spell(name) for name in ("e_tol", "co", "Co")]
        ['TOL', 'CO', 'Co']
        """
        bare = name[len(self.prefix) :] if name.upper().startswith(self.prefix) else name
        return self._names.get(species_key(bare), bare)

    def knows(self, name: str) -> bool:
        """Whether a name is a gas or a particle of any CMAQ or WRF-Chem mechanism. False for GEOS-Chem."""
        return self.in_moles and (name in self.mechanism.gases or name in self.mechanism.particles)

    def namesake(self, species: str, is_speciated: bool = False) -> str | None:
        """The model species that is the same compound as an inventory's, or None.

        A species with a prefix, or one that ``is_speciated`` for some mechanism, may also have a successor.

        >>> [cmaq(None).namesake(name) for name in ("CB05_ETH", "RADM2_ETH", "CB05_XYL", "XYL")]
        ['ETH', None, 'XYLMN', None]
        """
        own, bare = split_prefix(species)
        name = self.spell(bare)
        if name not in self.mechanism.reads and (own or is_speciated):
            name = _SUCCESSORS.get(name, name)
        if name not in self.mechanism.reads:
            return None
        masses = (own or self.mechanism).gases.get(bare.upper()), self.mechanism.gases.get(name)
        return None if masses[0] and masses[1] and abs(masses[0] / masses[1] - 1) > 0.02 else name

    def defaults(self, species: str, has_table: bool, is_speciated: bool = False) -> Mapping[str, float]:
        """The model species, with their factors, of an inventory's species that has no row in a table."""
        if species_key(species) in self.particles:  # these overlap, so a table must map all of them
            return {} if has_table else self.particles[species_key(species)]
        bare, namesake = split_prefix(species)[1], self.namesake(species, is_speciated)
        name = namesake or self.spell(bare)
        # CBMZ takes the mass of several alkanes as paraffin carbon.
        is_read = namesake or name in self.mechanism.renames.values()
        return self.gases.get(species_key(bare), {name: 1.0} if is_read else {})


def _same(*names: str) -> Shares:
    """A mapping of each species to the model species of the same name."""
    return {species_key(name): {name: 1.0} for name in names}


def _particles(fine: str, coarse: str, black: str, organic: str) -> Shares:
    """The mapping of particulate matter to a model's four species."""
    names = {"PM25": fine, "OTHERPM25": fine, "PM10": coarse, "OTHERPM10": coarse, "BC": black, "OC": organic}
    return {species: {name: 1.0} for species, name in names.items()}


_GASES = _same("SO2", "NO", "NO2", "CO", "NH3", "CH4", "CO2", "N2O")
_NOX = {"NOX": {"NO": 0.9, "NO2": 0.1}}

HEMCO = Model(
    "hemco",
    "GEOS-Chem",
    "geos_chem",
    mechanisms("hemco")["geos_chem"],
    {**_GASES, **_same("HCl", "Hg0"), "HG2": {"HgCl2": 1.0}, "NOX": {"NO": 1.0}},
    {"BC": {"BCPI": 0.2, "BCPO": 0.8}, "OC": {"OCPI": 0.5, "OCPO": 0.5}, "HGP": {"Hg2ClP": 1.0}},
    in_moles=False,
)


def cmaq(name: str | None, table_names: Iterable[str] = ()) -> Model:
    """CMAQ with a mechanism. ``table_names`` are the model species of the grid's table."""
    known, label = mechanisms("cmaq"), f"CMAQ with {name or DEFAULT_MECHANISM}"
    mechanism = known[name or DEFAULT_MECHANISM]
    if name is None:
        # A table may have been written for another mechanism, in which ETH or KET is another compound.
        names = set(map(str.upper, table_names))
        closest = max([mechanism, *known.values()], key=lambda other: len(other.reads & names))
        mechanism = replace(mechanism, gases=closest.gases)
    gases = {**_GASES, **_NOX, **_same("HCL"), "HG0": {"HGNRVA": 1.0}, "HG2": {"HGIIGAS": 1.0}}
    particles = {**_particles("PMOTHR", "PMC", "PEC", "POC"), "HGP": {"PHGI": 1.0}}
    return Model("cmaq", label, name or DEFAULT_MECHANISM, mechanism, gases, particles, max_name_length=16)


def wrf_chem(emiss_opt: int) -> Model:
    """WRF-Chem with the emission fields of one emiss_opt."""
    mechanism = mechanisms("wrfchem")[str(emiss_opt)]
    coarse = "PM10" if "PM10" in mechanism.reads else "PM_10"
    names = ("PM_25", coarse, "BC", "OC") if "BC" in mechanism.reads else ("PM25J", coarse, "ECJ", "ORGJ")
    gases = {**_GASES, **_same("HCL"), **(_NOX if "NO2" in mechanism.reads else {"NOX": {"NO": 1.0}})}
    label = f"WRF-Chem with emiss_opt = {emiss_opt}"
    return Model("wrfchem", label, str(emiss_opt), mechanism, gases, _particles(*names), prefix="E_")
