"""Where the bundled data stands."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["shapefiles", "proxies", "examples"]) -> Path:
    """A folder of bundled data: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder
