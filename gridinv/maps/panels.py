"""Draw map panels with their legends, as a figure for a paper. This module imports matplotlib."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from gridinv.core.problems import Notes
from gridinv.grid import Grid
from gridinv.inputs.regions import Regions
from gridinv.maps import captions, ornaments
from gridinv.maps.base_map import BaseMap
from gridinv.maps.boundaries import Boundaries
from gridinv.maps.canvas import blocks_for
from gridinv.maps.class_breaks import class_breaks
from gridinv.maps.colour_scales import NO_DIFFERENCE, Scale, ramp
from gridinv.maps.layers import Layers, Page, Panel
from gridinv.maps.legends import ColourBar, Symbols, colour_map, draw_key, zero_colour
from gridinv.maps.options import MapOptions
from gridinv.maps.page_layout import PageLayout, PanelGrid, text_length, write_heading
from gridinv.maps.paper import MM_PER_INCH, PaperFigure, paper_figure, save_figure
from gridinv.maps.phrases import grid_sentence, map_words, panel_letter
from gridinv.maps.view import View


def panel_grid(count: int, view: View, options: MapOptions) -> tuple[PanelGrid, int]:
    """The arrangement of the panels, and the width of each in pixels."""
    layout = PanelGrid(count, view.height / view.width, options.width / MM_PER_INCH)
    return layout, round(layout.panel_width * options.dpi)


def draw_maps(
    path: Path,
    grid: Grid,
    panels: Sequence[Panel],
    label: str,
    regions: Regions | None,
    notes: Notes,
    *,
    footnote: str = "",
    diverging: bool = False,
    options: MapOptions | None = None,
) -> None:
    """Write a figure of fields in memory, in which NaN counts as 0. ``label`` is that of the colour bar."""
    options, fields = options or MapOptions(), [np.nan_to_num(p.values, posinf=0, neginf=0) for p in panels]
    view = View.of_grid(grid, regions.shapes if regions else None, map(np.flatnonzero, fields))
    blocks = blocks_for(grid, view, panel_grid(len(panels), view, options)[1])
    panels = [replace(p, values=blocks.mean(own), label=label) for p, own in zip(panels, fields, strict=True)]
    page = Page(BaseMap(Boundaries(regions), view), panels, blocks.grid, grid, "", footnote, False, diverging)
    save_figure(draw_page(page, options, notes), path)


def draw_page(page: Page, options: MapOptions, notes: Notes) -> PaperFigure:
    """Draw a page. Its footnote gains the cell size, the projection and the standard remarks."""
    base, panels, words = page.base, page.panels, map_words(options.language)
    regions, (layout, pixels) = base.boundaries.regions, panel_grid(len(panels), base.view, options)
    widths = pixels, max(round(pixels * base.inset_box[2]), 1)
    layers = [Layers(page, *pair, options.dpi) for pair in zip(base.views, widths, strict=False)]
    main, bars = layers[0], _colour_bars(page, layers[0].pictures, options)
    is_bundled = regions is not None and regions.is_bundled
    remarks = captions.map_remarks(main.is_enlarged, main.is_cut, is_bundled, words)
    footnote = words.sentences(page.footnote, grid_sentence(page.source, base.view, words), remarks)
    zero = NO_DIFFERENCE if page.diverging else zero_colour(colour_map(options.colours))
    keys: dict[str, str | None] = {words("No data"): None} if main.lacks_data else {}
    if not page.diverging:
        is_known = all(panel.has_data is not None for panel in panels)
        keys["0" if is_known else words("0 or no data")] = "white" if regions is None else zero
    points = [panel.points for panel in panels if panel.points is not None and len(panel.points)]
    symbols = Symbols(points, layout.panel_width) if points else None

    texts = [page.title, footnote, *page.labels, *(p.title + p.remark + p.label for p in panels), *keys]
    texts += [*page.point_unit, *{sector for rows in points for sector in rows["sector"]}]
    texts += map(words, ("South China Sea", "Point sources", "Others"))
    with paper_figure(texts, options.width, options.dpi, notes) as figure:
        figure.footnote, shown = footnote, "" if options.no_footnote else footnote
        sheet = PageLayout(figure, layout, page.own_bars, list(keys))
        ticks = [bar.fitted_ticks(sheet.bar_width, partial(text_length, size=sheet.size)) for bar in bars]
        mass, *per = page.point_unit
        legend = symbols.legend(figure, mass, per, words, layout.width - 0.2) if symbols else None
        low_ticks = any("\n" in text for own in ticks for _, text in own)
        frames, bar_axes, key_axes = sheet.lay_out(page.title, shown, low_ticks, legend)
        graticule = base.view.graticule(int(np.clip(2.4 * layout.panel_width + 1, 3, 10)))
        for index, (axes, panel) in enumerate(zip(frames, panels, strict=True)):
            is_lowest = page.own_bars or index + layout.columns >= len(panels)
            ornaments.draw_frame(axes, base.view, graticule, index % layout.columns == 0, is_lowest)
            maps = [axes, _inset(axes, base, words("South China Sea"))] if base.inset else [axes]
            for own, layer in zip(maps, layers, strict=True):
                layer.draw(own, index, bars[index if page.own_bars else 0], zero)
            if symbols and panel.points is not None and len(panel.points):
                symbols.draw(axes, base.view, panel.points)
            ornaments.label_regions(axes, main.land, page.labels)
        _annotate(frames, page, main, options.scale_bar)
        for bar, axes, own_ticks in zip(bars, bar_axes, ticks, strict=True):
            bar.draw(axes, own_ticks, sheet.size)
        for axes, (label, colour) in zip(key_axes, keys.items(), strict=True):
            draw_key(axes, label, colour, sheet.size)
    return figure


def _annotate(frames: Sequence[Axes], page: Page, layers: Layers, scale_bar: bool) -> None:
    """Draw the scale bar, the headings and the remarks. These go in a corner if they lack room."""
    room, taken = ornaments.inches(frames[0]), [(1, 0)] if page.base.inset else []
    free_corner = partial(ornaments.free_corner, frames[0], layers.land, layers.with_data)
    if scale_bar:
        taken.append(free_corner((max(0.25 * room, 0.7), 0.2), taken))
        ornaments.draw_scale_bar(frames[0], layers.land.view, taken[-1])
    pairs = [
        (panel_letter(index) * (len(frames) > 1) + p.title, p.remark) if p.title else (p.remark, "")
        for index, p in enumerate(page.panels)
    ]
    fits = all(text_length(title, 7.5) + text_length(remark, 6.5) + 0.1 < room for title, remark in pairs)
    corner = free_corner((0.45, 0.13), taken)
    for axes, (title, remark) in zip(frames, pairs, strict=True):
        write_heading(axes, title, remark if fits else "", room)
        if remark and not fits:
            ornaments.write_in_corner(axes, corner, remark, 6)


def _colour_bars(page: Page, pictures: Sequence[np.ndarray], options: MapOptions) -> list[ColourBar]:
    """A colour bar for each panel, or one for all."""
    cmap, bars = colour_map(options.colours, page.diverging), []
    groups = [[picture] for picture in pictures] if page.own_bars else [list(pictures)]
    for panel, fields in zip(page.panels, groups, strict=False):
        breaks = () if isinstance(options.breaks, str) else options.breaks
        if options.method:
            values = np.concatenate([own[own > 0] for own in fields])
            breaks = class_breaks(values, options.method, options.classes or (5 if page.own_bars else 6))
        if breaks:  # the darkest of the default colours would hide the boundaries in a whole class
            colours = options.colours or [f"#{stop}" for stop in ramp(False)[:-1]]
            bars.append(ColourBar.classed(panel.label, colour_map(colours), breaks))
        else:
            scale = (
                Scale(options.range[0], options.range[1])
                if options.range
                else Scale.fit(fields, page.diverging)
            )
            bars.append(ColourBar.continuous(panel.label, cmap, scale, fields))
    return bars


def _inset(axes: Axes, base: BaseMap, name: str) -> Axes:
    """The empty axes of the South China Sea, with its name if there is room."""
    assert base.inset is not None
    inset = axes.inset_axes(base.inset_box, zorder=7, facecolor="white")
    ornaments.draw_frame(inset, base.inset, [], False, False)
    if text_length(name, 5.5) < ornaments.inches(inset) - 0.05:
        inset.annotate(
            name, (1, 0), (-2, 2), "axes fraction", "offset points", ha="right", size=5.5, zorder=6
        )
    return inset
