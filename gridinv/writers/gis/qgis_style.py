"""The .qml style file that QGIS loads automatically with a raster of the same name."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

#: From pale yellow to dark purple, darker at every step, so that the order is clear in greyscale.
_COLOURS = ("#fff3b8", "#fdd87a", "#fbae4e", "#f27f3a", "#dc5039", "#b02c48", "#781a55", "#3a1048")


def class_limits(values: np.ndarray) -> list[float]:
    """The limits between colour classes: round numbers on a log scale that spans most positive values.

    >>> class_limits(np.array([0, 2, 5, 40]))
    [3.0, 10.0, 30.0]
    """
    positive = values[values > 0]
    if not positive.size:
        return []
    low, high = np.quantile(positive, [0.02, 0.999])
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for steps in ((1, 3), (1,)):
        limits = [float(f"{step}e{power}") for power in powers for step in steps]
        limits = [limit for limit in limits if low <= limit < high]
        if len(limits) < len(_COLOURS):
            break
    return limits[1 - len(_COLOURS) :]


def write_style(path: Path, values: np.ndarray, unit: str) -> None:
    """Write a style that colours the first band in classes of its ``values``. Zero is transparent."""
    limits = class_limits(values)
    labels = [f"{low:g} to {high:g} {unit}" for low, high in zip([0, *limits], limits, strict=False)]
    labels.append(f"over {limits[-1] if limits else 0:g} {unit}")
    colours = [_COLOURS[round(index)] for index in np.linspace(len(_COLOURS) - 1, 0, len(labels))][::-1]

    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    style = {"type": "singlebandpseudocolor", "band": "1", "opacity": "1", "alphaBand": "-1"}
    value_range = {"classificationMin": "0", "classificationMax": f"{values.max():g}"}
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", style | value_range)
    raster_shader = SubElement(renderer, "rastershader")
    shader = SubElement(raster_shader, "colorrampshader", colorRampType="DISCRETE", clip="0")
    SubElement(shader, "item", value="0", label="0", color="#ffffff", alpha="0")
    for limit, label, colour in zip([*limits, np.inf], labels, colours, strict=True):
        SubElement(shader, "item", value=f"{limit:g}", label=label, color=colour, alpha="255")
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
