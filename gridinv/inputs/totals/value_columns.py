"""Finding the columns of a table that hold mass, and the keys that their headers give."""

from collections.abc import Callable
from dataclasses import dataclass

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.core.toml_text import toml
from gridinv.core.units import is_unit
from gridinv.io.tables import Table, dates
from gridinv.io.tables.headers import DESCRIPTIVE, candidates, roles_of
from gridinv.io.tables.long_form import UNCERTAINTY, ValueColumns, amount_columns, holds_numbers, is_numbering

ROLES = ["region", "sector", "species", "year", "month", "value", "unit"]


@dataclass(frozen=True)
class Layout:
    """The value columns of a table, with the keys that their headers give."""

    table: Table  # with its roles assigned so that no value column is used as a key
    columns: ValueColumns
    totals: tuple[str, ...] = ()  # columns that repeat the sum of the others


def find_layout(
    table: Table, needs: list[str], chosen: list[str] | None, is_region: Callable[[str], bool], notes: Notes
) -> Layout:
    """Find the single value column, or one column per year, month, region, sector or species.

    ``needs`` lists the roles that every value must have, and ``chosen`` is the recipe's ``values``.
    """
    picked = [table.require(name) for name in chosen] if chosen else None
    sums = tuple(header for header in table.headers if is_total(table.bare(header)))
    table = _with_dates(table)
    value, dated = table.find("value"), _date_columns(table)
    if picked is None and value is not None:
        if len(dated) < (1 if value in sums else 2) or any(map(table.find, next(iter(dated.values())))):
            return Layout(_with_row_labels(table, needs), {value: {}})
        sums = tuple(dict.fromkeys([*sums, value]))
    if dated and (picked is None or set(picked) <= set(dated)):
        for role in next(iter(dated.values())):
            if header := table.find(role):
                column = table.column(header)
                problem = f"the table has a column for each {role}, and also a separate {role}."
                remedy = f"Leave that out with {table.excluding_columns([column])}, or give it another role "
                remedy += f"with {toml(columns={'...': header})}."
                if column.given_by:
                    remedy = f"Remove it from {column.given_by}, and choose columns with `where`."
                raise InputError(f"{table.label}: {problem} {remedy}")
        unused = [] if picked or "year" in table.picked else _unused_headers(table, sums)
        if unread := [header for header in unused if header not in dated and _is_amount(table, header)]:
            notes.add(
                f"{table.label}: the columns {listing(unread)} hold numbers but are not read, since their "
                f"headers are unlike the others. Confirm that with {toml(values=list(dated))}, or name all "
                "columns anew with `headers` and `header_row`.",
                Level.SERIOUS,
            )
        columns = {header: dated[header] for header in picked or dated}
        return Layout(_with_row_labels(table, needs), columns, () if picked else sums)

    # "Industry" and "Gas" may be headers of name columns, but above numbers they are a sector and a fuel.
    roles = ("sector", "species", "name")
    ambiguous = [h for role in roles for h in table.find_all(role) if role not in roles_of(h)]
    numeric = [h for h in ambiguous if h not in table.roles.values() and holds_numbers(table, h)]
    if picked:
        numeric = [*picked, *_unpicked_amounts(table, needs, picked, numeric)]
    table = table.claiming({f"values of {header}": header for header in numeric})
    missing = [role for role in needs if role != "year" and not table.find(role)]
    if not missing and picked and len(picked) == 1:
        return Layout(table, {picked[0]: {}})
    if len(missing) != 1:
        for role in missing[:-1]:
            table.require(role)
        table.require("value")
    role = missing[0]
    if picked:
        return Layout(table, _keys_from_headers(table, picked, role))
    amounts = amount_columns(table, _unused_headers(table, sums))
    if not amounts or (role == "region" and not any(map(is_region, map(table.bare, amounts)))):
        table.require(role if amounts else "value")
    if role != "region" and role not in table.picked:
        used = (*amounts, *sums, table.find("year"))
        others = [header for header in table.headers if header not in used and _is_amount(table, header)]
        notes.add(
            f"{table.label}: the columns {listing(amounts, 20)} are each read as a {role}"
            f"{f', but not {listing(others)}' if others else ''}. Confirm or change this with "
            f"{toml(values=amounts)}."
        )
    return Layout(table, _keys_from_headers(table, amounts, role), sums)


