"""Point proxies from a world-wide list of plants: those that ran in the regions, each with a weight."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.datasets.catalogue import Dataset, data_folder
from gridinv.datasets.download import fetch, stated_version, unzip
from gridinv.inputs.point_locations import PointLocations, assign_regions, containing
from gridinv.inputs.proxies.proxy_data import ProxyContext
from gridinv.inputs.proxies.weight_columns import class_weights
from gridinv.inputs.regions import UNKNOWN
from gridinv.inputs.regions.china import below_province
from gridinv.inputs.regions.world import read_world
from gridinv.io.coordinates import read_coordinates
from gridinv.io.tables import Table, open_table
from gridinv.io.tables.long_form import amounts, checked_amounts
from gridinv.io.tables.selection import select
from gridinv.io.tables.workbooks import open_workbook
from gridinv.recipe.base import TableOptions
from gridinv.recipe.proxies import PointsSpec

_UNBUILT = "announced|pre-permit|permitted|planned|(under )?construction|shelved|cancelled"
_CLOSED = "retired|mothballed|shutdown"
#: The keys that say where a table is in its file. The others are applied once its columns have their roles.
_FILE_KEYS = {"sheet", "header_row", "headers", "encoding", "delimiter", "decimal", "columns"}


@dataclass(frozen=True)
class PlantLayout:
    """The layout of a list of plants. Where releases differ in a header, each spelling is listed."""

    columns: Mapping[str, Sequence[str]]  # by role; `where` can name these roles
    ends: Sequence[str] = ()  # the columns that may say when a plant closed; the earliest year counts
    related: str = ""  # another capacity, from which a missing one is estimated
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by role, unless `where` names it
    id: Sequence[str] = ()
    second_sheet: str = ""  # with a row for each id, and the columns that the first sheet lacks


def read_plants(
    spec: PointsSpec, context: ProxyContext
) -> tuple[PointLocations, dict[int | None, Callable[[], np.ndarray]], np.ndarray]:
    """The plants in the regions, their weights by year, and the factor of each one's class."""
    layout, notes = PlantLayout(**spec.dataset.plants), context.notes
    table = _open(spec, layout, context)
    chosen = {header for name in spec.where for header in table.find_all(name)}
    status = header if (header := table.find("status")) not in chosen else None
    if status:
        table = table.leave_out(_starts_with(table, status, _UNBUILT), "it is not built")
    for role, values in layout.skip.items():
        if (header := table.find(role)) and header not in chosen:
            skipped = _starts_with(table, header, "|".join(values))
            table = table.leave_out(skipped, f"its {role} is {' or '.join(values)}; `where` can choose it")

    table, lon, lat, region = _in_regions(table, spec, context)
    start = np.nan_to_num(_years(table, table.find("start"), "start"), nan=-np.inf)
    ends = (
        [table.roles.get("retired")] if table.mapped("retired") else map(partial(_header, table), layout.ends)
    )
    end = np.fmin.reduce([np.full(len(table), np.inf), *(_years(table, name, "retired") for name in ends)])
    closed = _starts_with(table, header, _CLOSED) if (header := table.find("status")) else np.isfinite(end)
    end[~closed] = np.inf  # the year is a plan, or that of other units of the plant
    if status and (undated := closed & np.isinf(end)).any():
        notes.add(
            f"{table.label}: {undated.sum():,} closed plant(s) in the regions have no year of closing, "
            f"and are left out (rows {table.listed(undated)}). With their status in `where`, they count in "
            "every year from their start.",
            Level.INFO,
        )
        table = table.leave_out(undated, "it closed in an unknown year")
        lon, lat, region, start, end = (values[~undated] for values in (lon, lat, region, start, end))
    if not len(table):
        raise InputError(
            f"{table.label}: no plant that was built lies in the regions. Check `where`, or give the "
            f"sector another proxy than {context.label}."
        )

    weight = _weights(table, spec, layout, notes) * class_weights(table, spec, notes)
    header = table.find("name")
    names = table.text(header) if header else np.array([f"row {row}" for row in table.rows], dtype=object)
    by_year: dict[int | None, Callable[[], np.ndarray]] = {None: weight.copy}
    first = np.arange(len(table))
    if table.mapped("year"):  # a row for each plant and month
        years, ids = _years(table, table.require("year"), "year"), table.text(_id(table, layout))
        _, first, plant = np.unique(ids.astype(str), return_index=True, return_inverse=True)
        by_year = {
            int(year): partial(np.bincount, plant, weight * (years == year))
            for year in np.unique(years[~np.isnan(years)])
        }
    plants = (values[first] for values in (lon, lat, region, names, start, end))
    return PointLocations(table.take(first), *plants), by_year, np.ones(first.size)


