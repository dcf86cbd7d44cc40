"""Check that the input files of a run exist, and record the checksum of each."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gridinv.core.bundled import bundled
from gridinv.core.problems import InputError, listing, suggestion
from gridinv.datasets.catalogue import Dataset, recorded_name
from gridinv.io.readings import Reading


@dataclass(eq=False)
class DatasetRecord(Reading):
    """A data set's version, terms and citation, and the checksums of those of its files that were read."""

    checksums: dict[str, str] = field(default_factory=dict)

    def items(self) -> Iterator[tuple[str, str]]:
        yield from super().items()
        if names := sorted(self.checksums):
            yield "files", listing(names, 4)
            yield "SHA-256", _combined(self.checksums) if names[1:] else self.checksums[names[0]]


class InputFiles:
    """The checksum of every file that was read, by the name that the outputs record, and how it was read."""

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder
        self.checksums: dict[str, str] = {}
        self.readings: list[Reading] = []

    def use(self, path: Path) -> str:
        """Check that a file can be read, record it, and return the SHA-256 of its content."""
        name = self._name(path)
        if name not in self.checksums:
            try:
                self.checksums[name] = checksum(path)
            except FileNotFoundError:
                if name.startswith("dataset:"):
                    raise InputError(f"{path}: no such file. Fetch it with `gridinv data RECIPE`.") from None
                siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
                hint = f" {suggestion(path.name, siblings)}" if siblings else ""
                raise InputError(f"{path}: no such file. Paths are relative to the recipe.{hint}") from None
            except OSError as error:
                remedy = "Close or copy it, and try again."
                raise InputError(f"{path}: cannot be read ({error.strerror}). {remedy}") from None
        return self.checksums[name]

    @property
    def datasets(self) -> list[DatasetRecord]:
        return [reading for reading in self.readings if isinstance(reading, DatasetRecord)]

    def cite(self, dataset: Dataset, paths: Iterable[Path], facts: Mapping[str, str] | None = None) -> None:
        """Record files as those of a named data set. ``facts`` are what the files say of themselves."""
        new = DatasetRecord("data set", dataset.name, dataset.facts() | dict(facts or {}))
        record = next((own for own in self.datasets if (own.label, own.facts) == (new.label, new.facts)), new)
        record.checksums |= {self._name(path).removeprefix("dataset:"): self.use(path) for path in paths}
        if record is new:
            self.readings.append(new)

    def audit(self) -> None:
        """Warn of what was passed over in any input. Call it once nothing more will be read."""
        for reading in self.readings:
            reading.audit()

    def use_dataset(self, path: Path, parts: Iterable[Path]) -> str:
        """Record all files of the data set at ``path``, and return a checksum of their names and content."""
        return _combined({_relative(part, path.parent): self.use(part) for part in (path, *parts)})

    def _name(self, path: Path) -> str:
        """The path relative to the recipe's folder, or a name such as gridinv:proxies/gdp.tif for bundled
        data.
        """
        if name := recorded_name(path):
            return name
        for folder in ("shapefiles", "proxies"):
            if path.parent == bundled(folder):
                return f"gridinv:{folder}/{path.name}"
        return _relative(path, self._folder)


def checksum(path: Path) -> str:
    """The SHA-256 of a file. For a folder, it covers the names and content of all files in it."""
    if path.is_dir():  # ArcGIS keeps grids and geodatabases as folders
        return _combined({_relative(file, path): checksum(file) for file in _files_in(path)})
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def content_checksum(folder: Path) -> str:
    """The checksum of a folder's content without the file names. Some stored outputs record this form."""
    return hashlib.sha256("".join(map(checksum, _files_in(folder))).encode()).hexdigest()


def _files_in(folder: Path) -> list[Path]:
    return sorted(filter(Path.is_file, folder.rglob("*")))


def _combined(checksums: dict[str, str]) -> str:
    """The SHA-256 of a list of files, in the layout that sha256sum prints."""
    lines = (f"{checksums[name]}  {name}\n" for name in sorted(checksums))
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()
