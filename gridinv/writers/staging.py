"""Outputs appear whole or not at all, and only what gridinv wrote is ever replaced.

A run writes into OUT/.gridinv/new. It then moves the earlier outputs to OUT/.gridinv/old, moves its own into
place and records them in the manifest, so files of two runs never stand side by side. While old/ exists and
the journal has not become the manifest, the swap is unfinished, and whoever next takes the lock undoes it.
"""

import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from gridinv.core.problems import InputError, Notes, raise_problems

#: Its presence says that a run is complete, so it is the first to go and the last to come.
_SEAL = "balance.csv"


@contextmanager
def staged(out: Path, notes: Notes) -> Iterator[tuple[Path, list[Path]]]:
    """A folder to write into, and a list that holds the final paths once the block has ended."""
    home, published = out / ".gridinv", list[Path]()
    with writing(out):
        home.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(home / "lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{out}: another run is writing there. Wait for it, or choose another folder with --out."
            ) from None
        with lock:
            _settle(out)
            try:
                (home / "new").mkdir()
                yield home / "new", published
                published += _swap(out, notes)
            finally:
                _settle(out)


@contextmanager
def all_or_nothing(folder: Path) -> Iterator[Path]:
    """A folder whose files join those of ``staged``'s ``folder`` only if all can be written and published."""
    with tempfile.TemporaryDirectory(dir=folder) as draft:
        yield Path(draft)
        names = _outputs(Path(draft))
        _refuse_foreign(folder.parents[1], names)
        for name in names:
            _move(Path(draft, name), folder / name)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write one file to, which takes the place of ``path`` only if the block succeeds."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gridinv-", dir=path.parent) as folder:
            draft = Path(folder) / f"draft{path.suffix}"
            yield draft
            draft.replace(path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith(("NetCDF", "Can't", "Unable to")):
            raise
        raise InputError(
            f"{path}: cannot be written ({getattr(error, 'strerror', None) or error}). Check that the "
            "disk has room, that you may write there and that no program holds the files open, or choose "
            "another place. Earlier outputs are unchanged."
        ) from error


def _outputs(folder: Path) -> list[str]:
    """Files under a folder, the seal last. A Zarr store moves as one."""
    found = []
    for parent, folders, files in os.walk(folder):
        stores = [
            name for name in folders if name.endswith(".zarr") and (Path(parent, name, ".zgroup")).exists()
        ]
        folders[:] = [name for name in folders if name not in stores]
        found += [Path(parent, name).relative_to(folder).as_posix() for name in files + stores]
    return sorted(found, key=lambda name: (name == _SEAL, name))


def _fingerprint(path: Path, sync: bool = False) -> list[int]:
    size = checksum = 0
    for part in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
        with part.open("r+b" if sync else "rb") as file:
            while block := file.read(2**20):
                size, checksum = size + len(block), zlib.crc32(block, checksum)
            if sync and part == path:
                os.fsync(file.fileno())
    return [size, checksum]


def _read(path: Path) -> dict[str, list[int]]:
    """A manifest. One that is missing or damaged claims nothing."""
    try:
        entries = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    return {
        name: mark for name, mark in entries.items() if not (Path(name).anchor or ".." in Path(name).parts)
    }


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _refuse_foreign(out: Path, names: Iterable[str]) -> None:
    """Refuse outputs whose place, or whose folder's place, is taken by a file that gridinv did not write."""
    ours = _read(out / ".gridinv" / "manifest.json")
    places = {*names}
    places |= {up.as_posix() for name in places for up in Path(name).parents if not (out / up).is_dir()}
    raise_problems(
        f"{out / name}: exists, and gridinv has no record of writing it. Move it away, or choose another "
        "folder with --out."
        for name in sorted(places)
        if name not in ours and os.path.lexists(out / name)
    )


def _swap(out: Path, notes: Notes) -> list[Path]:
    home = out / ".gridinv"
    new = {name: _fingerprint(home / "new" / name, sync=True) for name in _outputs(home / "new")}
    earlier = {name: mark for name, mark in _read(home / "manifest.json").items() if (out / name).exists()}
    _refuse_foreign(out, new)
    edited = [name for name, mark in earlier.items() if _fingerprint(out / name) != mark]
    with (home / "journal.json").open("w") as file:
        json.dump(new, file, indent=1)
        file.flush()
        os.fsync(file.fileno())

    (home / "old").mkdir()
    for name in sorted(earlier, key=lambda name: name != _SEAL):
        target = home / "old" / name
        if name in edited:
            path = out / name
            spare = (path.with_name(f"{path.stem}.edited-{number}{path.suffix}") for number in count(1))
            target = next(free for free in spare if not os.path.lexists(free))
            notes.add(f"{path}: was changed after gridinv wrote it, and is kept as {target.name}.")
        _move(out / name, target)
    for name in new:
        _move(home / "new" / name, out / name)
    (home / "journal.json").replace(home / "manifest.json")
    _prune(out, list(earlier))
    return [out / name for name in new]


def _settle(out: Path) -> None:
    """Undo a swap that was not finished, and clear away what a run left."""
    home = out / ".gridinv"
    if (home / "journal.json").exists() and (home / "old").exists():
        journal = _read(home / "journal.json")
        for name, mark in reversed(journal.items()):
            placed = not (home / "new" / name).exists() and (out / name).exists()
            if placed and _fingerprint(out / name) == mark:
                _move(out / name, home / "new" / name)
            elif not (
                home / "new" / name
            ).exists():  # so that a second attempt does not take the old file for it
                (home / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                (home / "new" / name).touch()
        for name in _outputs(home / "old"):
            if not os.path.lexists(out / name):
                _move(home / "old" / name, out / name)
        _prune(out, list(journal))
    (home / "journal.json").unlink(missing_ok=True)
    for name in ("old", "new"):
        shutil.rmtree(home / name, ignore_errors=True)


def _prune(out: Path, names: list[str]) -> None:
    """Remove the folders that these outputs have left empty."""
    folders = {folder for name in names for folder in Path(name).parents[:-1]}
    for folder in sorted(folders, reverse=True):
        if (out / folder).is_dir() and not (out / folder).is_symlink() and not any((out / folder).iterdir()):
            (out / folder).rmdir()