def _open(spec: PointsSpec, layout: PlantLayout, context: ProxyContext) -> Table:
    """The rows that the recipe's keys select, with the layout's roles beneath the recipe's own."""
    source, expect = _source(spec, context), [*layout.columns["weight"], *layout.id]
    options = TableOptions(**spec.model_dump(include=_FILE_KEYS))
    read = partial(open_table, source, files=context.files, notes=context.notes, section=context.label)
    table = read(options, expect=expect)
    if layout.second_sheet and not table.find_all("coordinates"):
        second = read(TableOptions(sheet=layout.second_sheet), expect=[*layout.id, "coordinates"])
        ids, rows = table.text(_id(table, layout)), second.text(_id(second, layout))
        for name in (*layout.ends, *(name for names in layout.columns.values() for name in names)):
            if (header := _header(second, name)) and not _header(table, name):
                second.describe(header, f'joined to the sheet "{spec.sheet}"')
                by_id = dict(zip(rows, second.text(header), strict=True))
                texts = np.array([by_id.get(own, "") for own in ids])
                table = table.with_column(header, texts, f'the sheet "{layout.second_sheet}"')
    roles = {role: header for role, names in layout.columns.items() if (header := _header(table, *names))}
    if not (spec.weight or "weight" in roles or table.mapped("weight")):
        raise InputError(
            f'{table.label}: has no column "{layout.columns["weight"][0]}", so it is not a release of '
            f'{spec.dataset.name} that gridinv knows. Name the column with weight = "...", from: '
            f"{listing(table.headers, 40)}."
        )
    if spec.weight:
        roles["weight"] = table.require(spec.weight)
    table = table.claiming(roles | dict(table.roles))
    return select(table, spec, [*expect, table.roles["weight"]])


def _source(spec: PointsSpec, context: ProxyContext) -> object:
    """The user's own file, or else the download. It is recorded as the data set's."""
    dataset: Dataset = spec.dataset
    source, facts = spec.points, {}
    if source is None:
        source = fetch(file := dataset.file(dataset.parts()[0]))
        facts = {"version": version} if (version := stated_version(file)) else {}
    elif isinstance(source, Path):
        checksum, facts = context.files.use(source), {"version": f"that of {source.name}"}
        if source.suffix.lower() == ".zip" and dataset.member:
            member = data_folder() / dataset.name / checksum[:16] / dataset.file(dataset.parts()[0]).member
            if not member.exists():
                unzip(source, member)
            source = member
        elif source.suffix.lower() == ".xlsx":
            facts |= _stated_release(source)
    context.files.cite(dataset, [source] if isinstance(source, Path) else [], facts)
    return source


def _stated_release(path: Path) -> dict[str, str]:
    """The citation and release on the first sheet of a workbook of Global Energy Monitor."""
    with open_workbook(path.read_bytes(), path.name) as book:
        rows = book.get_sheet_by_index(0).to_python(nrows=40)
    text = "\n".join(str(cell) for row in rows for cell in row)
    stated = re.search(r'(?i)citation: *["“](.*, (.+?) release)', text)
    return {"version": stated[2], "citation": stated[1]} if stated else {}


def _header(table: Table, *names: str) -> str | None:
    """The header that is the first of these names, but for case and spaces."""
    headers = {normalise_name(header): header for header in table.headers}
    return next(filter(None, (headers.get(normalise_name(name)) for name in names)), None)


def _id(table: Table, layout: PlantLayout) -> str:
    header = table.roles.get("id") or _header(table, *layout.id) or table.require("id")
    table.describe(header, "tells the plants apart")
    return header


def _starts_with(table: Table, header: str, words: str) -> np.ndarray:
    return pd.Series(table.text(header), dtype=str).str.match(words, case=False).to_numpy(bool)


def _years(table: Table, header: str | None, role: str) -> np.ndarray:
    """The first year in each cell, or NaN. One column may hold dates, spans, mean years and words."""
    if header is None:
        return np.full(len(table), np.nan)
    table.describe(header, role)
    return pd.Series(table.text(header), dtype=str).str.extract(r"\b([12]\d{3})\b")[0].to_numpy(float, True)


