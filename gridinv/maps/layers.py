"""The contents of a figure's panels, and the layers in which each is drawn: no data, 0 and the values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch

from gridinv.grid import Grid
from gridinv.maps import ornaments
from gridinv.maps.base_map import BaseMap, Land
from gridinv.maps.canvas import Canvas
from gridinv.maps.colour_scales import BORDER, quotient
from gridinv.maps.legends import NO_DATA, ColourBar
from gridinv.maps.view import View


@dataclass(frozen=True)
class Panel:
    """One map of a figure. Its ``values`` are per area in the shape of the grid, or one for each region."""

    title: str
    values: np.ndarray
    remark: str = ""  # such as its total
    label: str = ""  # of its colour bar
    divisor: np.ndarray | None = None  # like ``values``; the panel shows their ratio
    has_data: np.ndarray | None = None  # a mask of the regions; None if 0 cannot be told from no data
    points: pd.DataFrame | None = None  # lon, lat, sector and emission_kg


@dataclass(frozen=True)
class Page:
    """All that a figure shows. Without a ``grid``, the panels are maps by region."""

    base: BaseMap
    panels: Sequence[Panel]
    grid: Grid | None = None  # that of the panels' values, which may be a coarsened part of ``source``
    source: Grid | None = None
    title: str = ""
    footnote: str = ""
    own_bars: bool = False  # whether each panel has its own colour scale
    diverging: bool = False
    labels: Sequence[str] = ()  # one for each region, written on it
    point_unit: Sequence[str] = ("kg",)  # the mass, and what it is divided by


class Layers:
    """The land and the numbers of every panel in one view. A picture is NaN where there is no data."""

    def __init__(self, page: Page, view: View, pixels: int, dpi: int) -> None:
        self._page, self.land = page, Land(page.base.boundaries, view, pixels)
        chosen, self.is_enlarged, self.is_cut = self.land.chosen, False, False
        self._has_data = [
            chosen if panel.has_data is None else chosen & panel.has_data for panel in page.panels
        ]
        self._has_gaps = [False] * len(page.panels)
        if page.grid is None:
            self.pictures = [quotient(panel.values, panel.divisor) for panel in page.panels]
            self._has_data = [chosen & ~np.isnan(picture) for picture in self.pictures]
        else:
            self.pictures = self._paint(Canvas(view, page.grid, pixels), min(dpi / 50, pixels / 90))
        self.lacks_data = any(self._has_gaps) or any(
            self.land.parts(chosen & ~own).size for own in self._has_data
        )

    @property
    def with_data(self) -> np.ndarray:
        """A mask of the regions that have data in any panel."""
        return np.any(self._has_data, axis=0)

    def _paint(self, canvas: Canvas, min_pixels: float) -> list[np.ndarray]:
        page, land, pictures = self._page, self.land, []
        on_land = land.mask(land.chosen, canvas.shape)
        hidden = None if page.base.boundaries.chosen is None else ~land.mask(land.chosen, canvas.shape, True)
        # Simplified boundaries may stray a pixel beyond the edge of a grid.
        negligible = 0.002 * int(on_land.sum())
        self.is_cut = not land.chosen.size or int(canvas.outside_grid[on_land].sum()) > negligible
        for index, panel in enumerate(page.panels):
            divisor = None if panel.divisor is None else canvas.paint(panel.divisor)
            picture = quotient(canvas.paint(panel.values), divisor).astype(np.float32)
            picture[canvas.outside_grid] = np.nan
            if hidden is not None:
                picture[hidden] = 0
            self._has_gaps[index] = int(np.isnan(picture[on_land]).sum()) > negligible
            self.is_enlarged |= not page.diverging and canvas.enlarge(picture, min_pixels)
            pictures.append(picture)
        return pictures

    def draw(self, axes: Axes, index: int, bar: ColourBar, zero: str) -> None:
        """Draw one panel: no data, then land in the colour of ``zero``, the numbers, and the boundaries."""
        page, land, picture, has_data = self._page, self.land, self.pictures[index], self._has_data[index]
        hatched = land.chosen if self._has_gaps[index] else land.chosen & ~has_data
        axes.add_artist(PathPatch(land.path(hatched), zorder=1, gid="no data", **NO_DATA))
        if self._has_gaps[index] and land.parts(has_data).size:  # an empty path would clip nothing
            known = np.ma.masked_array(np.zeros(picture.shape, np.uint8), picture != 0)
            self._image(axes, known, cmap=ListedColormap([zero]), zorder=1.5).set_clip_path(
                land.path(has_data), axes.transData
            )
        else:
            axes.add_artist(PathPatch(land.path(has_data), fc=zero, ec="none", zorder=1.5, gid="zero"))
        if page.grid is None:
            shown = np.flatnonzero(has_data & (picture > 0)).tolist()
            fills = PathCollection([land.path(own) for own in shown], cmap=bar.cmap, norm=bar.norm, lw=0)
            fills.set(array=picture[shown], zorder=2, gid="values")
            axes.add_collection(fills, autolim=False)
        else:
            values = np.ma.masked_array(picture, ~(np.abs(picture) > 0))
            image = self._image(axes, values, cmap=bar.cmap, norm=bar.norm, zorder=2, gid="values")
            if page.base.boundaries.chosen is not None:
                image.set_clip_path(land.path(land.chosen), axes.transData)
        ornaments.draw_boundaries(axes, land)
        if self.is_cut and page.source and land.view == page.base.view:
            axes.plot(*land.view.edge(page.source).T, color=BORDER, lw=0.5, dashes=(4, 2), zorder=4)

    def _image(self, axes: Axes, values: np.ndarray, **keys: object) -> AxesImage:
        left, bottom, right, top = self.land.view.frame
        extent = left, right, bottom, top
        look: dict = {"origin": "upper", "aspect": "auto", "interpolation": "none", **keys}
        return axes.imshow(values, extent=extent, interpolation_stage="data", **look)
