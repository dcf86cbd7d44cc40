"""The lines for HEMCO_Config.rc and HEMCO_Diagn.rc."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from gridinv.gridded.regridding import extent
from gridinv.writers.models.hemco.mask import Mask

#: The one spelling that passes HEMCO's strictest comparison of a file with its line.
UNITS = "kg/m2/s"
#: GEOS-Chem uses no category as high. Categories add up, so no mask or hierarchy can take mass from this one.
CATEGORY = 99
#: Above every regional inventory of GEOS-Chem, and below the total fluxes of its methane inversions (500).
_HIERARCHY = 200
_FIRST_MASK = 1901
#: The categories of anthropogenic emissions in GEOS-Chem 14.7, apart from ships and aircraft.
#: For most species, 1 is fossil fuel and 2 is biofuel. For Hg0, 8 is artisanal mining.
_ANTHROPOGENIC = {"CH4": (1, 2, 3, 4, 5, 6, 7, 8), "CO2": (1,), "Hg0": (1, 8)}
_ANTHROPOGENIC_OTHERWISE = (1, 2)


@dataclass(frozen=True)
class Entry:
    """A variable that HEMCO is to read."""

    variable: str
    species: str
    level: int | None  # from 1; None for a sector that emits only at the surface
    file: str  # with HEMCO's tokens for the date, if there is a file for each day
    years: Sequence[int]
    step: str  # "year", "month" or "hour"


#: The months, days and hours at which HEMCO reads anew, and its flag for the times that the files lack.
#: The flag EF would read the first hour only. The days are always 1-31: HEMCO takes 1-7 for weekdays.
_TIMES = {"year": "1/1/0 C", "month": "1-12/1/0 C", "hour": "1-12/1-31/0-23 RF"}


def mask_file(mask: Mask) -> str:
    return f"{mask.name.lower()}.nc"


def config(entries: Sequence[Entry], masks: Sequence[Mask]) -> str:
    lines = [
        "# Copy this folder to $ROOT/gridinv, and these lines into the sections of your HEMCO_Config.rc.",
        "",
        "# BASE EMISSIONS",
        "# ExtNr Name sourceFile sourceVar sourceTime CRE SrcDim SrcUnit Species ScalIDs Cat Hier",
        *(
            f"0 GRIDINV_{one.variable} $ROOT/gridinv/{one.file} {one.variable} {_span(one.years)}/"
            f"{_TIMES[one.step]} {f'xyL={one.level}' if one.level else 'xy'} {UNITS} {one.species} - "
            f"{CATEGORY} 1"
            for one in entries
        ),
    ]
    if (first := entries[0]).step == "hour":
        lines += [
            "# This line emits nothing. It stops HEMCO on a day that has no file.",
            f"* GRIDINV_DAYS $ROOT/gridinv/{first.file} {first.variable} {_span(first.years)}/1-12/1-31/* "
            f"ECF xy {UNITS} * - 1 1",
        ]
    if masks:
        lines += _replacing(masks)
    return "\n".join(lines) + "\n"


def _replacing(masks: Sequence[Mask]) -> Iterator[str]:
    numbered = list(enumerate(masks, _FIRST_MASK))
    yield "# These zeros replace the other inventories inside the masks. Keep the flag RA: with C, HEMCO"
    yield "# drops those inventories from the whole of a domain that lies inside the box of a mask."
    for number, mask in numbered:
        for species in (one.name for one in mask.species):
            for category in _ANTHROPOGENIC.get(species, _ANTHROPOGENIC_OTHERWISE):
                yield (
                    f"0 GRIDINV_ZERO{category}_{species} 0.0 - - RA xy {UNITS} {species} {number} "
                    f"{category} {_HIERARCHY}"
                )
    yield from ("", "# MASKS", "# ScalID Name sourceFile sourceVar sourceTime CRE SrcDim SrcUnit Oper Box")
    for number, mask in numbered:
        box = "/".join(f"{edge:.0f}" for edge in extent(mask.grid))
        yield (
            f"{number} GRIDINV_{mask.name} $ROOT/gridinv/{mask_file(mask)} {mask.name} "
            f"{_span(list(mask.by_year))}/{_TIMES['year']} xy 1 1 {box}"
        )


def diagnostics(species: Iterable[str], layered: bool) -> str:
    """A diagnostic for each species, which holds this inventory alone."""
    lines = [
        "# Add these lines to your HEMCO_Diagn.rc.",
        "# Name Spec ExtNr Cat Hier Dim OutUnit LongName",
        *(
            f"Emis{name}_gridinv {name} 0 {CATEGORY} -1 {3 if layered else 2} {UNITS} "
            f"{name}_emission_flux_from_gridinv"
            for name in species
        ),
    ]
    return "\n".join(lines) + "\n"


def _span(years: Sequence[int]) -> str:
    return f"{years[0]}-{years[-1]}" if years[0] != years[-1] else str(years[0])
