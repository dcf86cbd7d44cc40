"""The location of the data that is distributed with gridinv."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["shapefiles", "proxies", "examples"]) -> Path:
    """The path of a data folder: inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder
