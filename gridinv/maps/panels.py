"""Draw map panels with one shared colour bar, as a figure for a paper. This module imports matplotlib."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Curve
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from gridinv.core.problems import InputError, Notes
from gridinv.grid import Grid
from gridinv.inputs.regions import Regions
from gridinv.maps import captions, fonts
from gridinv.maps.canvas import Canvas, blocks_for
from gridinv.maps.colour_scales import BORDER, LAND, NO_DIFFERENCE, Scale
from gridinv.maps.page_layout import PageLayout
from gridinv.maps.view import Line, View, overflows, rings

_COLOURS = 254
_STYLE: dict[Any, Any] = {
    # Names from the user's tables must not be parsed as mathematical notation.
    "text.parse_math": False, "text.usetex": False,
    "svg.hashsalt": "gridinv", "savefig.bbox": "standard",
    "font.size": 7, "axes.linewidth": 0.5, "axes.grid": False, "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}  # fmt: skip
#: The date is omitted so that drawing a figure again gives an identical file.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@dataclass(frozen=True)
class Panel:
    """One map of a figure."""

    title: str
    values: np.ndarray  # per area, in the shape of the grid; 0 and NaN are left blank
    remark: str = ""  # such as its total


@dataclass(frozen=True)
class Style:
    """The options that a user can set for the appearance of a figure."""

    width_mm: float = 170
    dpi: int = 300
    bounds: Sequence[float] | None = None  # west, south, east, north
    limits: Sequence[float] | None = None  # of the colour scale: see Scale
    labels: Sequence[str] = ()  # one for each region, written on it
    footnote: bool = True


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path}: a map must be PNG, PDF or SVG. End its name with .png, .pdf or .svg.")


def draw_maps(
    path: Path,
    grid: Grid,
    panels: Sequence[Panel],
    label: str,
    regions: Regions | None,
    notes: Notes,
    *,
    title: str = "",
    footnote: str = "",
    diverging: bool = False,
    style: Style | None = None,
) -> str:
    """Write a figure whose colour bar has the given ``label``. The suffix of ``path`` sets the format.

    Return the complete footnote: the given one, the cell size and projection, and any standard remarks.
    """
    check_figure_name(path)
    style, shapes = style or Style(), None if regions is None else regions.shapes
    fields = [np.nan_to_num(panel.values, posinf=0, neginf=0) for panel in panels]
    filled = np.any([field != 0 for field in fields], axis=0)
    view = View.of_bounds(style.bounds) if style.bounds else View.of_grid(grid, shapes, filled)
    words = [title, label, footnote, *style.labels, *(panel.title + panel.remark for panel in panels)]
    family = fonts.families("".join([*words, "⁻⁰−°…"]), notes)
    settings: dict[Any, Any] = {**_STYLE, "font.family": family, "pdf.fonttype": fonts.pdf_font_type(family)}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+")  # fonts.families has already warned once
        page = PageLayout(len(panels), view.height / view.width, style.width_mm / 25.4, style.dpi)
        pixels = round(page.panel_width * style.dpi)
        blocks = blocks_for(grid, view, pixels)
        canvas = Canvas(view, blocks.grid, pixels)
        pictures = [canvas.paint(blocks.mean(field)) for field in fields]
        limits = style.limits
        scale = Scale(limits[0], limits[1], diverging) if limits else Scale.fit(pictures, diverging)
        min_pixels = min(style.dpi / 50, pixels / 90)
        enlarged = [not diverging and canvas.enlarge(picture, min_pixels) for picture in pictures]
        cut = shapes is None or overflows(shapes, grid)
        projection = f"Cells of {captions.cells(grid)}, {view.name} projection."
        remarks = captions.map_remarks(any(enlarged), cut, regions is not None and regions.is_bundled)
        footnote = captions.sentences(footnote, projection, remarks)

        titled = any(panel.title or panel.remark for panel in panels)
        frames, bar = page.lay_out(title, titled, footnote if style.footnote else "")
        boundaries = np.array([]) if shapes is None else view.boundaries(shapes, pixels)
        land = Curve.make_compound_path(*(Curve(ring, closed=True) for ring in rings(boundaries)))
        outside_grid = canvas.outside_grid if cut else None
        graticule = view.graticule(int(np.clip(2.4 * page.panel_width + 1.5, 4, 10)))
        for index, (axes, panel, picture) in enumerate(zip(frames, panels, pictures, strict=True)):
            _frame(axes, view, graticule, index % page.columns == 0, index + page.columns >= len(panels))
            _field(axes, view, scale.palette(_COLOURS)[scale.levels(picture, _COLOURS, outside_grid)])
            _land(axes, land, int(np.sum(~shapely.is_empty(boundaries))), page.panel_width, diverging)
            if cut:
                axes.plot(*view.edge(grid).T, color=BORDER, linewidth=0.5, dashes=(4, 2), zorder=4)
            _label_regions(axes, view, boundaries, style.labels)
            letter = f"({_letter(index)}) " if len(panels) > 1 else ""
            page.label_panel(axes, letter + panel.title, panel.remark)
        _colour_bar(bar, scale, label, pictures)
        if not diverging:
            _zero_key(bar, "white" if regions is None else LAND)
        suffix = path.suffix.lower()
        page.figure.savefig(path, format=suffix[1:], dpi=style.dpi, metadata=_METADATA[suffix])
    return footnote


def _letter(index: int) -> str:
    """The letter of a panel: a to z, then aa, bb and so on."""
    return ascii_lowercase[index % 26] * (index // 26 + 1)


def _frame(axes: Axes, view: View, graticule: list[Line], left: bool, bottom: bool) -> None:
    """Draw the graticule, with labels on the ``left`` and ``bottom`` axes where these are true."""
    lines = [line.points for line in graticule]
    axes.add_collection(LineCollection(lines, colors="#c9cdd2", linewidths=0.3, zorder=0), autolim=False)
    # A label at the very end would reach into the next panel, or beyond the figure.
    last = view.frame[2] - view.width * 0.13 * axes.figure.dpi / axes.bbox.width
    for axis, is_meridian, labelled in ((axes.xaxis, True, bottom), (axes.yaxis, False, left)):
        marked = [line for line in graticule if labelled and line.is_meridian == is_meridian]
        ticks = {line.tick: line.label for line in marked if line.tick is not None}
        ticks = {tick: label for tick, label in ticks.items() if tick < last or not is_meridian}
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.tick_params(length=2, width=0.5, pad=1.5, labelsize=6, direction="out", top=False, right=False)
    axes.set(xlim=view.frame[0::2], ylim=view.frame[1::2], autoscale_on=False)


def _field(axes: Axes, view: View, colours: np.ndarray) -> None:
    left, bottom, right, top = view.frame
    extent = (left, right, bottom, top)
    axes.imshow(colours, extent=extent, origin="upper", aspect="auto", interpolation="none", zorder=2)


def _land(axes: Axes, land: Curve, regions: int, inches: float, diverging: bool) -> None:
    """Fill the regions below the field, and draw their boundaries above it."""
    # Boundaries get fainter as the regions get denser, so that they do not hide the field.
    room = inches / np.sqrt(max(regions, 1))
    width, opacity = np.clip(0.12 + 0.3 * room, 0.12, 0.4), np.clip(0.25 + 2 * room, 0.3, 0.9)
    colour = NO_DIFFERENCE if diverging else LAND
    axes.add_artist(PathPatch(land, facecolor=colour, edgecolor="none", zorder=1))
    line = PathPatch(land, fill=False, edgecolor=BORDER, lw=width, alpha=opacity, joinstyle="round", zorder=3)
    axes.add_artist(line)


def _label_regions(axes: Axes, view: View, boundaries: np.ndarray, labels: Sequence[str]) -> None:
    """Label the regions, largest first. A label that would overlap another or the frame is omitted."""
    if not labels:
        return
    shown = shapely.intersection(shapely.make_valid(boundaries), shapely.box(*view.frame))
    areas, taken = shapely.area(shown), list[Bbox]()
    halo = [withStroke(linewidth=1.3, foreground="white", alpha=0.85)]
    for index in np.argsort(-areas)[: min(np.count_nonzero(areas), 400)]:
        largest_part = max(shapely.get_parts(shown[index]), key=shapely.area)
        x, y = shapely.maximum_inscribed_circle(largest_part).coords[0]
        text = axes.text(x, y, labels[index], size=6, ha="center", va="center", path_effects=halo, zorder=5)
        box = text.get_window_extent().padded(axes.figure.dpi / 100)
        if box.count_overlaps(taken) or not all(axes.bbox.contains(*corner) for corner in box.corners()):
            text.remove()
        else:
            taken.append(box)


def _colour_bar(axes: Axes, scale: Scale, label: str, pictures: Sequence[np.ndarray]) -> None:
    """Draw the colour bar. A pointed end shows that some values lie beyond it."""
    positions = [scale.position(p[p != 0 if scale.diverging else p > 0]) for p in pictures]
    below = any((position < -1e-6).any() for position in positions)
    above = any((position > 1 + 1e-6).any() for position in positions)
    bar = Colorbar(
        axes,
        cmap=ListedColormap(scale.palette(_COLOURS)[1:-1] / 255),
        norm=Normalize(0, 1),
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[below + 2 * above],
        extendfrac=0.03,
    )
    ticks, labels = zip(*scale.ticks(), strict=True)
    bar.set_ticks(np.clip(ticks, 0, 1).tolist(), labels=labels)
    bar.set_label(label, size=7.5, labelpad=3)
    axes.tick_params(length=2, width=0.5, pad=2, labelsize=7)


def _zero_key(bar: Axes, colour: str) -> None:
    """Draw the colour of 0 beside the bar, since a logarithmic scale cannot include it."""
    box = Rectangle(
        (-0.125, 0), 0.055, 1, fc=colour, ec="black", lw=0.5, transform=bar.transAxes, clip_on=False
    )
    bar.add_artist(box)
    bar.annotate("0", (0.5, 0), (0, -4), xycoords=box, textcoords="offset points", ha="center", va="top")
