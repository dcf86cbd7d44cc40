"""Regional emission totals onto grids, with every kilogram accounted for."""

from importlib import import_module
from typing import TYPE_CHECKING

from gridinv.core.problems import BalanceError, GridinvWarning, InputError
from gridinv.version import __version__

if TYPE_CHECKING:
    from gridinv.api import Result, allocate, run
    from gridinv.grid import Grid

__all__ = ["BalanceError", "Grid", "GridinvWarning", "InputError", "Result", "__version__", "allocate", "run"]

# Imported on first use, so that the command starts at once.
_HOMES = {"Grid": "grid", "Result": "api", "allocate": "api", "run": "api"}


def __getattr__(name: str) -> object:
    if name == "analysis":
        return import_module("gridinv.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module 'gridinv' has no attribute {name!r}")
    return getattr(import_module(f"gridinv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "analysis"]