def _unpicked_amounts(table: Table, needs: list[str], picked: list[str], numeric: list[str]) -> list[str]:
    """The columns such as "Industry" that hold amounts which ``values`` leaves out, and not codes.

    Whole numbers may be either, and give a warning.
    """
    plain_values = any(is_unit(header) or "value" in roles_of(header) for header in picked)
    if plain_values or not all(table.find_all(role) for role in needs if role != "year"):
        return []  # the picked headers are not names of that role
    amounts = []
    for role, name in (("sector", "industry"), ("species", "gas")):
        for header in (h for h in numeric if h not in picked and normalise_name(h) == name):
            is_amount = len(picked) > 1 or table.is_name_over_numbers(role, header)
            amounts += [header] * is_amount
            if len(picked) == 1 and all(map(str.isdigit, table.text(header))):
                table.notes.add(
                    f'{table.label}: the numbers under "{header}" are read as '
                    f"{'amounts' if is_amount else 'codes'}. Give {toml(columns={role: header})} if they are "
                    f"codes, or {toml(exclude={role: header})} if they are amounts."
                )
    return amounts


def _with_row_labels(table: Table, needs: list[str]) -> Table:
    """Give the only role that has no column to the only column of names that has no header."""
    roles = [role for role in needs if role != "year" and not table.find_all(role)]
    free = _unused_headers(table, ()) if len(roles) == 1 else []
    blank = [c.header for c in table.columns if not c.named and c.header in free]
    blank = [
        header for header in blank if header not in table.roles.values() and not holds_numbers(table, header)
    ]
    if len(blank) != 1:
        return table
    table.notes.add(f"{table.label}: {blank[0]} has no header, and is read as the {roles[0]}.", Level.INFO)
    return table.claiming({roles[0]: blank[0]})


def _keys_from_headers(table: Table, headers: list[str], role: str) -> ValueColumns:
    """The keys of columns whose headers are names, or names with a year as under a merged header."""
    with_year: dict[str, dict[str, object]] = {}
    for header in headers:
        words = table.bare(header).split(" ")
        for year, name in ((words[-1], words[:-1]), (words[0], words[1:])):
            if name and dates.header_year(year):
                with_year[header] = {role: " ".join(name), "year": dates.header_year(year)}
    if len(with_year) == len(headers) and not table.find("year"):
        return with_year
    return {header: {role: table.bare(header)} for header in headers}


def _with_dates(table: Table) -> Table:
    """Use a column of dates for both the year and the month, whichever of the two its header says."""
    year, month = table.find("year"), table.find("month")
    if not (header := month or year):
        return table
    texts = table.text(header)
    parsed = {text: dates.header_date(text) for text in set(texts)}
    if year and month:
        years = table.years(year) if any(parsed.values()) else ()
        raise_problems(
            f'{table.origin(row)}: "{texts[row]}" is not a month of {stated:.0f}, the year of this row. '
            f"{table.remedy(row, month)}"
            for row, stated in enumerate(years)
            if (date := parsed[texts[row]]) and date[0] != stated
        )
        return table
    months = {date and date[1] for date in parsed.values()}
    # Annual values are often dated with the first or last day of the year.
    if None in months or (year and (months in ({1}, {12}) or dates.financial_years(parsed))):
        return table
    if year and len(parsed) == 1 and dates.may_be_financial(text := texts[0]):
        remedy = f"If it is a financial year, give {toml(rename={'year': {text: int(text[:4])}})}."
        table.notes.add(f'{table.label}: "{text}" is read as a month. {remedy}')
    return table.claiming({"year": header, "month": header})


def _date_columns(table: Table) -> ValueColumns:
    """The keys of the columns whose header is a year, a month, or both."""
    dated = {header: date for header in table.headers if (date := dates.header_date(table.bare(header)))}
    if len({month for _, month in dated.values()}) > 1 and not dates.financial_years(map(table.bare, dated)):
        return {header: {"year": year, "month": month} for header, (year, month) in dated.items()}
    if years := table.year_columns():
        return {header: {"year": year} for header, year in years.items()}
    numbered = {str(month): month for month in range(1, 13)}
    months = table.month_columns() or (numbered if set(numbered) <= set(table.headers) else {})
    return {header: {"month": month} for header, month in months.items()}


def _unused_headers(table: Table, sums: tuple[str, ...]) -> list[str]:
    """The headers that have no role and are not among the ``sums``."""
    taken = table.headers_of(*ROLES, *DESCRIPTIVE, *UNCERTAINTY) | set(sums)
    return [header for header in table.headers if header not in taken and not candidates("region", [header])]


def _is_amount(table: Table, header: str) -> bool:
    return holds_numbers(table, header) and not is_numbering(table, header)
