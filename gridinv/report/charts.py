"""The report's charts. In each, a row of values is a sector, and has a colour."""

from collections.abc import Sequence

import numpy as np

from gridinv.maps.captions import number, percent
from gridinv.report.markup import Content, Markup, tag

#: Paul Tol's "muted" scheme, whose colours stay apart for colour-blind readers; and the grey of the rest.
COLOURS = ("#332288", "#cc6677", "#44aa99", "#ddcc77", "#88ccee", "#882255", "#117733", "#999933", "#aa4499")
OTHER = "#b4b9bf"


def _stacks(values: np.ndarray, colours: Sequence[str]) -> dict[str, np.ndarray]:
    """Rows of one colour as one row."""
    stacks: dict[str, np.ndarray] = {}
    for row, colour in zip(values, colours, strict=True):
        stacks[colour] = stacks.get(colour, 0) + row
    return stacks


def bars(
    names: Sequence[Content],
    values: np.ndarray,
    colours: Sequence[str],
    unit: str,
    whole: float,
    longest: float,
) -> Markup:
    """A stacked bar for each column of values, with its amount and its share of the whole.

    A bar of ``longest`` fills its track.
    """
    stacks, totals = _stacks(values, colours), values.sum(axis=0)
    rows = []
    for at, (name, total) in enumerate(zip(names, totals, strict=True)):
        pieces = (
            tag("i", style=f"width:{100 * row[at] / longest:.2f}%;background:{colour}")
            for colour, row in stacks.items()
            if row[at] > 5e-4 * longest
        )
        share = percent(total / whole) if whole else ""
        cells = (
            tag("td.track", tag("div", pieces)),
            tag("td.number", number(total)),
            tag("td.number.soft", share),
        )
        rows.append(tag("tr", tag("th", name, scope="row"), cells))
    head = tag("tr", tag("td"), tag("td"), tag("th.number", unit), tag("th.number", "share"))
    return tag("table.bars", tag("thead", head), tag("tbody", rows))


def columns(
    places: Sequence[int], labels: Sequence[str], values: np.ndarray, colours: Sequence[str], unit: str
) -> Markup:
    """Stacked columns at whole-number places, so that a year that is missing leaves a gap."""
    left, width, top, height = 58, 432, 24, 190
    stacks = _stacks(values, colours)
    ticks = round_ticks(np.sum(list(stacks.values()), axis=0).max())
    slots = places[-1] - places[0] + 1
    pitch, per_unit = width / slots, height / ticks[-1]
    middles, thick = left + pitch * (np.array(places) - places[0] + 0.5), min(0.72 * pitch, 52)
    drawn = [tag("text.start", unit, x=2, y=12)]
    for tick in ticks:
        y = top + height - tick * per_unit
        drawn.append(tag("path.rule", d=f"M{left} {y:.1f}h{width}"))
        drawn.append(tag("text.end", f"{tick:,.10g}", x=left - 6, y=y + 4))
    base = np.full(len(places), float(top + height))
    for colour, row in stacks.items():
        path = "".join(
            f"M{x:.1f} {y:.1f}v{-rise:.2f}" for x, y, rise in zip(middles, base, row * per_unit, strict=True)
        )
        drawn.append(tag("path", d=path, stroke=colour, stroke_width=float(thick)))
        base -= row * per_unit
    free = -np.inf
    for x, y, label, total in zip(middles, base, labels, values.sum(axis=0), strict=True):
        if pitch > 50:
            drawn.append(tag("text.soft", number(total), x=x, y=y - 5))
        if x >= free:
            drawn.append(tag("text", label, x=x, y=top + height + 17))
            free = x + 8.5 * len(label) + 6
    drawn.append(tag("path.axis", d=f"M{left} {top + height}h{width}"))
    return tag("svg.chart", drawn, viewBox=f"0 0 {left + width + 10} {top + height + 24}", role="img")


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
