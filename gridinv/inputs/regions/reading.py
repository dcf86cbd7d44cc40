"""Read the regions, and decide whether the inputs that name them keep namesakes apart."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import shapely

from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.inputs.datasets.boundaries import fetch_boundaries
from gridinv.inputs.regions.china import BUNDLED_PROVINCES, beyond_mainland
from gridinv.inputs.regions.matching import Regions, asks_to_merge
from gridinv.inputs.regions.namesakes import (
    group_by_name,
    tell_namesakes_apart,
    warn_of_merging,
    warn_of_shared_names,
)
from gridinv.io.checksums import InputFiles
from gridinv.io.vectors.features import read_features
from gridinv.recipe.schema import RegionsSpec

_Result = TypeVar("_Result")


def read_regions(
    spec: RegionsSpec,
    files: InputFiles,
    notes: Notes,
    remedy: str = 'Set name = "..." in [regions].',
) -> Regions:
    """Read the recipe's regions, or the bundled provinces. Features with the same name are merged.

    ``remedy`` tells the user how to choose the column of names. Distant namesakes in different
    provinces are separate regions; see ``with_regions``.
    """
    fetch_boundaries(spec, files)
    source = BUNDLED_PROVINCES if spec.path is None else spec.path
    expect = [spec.name or "name"]
    features = read_features(source, spec, "polygons", files, notes, "the GeoDataFrame", expect)
    features.table.account.section = "regions"
    table = features.table
    header = table.find(spec.name) if spec.name else table.find("name") or table.find("region")
    if header is None:
        fault = f'has no column "{spec.name}"' if spec.name else "does not say which column names the regions"
        raise InputError(f"{table.label}: {fault}. {remedy} {suggestion(spec.name or '', table.headers)}")
    texts, parts = table.text(header), features.shapes
    # DataV draws the dashed line as thin polygons, with no name and with the code of the whole nation.
    is_line = np.isin(texts, ["", "100000", "100000_JD"])
    is_line &= shapely.area(parts) < 0.02 * shapely.area(shapely.envelope(parts))
    if is_line.any() and not is_line.all():
        lines = table.listed(is_line)
        notes.add(f"{table.label}: rows {lines} draw a boundary line, and are not regions.", Level.INFO)
        table = table.leave_out(is_line, "it draws a boundary line")
        texts, parts = texts[~is_line], parts[~is_line]
    raise_problems(
        f'{table.origin(row)}: has no name in the column "{header}". Leave such rows out with '
        f'exclude = {{ "{header}" = [""] }}, or select the others with `where`.'
        for row in np.flatnonzero(texts == "")
    )

    full = texts if spec.nation else tell_namesakes_apart(texts, parts)
    groups = group_by_name(full)
    if merged := [full[rows[0]] for rows in groups if len(rows) > 1]:
        notes.add(f"{table.label}: features that share a name are one region: {listing(merged)}.", Level.INFO)
    if not spec.merge_namesakes:
        warn_of_shared_names(table, full, parts, groups, notes)
        countries = (
            table.text("country") if spec.dataset and "country" in table.headers else np.zeros(len(full))
        )
        if mixed := [full[g[0]] for g in groups if len(set(countries[g])) > 1]:
            notes.add(
                f"{table.label}: states in several countries share a name, and so one total: "
                f"{listing(mixed)}. Run those countries apart, or confirm it with merge_namesakes = true.",
                Level.SERIOUS,
            )
    firsts = [rows[0] for rows in groups]
    regions = Regions(
        "the bundled provinces" if spec.path is None else table.label,
        tuple(full[firsts]),
        _unions(parts, groups),
        np.ones(len(groups), dtype=bool),
        tuple(spec.nation),
        spec.path is None,
        {index: texts[row] for index, row in enumerate(firsts) if full[row] != texts[row]},
    )
    return (
        _merge(spec, regions, notes)
        if spec.merge_namesakes and regions.bare_names
        else _with_nation(spec, regions)
    )


def with_regions(
    spec: RegionsSpec, regions: Regions, files: InputFiles, notes: Notes, read: Callable[[Regions], _Result]
) -> _Result:
    """Call ``read(regions)``, or if it names a namesake without its province, call it with those merged.

    Distant features may share a name on purpose, so this is a warning and not an error, unless the recipe
    says merge_namesakes = false. The first attempt then leaves nothing in ``notes`` or in the readings.
    """
    if not regions.bare_names or "merge_namesakes" in spec.model_fields_set:
        return read(regions)
    restore_notes, earlier_readings = notes.checkpoint(), len(files.readings)
    try:
        return read(regions)
    except InputError as error:
        if not any(map(asks_to_merge, error.problems)):
            raise
    restore_notes()
    del files.readings[earlier_readings:]
    return read(_merge(spec, regions, notes))


def _merge(spec: RegionsSpec, regions: Regions, notes: Notes) -> Regions:
    """The regions, with the namesakes that a province told apart made one."""
    bare = np.array([regions.bare_names.get(*pair) for pair in enumerate(regions.names)], dtype=object)
    groups = group_by_name(bare)
    names = tuple(bare[rows[0]] for rows in groups)
    merged = [index for index, rows in enumerate(groups) if len(rows) > 1]
    shared = [names[index] for index in merged]
    notes.add(
        f"{regions.label}: namesakes in several provinces are one region: {listing(shared)}.", Level.INFO
    )
    if not spec.merge_namesakes:
        warn_of_merging(regions.label, shared, "give their provinces wherever they are named", notes)
    shapes = _unions(regions.shapes, groups)
    return _with_nation(spec, replace(regions, names=names, shapes=shapes, bare_names={}, merged=merged))


def _unions(parts: np.ndarray, groups: list[list[int]]) -> np.ndarray:
    shapes = np.empty(len(groups), dtype=object)
    shapes[:] = [parts[rows[0]] if len(rows) == 1 else shapely.union_all(parts[rows]) for rows in groups]
    return shapes


def _with_nation(spec: RegionsSpec, regions: Regions) -> Regions:
    """The regions, with those marked that take a share of a national total."""
    if spec.outside_nation is None:
        outside = beyond_mainland(regions.shapes, regions.codes, locate=not regions.nation)
        return replace(regions, in_nation=~outside | outside.all())
    in_nation = np.ones(len(regions), dtype=bool)
    for name in spec.outside_nation:
        index = regions.find(name)  # A bare name leaves out all namesakes, whether or not they are merged.
        if not (
            indices := [index]
            if index >= 0
            else [i for i in regions.namesakes(name) if i in regions.bare_names]
        ):
            raise InputError(f"regions.outside_nation: {regions.not_found(name)}")
        in_nation[indices] = False
    return replace(regions, in_nation=in_nation)
