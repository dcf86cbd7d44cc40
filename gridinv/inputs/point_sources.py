"""Known sources: plants whose emissions were measured or reported."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Notes, Problems, listing, raise_problems, suggestion
from gridinv.inputs.point_locations import outside_hint, read_point_locations
from gridinv.inputs.regions import Regions
from gridinv.inputs.totals.layouts import ROLES
from gridinv.inputs.totals.masses import melt
from gridinv.inputs.totals.reading import Totals
from gridinv.io.checksums import InputFiles
from gridinv.recipe.model import SourcesSpec

#: One row for each source, species, sector and year. height is in metres or NaN; place is its file and row.
COLUMNS = {
    "species": str, "sector": str, "year": int, "region": int, "kg": float,
    "lon": float, "lat": float, "height": float, "name": str, "place": str, "scale": bool,
}  # fmt: skip


def read_sources(
    specs: Sequence[SourcesSpec], totals: Totals, regions: Regions, files: InputFiles, notes: Notes
) -> pd.DataFrame:
    problems, frames = Problems(), []
    for spec in specs:
        with problems.gather():
            frames.append(_read(spec, totals, regions, files, notes))
    problems.stop()
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(COLUMNS))
    return frame[list(COLUMNS)].astype(COLUMNS)


def _read(
    spec: SourcesSpec, totals: Totals, regions: Regions, files: InputFiles, notes: Notes
) -> pd.DataFrame:
    locations = read_point_locations(
        spec.path, spec, regions, files, notes, "sources", [*ROLES, *(spec.values or ())]
    )
    table = locations.table
    frame = melt(table, ["sector", "species"], spec.values, lambda _: False, notes)
    if frame["month"].any():
        raise InputError(f"{table.label}: has months, but a source takes a year's mass. Add up its months.")
    if (blank := frame["kg"].isna()).any():
        notes.add(
            f"{table.label}: rows {listing(table.rows[frame['at'][blank].unique()])} lack a value, which is "
            "skipped."
        )
    frame = frame[~blank]
    raise_problems(
        f"{outside_hint(locations, at, regions)} Correct it, state its region, or leave it out with where."
        for at in frame["at"].unique()
        if locations.region[at] < 0
    )

    years = totals.frame["year"].unique()
    if not frame["year"].any():
        frame = frame.drop(columns="year").merge(pd.DataFrame({"year": years}), how="cross")
        if len(years) > 1:
            notes.add(
                f"{table.label}: states no year, so each value holds for every year in which its source runs."
            )
    elif (idle := _idle(frame, locations.start, locations.retired) & (frame["kg"] > 0)).any():
        notes.add(
            f"{table.label}: rows {listing(table.rows[frame['at'][idle].unique()])} have values for years in "
            "which they do not run, which are skipped."
        )
    frame = frame[~_idle(frame, locations.start, locations.retired)]
    if beyond := sorted(set(frame["year"]) - set(years)):
        notes.add(
            f"{table.label}: there are no totals for {listing(beyond)}, so the sources of those years are "
            "skipped."
        )
    frame = frame[frame["year"].isin(years)]

    sectors = {normalise_name(sector): sector for sector in totals.frame["sector"].unique()}
    frame = frame.assign(sector=[sectors.get(normalise_name(sector), sector) for sector in frame["sector"]])
    for role in ("sector", "species"):
        known = totals.frame[role].unique()
        raise_problems(
            f'{table.place(row.at)}: no total has the {role} "{getattr(row, role)}", and a source is a '
            f"part of a total. {suggestion(getattr(row, role), known)}"
            for row in frame[~frame[role].isin(known)].drop_duplicates(role).itertuples()
        )

    header = table.find("height")
    heights = table.numbers(header) if header else np.full(len(table), np.nan)
    raise_problems(
        f"{table.place(at)}: a stack height of {heights[at]:g} is below the ground. Give metres, or leave "
        "it empty."
        for at in np.flatnonzero(heights < 0)
    )
    at = frame["at"].to_numpy()
    places = np.array([table.place(position) for position in range(len(table))])
    return frame.assign(
        region=locations.region[at], lon=locations.lon[at], lat=locations.lat[at], height=heights[at],
        name=locations.names[at], place=places[at], scale=spec.excess == "scale",
    )  # fmt: skip


def _idle(frame: pd.DataFrame, start: np.ndarray, retired: np.ndarray) -> pd.Series:
    return (frame["year"] < start[frame["at"]]) | (frame["year"] > retired[frame["at"]])
