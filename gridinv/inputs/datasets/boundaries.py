"""Regions from a data set."""

import json
from pathlib import Path

from gridinv.datasets.catalogue import recorded_name
from gridinv.datasets.download import fetch
from gridinv.io.checksums import InputFiles
from gridinv.recipe.schema import RegionsSpec

_METADATA = {"boundaryLicense": "licence", "boundaryYear": "years", "boundarySource": "source"}


def fetch_boundaries(spec: RegionsSpec, files: InputFiles) -> None:
    """Download the file of the regions if it is a data set's, and record it with its own licence."""
    if (dataset := spec.dataset) is None or not isinstance(spec.path, Path):
        return
    facts = {}
    if dataset.url and recorded_name(spec.path):
        (part,) = dataset.parts()
        fetch(dataset.file(part))
        metadata = json.loads(fetch(dataset.file(part, dataset.metadata)).read_bytes())
        facts = {item: str(metadata[key]) for key, item in _METADATA.items() if metadata.get(key)}
    files.cite(dataset, [spec.path], facts)
