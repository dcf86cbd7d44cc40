"""GHSL's settlement classes, moved from the triangles of the settlementcheck package to pixels.

The package divides each face of an icosahedron into four, twelve times over, and stores runs of one class.
"""

import struct
import zlib
from pathlib import Path

import numpy as np

from . import pixels

WATER, VERY_LOW, LOW, VILLAGE, SUBURB, SEMI_DENSE_TOWN, DENSE_TOWN, CITY = CLASSES = range(8)
SAMPLES = 3  # along each side of a pixel, which makes them 0.9 km apart

_LEVELS = 12
_HEADER_BYTES = 92
_TURN_DEGREES = 7.3
_GOLDEN = (1 + 5**0.5) / 2
_CORNERS = [np.roll((x, y, 0), shift) for shift in range(3) for y in (_GOLDEN, -_GOLDEN) for x in (-1, 1)]
_FACES = [
    (0, 11, 5), (0, 5, 1), (0, 1, 7), (0, 7, 10), (0, 10, 11), (1, 5, 9), (5, 11, 4), (11, 10, 2), (10, 7, 6),
    (7, 1, 8), (3, 9, 4), (3, 4, 2), (3, 2, 6), (3, 6, 8), (3, 8, 9), (4, 9, 5), (2, 4, 11), (6, 2, 10),
    (8, 6, 7), (9, 8, 1),
]  # fmt: skip


def read_classes(path: Path, wanted: np.ndarray) -> np.ndarray:
    """Class by row by column: the part of each wanted pixel that is of the class."""
    ends, classes = _read_runs(path)
    parts = np.zeros((len(CLASSES), *pixels.SHAPE), dtype="float32")
    offsets = (np.indices((SAMPLES, SAMPLES)).reshape(2, -1, 1) + 0.5) / SAMPLES
    for row in np.flatnonzero(wanted.any(axis=1)):
        columns = np.flatnonzero(wanted[row])
        lon, lat = np.broadcast_arrays(
            pixels.WEST + (columns + offsets[0]) / pixels.PER_DEGREE,
            pixels.NORTH - (row + offsets[1]) / pixels.PER_DEGREE,
        )
        sampled = classes[np.searchsorted(ends, locate(lon.ravel(), lat.ravel()), side="right")]
        parts[:, row, columns] = [(sampled.reshape(lon.shape) == kind).mean(axis=0) for kind in CLASSES]
    return parts


def _read_runs(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The triangle at which each run ends, and its class. The source has no data for the open sea."""
    raw = path.read_bytes()
    (size,) = struct.unpack_from("<I", raw, _HEADER_BYTES)
    blocks = raw[_HEADER_BYTES + 16 :]
    lengths, classes = (
        np.frombuffer(zlib.decompress(part), "uint8") for part in (blocks[:size], blocks[size:])
    )
    # A length has seven bits in each byte, the lowest first. The eighth bit says that another byte follows.
    first = np.append(True, lengths[:-1] < 128)
    starts = np.flatnonzero(first)
    place = np.arange(len(lengths)) - starts[first.cumsum() - 1]
    ends = np.add.reduceat((lengths & 127).astype("int64") << 7 * place, starts).cumsum()
    if len(ends) != len(classes) or ends[-1] != len(_FACES) * 4**_LEVELS:
        raise ValueError(f"{path} does not cover the globe: use settlementcheck 0.1.0")
    return ends, np.where(classes > CITY, WATER, classes)


def locate(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The number of the triangle that holds each point."""
    east, north = np.radians(lon - _TURN_DEGREES), np.radians(lat)
    point = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    faces = np.array(_CORNERS)[_FACES, :] / np.hypot(1, _GOLDEN)
    number = (faces.sum(axis=1) @ point).argmax(axis=0)
    a, b, c = faces[number].transpose(1, 2, 0)
    for _ in range(_LEVELS):
        ab, bc, ca = (total / np.linalg.norm(total, axis=0) for total in (a + b, b + c, c + a))
        in_corner = [
            (np.cross(start, end, axis=0) * point).sum(axis=0) >= 0
            for start, end in ((ab, ca), (bc, ab), (ca, bc))
        ]
        child = np.select(in_corner, [0, 1, 2], 3)
        a, b, c = (
            np.choose(child, corners) for corners in ((a, ab, ca, ab), (ab, b, bc, bc), (ca, bc, c, ca))
        )
        number = 4 * number + child
    return number
