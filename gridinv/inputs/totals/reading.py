"""The totals of all tables as one frame, with duplicates refused and rows of sums checked and set aside."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridinv.core.names import is_total, normalise_name, species_identity
from gridinv.core.problems import InputError, Level, Notes, Problems, listing, raise_problems
from gridinv.inputs import subtotals
from gridinv.inputs.regions import NATION, UNKNOWN, Regions
from gridinv.inputs.totals.layouts import ROLES
from gridinv.inputs.totals.masses import melt
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.model import TotalsSpec

KEY = ["species", "sector", "year", "region", "month"]
_MEDIA = {
    "air": "air",
    "大气": "air",
    "soil": "soil",
    "土壤": "soil",
    "water": "water",
    "水": "water",
    "水体": "water",
}


@dataclass(frozen=True)
class Totals:
    """``frame`` has one row for each KEY, sorted, and kg (NaN where not reported), file and at.

    region is a number, or NATION; month is 0 for a whole year; at is the position in ``tables[file]``.
    """

    frame: pd.DataFrame
    tables: Sequence[Table]
    media: dict[str, str]  # of the sectors whose table states one

    def place(self, row: pd.Series) -> str:
        return self.tables[row["file"]].place(row["at"])


def read_totals(specs: Sequence[TotalsSpec], regions: Regions, files: InputFiles, notes: Notes) -> Totals:
    problems, tables, frames = Problems(), list[Table](), []
    for spec in specs:
        with problems.gather():
            table = open_table(spec.path, spec, files, notes, "totals", [*ROLES, *(spec.values or ())])
            needs = ["region", "sector", "species", "year"]
            table = subtotals.without_sum_rows(table, [*needs, "unit"])
            frame = melt(table, needs, spec.values, lambda name: regions.find(name) != UNKNOWN, notes)
            frames.append(_numbered(frame, table, regions, notes).assign(file=len(tables)))
            tables.append(table)
    if not frames:
        problems.stop()
    frame = pd.concat(frames, ignore_index=True)
    counts = frame["sector"].value_counts()
    # Of a sector's spellings the commonest wins, and in a tie the one in lower case.
    spellings = {
        normalise_name(name): name for name in sorted(counts.index, key=lambda name: (counts[name], name))
    }
    if others := [name for name in counts.index if spellings[normalise_name(name)] != name]:
        notes.add(
            "These sectors are taken for those spelt alike but for case and spaces: "
            f"{listing(sorted(others))}."
        )
    frame["sector"] = frame["sector"].map(
        {name: spellings[normalise_name(name)] for name in frame["sector"].unique()}
    )
    rows, names = frame.rename(columns={"kg": "value"}), frame[["sector", "species", "spelt"]]
    frame = frame[~subtotals.repeated_sums(frame[KEY], rows, names, tables, notes)]
    totals = Totals(frame, tables, {})
    with problems.gather():
        raise_problems(_duplicates(totals, regions))
    with problems.gather():
        totals.media.update(_media(totals))
    problems.stop()

    frame = frame.sort_values([*KEY, "kg"]).drop_duplicates(KEY)  # a value wins over "not reported"
    if frame["kg"].isna().all():
        raise InputError(
            f"{listing(table.label for table in tables)}: no total has a value. Check the value columns."
        )
    for role in ("month", "region", "sector", "species"):
        frame = frame[~_cross_checks(frame, role, tables, regions, notes)]
    totals = Totals(frame.reset_index(drop=True), tables, totals.media)
    subtotals.warn_of_subtotals(frame["sector"], lambda row: totals.place(frame.iloc[row]), notes)
    _warn_of_twins(frame["species"].unique(), notes)
    return totals


def _cross_checks(
    frame: pd.DataFrame, role: str, tables: Sequence[Table], regions: Regions, notes: Notes
) -> np.ndarray:
    """Sums are compared over whole years. One over sectors is not used if any region has its sectors."""
    national = (frame["region"] == NATION).to_numpy()
    whole = {"month": (frame["month"] == 0).to_numpy(), "region": national}
    return subtotals.cross_checks(
        frame[KEY[:-1]],
        frame.rename(columns={"kg": "value"}),
        role,
        whole[role] if role in whole else subtotals.named_total(frame[role]),
        tables,
        notes,
        unit=" kg",
        in_nation=regions.in_nation[frame["region"]] if role == "region" else True,
        national=national & (role not in whole),
        scope=["species", "year"] if role == "sector" else (),
    )


def _numbered(frame: pd.DataFrame, table: Table, regions: Regions, notes: Notes) -> pd.DataFrame:
    numbers = {name: regions.find(name) for name in frame["region"].unique()}
    numbers |= {name: NATION for name, number in numbers.items() if number == UNKNOWN and is_total(name)}
    frame = frame.assign(spelt=frame["region"], region=frame["region"].map(numbers))
    unknown = frame[frame["region"] == UNKNOWN]
    raise_problems(
        f"{table.place(row.at)}: {regions.not_found(row.spelt)} Correct it, or leave it out with where."
        for row in unknown[unknown["kg"].notna()].drop_duplicates("spelt").itertuples()
    )
    if len(unknown):
        notes.add(
            f"{table.label}: {listing(unknown['spelt'].unique())}: no such region and no value, so skipped."
        )
    return frame[frame["region"] != UNKNOWN]


def _duplicates(totals: Totals, regions: Regions) -> list[str]:
    valued = totals.frame[totals.frame["kg"].notna()]
    twice = valued[valued.duplicated(KEY, keep=False)]
    found: dict[tuple[object, ...], str] = {}
    for count, ((species, sector, year, _, month), rows) in enumerate(twice.groupby(KEY, sort=False)):
        if count > 2000:  # enough to explain any table
            break
        which = tuple(zip(rows["file"], rows["at"], strict=True))
        if which in found:
            continue
        same = valued[
            (valued["species"] == species) & (valued["sector"] == sector) & (valued["year"] == year)
        ]
        absent = regions.in_nation & ~np.isin(np.arange(len(regions)), same["region"])
        hint = "Keep one, or add them up."
        if 0 < absent.sum() <= 5:
            verb = "has" if absent.sum() == 1 else "have"
            hint = f"{regions.listed(absent)} {verb} no value: is one row misnamed? {hint}"
        places = " and ".join(
            f"{totals.place(row)} ({row['kg']:.7g} kg)" for _, row in rows.head(4).iterrows()
        )
        when = f"{year}-{month:02d}" if month else year
        found[which] = (
            f"{places}: {rows['spelt'].iloc[0]} has {len(rows)} values for {species}, {sector}, "
            f"{when}. {hint}"
        )
        if len(found) > 50:
            break
    return list(found.values())


def _media(totals: Totals) -> dict[str, str]:
    media: dict[str, str] = {}
    for file, table in enumerate(totals.tables):
        if (header := table.find("medium")) is None:
            continue
        rows = totals.frame[totals.frame["file"] == file]
        rows = rows.assign(medium=table.text(header)[rows["at"]]).drop_duplicates(["sector", "medium"])
        for row in rows[rows["medium"] != ""].itertuples():
            medium = _MEDIA.get(normalise_name(row.medium))
            if medium is None or media.setdefault(row.sector, medium) != medium:
                raise InputError(
                    f'{table.place(row.at)}: the medium of "{row.sector}" is "{row.medium}". A sector '
                    "has one medium, which is air, soil or water; give each medium a sector of its own."
                )
    return media


def _warn_of_twins(species: Sequence[str], notes: Notes) -> None:
    groups: dict[str, list[str]] = {}
    for name in species:
        groups.setdefault(species_identity(name), []).append(name)
    for names in groups.values():
        if len(names) > 1:
            notes.add(
                f"The species {listing(names)} are kept apart. If they are one, spell them alike.",
                Level.SERIOUS,
            )
