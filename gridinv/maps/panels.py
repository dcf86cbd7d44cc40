"""Panels of maps with one colour bar, as a figure for a paper. This module imports matplotlib."""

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
from gridinv.maps.colour_scales import ALIKE, BORDER, LAND, Scale
from gridinv.maps.page_layout import PageLayout
from gridinv.maps.view import Line, View, overflows, rings

_COLOURS = 254
_STYLE: dict[Any, Any] = {
    # Users' names are never mathematics.
    "text.parse_math": False, "text.usetex": False,
    "svg.hashsalt": "gridinv", "savefig.bbox": "standard",
    "font.size": 7, "axes.linewidth": 0.5, "axes.grid": False, "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}  # fmt: skip
#: With no date in it, a figure that is drawn again is the same file.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@dataclass(frozen=True)
class Panel:
    title: str
    values: np.ndarray  # per area, in the shape of the grid; 0 and NaN are left blank
    remark: str = ""  # such as its total


@dataclass(frozen=True)
class Style:
    """What a user may choose about a figure."""

    width_mm: float = 170
    dpi: int = 300
    bounds: Sequence[float] | None = None  # west, south, east, north
    limits: Sequence[float] | None = None  # of the colour scale: see Scale
    labels: Sequence[str] = ()  # one for each region, written on it
    footnote: bool = True


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(
            f"{path}: a map is written as PNG, PDF or SVG. End its name with .png, .pdf or .svg."
        )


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
    """Write a figure whose colour bar is called ``label``. The ending of ``path`` chooses the format.

    Returns the whole footnote: the one given, the projection, and what must be said of bundled outlines.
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
        warnings.filterwarnings("ignore", r"Glyph \d+")  # the notes say it once
        page = PageLayout(len(panels), view.height / view.width, style.width_mm / 25.4, style.dpi)
        pixels = round(page.panel_width * style.dpi)
        blocks = blocks_for(grid, view, pixels)
        canvas = Canvas(view, blocks.grid, pixels)
        pictures = [canvas.paint(blocks.mean(field)) for field in fields]
        scale = Scale.fit(pictures, diverging)
        if style.limits:
            scale = Scale(style.limits[0], style.limits[1], diverging)
        least = min(style.dpi / 50, pixels / 90)
        enlarged = [not diverging and canvas.enlarge(picture, least) for picture in pictures]
        said = [
            footnote,
            f"Cells of {captions.cells(grid)}, {view.name} projection.",
            captions.ENLARGED if any(enlarged) else "",
            captions.EDGE if (cut := _is_cut(grid, shapes)) else "",
            captions.UNOFFICIAL if regions is not None and regions.is_bundled else "",
        ]
        footnote = " ".join(filter(None, said))

        titled = any(panel.title or panel.remark for panel in panels)
        frames, bar = page.lay_out(title, titled, footnote if style.footnote else "")
        outlines = np.array([]) if shapes is None else view.outlines(shapes, pixels)
        land = Curve.make_compound_path(*(Curve(ring, closed=True) for ring in rings(outlines)))
        veiled = canvas.beyond if cut else None
        graticule = view.graticule(int(np.clip(2.4 * page.panel_width + 1.5, 4, 10)))
        for at, (axes, panel, picture) in enumerate(zip(frames, panels, pictures, strict=True)):
            _frame(axes, view, graticule, left=at % page.columns == 0, low=at + page.columns >= len(panels))
            _field(axes, view, scale.palette(_COLOURS)[scale.levels(picture, _COLOURS, veiled)])
            _land(axes, land, int(np.sum(~shapely.is_empty(outlines))), page.panel_width, diverging)
            if cut:
                axes.plot(*view.edge(grid).T, color=BORDER, linewidth=0.5, dashes=(4, 2), zorder=4)
            _name_regions(axes, view, outlines, style.labels)
            letter = f"({_letter(at)}) " if len(panels) > 1 else ""
            page.head(axes, letter + panel.title, panel.remark)
        _colour_bar(bar, scale, label, pictures)
        if not diverging:
            _key_to_nothing(bar, "white" if regions is None else LAND)
        suffix = path.suffix.lower()
        page.figure.savefig(path, format=suffix[1:], dpi=style.dpi, metadata=_METADATA[suffix])
    return footnote


def _is_cut(grid: Grid, shapes: np.ndarray | None) -> bool:
    return shapes is None or overflows(shapes, grid)


def _letter(at: int) -> str:
    return ascii_lowercase[at % 26] * (at // 26 + 1)


def _frame(axes: Axes, view: View, graticule: list[Line], left: bool, low: bool) -> None:
    lines = [line.points for line in graticule]
    axes.add_collection(LineCollection(lines, colors="#c9cdd2", linewidths=0.3, zorder=0), autolim=False)
    # A label at the very end would reach into the next panel, or beyond the figure.
    last = view.frame[2] - view.width * 0.13 * axes.figure.dpi / axes.bbox.width
    for axis, is_meridian, labelled in ((axes.xaxis, True, low), (axes.yaxis, False, left)):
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
    # The more regions to the inch, the fainter their outlines, or they would hide the field.
    room = inches / np.sqrt(max(regions, 1))
    width, opacity = np.clip(0.12 + 0.3 * room, 0.12, 0.4), np.clip(0.25 + 2 * room, 0.3, 0.9)
    axes.add_artist(PathPatch(land, facecolor=ALIKE if diverging else LAND, edgecolor="none", zorder=1))
    axes.add_artist(
        PathPatch(land, fill=False, edgecolor=BORDER, lw=width, alpha=opacity, joinstyle="round", zorder=3)
    )


def _name_regions(axes: Axes, view: View, outlines: np.ndarray, labels: Sequence[str]) -> None:
    """The largest regions are named first, and a name that would cover another is left out."""
    if not labels:
        return
    shown = shapely.intersection(shapely.make_valid(outlines), shapely.box(*view.frame))
    areas, taken = shapely.area(shown), list[Bbox]()
    halo = [withStroke(linewidth=1.3, foreground="white", alpha=0.85)]
    for at in np.argsort(-areas)[: min(np.count_nonzero(areas), 400)]:
        x, y = shapely.maximum_inscribed_circle(max(shapely.get_parts(shown[at]), key=shapely.area)).coords[0]
        text = axes.text(x, y, labels[at], size=6, ha="center", va="center", path_effects=halo, zorder=5)
        box = text.get_window_extent().padded(axes.figure.dpi / 100)
        if box.count_overlaps(taken) or not all(axes.bbox.contains(*corner) for corner in box.corners()):
            text.remove()
        else:
            taken.append(box)


def _colour_bar(axes: Axes, scale: Scale, label: str, pictures: Sequence[np.ndarray]) -> None:
    """A pointed end says that some values lie beyond it."""
    positions = [scale.position(p[p != 0 if scale.diverging else p > 0]) for p in pictures]
    below = any((at < -1e-6).any() for at in positions)
    above = any((at > 1 + 1e-6).any() for at in positions)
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


def _key_to_nothing(bar: Axes, colour: str) -> None:
    """A logarithmic scale has no place for 0, so it stands beside the bar."""
    box = Rectangle(
        (-0.125, 0), 0.055, 1, fc=colour, ec="black", lw=0.5, transform=bar.transAxes, clip_on=False
    )
    bar.add_artist(box)
    bar.annotate("0", (0.5, 0), (0, -4), xycoords=box, textcoords="offset points", ha="center", va="top")
