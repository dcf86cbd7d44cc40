"""Roads and railways, as the length in each pixel."""

import json
import re
from pathlib import Path

import numpy as np
import pyproj

from . import pixels

STEP_KM = 0.05  # each edge is cut into pieces no longer than this, which count where their middles lie


def read_edges(path: Path) -> np.ndarray:
    """Edge by end by (lon, lat). The file is Python, of which two lists are parsed and nothing is run."""
    lists = dict(re.findall(r"^(graph|nodes)=(.*)$", path.read_text(encoding="utf-8"), re.MULTILINE))
    pairs = [
        (node, int(neighbour))
        for node, neighbours in enumerate(re.findall(r"\{(.*?)\}", lists["graph"]))
        for neighbour in re.findall(r"(\d+):", neighbours)
    ]
    return np.array(json.loads(lists["nodes"]))[np.unique(np.sort(pairs), axis=0), ::-1]


def lengths(edges: np.ndarray) -> np.ndarray:
    """The km of edges in each pixel, each taken as straight in longitude and latitude."""
    box = (edges >= (pixels.WEST, pixels.SOUTH)) & (edges <= (pixels.EAST, pixels.NORTH))
    start, end = edges[np.any(np.all(box, axis=2), axis=1)].transpose(1, 2, 0)
    km = pyproj.Geod(a=pixels.RADIUS_KM, f=0).inv(*start, *end)[2]
    pieces = np.ceil(km / STEP_KM).astype(int)
    edge = np.repeat(np.arange(len(km)), pieces)
    along = (np.arange(len(edge)) - (pieces.cumsum() - pieces)[edge] + 0.5) / pieces[edge]
    lon, lat = start[:, edge] + along * (end - start)[:, edge]
    extent = [(pixels.SOUTH, pixels.NORTH), (pixels.WEST, pixels.EAST)]
    return np.histogram2d(lat, lon, pixels.SHAPE, extent, weights=km[edge] / pieces[edge])[0][::-1]