def _in_regions(
    table: Table, spec: PointsSpec, context: ProxyContext
) -> tuple[Table, np.ndarray, np.ndarray, np.ndarray]:
    """The plants that belong to a region, with the longitude, latitude and region of each.

    A plant on a neighbour's land is not snapped, and a state's name counts only in the regions' countries.
    """
    regions, notes = context.regions, context.notes
    lon, lat = read_coordinates(table, spec.datum, spec.coordinate_order)
    header, unlocated = table.find("region"), np.isnan(lon)
    stated = regions.find_all(table.text(header)) if header else np.full(len(table), UNKNOWN)
    # The rows name provinces, so the city of Jilin must not take the plants of the province of Jilin.
    cities = np.flatnonzero(regions.in_china & below_province(regions.shapes))
    if header and (namesake := np.isin(stated, cities)).any():
        table.describe(header, "names provinces")
        texts, header = np.where(namesake, "", table.text(header)), f"{header}, if it is no city's name"
        table = table.with_column(header, texts, "the file").claiming({**table.roles, "region": header})
        stated = np.where(namesake, UNKNOWN, stated)
    named = stated >= 0
    west, south, east, north = shapely.total_bounds(regions.shapes)
    margin = 1 + spec.snap_km / 30  # in degrees, and wide enough up to 74° of latitude
    keep = (lon > west - margin) & (lon < east + margin) & (lat > south - margin) & (lat < north + margin)
    within = containing(regions.shapes, lon, lat)
    if (outside := keep & (within == UNKNOWN)).any():
        world = read_world(regions)
        area = containing(world.shapes, lon[outside], lat[outside])
        at_home = np.isin(world.country[area], world.country[: len(regions)])
        keep[outside] = (area == UNKNOWN) | (named[outside] & at_home)
    region, own_notes = np.full(len(table), UNKNOWN), Notes()
    if keep.any():
        position = lon[keep], lat[keep], within[keep]
        region[keep] = assign_regions(table.take(keep), *position, regions, spec.snap_km, own_notes, False)
    for note in own_notes:  # Foreign names and plants just off the coast are to be expected in such a list.
        notes.add(note.message, note.level if note.level == Level.SERIOUS else Level.INFO)
    used = region >= 0
    # A row that names no region may be one of ours, unless it names another country than those that are used.
    unsure = table.text(header) == "" if header and named.any() else np.ones(len(table), bool)
    if header := table.find("country"):
        unsure &= pd.Series(countries := table.text(header)).isin(["", *countries[used]]).to_numpy()
    if (ours := unlocated & (named | unsure)).any():
        notes.add(f"{table.label}: rows {table.listed(ours)} have no coordinates, and are left out.")
    table = table.leave_out(unlocated, "it has no coordinates")
    return (
        table.leave_out(~used[~unlocated], "it lies outside the regions"),
        lon[used],
        lat[used],
        region[used],
    )


def _weights(table: Table, spec: PointsSpec, layout: PlantLayout, notes: Notes) -> np.ndarray:
    """The weight of each row, with a stand-in where the list gives none."""
    header = table.require("weight")
    weight = amounts(table, header).copy()
    table.describe(header, "weights")
    if not (unknown := np.isnan(weight)).any():
        return weight
    known, stand_ins = weight > 0, []
    if spec.stand_in is None and (other := _header(table, layout.related)) not in (None, header):
        related = checked_amounts(table, str(other))
        both, scaled = known & (related > 0), unknown & (related > 0)
        if scaled.any():
            ratio = np.median(weight[both] / related[both]) if both.any() else 1.0
            weight[scaled] = ratio * related[scaled]
            table.describe(str(other), "gives stand-ins for weights")
            stand_ins.append(f'{scaled.sum():,} get {ratio:.3g} times their "{other}", the median ratio')
    if (rest := np.isnan(weight)).any():
        median = float(np.median(weight[known])) if known.any() else 1.0
        weight[rest] = value = median if spec.stand_in is None else spec.stand_in
        origin = (
            "`stand_in`" if spec.stand_in is not None else "the median" if known.any() else "equal weights"
        )
        stand_ins.append(f"{rest.sum():,} get {value:.4g} ({origin})")
    stated = "; ".join(stand_ins)
    table.account.facts["stand-ins"] = f"for {unknown.sum():,} further rows, which are used: {stated}"
    notes.add(
        f'{table.label}: {unknown.sum():,} of {len(table):,} rows in the regions have no "{header}" (rows '
        f"{table.listed(unknown)}): {stated}. The key `stand_in` gives them one weight, which may be 0.",
        Level.WARNING if spec.stand_in is None else Level.INFO,
    )
    return weight
