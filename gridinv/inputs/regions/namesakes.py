"""Features that share a name: the parts of one region, or different places."""

from collections.abc import Iterable

import numpy as np
import shapely

from gridinv.core.names import normalise_name
from gridinv.core.problems import Level, Notes, listing
from gridinv.core.provinces import PROVINCES, province_code
from gridinv.inputs.regions.china import provinces_of
from gridinv.io.tables import Table


def group_by_name(names: np.ndarray) -> list[list[int]]:
    """The rows of each name."""
    members: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        members.setdefault(province_code(name) or normalise_name(name), []).append(row)
    return list(members.values())


def _isolated(shapes: np.ndarray) -> np.ndarray:
    """Whether each shape is more than half a degree from all the others."""
    boxes = shapely.envelope(shapes)
    near = shapely.STRtree(boxes).query(boxes, "dwithin", distance=0.5)[0]
    return np.bincount(near, minlength=len(boxes)) == 1


def _are_provinces(shapes: np.ndarray) -> bool:
    """Whether the shapes are as large as provinces. The mean prefecture has under 3 square degrees."""
    return bool(shapely.area(shapes).mean() > 8)


def tell_namesakes_apart(names: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The names, with the province in front of those that distant places in several provinces share.

    Features that adjoin, or are whole provinces, share a name because they form a group.
    """
    groups = [rows for rows in group_by_name(names) if len(rows) > 1 and not province_code(names[rows[0]])]
    groups = [rows for rows in groups if _isolated(shapes[rows]).all()]
    if not groups or _are_provinces(shapes):
        return names
    codes, full = provinces_of(shapes), names.copy()
    for rows in groups:
        provinces = [PROVINCES[code] for row in rows if (code := codes[row])]
        if len(provinces) == len(rows) and len(set(provinces)) > 1:
            for row, province in zip(rows, provinces, strict=True):
                full[row] = (f"{province.name} " if names[row].isascii() else province.name_zh) + names[row]
    return full


def warn_of_shared_names(
    table: Table, names: np.ndarray, shapes: np.ndarray, groups: list[list[int]], notes: Notes
) -> None:
    """Warn if a tenth or more of the features with one name lie far from the others.

    Fewer are taken for islands. Provinces are not checked, since they may have many.
    """
    distant = [
        f"{names[rows[0]]} (rows {table.listed(rows)})"
        for rows in groups
        if len(rows) > 1 and not province_code(names[rows[0]]) and _isolated(shapes[rows]).mean() >= 0.1
    ]
    if distant:
        warn_of_merging(table.label, distant, "name the regions by a column of codes", notes)


def warn_of_merging(label: str, names: Iterable[str], remedy: str, notes: Notes) -> None:
    """Warn that distant features are one region. ``remedy`` says how to keep them apart."""
    notes.add(
        f"{label}: features that lie far apart share a name, and so share one total: {listing(names, 5)}. "
        f"If they are different places, {remedy}. Otherwise set merge_namesakes = true in [regions].",
        Level.SERIOUS,
    )
