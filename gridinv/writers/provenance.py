"""The global attributes of output files, which record how and from what they were made."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from gridinv.core.problems import Notes
from gridinv.io.checksums import InputFiles
from gridinv.recipe.loading import RecipeFile
from gridinv.version import FORMAT_VERSION, __version__


def global_attributes(
    file: RecipeFile, files: InputFiles, modelled_proxies: list[str], notes: Notes
) -> dict[str, Any]:
    """The recipe, the checksums of the files read so far, and the warnings given so far."""
    modelled = ", ".join(modelled_proxies)
    attributes = {
        "Conventions": "CF-1.8",
        "title": file.recipe.title or "Gridded emissions",
        "source": f"gridinv {__version__}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} gridinv run {file.label}",
        "comment": modelled and f"These proxies are modelled, not observed: {modelled}.",
        "gridinv_version": __version__,
        "gridinv_format": np.int32(FORMAT_VERSION),
        "recipe": file.text,
        "scenario": file.recipe.scenario,
        "input_sha256": "\n".join(f"{sha}  {name}" for name, sha in sorted(files.checksums.items())),
        "datasets": "\n\n".join(
            "\n".join([record.label, *(f"{item}: {text}" for item, text in record.items())])
            for record in files.datasets
        ),
        "warnings": "\n".join(notes.warnings),
    }
    return {name: value for name, value in attributes.items() if value}
