"""The positions of the title, panels, colour bar and footnote on a figure. Lengths are in inches."""

import re
from math import ceil, log

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

_LEFT, _RIGHT, _GAP, _HEAD = 0.4, 0.08, 0.07, 0.17
#: The maximum height of all panels together, in figure widths, so that the figure fits on a page.
_MAX_HEIGHT = 1.15


class PageLayout:
    """A figure with panels in rows and columns. ``aspect`` is a panel's height divided by its width."""

    def __init__(self, panels: int, aspect: float, width: float, dpi: int) -> None:
        self.figure = Figure(figsize=(width, 1), dpi=dpi, facecolor="white")
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        self._panels, self._aspect, self._width = panels, aspect, width
        self.columns = min(range(1, panels + 1), key=self._layout_penalty)
        self._rows = ceil(panels / self.columns)
        across = (width - _LEFT - _RIGHT - _GAP * (self.columns - 1)) / self.columns
        self.panel_width = min(across, _MAX_HEIGHT * width / self._rows / aspect)

    def _layout_penalty(self, columns: int) -> float:
        """Lowest when the panels together are a little wider than high, with few gaps in the last row."""
        rows = ceil(self._panels / columns)
        return abs(log(rows * self._aspect / columns / 0.7)) + 3 * (1 - self._panels / (rows * columns))

    def lay_out(self, title: str, titled_panels: bool, footnote: str) -> tuple[list[Axes], Axes]:
        """Write the title and the footnote, and return the axes of the panels and of the colour bar."""
        wide, high = self.panel_width, self.panel_width * self._aspect
        block = self.columns * (wide + _GAP) - _GAP
        left = _LEFT + (self._width - _LEFT - _RIGHT - block) / 2
        room = self._width - _RIGHT - left
        titles, footnotes = self._wrap(title, 9, room), self._wrap(footnote, 6, room)
        head = _HEAD if titled_panels or self._panels > 1 else 0
        top = 0.05 + 0.17 * len(titles)
        bottom = top + self._rows * (head + high + _GAP)
        height = bottom + 0.66 + 0.115 * len(footnotes)
        self.figure.set_size_inches(self._width, height)

        def axes(x: float, y: float, across: float, down: float) -> Axes:
            rectangle = x / self._width, 1 - (y + down) / height, across / self._width, down / height
            return self.figure.add_axes(rectangle)

        for index, line in enumerate(titles):
            self.figure.text(left / self._width, 1 - (0.16 + 0.17 * index) / height, line, size=9)
        for index, line in enumerate(footnotes):
            y = 1 - (bottom + 0.72 + 0.115 * index) / height
            self.figure.text(left / self._width, y, line, size=6, color="#4d5359")
        positions = (divmod(index, self.columns) for index in range(self._panels))
        frames = [
            axes(left + column * (wide + _GAP), top + head + row * (head + high + _GAP), wide, high)
            for row, column in positions
        ]
        bar = min(max(0.6 * block, 2.8), self._width - _LEFT - 0.2)
        return frames, axes(left + (block - bar) / 2, bottom + 0.17, bar, 0.1)

    def label_panel(self, axes: Axes, title: str, remark: str) -> None:
        """Write the title above a panel and the remark in its lower left corner.

        If there is no title, the remark is written above the panel instead.
        """
        title = " ".join(title.split())
        if not title:
            title, remark = remark, ""
        size = next((size for size in (7.5, 7, 6.5) if self._length(title, size) <= self.panel_width), 6)
        while len(title) > 1 and self._length(title, size) > self.panel_width:
            title = title[:-2] + "…"
        axes.annotate(title, (0, 1), (0, 3), xycoords="axes fraction", textcoords="offset points", size=size)
        axes.annotate(
            remark, (0, 0), (3, 3.5), xycoords="axes fraction", textcoords="offset points", zorder=6,
            size=7.5 if self.panel_width > 3 else 6,
            bbox={"fc": "white", "ec": "none", "alpha": 0.85, "pad": 1},
        )  # fmt: skip

    def _length(self, text: str, size: float) -> float:
        pixels = self._renderer.get_text_width_height_descent(text, FontProperties(size=size), False)[0]
        return pixels / self.figure.dpi

    def _wrap(self, text: str, size: float, room: float) -> list[str]:
        """Break text into lines no longer than ``room``. Chinese may break between any two characters."""
        lines = [""]
        for word in re.findall(r" ?(?:[^ \u2e80-\uffef]{1,40}|.)", re.sub(r"[ \t\r\n]+", " ", text)):
            if lines[-1] and self._length(lines[-1] + word, size) > room:
                lines.append("")
            lines[-1] = (lines[-1] + word).lstrip()
        return list(filter(None, lines))
