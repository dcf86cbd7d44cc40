"""Several rasters as one: tiles side by side, or rasters of the same place added up."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridinv.core.problems import InputError
from gridinv.io.rasters.raster import Raster, Store

#: Edges that are closer than this share of a pixel are the same edge.
_SAME_EDGE = 1e-2


@dataclass(frozen=True)
class _Axis:
    """Where one raster lies along an axis of the mosaic."""

    start: int
    index: np.ndarray  # of its own pixel, for each of the mosaic's that it covers
    share: np.ndarray  # of that pixel's value

    def window(self, span: slice) -> tuple[slice, np.ndarray, np.ndarray]:
        """The part of a span that it covers, counted from the span's start, with its index and share."""
        own = slice(max(span.start - self.start, 0), max(span.stop - self.start, 0))
        first, index = max(self.start - span.start, 0), self.index[own]
        return slice(first, first + index.size), index, self.share[own]


@dataclass(frozen=True)
class MosaicStore(Store):
    """The sum of the parts. A pixel for which none has data holds ``fill``."""

    parts: Sequence[tuple[Store, _Axis, _Axis]]
    fill: float

    def read(self, rows: slice, columns: slice, tally: Counter[str] | None = None) -> np.ndarray:
        values = np.full((rows.stop - rows.start, columns.stop - columns.start), self.fill)
        for store, y, x in self.parts:
            (to_rows, i, y_share), (to_columns, j, x_share) = y.window(rows), x.window(columns)
            if i.size and j.size:
                own = store.read(slice(int(i[0]), int(i[-1]) + 1), slice(int(j[0]), int(j[-1]) + 1), tally)
                if own.shape != (i.size, j.size):
                    own = own[np.ix_(i - i[0], j - j[0])]
                own, window = own * y_share[:, None] * x_share, values[to_rows, to_columns]
                window[:] = np.where(np.isnan(window), own, window + np.nan_to_num(own))
        return values

    def release(self) -> None:
        for store, _, _ in self.parts:
            store.release()


def mosaic(label: str, rasters: Sequence[Raster], empty: np.ndarray | None = None) -> Raster:
    """The sum of rasters in longitude and latitude.

    It has the edges of all of them, so that no pixel is moved or resampled, even if their origins differ.
    ``empty`` has the bounds of tiles without a raster; if it is given, all that no raster covers is 0.
    """
    first = rasters[0]
    if len(rasters) == 1 and (empty is None or not empty.size):
        return first
    if projected := [raster.label for raster in rasters if raster.projection is not None]:
        raise InputError(f"{projected[0]}: is not in longitude and latitude. Delete it, and get it again.")
    corners = np.empty((0, 4)) if empty is None else empty.reshape(-1, 4)
    x = _all_edges([raster.x_edges for raster in rasters], corners[:, 0::2])
    y = _all_edges([raster.y_edges for raster in rasters], corners[:, 1::2].clip(-90, 90))
    heights = np.sin(np.radians(y))
    parts = [
        (r.store, _axis(r.y_edges, y, heights, r.density), _axis(r.x_edges, x, x, r.density)) for r in rasters
    ]
    sources = tuple(raster.source for raster in rasters)
    return replace(
        first,
        label=label,
        store=MosaicStore(parts, np.nan if empty is None else 0.0),
        x_edges=x,
        y_edges=y,
        source=(*sources, corners.tolist()) if all(sources) else (),
    )


def _all_edges(edges: Sequence[np.ndarray], others: np.ndarray) -> np.ndarray:
    every = np.sort(np.concatenate([*edges, others.ravel()]))
    return every[np.diff(every, prepend=-np.inf) > _SAME_EDGE * np.median(np.diff(edges[0]))]


def _axis(own: np.ndarray, edges: np.ndarray, measure: np.ndarray, density: bool) -> _Axis:
    """``measure`` is in proportion to the area up to each of the mosaic's ``edges``."""
    positions = np.searchsorted(edges, own, "right") - 1
    index = np.repeat(np.arange(own.size - 1), np.diff(positions))
    share = np.diff(measure[positions[0] : positions[-1] + 1]) / np.diff(measure[positions])[index]
    return _Axis(int(positions[0]), index, np.ones(index.size) if density else share)
