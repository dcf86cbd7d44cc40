"""Read a table of totals for finer regions, as a reference for evaluating a gridded inventory."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridinv.core.choices import choose
from gridinv.core.problems import InputError, Notes
from gridinv.gridded.field_units import counts_moles, field_unit
from gridinv.gridded.selection import Selection, pick_year
from gridinv.inputs.regions import Regions
from gridinv.inputs.totals.reading import read_totals
from gridinv.inputs.totals.value_columns import ROLES
from gridinv.io.checksums import InputFiles
from gridinv.io.tables import Table, open_table
from gridinv.recipe.schema import TotalsSpec


@dataclass(frozen=True, eq=False)
class Reference:
    """The reference totals of one species and period."""

    label: str
    kg: np.ndarray  # by region; NaN where the table has no value
    year: int | None


def read_reference(path: Path, selection: Selection, regions: Regions, notes: Notes) -> Reference:
    """Read the selected totals by region from a table in any layout that a recipe accepts.

    The table need not state a sector, species or year, since only one field is compared. If no sector is
    selected, all sectors that emit to air are added up.
    """
    spec = TotalsSpec(path=path, columns={"value": selection.variable} if selection.variable else {})
    table = open_table(path, spec, InputFiles(), Notes(), path.name, ROLES)
    has_years = bool(table.find("year") or (table.year_columns() and not selection.variable))
    # With no column of values, the columns are years, months or species.
    one_species = bool(table.find("value") or table.year_columns() or table.month_columns())
    defaults = {"sector": "any", "species": "any" if one_species else "", "year": "" if has_years else "2000"}
    constants = {role: text for role, text in defaults.items() if text and not table.find(role)}
    kg_per_unit = 1.0
    if table.find("unit") or any(map(table.unit_of, table.headers)):
        if selection.unit:
            notes.add(f'{path.name}: states its own unit, so "{selection.unit}" is not used for it.')
    elif stated := _unit_of_moles(table):
        unit = field_unit(stated, path.name, selection, False, notes)
        if unit.per_area or unit.per == "second":
            raise InputError(
                f'{path.name}: its unit "{stated}" is a rate or a density, but totals are compared. If the '
                'values are totals, give their unit, as in --unit-b "16.04 g/mol, mol/yr".'
            )
        constants["unit"], kg_per_unit = f"kg/{unit.per}" if unit.per else "kg", unit.kg
    elif selection.unit:
        constants["unit"] = selection.unit
    else:
        raise InputError(f"{path.name}: states no unit. Add a column of units, or give one with --unit-b t.")
    totals = read_totals([spec.model_copy(update={"set": constants})], regions, InputFiles(), notes)

    rows = totals.frame[(totals.frame["region"] >= 0) & totals.frame["kg"].notna()]
    if rows.empty:
        raise InputError(
            f"{path.name}: has no value for any region. A national total has no spatial pattern to compare."
        )
    if "species" not in constants:
        species = choose("species", selection.species, rows["species"], path.name, "--species", "only")
        rows = rows[rows["species"].isin(species)]
    if not selection.sectors:
        rows = rows[[totals.media.get(sector, "air") == "air" for sector in rows["sector"]]]
    elif "sector" not in constants:
        sectors = choose("sector", selection.sectors, rows["sector"], path.name, "--sector", "all")
        rows = rows[rows["sector"].isin(sectors)]
    if selection.month:
        rows = rows[rows["month"] == selection.month]
    if rows.empty:
        problem = f"month {selection.month}. Omit --month" if selection.month else "air. Choose a --sector"
        raise InputError(f"{path.name}: has no totals for {problem}.")
    year = pick_year(selection.year, rows["year"].tolist(), path.name, selection.flag) if has_years else None
    kg = rows[rows["year"] == (year or 2000)].groupby("region")["kg"].sum() * kg_per_unit
    return Reference(path.name, kg.reindex(range(len(regions))).to_numpy(float), year)


def _unit_of_moles(table: Table) -> str | None:
    """A unit of moles that a header or title gives in brackets, or None."""
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", " ".join([*table.headers, *table.titles]))
    return next(filter(counts_moles, bracketed), None)
