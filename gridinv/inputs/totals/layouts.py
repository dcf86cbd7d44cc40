"""Which columns of a table hold mass, and what their headers stand for."""

from collections.abc import Callable
from dataclasses import dataclass

from gridinv.core.names import is_total
from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems
from gridinv.io.tables import Table, dates
from gridinv.io.tables.headers import candidates, roles_of
from gridinv.io.tables.long_form import ValueColumns, amount_columns, holds_numbers, is_numbering

ROLES = ["region", "sector", "species", "year", "month", "value", "unit"]
#: Columns that describe a row, and so are never a species or a sector.
_DESCRIPTIVE = ("lon", "lat", "name", "start", "retired", "height", "medium")
_UNCERTAINTY = ("distribution", "low", "high", "low_percent", "high_percent", "cv", "gsd", "samples")


@dataclass(frozen=True)
class Layout:
    table: Table  # in which no role claims a column of values
    columns: ValueColumns
    totals: tuple[str, ...] = ()  # columns that repeat the sum of the others


def find_layout(
    table: Table, needs: list[str], chosen: list[str] | None, is_region: Callable[[str], bool], notes: Notes
) -> Layout:
    picked = [table.need(name) for name in chosen] if chosen else None
    sums = tuple(header for header in table.headers if is_total(table.bare(header)))
    table = _with_dates(table)
    value, dated = table.find("value"), _dated(table)
    if picked is None and value is not None:
        if len(dated) < (1 if value in sums else 2) or any(map(table.find, next(iter(dated.values())))):
            return Layout(table, {value: {}})
        sums = tuple(dict.fromkeys([*sums, value]))
    if dated and (picked is None or set(picked) <= set(dated)):
        for role in next(iter(dated.values())):
            if table.find(role):
                raise InputError(
                    f"{table.label}: has a column for each {role} and also a {role} of its own. Remove one."
                )
        if not picked and (
            unread := [h for h in _spare(table, sums) if h not in dated and _is_amount(table, h)]
        ):
            notes.add(
                f"{table.label}: the columns {listing(unread)} hold numbers but are not read, since they are "
                "not headed like the others. Correct their headers, or confirm the rest with values = [...].",
                Level.SERIOUS,
            )
        return Layout(table, {header: dated[header] for header in picked or dated}, () if picked else sums)

    # "Industry" and "Gas" may head a column of names, but over numbers they are a sector and a fuel.
    loose = [
        h for role in ("sector", "species", "name") for h in table.find_all(role) if role not in roles_of(h)
    ]
    numeric = [h for h in loose if h not in table.roles.values() and holds_numbers(table, h)]
    table = table.claiming({f"values of {header}": header for header in picked or numeric})
    open_roles = [role for role in needs if role != "year" and not table.find(role)]
    if not open_roles and picked and len(picked) == 1:
        return Layout(table, {picked[0]: {}})
    if len(open_roles) != 1:
        for role in open_roles[:-1]:
            table.need(role)
        table.need("value")
    role = open_roles[0]
    if picked:
        return Layout(table, _named(table, picked, role))
    free = amount_columns(table, _spare(table, sums))
    if not free or (role == "region" and not any(map(is_region, free))):
        table.need(role if free else "value")
    if role != "region":
        others = [h for h in table.headers if h not in (*free, table.find("year")) and _is_amount(table, h)]
        notes.add(
            f"{table.label}: the columns {listing(free, 20)} are each read as a {role}"
            f"{f', but not {listing(others)}' if others else ''}. values = [...] confirms or changes that."
        )
    return Layout(table, _named(table, free, role), sums)


def _named(table: Table, headers: list[str], role: str) -> dict[str, dict[str, object]]:
    """Columns that are headed by names; or by a name and a year, as under a merged header."""
    both: dict[str, dict[str, object]] = {}
    for header in headers:
        words = table.bare(header).split(" ")
        for year, name in ((words[-1], words[:-1]), (words[0], words[1:])):
            if name and dates.header_year(year):
                both[header] = {role: " ".join(name), "year": dates.header_year(year)}
    if len(both) == len(headers) and not table.find("year"):
        return both
    return {header: {role: table.bare(header)} for header in headers}


def _with_dates(table: Table) -> Table:
    """A column of dates gives both the year and the month, whichever of the two it is headed."""
    year, month = table.find("year"), table.find("month")
    if not (header := month or year):
        return table
    texts = table.text(header)
    found = {text: dates.header_date(text) for text in set(texts)}
    if year and month:
        years = table.years(year) if any(found.values()) else ()
        raise_problems(
            f'{table.place(at)}: "{texts[at]}" is not a month of {stated:.0f}, the year of this row. '
            "Correct one."
            for at, stated in enumerate(years)
            if (date := found[texts[at]]) and date[0] != stated
        )
        return table
    months = {date and date[1] for date in found.values()}
    if None in months or (
        year and months in ({1}, {12})
    ):  # years are often stamped with their first or last day
        return table
    return table.claiming({"year": header, "month": header})


def _dated(table: Table) -> dict[str, dict[str, object]]:
    """The columns that are headed by a year, a month, or both."""
    both = {header: when for header in table.headers if (when := dates.header_date(table.bare(header)))}
    if len({month for _, month in both.values()}) > 1:
        return {header: {"year": year, "month": month} for header, (year, month) in both.items()}
    if years := table.year_columns():
        return {header: {"year": year} for header, year in years.items()}
    numbered = {str(month): month for month in range(1, 13)}
    months = table.month_columns() or (numbered if set(numbered) <= set(table.headers) else {})
    return {header: {"month": month} for header, month in months.items()}


def _spare(table: Table, sums: tuple[str, ...]) -> list[str]:
    """The columns that serve no role."""
    taken = {h for role in (*ROLES, *_DESCRIPTIVE, *_UNCERTAINTY) for h in table.find_all(role)} | set(sums)
    return [header for header in table.headers if header not in taken and not candidates("region", [header])]


def _is_amount(table: Table, header: str) -> bool:
    return holds_numbers(table, header) and not is_numbering(table, header)
