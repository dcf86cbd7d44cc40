"""Read point sources: plants whose emissions were measured or reported."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridinv.core.names import normalise_name
from gridinv.core.problems import InputError, Notes, Problems, listing, raise_problems, suggestion
from gridinv.inputs.point_locations import PointLocations, outside_hint, read_point_locations
from gridinv.inputs.regions import Regions
from gridinv.inputs.subtotals import check_sum_rows
from gridinv.inputs.totals.masses import melt, record_masses
from gridinv.inputs.totals.reading import Totals
from gridinv.inputs.totals.value_columns import ROLES
from gridinv.io.checksums import InputFiles
from gridinv.io.tables.account import USED
from gridinv.io.tables.long_form import name_remedy, record_fate
from gridinv.recipe.schema import SourcesSpec

#: One row for each source, species, sector and year. height is in metres or NaN; origin is its file and row.
COLUMNS = {
    "species": str, "sector": str, "year": int, "region": int, "kg": float,
    "lon": float, "lat": float, "height": float, "name": str, "origin": str, "scale": bool,
}  # fmt: skip


def read_point_sources(
    specs: Sequence[SourcesSpec], totals: Totals, regions: Regions, files: InputFiles, notes: Notes
) -> pd.DataFrame:
    """All point sources of a recipe, as one DataFrame with ``COLUMNS``. Only the years of the totals are
    kept.
    """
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
    """The point sources of one table. Their sectors and species must occur in the totals."""
    expect = [*ROLES, *(spec.values or ())]
    locations = read_point_locations(spec.path, spec, regions, files, notes, "sources", expect)
    table = locations.table
    frame = melt(table, ["sector", "species"], spec.values, lambda _: False, totals.molar_masses, notes)
    frame = frame.assign(file=0)
    check_sum_rows(table, ["sector", "species", "year", "month", "unit"])
    if frame["month"].any():
        if (annual := frame["table_row"][frame["month"] == 0]).size:
            raise InputError(
                f"{table.label}: has both months and whole years, which may count twice. Leave the years out "
                f"with {table.excluding(annual)}, and give those that have no months a section of their own."
            )
        notes.add(f"{table.label}: its months are added up to years, since point sources have annual mass.")
    if (blank := frame["kg"].isna()).any():
        numbers = table.listed(frame["table_row"][blank].unique())
        notes.add(f"{table.label}: rows {numbers} lack a value. The missing values are skipped.")
    frame = frame[~blank]
    outside = [row for row in frame["table_row"].unique() if locations.region[row] < 0]
    raise_problems(f"{outside_hint(locations, row, regions)} {table.remedy(row)}" for row in outside)

    years = totals.frame["year"].unique()
    record_fate("no year in which it operates has totals", frame, [table])  # until it is kept below
    if not frame["year"].any():
        frame = frame.drop(columns="year").merge(pd.DataFrame({"year": years}), how="cross")
        if len(years) > 1:
            notes.add(f"{table.label}: states no year, so each value is used for every year of operation.")
    elif (closed := _not_operating(frame, locations) & (frame["kg"] > 0)).any():
        numbers = table.listed(frame["table_row"][closed].unique())
        notes.add(f"{table.label}: values in rows {numbers} are outside the operating years and are skipped.")
    frame = frame[~_not_operating(frame, locations)]
    if extra := listing(sorted(set(frame["year"]) - set(years))):
        notes.add(f"{table.label}: there are no totals for {extra}, so sources in those years are skipped.")
    frame = frame[frame["year"].isin(years)]
    record_fate(USED, frame, [table])
    record_masses(frame, table)

    sectors = {normalise_name(sector): sector for sector in totals.frame["sector"].unique()}
    frame = frame.assign(sector=[sectors.get(normalise_name(sector), sector) for sector in frame["sector"]])
    for role in ("sector", "species"):
        known = totals.frame[role].unique()
        raise_problems(
            f'{table.origin(row.table_row)}: no total has the {role} "{getattr(row, role)}", but a point '
            f"source must be part of a total. {suggestion(getattr(row, role), known)} "
            f"{name_remedy(role, getattr(row, role))}"
            for row in frame[~frame[role].isin(known)].drop_duplicates(role).itertuples()
        )

    header = table.find("height")
    heights = table.numbers(header) if header else np.full(len(table), np.nan)
    raise_problems(
        f"{table.origin(row)}: the stack height {heights[row]:g} is negative. {table.remedy(row, header)}"
        for row in np.flatnonzero(heights < 0)
    )
    rows = frame["table_row"].to_numpy()
    places = np.array([table.origin(row) for row in range(len(table))])
    return frame.assign(
        region=locations.region[rows], lon=locations.lon[rows], lat=locations.lat[rows], height=heights[rows],
        name=locations.names[rows], origin=places[rows], scale=spec.excess == "scale",
    )  # fmt: skip


def _not_operating(frame: pd.DataFrame, locations: PointLocations) -> pd.Series:
    """Which values are for a year before their source starts or after it is retired."""
    return (frame["year"] < locations.start[frame["table_row"]]) | (
        frame["year"] > locations.retired[frame["table_row"]]
    )
