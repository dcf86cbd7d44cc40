"""Writes fields straight into the records of a NetCDF-3 file with 64-bit offsets.

The NetCDF library reads and rewrites such a file in pages of a few kB, which takes several times as long. It
still defines the file and reads it back. The layout is that of Unidata's "File Format Specifications".
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Final

import numpy as np

FORMAT: Final = "NETCDF3_64BIT_OFFSET"
#: The bytes of one value, by the number of its type: byte, char, short, int, float and double.
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}


@contextmanager
def record_writer(path: Path) -> Iterator[Callable[[str, int, np.ndarray, float | np.ndarray], None]]:
    """Yield ``write(name, record, values, factor)``, which stores their product as a record of a variable.

    The file must have all its records already. Its first variable holds their times, and all others are
    float32 record variables of one shape.
    """
    with path.open("r+b") as file:
        starts = _starts(file)
        before_last = max(starts.values()) - min(starts.values())

        def write(name: str, record: int, values: np.ndarray, factor: float | np.ndarray) -> None:
            stored = np.multiply(values, factor, out=np.empty(values.shape, ">f4"))
            file.seek(starts[name] + record * (before_last + stored.nbytes))
            file.write(stored.data)

        yield write


def _starts(file: BinaryIO) -> dict[str, int]:
    """The position of each variable's first value, from the file's header."""

    def number(size: int = 4) -> int:
        return int.from_bytes(file.read(size), "big")

    def array(size: int = 1) -> bytes:
        length = number() * size
        return file.read(length + -length % 4)[:length]

    def names() -> Iterator[str]:
        """The name of each entry of a list. The caller reads the rest of the entry."""
        number()  # the kind of list
        return (array().decode() for _ in range(number()))

    def skip_attributes() -> None:
        for _ in names():
            array(_SIZES[number()])

    file.seek(8)  # past the signature and the number of records
    for _ in names():
        number()  # the length of a dimension
    skip_attributes()
    starts = {}
    for name in names():
        array(4)  # the dimensions
        skip_attributes()
        number(8)  # the type and size
        starts[name] = number(8)
    return starts
