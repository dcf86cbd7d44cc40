"""The regions to draw over a finished run, whose file records their checksum but not their shapes."""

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
from gridinv.recipe.model import RegionsSpec


def find_regions(path: Path, attributes: Mapping[str, Any], notes: Notes) -> Regions | None:
    """The regions of the emissions.nc at ``path``.

    The bundled provinces never stand in for regions that cannot be found: whoever gave their own may have
    done so because they must not publish these.
    """
    recorded = str(attributes.get("input_sha256", ""))
    keys = {}
    with suppress(tomllib.TOMLDecodeError):
        keys = tomllib.loads(str(attributes.get("recipe", ""))).get("regions", {})
    # A run with regions of its own may have read the bundled provinces as a proxy.
    if "path" not in keys and "gridinv:shapefiles/" in recorded:
        return read_regions(RegionsSpec(), InputFiles(), Notes())
    for folder in _likely_folders(path) if "path" in keys else ():
        spec = RegionsSpec.model_validate(keys, context={"folder": folder})
        with suppress(InputError, OSError):
            if _is_unchanged(spec.path, recorded):
                return read_regions(spec, InputFiles(), Notes())
    which = f' ("{keys["path"]}", as it was then)' if "path" in keys else ""
    notes.add(
        f"{path}: the regions of this run{which} were not found, so the map has no outlines. Give their file "
        "or the recipe with --regions."
    )
    return None


def _is_unchanged(path: Path, recorded: str) -> bool:
    """Whether a vector data set is the one whose checksums an output has recorded.

    Some sidecars are not in the record: GDAL writes a .gfs file as it first reads a GML file, and stored
    outputs may list only a shapefile's .dbf, .prj and .cpg. Those three must match, and others if listed.
    """
    if path.is_dir():
        return checksum(path) in recorded or content_checksum(path) in recorded
    names = {Path(line.partition("  ")[2]).name for line in recorded.splitlines()}
    always = {path.with_suffix(suffix).name.lower() for suffix in (path.suffix, ".dbf", ".prj", ".cpg")}
    compared = [file for file in vector_files(path) if file.name in names or file.name.lower() in always]
    return all(checksum(file) in recorded for file in compared)


def _likely_folders(path: Path) -> Iterator[Path]:
    """Where a recipe may stand: here, above the outputs, or in a folder beside them."""
    near = list(dict.fromkeys([Path.cwd(), *path.resolve().parents[:4]]))
    yield from near
    for folder in near:
        with suppress(OSError):
            yield from sorted({recipe.parent for recipe in folder.glob("*/*.toml")})


def read_given(given: str, column: str | None, notes: Notes, named: bool = True) -> Regions | None:
    """What --regions and --name-column mean. Unless they must be ``named``, bare outlines serve."""
    path = Path(given)
    if given.casefold() == "none":
        return None
    if path.suffix.lower() == ".toml" or (path / "recipe.toml").is_file():
        return read_regions(load_recipe(path).recipe.regions, InputFiles(), notes)
    try:
        if named or column:
            return read_regions(
                RegionsSpec(path=path, name=column), InputFiles(), notes, "Choose it with --name-column."
            )
        shapes = read_features(path, RegionsSpec(), "polygons", InputFiles(), notes, "--regions", []).shapes
    except InputError as error:
        hint = "--regions also takes a recipe, whose [regions] can give a layer, crs or encoding."
        raise InputError(*(f"{problem} {hint}" for problem in error.problems)) from None
    return Regions(path.name, ("",) * len(shapes), shapes, np.ones(len(shapes), dtype=bool))
