"""Gridded inventories from a data set: only the species, sectors and years of the run are fetched."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from gridinv.core.names import normalise_name, species_identity
from gridinv.core.periods import nearest
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.datasets.catalogue import Dataset
from gridinv.datasets.download import advice, fetch, fetch_all
from gridinv.io.checksums import InputFiles
from gridinv.io.tables.dates import parse_year
from gridinv.io.tables.patterns import matching_files
from gridinv.recipe.gridded import GriddedSpec


def fetch_inventories(
    specs: Sequence[GriddedSpec], totals: pd.DataFrame, files: InputFiles, notes: Notes
) -> list[GriddedSpec]:
    """The sections, in which each data set has become a path and a selection of fields."""
    fetched: list[GriddedSpec] = []
    for spec in specs:
        if spec.dataset is not None:
            # Without totals, the first section says what the run holds.
            first = (fetched or specs)[0].where
            species = totals["species"].unique().tolist() or first.get("species", [])
            years = spec.where.get("year") or totals["year"].unique().tolist() or first.get("year", [])
            if spec.path is None:
                spec = _fetch(spec, species, [parse_year(str(year)) for year in years], files, notes)
            elif isinstance(spec.path, Path):
                files.cite(spec.dataset, map(Path, matching_files(spec.path, notes)))
        fetched.append(spec)
    return fetched


def _originals(renamed: Mapping[str, str], names: Sequence[str]) -> list[str]:
    """The names as they were before `rename`."""
    return [old for name in names for old in [own for own in renamed if renamed[own] == name] or [name]]


def _chosen(spec: GriddedSpec, species: Sequence[str]) -> Dataset:
    """The data set with the species and sectors of `where` and `exclude`, which may have been renamed."""
    dataset: Dataset = spec.dataset
    keys = spec.model_dump(include={"where", "exclude", "rename"})
    for role in dataset.choices:
        identity = species_identity if role == "species" else normalise_name
        originals = partial(_originals, keys["rename"].get(role, {}))
        if role in keys["where"]:
            wanted = originals(keys["where"][role])
        elif role == "species":
            of_run = set(map(identity, originals(species)))
            wanted = [name for name in dataset.choices[role] if identity(name) in of_run]
        else:
            wanted = list(dataset.chosen[role])
        excluded = set(map(identity, originals(keys["exclude"].get(role, []))))
        dataset = dataset.choose(**{role: [name for name in wanted if identity(name) not in excluded]})
    return dataset


def _fetch(
    spec: GriddedSpec, species: Sequence[str], years: Sequence[int | None], files: InputFiles, notes: Notes
) -> GriddedSpec:
    dataset = _chosen(spec, species)
    parts = dataset.parts(several=list(dataset.choices))
    fetched = set(map(species_identity, dataset.chosen["species"]))
    if others := [name for name in species if species_identity(name) not in fetched]:
        notes.add(f"{dataset.name}: no file is fetched for the species {listing(others)}.", Level.INFO)
    if not (years and all(years)):
        raise InputError(f"{dataset.name}: needs the years to read, as in where = {{ year = 2019 }}.")
    needed = sorted({nearest(dataset.years, year) or 0 for year in years if year and dataset.years}) or [0]
    remote = [(part, dataset.file({**part, "year": year})) for part in parts for year in needed]
    # Not every species has every sector, so a pair may be absent if each of the two is found elsewhere.
    has_pairs = all(len(dataset.chosen.get(role, ())) > 1 for role in ("species", "sector"))
    wanted = [file for _, file in remote]
    paths = fetch_all(wanted, wanted if has_pairs else ())
    found = {item for (part, _), path in zip(remote, paths, strict=True) if path for item in part.items()}
    if absent := [pair for pair, path in zip(remote, paths, strict=True) if not path]:
        for part, file in absent:
            if not found >= set(part.items()):
                fetch(file)  # raises the error of a file that is absent
        names = listing(dict.fromkeys("{species} of {sector}".format(**part) for part, _ in absent), 20)
        notes.add(
            f"{dataset.name}: the server has no file for {names}, so they count as 0. A file that does exist "
            f"can be supplied, as for the first: {advice(absent[0][1])}",
            Level.SERIOUS,
        )
    files.cite(dataset, filter(None, paths))
    pattern = dataset.file({role: f"{{{role}}}" for role in (*dataset.choices, "year")}).path
    # The folder may hold the files of other runs too.
    where = spec.model_dump()["where"] | {role: list(dataset.chosen[role]) for role in dataset.choices}
    exclude = {role: names for role, names in spec.exclude.items() if role not in dataset.choices}
    return spec.model_copy(update={"path": pattern, "where": where, "exclude": exclude})
