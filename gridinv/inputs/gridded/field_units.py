"""The unit of each field of a gridded inventory in kg, from its file and from the key `unit`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gridinv.core.names import species_family, species_key
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.core.toml_text import toml
from gridinv.core.units import FluxUnit, counts_moles, flux_unit, moles_as_grams, split_substance
from gridinv.inputs.chemistry.mechanisms import split_prefix
from gridinv.inputs.gridded.layouts import StoredField
from gridinv.inputs.molar_masses import NOX_AS, MolarMasses
from gridinv.recipe.gridded import GriddedSpec

_REMEDY = 'Give the unit, as in unit = "t/cell/month" or "kg m-2 s-1".'


def field_unit(field: StoredField, spec: GriddedSpec, masses: MolarMasses, notes: Notes) -> FluxUnit:
    """The unit of a field in kg. The key `unit` replaces the file's, but never makes a mass of moles."""
    label, species = field.raster.label, field.species
    if not (text := spec.unit or field.unit):
        raise InputError(f"{label}: states no unit. {_REMEDY}")
    if counts_moles(field.unit) and not counts_moles(text):
        raise InputError(
            f'{label}: its unit "{field.unit}" counts moles, but `unit` gives the mass "{text}". Give `unit` '
            "in moles, and read files in moles and in mass from separate sections."
        )
    (plain, substance), (own_plain, own_substance) = _split(text), _split(field.unit)
    try:
        unit = _parse(plain)
    except InputError as error:
        raise InputError(f"{label}: the unit {error}. {_REMEDY}") from None
    with suppress(InputError):
        if replace(own := _parse(own_plain), per=own.per or unit.per) != unit:
            notes.add(f'{label}: states the unit "{field.unit}", but is read in "{text}", as `unit` says.')

    if counts_moles(plain):
        return replace(unit, kg=unit.kg * masses(species, label))
    weighed_as = substance or own_substance
    if species_key(species) == "NOX" and (weighed_as := weighed_as or _nox_as(field, notes)) in NOX_AS:
        return replace(unit, kg=unit.kg * masses(species, label) / NOX_AS[weighed_as])
    same = species_family(weighed_as) == species_family(species)
    if weighed_as and not (same or (weighed_as == "C" and species_key(species) in ("BC", "OC"))):
        problem = f"{label}: its values are a mass of {weighed_as}, and not of {species}."
        if substance:
            raise InputError(f'{problem} Give unit = "{plain}", and the ratio of the masses as `scale`.')
        if "scale" not in spec.model_fields_set:
            notes.add(f"{problem} Give the ratio of the masses as `scale`, even if it is 1.", Level.SERIOUS)
    return unit


def _split(text: str) -> tuple[str, str]:
    """A unit without the substance that it names, and that substance.

    >>> _split("kg(NO2)/m2/s"), _split("kgC m-2"), _split("Mg/month")
    (('kg/m2/s', 'NO2'), ('kg m-2', 'C'), ('Mg/month', ''))
    """
    with suppress(InputError):
        _parse(text)
        return text, ""  # In "kg Year-1", the second word is no substance.
    parts = split_substance(re.sub(r"^([A-Za-z]?g) ?\(?([A-Z][A-Za-z0-9]*)\)?", r"\1 \2", text))
    return (parts[0] + parts[2], parts[1]) if parts else (text, "")


def _parse(text: str) -> FluxUnit:
    """A unit of mass, or one of moles at 1 g/mol."""
    in_grams, moles = moles_as_grams(text) or (text, 1)
    unit = flux_unit(in_grams)
    return replace(unit, kg=unit.kg * moles)


def _nox_as(field: StoredField, notes: Notes) -> str:
    """NO or N if a file counts NOx as that without naming it in its unit, as CAMS does, or else ""."""
    name = Path(field.raster.label).name
    stated = field.attrs.get("molecular_weight") or field.attrs.get("molecular_mass")
    grams = str(stated or (30 if name.startswith("CAMS-GLOB-ANT") else "")).partition(".")[0]
    if substance := {"30": "NO", "14": "N"}.get(grams, ""):
        notes.add(
            f"{name}: its NOx is taken as a mass of {substance}, and is converted. To confirm or change "
            f'that, read it in a section of its own with a unit such as unit = "kg {substance} m-2 s-1".'
        )
    return substance


def warn_of_mixed_units(fields: Sequence[StoredField], spec: GriddedSpec, label: str, notes: Notes) -> None:
    """Warn if one `unit` serves both kinds of MEIC's files, which state none."""
    is_lumped = {field.species: bool(split_prefix(field.species)[0]) for field in fields if not field.unit}
    doubtful = [name for name in is_lumped if is_lumped[name] != counts_moles(spec.unit or "")]
    if doubtful and any(is_lumped.values()):
        notes.add(
            f'{label}: {listing(doubtful)} are read in "{spec.unit}", but MEIC gives the species of a '
            "mechanism in Mmol, and all others in t. Read each kind in a section of its own, and give this "
            f"one {toml(exclude={'species': doubtful})}.",
            Level.SERIOUS,
        )
