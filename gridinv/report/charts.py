"""The report's charts. In each array of values, a row is a sector and has its own colour."""

from collections.abc import Sequence

import numpy as np

from gridinv.maps.captions import number, percent
from gridinv.report.markup import Content, Markup, tag

#: Paul Tol's "muted" scheme, which colour-blind readers can tell apart. Further sectors are grey.
COLOURS = ("#332288", "#cc6677", "#44aa99", "#ddcc77", "#88ccee", "#882255", "#117733", "#999933", "#aa4499")
OTHER = "#b4b9bf"


def _stacks(values: np.ndarray, colours: Sequence[str]) -> dict[str, np.ndarray]:
    """Add up the rows that have the same colour."""
    stacks: dict[str, np.ndarray] = {}
    for row, colour in zip(values, colours, strict=True):
        stacks[colour] = stacks.get(colour, 0) + row
    return stacks


def bars(
    names: Sequence[Content],
    values: np.ndarray,
    colours: Sequence[str],
    unit: str,
    grand_total: float,
    longest: float,
) -> Markup:
    """A horizontal stacked bar for each column of values, with its amount and share of ``grand_total``.

    A bar with the value ``longest`` fills the available width.
    """
    stacks, totals = _stacks(values, colours), values.sum(axis=0)
    rows = []
    for index, (name, total) in enumerate(zip(names, totals, strict=True)):
        pieces = (
            tag("i", style=f"width:{100 * row[index] / longest:.2f}%;background:{colour}")
            for colour, row in stacks.items()
            if row[index] > 5e-4 * longest
        )
        share = percent(total / grand_total) if grand_total else ""
        numbers = tag("td.number", number(total)), tag("td.number.soft", share)
        rows.append(tag("tr", tag("th", name, scope="row"), tag("td.track", tag("div", pieces)), numbers))
    head = tag("tr", tag("td"), tag("td"), tag("th.number", unit), tag("th.number", "share"))
    return tag("table.bars", tag("thead", head), tag("tbody", rows))


def columns(
    positions: Sequence[int], labels: Sequence[str], values: np.ndarray, colours: Sequence[str], unit: str
) -> Markup:
    """An SVG chart of stacked columns at integer positions, so that a missing year leaves a gap."""
    left, width, top, height = 58, 432, 24, 190
    stacks = _stacks(values, colours)
    ticks = round_ticks(np.sum(list(stacks.values()), axis=0).max())
    slots = positions[-1] - positions[0] + 1
    pitch, per_unit = width / slots, height / ticks[-1]
    middles, thickness = left + pitch * (np.array(positions) - positions[0] + 0.5), min(0.72 * pitch, 52)
    elements = [tag("text.start", unit, x=2, y=12)]
    for tick in ticks:
        y = top + height - tick * per_unit
        elements.append(tag("path.rule", d=f"M{left} {y:.1f}h{width}"))
        elements.append(tag("text.end", f"{tick:,.10g}", x=left - 6, y=y + 4))
    base = np.full(len(positions), float(top + height))
    for colour, row in stacks.items():
        segments = zip(middles, base, row * per_unit, strict=True)
        path = "".join(f"M{x:.1f} {y:.1f}v{-rise:.2f}" for x, y, rise in segments)
        elements.append(tag("path", d=path, stroke=colour, stroke_width=float(thickness)))
        base -= row * per_unit
    next_label_x = -np.inf
    for x, y, label, total in zip(middles, base, labels, values.sum(axis=0), strict=True):
        if pitch > 50:
            elements.append(tag("text.soft", number(total), x=x, y=y - 5))
        if x >= next_label_x:
            elements.append(tag("text", label, x=x, y=top + height + 17))
            next_label_x = x + 8.5 * len(label) + 6
    elements.append(tag("path.axis", d=f"M{left} {top + height}h{width}"))
    return tag("svg.chart", elements, viewBox=f"0 0 {left + width + 10} {top + height + 24}", role="img")


def round_ticks(highest: float) -> list[float]:
    """Round numbers from 0 to the first that is not below ``highest``.

    >>> round_ticks(43.3)
    [0.0, 10.0, 20.0, 30.0, 40.0, 50.0]
    """
    highest = highest or 1
    power = 10.0 ** np.floor(np.log10(highest / 6))
    step = next(step * power for step in (1, 2, 5, 10) if highest / (step * power) <= 6)
    return (step * np.arange(np.ceil(highest / step - 1e-9) + 1)).tolist()


def legend(names: Sequence[str], colours: Sequence[str]) -> Markup:
    keys = {colour: name for name, colour in zip(names, colours, strict=True)}
    if (count := list(colours).count(OTHER)) > 1:
        keys[OTHER] = f"{count} other sectors"
    return tag("p.legend", (tag("span", tag("i", style=f"background:{c}"), name) for c, name in keys.items()))
