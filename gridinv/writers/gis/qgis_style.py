"""The style that QGIS loads by itself from beside a raster."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

#: From pale yellow to dark purple, darker at every step, so that the order survives in grey.
_COLOURS = ("#fff3b8", "#fdd87a", "#fbae4e", "#f27f3a", "#dc5039", "#b02c48", "#781a55", "#3a1048")


def class_limits(values: np.ndarray) -> list[float]:
    """The limits between classes, on round steps of a log scale that spans most of the values above 0.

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
    """Colour the first band, whose ``values`` these are, in classes. 0 is transparent."""
    limits = class_limits(values)
    labels = [f"{low:g} to {high:g} {unit}" for low, high in zip([0, *limits], limits, strict=False)]
    labels.append(f"over {limits[-1] if limits else 0:g} {unit}")
    colours = [_COLOURS[round(at)] for at in np.linspace(len(_COLOURS) - 1, 0, len(labels))][::-1]

    root = ElementTree.Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = ElementTree.SubElement(
        ElementTree.SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
        alphaBand="-1",
        classificationMin="0",
        classificationMax=f"{values.max():g}",
    )
    shader = ElementTree.SubElement(
        ElementTree.SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="DISCRETE",
        clip="0",
    )
    ElementTree.SubElement(shader, "item", value="0", label="0", color="#ffffff", alpha="0")
    for limit, label, colour in zip([*limits, np.inf], labels, colours, strict=True):
        ElementTree.SubElement(shader, "item", value=f"{limit:g}", label=label, color=colour, alpha="255")
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
