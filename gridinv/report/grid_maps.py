"""The report's maps: small palette PNGs under SVG boundaries that the page defines only once."""

from base64 import b64encode
from dataclasses import replace
from io import BytesIO
from itertools import chain

import numpy as np
from PIL import Image

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.inventory import EmissionVariable
from gridinv.maps.canvas import Canvas, blocks_for
from gridinv.maps.colour_scales import LAND, Scale
from gridinv.maps.view import View, overflows, rings
from gridinv.report.markup import Markup, tag
from gridinv.weights.measure import parts

#: A small palette keeps the PNG files small.
_COLOURS = 30
#: The longer side of a map in SVG units. Coordinates are rounded to whole units.
_SIDE = 2000


class GridMaps:
    """Draws the maps of one grid.

    ``key`` is the prefix of its SVG ids, and must be unique on the page. ``pixels`` is the longer side of its
    largest map.
    """

    def __init__(self, key: str, gridded: GriddedInventory, pixels: int) -> None:
        regions, allocation = gridded.inventory.regions, gridded.allocation
        self._key, self._allocation, self.regions, self._pixels = key, allocation, regions, pixels
        grid = allocation.grid
        filled = (own.indices for matrix in allocation.matrices for own in parts(matrix))
        self.view = view = View.of_grid(grid, regions.shapes, chain(allocation.source_cells.values(), filled))
        self.is_cut = overflows(regions.shapes, grid)
        self._longer = max(view.width, view.height)
        self._size = round(_SIDE * view.width / self._longer), round(_SIDE * view.height / self._longer)
        self._blocks = blocks = blocks_for(grid, view, self._width(pixels) * 2 // 3)
        self._matrices = allocation.matrices
        if blocks.grid != grid:  # coarsen the weights once per proxy instead of once per map
            self._matrices = [sum(map(blocks.of_weights, parts(matrix))) for matrix in allocation.matrices]
        self._canvases: dict[int, Canvas] = {}

    def _width(self, pixels: int) -> int:
        return round(pixels * self.view.width / self._longer)

    def picture(self, variable: EmissionVariable, year: int, pixels: int | None = None) -> np.ndarray:
        """A variable's mass per km² in each pixel. ``pixels`` is the longer side, by default the largest."""
        field_terms, grid = self._allocation.field_terms(variable, year), self._blocks.grid
        field_terms = replace(field_terms, cells=self._blocks.of_cells(field_terms.cells))
        mass = field_terms.mass_by_cell(self._matrices, grid.size)
        width = self._width(pixels or self._pixels)
        if width not in self._canvases:
            self._canvases[width] = Canvas(self.view, grid, width)
        return self._canvases[width].paint(mass / grid.cell_area.ravel()) * 1e6

    def enlarge(self, picture: np.ndarray) -> bool:
        """Enlarge scattered cells in place, and return whether it was done."""
        return self._canvases[picture.shape[1]].enlarge(picture, max(3, max(picture.shape) / 130))

    def definitions(self) -> Markup:
        """The SVG definitions of the boundaries, graticule and grid edge, which each map refers to."""
        boundaries = rings(self.view.boundaries(self.regions.shapes, self._width(self._pixels)))
        lines = {
            "land": "".join(self._path(ring) + "z" for ring in boundaries),
            "net": "".join(self._path(line.points[::5]) for line in self.view.graticule(9)),
            "edge": self._path(self.view.edge(self._allocation.grid)) if self.is_cut else "",
        }
        paths = (
            tag("path", id=f"{self._key}-{name}", d=d, vector_effect="non-scaling-stroke")
            for name, d in lines.items()
        )
        return tag("svg.definitions", tag("defs", paths), aria_hidden="true")

    def _path(self, points: np.ndarray) -> str:
        """A line as SVG path data, with a gap wherever a point is not finite."""
        finite = np.isfinite(points).all(axis=1)
        if not finite.all():
            runs = np.split(points, np.flatnonzero(np.diff(finite)) + 1)
            return "".join(self._path(run) for run in runs if np.isfinite(run).all())
        left, _, _, top = self.view.frame
        units = np.rint((points - (left, top)) * (_SIDE / self._longer, -_SIDE / self._longer)).astype(int)
        steps = " ".join(map(str, (units[1:] - units[:-1]).ravel().tolist())).replace(" -", "-")
        return f"M{units[0, 0]} {units[0, 1]}l{steps}" if steps else ""

    def map(self, picture: np.ndarray, scale: Scale, description: str) -> Markup:
        """A picture as an SVG map. ``description`` is the text for screen readers."""
        outside_grid = self._canvases[picture.shape[1]].outside_grid if self.is_cut else None
        image, file = Image.fromarray(scale.levels(picture, _COLOURS, outside_grid)), BytesIO()
        image.putpalette(scale.palette(_COLOURS).tobytes(), "RGBA")
        image.save(file, "PNG", compress_level=4)
        address = f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
        width, height = self._size
        # Boundaries get thinner as the number of regions grows, so that they do not hide the field.
        stroke = float(np.clip(max(picture.shape) / 130 / np.sqrt(len(self.regions)), 0.06, 0.6))
        return tag(
            "svg.map",
            tag("use.net", href=f"#{self._key}-net"),
            tag("use", href=f"#{self._key}-land", fill=LAND),
            tag("image", href=address, width=width, height=height, preserveAspectRatio="none"),
            tag("use.border", href=f"#{self._key}-land", stroke_width=stroke),
            tag("use.edge", href=f"#{self._key}-edge"),
            viewBox=f"0 0 {width} {height}",
            role="img",
            aria_label=description,
        )


def colour_bar(scale: Scale, label: str) -> Markup:
    """The colour bar of a scale as SVG, with the colour of 0 beside it."""
    left, length, colours = 70, 396, scale.palette(_COLOURS)[1:-1, :3]
    step = length / len(colours)
    fills = [f"#{colour.tobytes().hex()}" for colour in colours]
    steps = (tag("rect", x=left + i * step, width=step + 0.5, height=11, fill=c) for i, c in enumerate(fills))
    ticks = [(left + position * length, text) for position, text in scale.ticks()]
    signs = ["≤", *[""] * (len(ticks) - 2), "≥"]
    return tag(
        "svg.bar",
        tag("rect", x=6, width=20, height=11, fill=LAND),
        tag("text", "0", x=16, y=27),
        tag("g", steps, shape_rendering="crispEdges"),
        tag("path.axis", d="".join(f"M{x:.1f} 11v4" for x, _ in ticks)),
        (tag("text", sign + text, x=x, y=27) for sign, (x, text) in zip(signs, ticks, strict=True)),
        tag("text", label, x=left + length / 2, y=45),
        viewBox="0 0 500 50",
    )
