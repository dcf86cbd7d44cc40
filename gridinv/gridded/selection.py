"""Which species, sectors and time to take from an inventory that holds many."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import xarray as xr

from gridinv.core.choices import choose
from gridinv.core.names import species_key
from gridinv.core.problems import InputError, listing
from gridinv.core.units import flux_unit
from gridinv.io.rasters.time_axis import Step
from gridinv.version import FORMAT_VERSION


@dataclass(frozen=True)
class Selection:
    """What to take from an inventory."""

    species: str | None = None
    sectors: Sequence[str] = ()  # none for the total
    year: int | None = None  # none for the last
    month: int = 0
    variable: str | None = None
    unit: str | None = None
    flag: str = ""  # ends the flags that messages name, as in --unit-b
    monthly: bool = False  # whether a single date without bounds stands for its month


@dataclass(frozen=True)
class StoredVariable:
    """A layer as a run wrote it: a variable of emissions.nc, or a band of a GeoTIFF."""

    name: str
    species: str
    sector: str | None  # None for the total to air
    medium: str
    unit: str  # of its mass
    modelled: tuple[str, ...]  # the modelled proxies that placed it


def stored_variables(
    about_file: Mapping[Any, Any], attributes: Mapping[Any, Mapping[Any, Any]], label: str
) -> list[StoredVariable]:
    """The layers among a file's variables or bands, by their attributes. Percentiles are no layers.

    Every reader of gridinv's outputs starts here, so a later format is always refused.
    """
    if (version := int(about_file.get("gridinv_format", 0))) > FORMAT_VERSION:
        raise InputError(f"{label}: was written by a later gridinv, in format {version}. Upgrade to read it.")
    return [
        StoredVariable(
            str(name),
            about["species"],
            about.get("sector"),
            about["medium"],
            about.get("weighted_sum_unit", "kg"),
            tuple(filter(None, about.get("modelled_proxies", "").split(", "))),
        )
        for name, about in attributes.items()
        if "species" in about and "medium" in about and "percentile" not in about
    ]


def modelled_in(variables: Iterable[StoredVariable]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(proxy for variable in variables for proxy in variable.modelled))


def pick_year(wanted: int | None, known: Iterable[int], label: object, flag: str = "") -> int:
    """The year asked for, or the last."""
    known = sorted(set(known))
    if wanted is not None and wanted not in known:
        alone = f", or with --year{flag} for this inventory alone" if flag else ""
        raise InputError(
            f"{label}: has no year {wanted}, only {listing(known[::-1], 12)}. Choose with --year{alone}."
        )
    return wanted or known[-1]


def pick_sectors(
    wanted: Iterable[str], variables: Sequence[StoredVariable], label: object
) -> list[StoredVariable]:
    """Some sectors among the layers of one species. Mass to different media is never added up."""
    known = {variable.sector: variable for variable in variables if variable.sector is not None}
    where = f"{label}: {variables[0].species}"
    chosen = [known[name] for name in choose("sector", wanted, known, where, "--sector", "all")]
    if len({variable.medium for variable in chosen}) > 1:
        goes = listing(f"{variable.sector} to {variable.medium}" for variable in chosen)
        raise InputError(f"{where} goes from {goes}, which do not add up. Choose sectors of one medium.")
    return chosen


def pick_variables(
    variables: Sequence[StoredVariable], label: str, selection: Selection
) -> list[StoredVariable]:
    """The layers that a choice means: the variable it names, some sectors of a species, or its total."""
    if selection.variable or not variables:
        return [variable for variable in variables if variable.name == selection.variable]
    known = (variable.species for variable in variables)
    (species,) = choose("species", selection.species, known, label, "--species", "only")
    own = [variable for variable in variables if variable.species == species]
    if selection.sectors:
        return pick_sectors(selection.sectors, own, label)
    if not (total := [variable for variable in own if variable.sector is None]):
        sectors = listing((variable.sector for variable in own), 20)
        raise InputError(f"{label}: has no total of {species} to air. Choose a --sector: {sectors}.")
    return total[-1:]


def pick_variable(arrays: Mapping[str, xr.DataArray], label: str, selection: Selection) -> str:
    """The variable that is named, the only one of emissions, or the one that bears the species' name."""
    names = list(arrays)
    if not selection.variable:
        names = [name for name in names if not _describes_cells(arrays[name])] or names
        species = selection.species or " "
        named = [name for name in names if re.search(rf"(^|_){re.escape(species)}(_|$)", name, re.IGNORECASE)]
        named = named or [name for name in names if species_key(species) in map(species_key, name.split("_"))]
        names = named or names
    return choose("variable", selection.variable, names, label, f"--variable{selection.flag}", "only")[0]


def _describes_cells(array: xr.DataArray) -> bool:
    """Whether a variable holds areas or coordinates. The unit tells the emissions of area sources apart."""
    with suppress(InputError):
        flux_unit(str(array.attrs.get("units")))
        return False
    return bool(re.search("area|bnds|bounds|^l(at|on)", str(array.name), re.IGNORECASE))


def pick_steps(steps: list[Step], label: str, selection: Selection) -> list[Step]:
    """The steps of the chosen year or month."""
    if steps[0].year is not None:
        year = pick_year(selection.year, (step.year or 0 for step in steps), label, selection.flag)
        steps = [step for step in steps if step.year == year]
    months = {step.month for step in steps}
    if selection.month and selection.month not in months:
        held = "only whole years" if months == {0} else f"only the months {listing(sorted(months), 12)}"
        raise InputError(f"{label}: has {held}, and not month {selection.month}. Change or drop --month.")
    return [step for step in steps if selection.month in (0, step.month)]
