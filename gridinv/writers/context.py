"""What a writer needs besides the inventory."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from gridinv.analysis.run_data import AnalysisData
from gridinv.core.problems import Notes
from gridinv.core.progress import Progress
from gridinv.io.checksums import InputFiles
from gridinv.recipe.loading import RecipeFile
from gridinv.version import FORMAT_VERSION, __version__


@dataclass(frozen=True)
class RunContext:
    """The recipe and input files of a run, and the objects that receive its notes and show its progress."""

    file: RecipeFile
    files: InputFiles
    modelled_proxies: list[str]
    notes: Notes
    progress: Progress
    #: Reads population and GDP, for the named grid or, given None, for the grid that the recipe chooses.
    analyse: Callable[[str | None], AnalysisData]

    def provenance(self) -> dict[str, Any]:
        """The global attributes of an output file, including the warnings given so far."""
        modelled = ", ".join(self.modelled_proxies)
        attributes = {
            "Conventions": "CF-1.8",
            "title": self.file.recipe.title or "Gridded emissions",
            "source": f"gridinv {__version__}",
            "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} gridinv run {self.file.label}",
            "comment": modelled and f"These proxies are modelled, not observed: {modelled}.",
            "gridinv_version": __version__,
            "gridinv_format": np.int32(FORMAT_VERSION),
            "recipe": self.file.text,
            "scenario": self.file.recipe.scenario,
            "input_sha256": "\n".join(f"{sha}  {name}" for name, sha in sorted(self.files.checksums.items())),
            "warnings": "\n".join(self.notes.warnings),
        }
        return {name: value for name, value in attributes.items() if value}
