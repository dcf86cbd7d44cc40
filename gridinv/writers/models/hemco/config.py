"""The lines for HEMCO_Config.rc and HEMCO_Diagn.rc."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from gridinv.gridded.regridding import extent
from gridinv.writers.models.hemco.mask import Mask
from gridinv.writers.models.hemco.padding import pad_grid

#: The only spelling that passes HEMCO's strictest check of a file's unit against the configuration.
UNITS = "kg/m2/s"
#: GEOS-Chem does not use this category. Categories add up, so no mask or hierarchy can remove mass from it.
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
    """A variable of a file, which becomes one line of HEMCO_Config.rc."""

    variable: str
    species: str
    level: int | None  # from 1; None for a sector that emits only at the surface
    file: str  # with HEMCO's tokens for the date, if there is a file for each day
    years: Sequence[int]
    step: str  # "year", "month" or "hour"


#: The months, days and hours at which HEMCO reads the file again, and its flag for missing times.
#: The flag EF would read the first hour only. The days are always 1-31: HEMCO reads 1-7 as weekdays.
_TIMES = {"year": "1/1/0 C", "month": "1-12/1/0 C", "hour": "1-12/1-31/0-23 RF"}


def mask_file(mask: Mask) -> str:
    return f"{mask.name.lower()}.nc"


def config(entries: Sequence[Entry], masks: Sequence[Mask]) -> str:
    """The text to copy into HEMCO_Config.rc."""
    lines = [
        "# Copy this folder to $ROOT/gridinv, and these lines into the sections of your HEMCO_Config.rc.",
        "",
        "# BASE EMISSIONS",
        "# ExtNr Name sourceFile sourceVar sourceTime CRE SrcDim SrcUnit Species ScalIDs Cat Hier",
        *(
            f"0 GRIDINV_{entry.variable} $ROOT/gridinv/{entry.file} {entry.variable} {_span(entry.years)}/"
            f"{_TIMES[entry.step]} {f'xyL={entry.level}' if entry.level else 'xy'} {UNITS} {entry.species} - "
            f"{CATEGORY} 1"
            for entry in entries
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
    """The lines that set the other anthropogenic inventories to zero inside the masks."""
    numbered = list(enumerate(masks, _FIRST_MASK))
    yield "# These zeros replace the other inventories inside the masks. Keep the flag RA: with C, HEMCO"
    yield "# drops those inventories from the whole of a domain that lies inside the box of a mask."
    for number, mask in numbered:
        for name in mask.names:
            for category in _ANTHROPOGENIC.get(name, _ANTHROPOGENIC_OTHERWISE):
                line = f"0 GRIDINV_ZERO{category}_{name} 0.0 - - RA xy {UNITS} {name} {number}"
                yield f"{line} {category} {_HIERARCHY}"
    yield from ("", "# MASKS", "# ScalID Name sourceFile sourceVar sourceTime CRE SrcDim SrcUnit Oper Box")
    for number, mask in numbered:
        box = "/".join(f"{edge:.0f}" for edge in extent(pad_grid(mask.grid).grid))
        yield (
            f"{number} GRIDINV_{mask.name} $ROOT/gridinv/{mask_file(mask)} {mask.name} "
            f"{_span(list(mask.by_year))}/{_TIMES['year']} xy 1 1 {box}"
        )


def diagnostics(species: Iterable[str], layered: bool) -> str:
    """The text to copy into HEMCO_Diagn.rc: for each species, a diagnostic of this inventory alone."""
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
