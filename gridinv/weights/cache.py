"""Arrays kept on disk under a key made from content. Anything here may be deleted at any time."""

import hashlib
import os
import re
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from gridinv.core import limits


@cache
def _code() -> bytes:
    """A digest of the code that makes weights, so that a corrected result is never hidden by an old entry."""
    package = Path(__file__).parents[1]
    paths = [*package.glob("core/*.py"), *package.glob("weights/**/*.py"), *package.glob("io/rasters/*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).digest()


@dataclass(frozen=True)
class Cache:
    folder: Path
    read_only: bool = False

    @classmethod
    def default(cls, read_only: bool = False) -> "Cache":
        return cls(
            Path(os.environ.get("GRIDINV_CACHE") or user_cache_path("gridinv", appauthor=False)), read_only
        )

    def get(self, key: str) -> dict[str, np.ndarray] | None:
        """An entry, or None if it is absent or damaged: the archive's checksums tell."""
        path = self._path(key)
        try:
            with zipfile.ZipFile(path) as archive:
                if archive.testzip() is not None:
                    return None
            with np.load(path) as entry:
                arrays = dict(entry)
        except Exception:  # damage can surface as almost any error of zipfile, zlib or numpy
            return None
        if not self.read_only:
            with suppress(OSError):
                os.utime(path)  # marks it as used, for _trim
        stamp = arrays.pop("stamp", None)
        return arrays if stamp is not None and stamp.tolist() == [path.name, *sorted(arrays)] else None

    def put(self, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        """Keep an entry if the disk allows. It appears whole or not at all, so runs can share a cache."""
        if self.read_only:
            return
        path = self._path(key)
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(".part", path.stem, self.folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    np.savez(file, stamp=[path.name, *sorted(arrays)], **arrays)  # type: ignore[arg-type]
                Path(draft).replace(path)
            finally:
                Path(draft).unlink(missing_ok=True)
            self._trim()

    def _path(self, key: str) -> Path:
        return self.folder / f"weights-{hashlib.sha256(_code() + key.encode()).hexdigest()}.npz"

    def _trim(self) -> None:
        ours = re.compile(r"weights-[0-9a-f]{64}(\.npz|\w+\.part)")
        entries = [(path.stat(), path) for path in self.folder.iterdir() if ours.fullmatch(path.name)]
        kept = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            kept += status.st_size
            if kept > limits.CACHE_BYTES:
                path.unlink(missing_ok=True)
