"""When freed memory goes back to the system. These matter with glibc, and change nothing elsewhere."""

import ctypes
import sys

import numpy as np


def keep_freed_memory() -> None:
    """Let a task reuse the memory of the last one, since fetching it again can take a sixth of the time.

    glibc keeps twice the largest block that was ever freed, if that is under 32 MB.
    """
    np.empty(30_000_000, np.uint8)


def return_freed_memory() -> None:
    """Give back what finished tasks have freed, before a large array is made that cannot use it."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)
