"""Read tables of totals for finer regions, as a reference for evaluating a gridded inventory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridinv.comparison.table_units import with_unit
from gridinv.core.choices import choose
from gridinv.core.problems import InputError, Notes, listing
from gridinv.gridded.selection import Selection, pick_year
from gridinv.inputs.regions import Regions
from gridinv.inputs.totals.reading import read_totals
from gridinv.inputs.totals.value_columns import ROLES
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, dates, open_table
from gridinv.io.tables.headers import roles_of
from gridinv.io.tables.long_form import holds_numbers, is_numbering
from gridinv.recipe.schema import TotalsSpec


@dataclass(frozen=True, eq=False)
class Reference:
    """The reference totals of one species and period."""

    label: str
    kg: np.ndarray  # by region; NaN where the table has no value
    year: int | None
    regions: Regions


@dataclass(frozen=True)
class _Section:
    """A section of totals, completed so that a recipe's reader accepts it."""

    spec: TotalsSpec
    unstated: set[str]  # the roles that the table does not give, and that hold a default
    factor: float  # turns what is read as kg into kg


def read_reference(
    specs: Sequence[TotalsSpec], label: str, selection: Selection, notes: Notes, regions: Regions
) -> Reference:
    """Read the selected totals by region from tables in any layout that a recipe accepts.

    A table need not state a sector, species or year, since only one field is compared. If no sector is
    selected, all sectors that emit to air are added up.
    """
    sections = [_complete(spec, selection, notes) for spec in specs]
    unstated = set.intersection(*(section.unstated for section in sections))
    totals = read_totals([section.spec for section in sections], regions, InputFiles(), notes)
    rows = totals.frame[(totals.frame["region"] >= 0) & totals.frame["kg"].notna()]
    if rows.empty:
        raise InputError(
            f"{label}: has only a national total, which has no spatial pattern. To compare the totals, give "
            "--regions a file in which the country is one region, under the name that the table gives it."
        )
    rows = rows.assign(kg=rows["kg"] * np.array([section.factor for section in sections])[rows["file"]])
    if "species" not in unstated:
        rows = _of_species(rows, label, selection)
    if not selection.sectors:
        to_air = rows[[totals.media.get(sector, "air") == "air" for sector in rows["sector"]]]
        if to_air.empty:
            example = f'--sector-b "{rows["sector"].iloc[0]}"'
            raise InputError(f"{label}: has no totals for air. Choose a sector, as in {example}.")
        rows = to_air
    elif "sector" not in unstated:
        sectors = choose("sector", selection.sectors, rows["sector"], label, "--sector", "all")
        rows = rows[rows["sector"].isin(sectors)]
    year = None
    if "year" not in unstated:
        year = pick_year(selection.year, rows["year"].tolist(), label, selection.flag)
        rows = rows[rows["year"] == year]
    if selection.month and (rows := rows[rows["month"] == selection.month]).empty:
        raise InputError(f"{label}: has no totals for month {selection.month}. Omit --month.")
    kg = rows.groupby("region")["kg"].sum().reindex(range(len(regions)))
    return Reference(label, kg.to_numpy(float), year, regions)


def _of_species(rows: pd.DataFrame, label: str, selection: Selection) -> pd.DataFrame:
    try:
        species = choose("species", selection.species, rows["species"], label, "--species", "only")
    except InputError as error:
        raise InputError(
            f"{error} --species-b chooses for the table alone. If {listing(rows['species'].unique(), 3)} are "
            f'headers of sectors, give set = {{ species = "{selection.species or "..."}" }}.'
        ) from None
    return rows[rows["species"].isin(species)]


def _complete(spec: TotalsSpec, selection: Selection, notes: Notes) -> _Section:
    """Add to a section what the flags give, and defaults for the rest. The section's own keys win."""
    if selection.variable and (spec.values or "value" in spec.columns):
        notes.add(
            f'{spec.path.name}: its keys name the values, so "{selection.variable}" is not used for it.'
        )
    elif selection.variable:
        spec = spec.model_copy(update={"columns": spec.columns | {"value": selection.variable}})
    table = open_table(spec.path, spec, InputFiles(), Notes(), "B", [*ROLES, *(spec.values or ())])
    values = _value_headers(table, spec)
    defaults = {"sector": "any", "species": selection.species or "any", "year": str(selection.year or 2000)}
    defaults = {role: defaults[role] for role in _unstated_roles(table, values)}
    spec, factor = with_unit(spec, table, values, selection, notes)
    return _Section(spec.model_copy(update={"set": defaults | spec.set}), set(defaults), factor)


def _value_headers(table: Table, spec: TotalsSpec) -> list[str]:
    """The columns that may be read as values."""
    if spec.values:
        return [table.require(name) for name in spec.values]
    value = table.find("value")
    dated = [header for header in table.headers if _is_date(table.bare(header))]
    if value and (table.mapped("value") or table.find("year") or len(dated) < 2):
        return [value]
    free = [header for header in table.headers if header not in table.roles.values() and not roles_of(header)]
    return dated or [
        header for header in free if holds_numbers(table, header) and not is_numbering(table, header)
    ]


def _is_date(text: str) -> bool:
    return bool(dates.header_year(text) or dates.header_month(text) or dates.header_date(text))


def _unstated_roles(table: Table, values: list[str]) -> list[str]:
    """Those of sector, species and year that neither a column nor the headers of the values give."""
    names = [table.bare(header) for header in values if header != table.find("value")]
    missing = [
        role
        for role in ("region", "species", "sector")
        if all(
            header in values or table.is_name_over_numbers(role, header) for header in table.find_all(role)
        )
    ]
    unnamed = [
        column.header
        for column in table.columns
        if not column.named and column.header not in table.roles.values()
    ]
    if not all(map(_is_date, names)):
        missing = missing[1:]  # the headers give the first
    elif "region" not in missing and any(
        header != table.find("region") and table.text(header).all() and not holds_numbers(table, header)
        for header in unnamed
    ):
        missing = missing[:-1]  # a column of names without a header gives the last
    month = table.find("month")
    words = [name.split(" ") for name in names]
    has_years = (
        table.find("year")
        or (month and all(map(dates.header_date, set(table.text(month)))))
        or (names and all(dates.header_date(name) or dates.header_year(name) for name in names))
        or (names and all(dates.header_year(parts[0]) or dates.header_year(parts[-1]) for parts in words))
    )
    return [role for role in missing if role != "region"] + ([] if has_years else ["year"])
