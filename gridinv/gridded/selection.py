"""Which species, sectors and time to take from an inventory that holds many."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from gridinv.core.names import fold
from gridinv.core.problems import InputError, listing, suggestion
from gridinv.gridded.fluxes import Step


@dataclass(frozen=True)
class Choice:
    """What to take from an inventory."""

    species: str | None = None
    sectors: Sequence[str] = ()  # none for the total
    year: int | None = None  # none for the last
    month: int = 0
    variable: str | None = None
    unit: str | None = None
    flag: str = ""  # ends the flags that messages name, as in --unit-b


@dataclass(frozen=True)
class StoredLayer:
    """A layer as a run wrote it: a variable of emissions.nc, or a band of a GeoTIFF."""

    name: str
    species: str
    sector: str | None  # None for the total to air
    medium: str
    unit: str  # of its mass
    modelled: tuple[str, ...]  # the modelled proxies that placed it


def stored_layers(attributes: Mapping[Any, Mapping[Any, Any]]) -> list[StoredLayer]:
    """The layers among a file's variables or bands, by their attributes. Percentiles are no layers."""
    return [
        StoredLayer(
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


def modelled_in(layers: Iterable[StoredLayer]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(proxy for layer in layers for proxy in layer.modelled))


def pick(what: str, wanted: str, known: Iterable[str], label: object) -> str:
    """A name as the inventory spells it. Case counts only where it tells two apart, as CO and Co.

    >>> pick("sector", "Raw-Coal", ["raw coal", "steel"], "run")
    'raw coal'
    """
    known = list(dict.fromkeys(known))
    alike = [wanted] if wanted in known else [name for name in known if fold(name) == fold(wanted)]
    if len(alike) != 1:
        raise InputError(f'{label}: has no {what} "{wanted}". {suggestion(wanted, known)}')
    return alike[0]


def pick_species(known: Iterable[str], label: str, choice: Choice) -> str:
    known = list(dict.fromkeys(known))
    if choice.species is None and len(known) > 1:
        raise InputError(f"{label}: holds {listing(known, 20)}. Choose one with --species.")
    return pick("species", choice.species or known[0], known, label)


def pick_year(wanted: int | None, known: Iterable[int], label: object, flag: str = "") -> int:
    """The year asked for, or the last."""
    known = sorted(set(known))
    if wanted is not None and wanted not in known:
        alone = f", or with --year{flag} for this inventory alone" if flag else ""
        raise InputError(
            f"{label}: has no year {wanted}, only {listing(known[::-1], 12)}. Choose with --year{alone}."
        )
    return wanted or known[-1]


def pick_sectors(wanted: Iterable[str], layers: Sequence[StoredLayer], label: object) -> list[StoredLayer]:
    """Some sectors among the layers of one species. Mass to different media is never added up."""
    known = {layer.sector: layer for layer in layers if layer.sector is not None}
    where = f"{label}: {layers[0].species}"
    chosen = list(dict.fromkeys(known[pick("sector", name, known, where)] for name in wanted))
    if len({layer.medium for layer in chosen}) > 1:
        goes = listing(f"{layer.sector} to {layer.medium}" for layer in chosen)
        raise InputError(f"{where} goes from {goes}, which do not add up. Choose sectors of one medium.")
    return chosen


def pick_layers(layers: Sequence[StoredLayer], label: str, choice: Choice) -> list[StoredLayer]:
    """The layers that a choice means: the variable it names, some sectors of a species, or its total."""
    if choice.variable:
        return [layer for layer in layers if layer.name == choice.variable]
    species = pick_species((layer.species for layer in layers), label, choice)
    own = [layer for layer in layers if layer.species == species]
    if choice.sectors:
        return pick_sectors(choice.sectors, own, label)
    if not (total := [layer for layer in own if layer.sector is None]):
        sectors = listing((layer.sector for layer in own), 20)
        raise InputError(f"{label}: has no total of {species} to air. Choose a --sector: {sectors}.")
    return total[-1:]


def pick_variable(dataset: xr.Dataset, label: str, choice: Choice) -> str | None:
    planes = [str(name) for name, own in dataset.data_vars.items() if own.ndim > 1]
    planes = [name for name in planes if not re.search("area|bnds|bounds|^l(at|on)", name, re.IGNORECASE)]
    if choice.variable or len(planes) < 2:
        return choice.variable or next(iter(planes), None)
    word = rf"(^|_){re.escape(choice.species or ' ')}(_|$)"
    if len(named := [name for name in planes if re.search(word, name, re.IGNORECASE)]) != 1:
        raise InputError(f"{label}: holds {listing(planes, 20)}. Choose one with --variable{choice.flag}.")
    return named[0]


def pick_steps(steps: list[Step], label: str, choice: Choice) -> list[Step]:
    """The steps of the chosen year or month."""
    if steps[0].year is not None:
        year = pick_year(choice.year, (step.year or 0 for step in steps), label, choice.flag)
        steps = [step for step in steps if step.year == year]
    months = {step.month for step in steps}
    if choice.month and choice.month not in months:
        held = "only whole years" if months == {0} else f"only the months {listing(sorted(months), 12)}"
        raise InputError(f"{label}: has {held}, and not month {choice.month}. Change or drop --month.")
    return [step for step in steps if choice.month in (0, step.month)]
