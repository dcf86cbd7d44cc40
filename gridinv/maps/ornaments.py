"""What is drawn on a map besides its numbers: the frame, boundaries, region labels and scale bar."""

from collections.abc import Collection, Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from gridinv.maps.base_map import Land
from gridinv.maps.colour_scales import BORDER, round_down
from gridinv.maps.view import Line, View

_HALO = [withStroke(linewidth=1.3, foreground="white", alpha=0.85)]
#: The width of the largest map on which a scale bar holds everywhere to within about a tenth, in metres.
_MAX_SCALED = 9e6
#: 0 is the left or the bottom, and 1 the right or the top.
Corner = tuple[int, int]


def inches(axes: Axes) -> float:
    return axes.bbox.width / axes.figure.dpi


def draw_frame(axes: Axes, view: View, graticule: list[Line], left: bool, bottom: bool) -> None:
    """Draw the graticule, with labels on the ``left`` and ``bottom`` axes where these are true."""
    lines = [line.points for line in graticule]
    axes.add_collection(LineCollection(lines, colors="#c9cdd2", linewidths=0.3, zorder=0), autolim=False)
    # A label at the very end would reach into the next panel, or beyond the figure.
    margin = view.width * 0.026 * max((len(line.label) for line in graticule), default=0) / inches(axes)
    for axis, is_meridian, labelled in ((axes.xaxis, True, bottom), (axes.yaxis, False, left)):
        marked = [line for line in graticule if labelled and line.is_meridian == is_meridian]
        ticks = {line.tick: line.label for line in marked if line.tick is not None}
        ticks = {x: label for x, label in ticks.items() if x < view.frame[2] - margin or not is_meridian}
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.tick_params(length=2, width=0.5, pad=1.5, labelsize=6, direction="out", top=False, right=False)
    axes.set(xlim=view.frame[0::2], ylim=view.frame[1::2], autoscale_on=False)


def draw_boundaries(axes: Axes, land: Land) -> None:
    """Draw the boundaries above the numbers. Those of regions that were not chosen are faint."""
    # Boundaries get fainter as the regions get denser, so that they do not hide the field.
    room = inches(axes) / np.sqrt(max(min(land.count, land.chosen.sum()), 1))
    width, opacity = np.clip(0.12 + 0.3 * room, 0.2, 0.5), np.clip(0.25 + 2 * room, 0.45, 0.9)
    for regions, alpha in ((~land.chosen, 0.3), (land.chosen, opacity)):
        path = land.path(regions)
        axes.add_artist(
            PathPatch(path, fill=False, ec=BORDER, lw=width, alpha=alpha, joinstyle="round", zorder=3)
        )
    width = np.clip(0.25 + 0.2 * inches(axes), 0.3, 0.8)
    lines = LineCollection(land.lines, colors=BORDER, linewidths=width, zorder=3, gid="outline")
    axes.add_collection(lines, autolim=False)


def label_regions(axes: Axes, land: Land, labels: Sequence[str]) -> None:
    """Label the regions, largest first. A label that would overlap another or the frame is omitted."""
    frame, largest, taken = shapely.box(*land.view.frame), {}, list[Bbox]()
    for index in np.flatnonzero(land.chosen).tolist() if labels else ():
        parts = shapely.get_parts(shapely.intersection(shapely.make_valid(land.parts(index)), frame))
        if shapely.area(parts).any():
            largest[index] = max(shapely.get_parts(parts), key=shapely.area)
    for index in sorted(largest, key=lambda index: -largest[index].area)[:400]:
        x, y = shapely.maximum_inscribed_circle(largest[index]).coords[0]
        text = axes.text(x, y, labels[index], size=6, ha="center", va="center", path_effects=_HALO, zorder=5)
        box = text.get_window_extent().padded(axes.figure.dpi / 100)
        if box.count_overlaps(taken) or not all(axes.bbox.contains(*corner) for corner in box.corners()):
            text.remove()
        else:
            taken.append(box)


def free_corner(
    axes: Axes, land: Land, regions: np.ndarray, size: tuple[float, float], taken: Collection[Corner]
) -> Corner:
    """The corner in which a box of ``size`` inches covers least of some ``regions``, and then of all land."""
    shape = round(40 * axes.bbox.height / axes.figure.dpi) + 1, round(40 * inches(axes)) + 1
    masks = land.mask(regions, shape), land.mask(land.chosen, shape)
    wide, high = (round(40 * side) for side in size)
    corners = [corner for corner in ((0, 0), (1, 0), (0, 1), (1, 1)) if corner not in taken]

    def covered(at: Corner) -> list[int]:
        return [mask[:: 2 * at[1] - 1, :: 1 - 2 * at[0]][:high, :wide].sum() for mask in masks]

    return min(corners, key=covered)


def write_in_corner(axes: Axes, corner: Corner, text: str, size: float) -> None:
    axes.annotate(
        text, corner, (3 - 6 * corner[0], 2.5 - 5 * corner[1]), xycoords="axes fraction", zorder=6, size=size,
        textcoords="offset points", ha=("left", "right")[corner[0]], va=("bottom", "top")[corner[1]],
        bbox={"fc": "white", "ec": "none", "alpha": 0.85, "pad": 1},
    )  # fmt: skip


def draw_scale_bar(axes: Axes, view: View, corner: Corner) -> None:
    """Draw a bar of a round length in two halves. A map of a continent or more has no one scale."""
    if view.width > _MAX_SCALED:
        return
    inch = view.width / inches(axes)  # in metres
    length = round_down(max(0.22 * view.width, 0.62 * inch))
    left, bottom, right, top = view.frame
    x = (left + 0.1 * inch, right - length - 0.24 * inch)[corner[0]]
    y = (bottom + 0.06 * inch, top - 0.19 * inch)[corner[1]]
    backing = Rectangle((x - 0.06 * inch, y - 0.03 * inch), length + 0.27 * inch, 0.18 * inch, zorder=5.5)
    axes.add_artist(backing).set(fc="white", ec="none", alpha=0.8)
    for half, colour in enumerate((BORDER, "white")):
        start = x + half * length / 2, y
        box = Rectangle(
            start, length / 2, 0.03 * inch, fc=colour, ec=BORDER, lw=0.4, zorder=6, gid="scale bar"
        )
        axes.add_artist(box)
    for along, text in ((0, "0"), (length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m")):
        axes.text(x + along, y + 0.055 * inch, text, size=6, ha="center", path_effects=_HALO, zorder=6)
