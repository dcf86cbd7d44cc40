"""The model species of each component of particulate matter."""

from collections.abc import Mapping

from gridinv.core.names import species_key
from gridinv.core.problems import Level, Notes
from gridinv.inputs.chemistry.families import FINE_PARTICLES
from gridinv.writers.models.speciation.defaults import Model

#: The shares of the Aitken and the accumulation mode in WRF-Chem, as HERMESv3 and MEIC2CTM have them.
_MODES = {"I": 0.2, "J": 0.8}
#: The fields of WRF-Chem for each component, without the letter of the mode. The first that is read is used.
_WRF_FIELDS = {
    **{"PEC": ("EC", "BC"), "POC": ("ORG", "OC"), "PNCOM": ("ORG",), "PSO4": ("SO4",), "PNO3": ("NO3",)},
    **{"PNH4": ("NH4",), "PNA": ("NA", "NAA"), "PCL": ("CL",), "PMC": ("PM_10", "PM10")},
}


def particle_species(name: str, model: Model, notes: Notes) -> Mapping[str, float]:
    """The model species of a component, with their shares. It is empty if the model has none for it.

    The part of a profile may also be an element, such as Fe. Any other part counts as other PM2.5.
    """
    reads = model.mechanism.reads
    component = FINE_PARTICLES.component(name) or FINE_PARTICLES.component(f"P{species_key(name)}")
    component = "PMC" if name == "PMC" else component or (name if model.format == "cmaq" else "PMOTHR")
    if model.format == "hemco":
        return model.particles.get({"PEC": "BC", "POC": "OC"}.get(component, ""), {})
    if model.format == "cmaq":
        return {model.spell(component) if model.spell(component) in reads else "PMOTHR": 1.0}
    # GOCART takes organic carbon, and adds the other atoms of organic matter itself.
    others = () if component in ("PMC", "PNCOM") else ("PM25", "PM_25")
    for field in (*_WRF_FIELDS.get(component, ()), *others):
        if field in reads:
            return {field: 1.0}
        modes = {model.spell(field + mode): share for mode, share in _MODES.items()}
        if reads.issuperset(modes) and len(modes) == 1:
            return dict.fromkeys(modes, 1.0)
        if reads.issuperset(modes):
            notes.add(
                "wrfchem: 20 % of fine particles go to the Aitken mode and 80 % to the accumulation mode, in "
                "every sector. This is the convention of HERMESv3 and MEIC2CTM, and not a measurement.",
                Level.INFO,
            )
            return modes
    return {}
