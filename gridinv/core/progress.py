"""Progress bars on standard error, which only a terminal shows."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")
#: Work that ends within the delay draws no bar.
_STYLE: dict[str, Any] = {"leave": False, "disable": None, "delay": 0.3, "dynamic_ncols": True}


@dataclass(frozen=True)
class Progress:
    shown: bool = False

    def steps(self, items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
        """A bar over a loop."""
        if not self.shown:
            return items
        from tqdm import tqdm

        return tqdm(items, label, total, **_STYLE)

    def tasks(self, label: str) -> AbstractContextManager[object]:
        """A bar over what dask's threads compute in the block. A cluster has its own dashboard."""
        if not self.shown:
            return nullcontext()
        from tqdm import tqdm
        from tqdm.dask import TqdmCallback

        return TqdmCallback(tqdm_class=tqdm, desc=label, **_STYLE)
