"""What a gridded file says that it holds, so that unlike files are never added or compared in silence."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridinv.core.names import species_family
from gridinv.core.problems import Level, Notes, listing
from gridinv.core.units import FluxUnit


@dataclass(frozen=True)
class Contents:
    """The species, variable and unit of the values that were read from one file."""

    species: str  # empty if unknown
    variable: str  # empty for a raster band, and for gridinv's own files
    unit: FluxUnit
    unit_text: str


def warn_of_unlike_files(names: Sequence[str], contents: Sequence[Contents], notes: Notes) -> None:
    """Warn if files that are added up differ in their species or their unit."""
    pairs = list(zip(names[::-1], contents[::-1], strict=True))  # so that the first file is the example
    species = {species_family(c.species): f"{c.species} in {name}" for name, c in pairs if c.species}
    variables = {c.variable.casefold(): f"{c.variable} in {name}" for name, c in pairs if c.variable}
    units = {c.unit: f'"{c.unit_text}" in {name}' for name, c in pairs}
    remedy = "Use a narrower file pattern if they do not belong together."
    if len(species) > 1:
        examples = listing(sorted(species.values()))
        notes.add(f"Files of different species are added up: {examples}. {remedy}", Level.SERIOUS)
    elif len(variables) > 1 and not all(c.species for c in contents):
        examples = listing(sorted(variables.values()))
        notes.add(f"Different variables are added up, and may be different species: {examples}. {remedy}")
    if len(units) > 1:
        examples = listing(sorted(units.values()))
        notes.add(f"Files with different units are converted to kg and added up: {examples}. {remedy}")
