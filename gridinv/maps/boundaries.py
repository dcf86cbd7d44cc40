"""Find the region boundaries for a map. An output file records their checksum but not their shapes."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gridinv.core.problems import InputError, Notes
from gridinv.inputs.regions import Regions, read_regions
from gridinv.io.checksums import InputFiles, checksum, content_checksum
from gridinv.io.sidecars import vector_files
from gridinv.io.vectors.features import read_features
from gridinv.recipe.loading import load_recipe
from gridinv.recipe.schema import RegionsSpec


def find_regions(path: Path, attributes: Mapping[str, Any], notes: Notes) -> Regions | None:
    """Read the regions of the emissions.nc at ``path``, or warn and return None if they are not found.

    The bundled provinces never replace missing regions, because users may have given their own boundaries
    precisely because they are not allowed to publish the bundled ones.
    """
    recorded = str(attributes.get("input_sha256", ""))
    keys = {}
    with suppress(tomllib.TOMLDecodeError):
        keys = tomllib.loads(str(attributes.get("recipe", ""))).get("regions", {})
    # The checksum alone is not enough: a run with its own regions may use the bundled provinces as a proxy.
    if "path" not in keys and "gridinv:shapefiles/" in recorded:
        return read_regions(RegionsSpec(), InputFiles(), Notes())
    for folder in _likely_folders(path) if "path" in keys else ():
        spec = RegionsSpec.model_validate(keys, context={"folder": folder})
        with suppress(InputError, OSError):
            if _is_unchanged(spec.path, recorded):
                return read_regions(spec, InputFiles(), Notes())
    file = f' ("{keys["path"]}", as it was at the time of the run)' if "path" in keys else ""
    notes.add(
        f"{path}: the regions of this run{file} were not found, so the map has no boundaries. Give their "
        "file or the recipe with --regions."
    )
    return None


def _is_unchanged(path: Path, recorded: str) -> bool:
    """Whether a vector data set still matches the checksums that an output has recorded.

    Some sidecar files are not in the record: GDAL writes a .gfs file when it first reads a GML file, and
    stored outputs may list only a shapefile's .dbf, .prj and .cpg. Those three must always match. Other
    sidecar files must match if they are listed.
    """
    if path.is_dir():
        return checksum(path) in recorded or content_checksum(path) in recorded
    names = {Path(line.partition("  ")[2]).name for line in recorded.splitlines()}
    always = {path.with_suffix(suffix).name.lower() for suffix in (path.suffix, ".dbf", ".prj", ".cpg")}
    compared = [file for file in vector_files(path) if file.name in names or file.name.lower() in always]
    return all(checksum(file) in recorded for file in compared)


def _likely_folders(path: Path) -> Iterator[Path]:
    """Folders that may hold the recipe: the working folder, the output's parents, and their subfolders."""
    nearby = list(dict.fromkeys([Path.cwd(), *path.resolve().parents[:4]]))
    yield from nearby
    for folder in nearby:
        with suppress(OSError):
            yield from sorted({recipe.parent for recipe in folder.glob("*/*.toml")})


def read_given(given: str, column: str | None, notes: Notes, named: bool = True) -> Regions | None:
    """Read the regions that --regions and --name-column give: a recipe, a vector file or "none".

    If ``named`` is false, a vector file without a name column is accepted, and its regions get empty names.
    """
    path = Path(given)
    if given.casefold() == "none":
        return None
    if path.suffix.lower() == ".toml" or (path / "recipe.toml").is_file():
        return read_regions(load_recipe(path).recipe.regions, InputFiles(), notes)
    try:
        if named or column:
            spec = RegionsSpec(path=path, name=column)
            return read_regions(spec, InputFiles(), notes, "Choose it with --name-column.")
        shapes = read_features(path, RegionsSpec(), "polygons", InputFiles(), notes, "--regions", []).shapes
    except InputError as error:
        hint = "--regions also takes a recipe, whose [regions] can give a layer, crs or encoding."
        raise InputError(*(f"{problem} {hint}" for problem in error.problems)) from None
    return Regions(path.name, ("",) * len(shapes), shapes, np.ones(len(shapes), dtype=bool))
