"""The files that the path of a gridded inventory stands for."""

import re
from collections import defaultdict
from pathlib import Path

from gridinv.core.periods import nearest
from gridinv.core.problems import Notes
from gridinv.inputs.chemistry.mechanisms import split_prefix
from gridinv.inputs.gridded.layouts import Keys
from gridinv.io.checksums import InputFiles
from gridinv.io.tables.matching import is_wanted
from gridinv.io.tables.patterns import Matches, fixed_folder, matching_files
from gridinv.recipe.base import TableOptions
from gridinv.recipe.gridded import GriddedSpec


def needed_files(spec: GriddedSpec, years: list[int], notes: Notes) -> dict[str, tuple[Path, Keys]]:
    """The files and placeholders of a section by name, without those of years that are not needed."""
    matches, folder = _matches(spec.path, notes), fixed_folder(spec.path)
    if not spec.path.exists() and not any(matches.values()):
        InputFiles().use(spec.path)  # raises the error of a missing file
    by_year = TableOptions(where={"year": spec.where["year"]} if "year" in spec.where else {})
    matches = {name: keys for name, keys in matches.items() if is_wanted(keys, by_year)} or matches
    series = defaultdict[tuple[str, ...], dict[str, int]](dict)  # the files that differ only in time
    for name, keys in matches.items():
        others = tuple(keys[key] for key in keys if key not in ("year", "month"))
        series[others][name] = int(keys.get("year", 0))
    needed = []
    for own in series.values():
        serving = {nearest(set(own.values()), year) for year in years if "year" not in spec.exclude}
        needed += [name for name, year in own.items() if year in serving or not serving]
    return {Path(name).relative_to(folder).as_posix(): (Path(name), matches[name]) for name in sorted(needed)}


def _matches(pattern: Path, notes: Notes) -> Matches:
    """The files of a pattern. The name of a mechanism before a species, as in CB05_PAR, is a part of it."""
    doubts, settled = Notes(), set()
    matches = matching_files(pattern, doubts)
    for path, keys in matches.items():
        name = Path(path).name
        words = re.findall(rf"[^\W_]+_{re.escape(keys.get('species', '/'))}(?![^\W_])", name)
        if species := next((word for word in words if split_prefix(word)[0]), None):
            keys["species"] = species
            if "sector" in keys:
                keys["sector"] = keys["sector"].removesuffix(f"_{species.partition('_')[0]}")
            settled.add(name)
    for note in doubts:
        if note.message.partition(": ")[0] not in settled:
            notes.add(note.message, note.level)
    return matches
