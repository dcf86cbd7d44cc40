"""Warnings of what a table says about its amounts, but the reader does not use."""

import math
import re
from collections.abc import Collection, Iterator, Mapping

from gridinv.core.names import is_total, normalise_name
from gridinv.core.problems import InputError, Level
from gridinv.core.toml_text import toml
from gridinv.core.units import COUNTED, MASS, Unit, count_unit, mass_unit, plain_unit
from gridinv.io.tables.cells import clean, is_missing
from gridinv.io.tables.headers import bracketed, key, roles_of, split_unit
from gridinv.io.tables.numbers import is_number
from gridinv.io.tables.table import Table

_MULTIPLIER = re.compile(r"powercode(code)?|unitmult(iplier)?|multiplier|scal(e|ar|ing)factor|倍数|乘数|倍率")
#: Where a unit may start within a sentence.
_UNIT_START = re.compile(
    r"(?<=\bin )|(?<=\bunits of )|"
    r"\b(?=(?:ten |hundred )?(?:thousand|million|billion))|(?<![a-z\d])(?=[x×*] ?10)"
    r"|(?<![百千万])(?=[百千万亿]+吨)"
    r"|(?<![a-z\d/^])(?<!per )(?=(?-i:kg|kt|Gt|[GT]g|Mt(?!\.? [A-Z][a-z]{2}))\b|10(\^\d|000?) ?t\b)",
    re.IGNORECASE,
)
#: A number before a unit makes it a quantity, as in "plants above 300 thousand kW". A year does not.
_QUANTITY = re.compile(r"(?<![A-Za-z\d.])(?!(19|20)\d\d ?$)\d[\d.,]*(?<=\d) ?$")
_POWER_OF_TEN = re.compile(r"(^|[(\[,:]|\bin) ?10+ ?$")
_ANY_TON = re.compile(r"(?<!short )(?<!long )(?<!metric )\btons?\b", re.IGNORECASE)


def warn_of_multipliers(table: Table, expect: Collection[str]) -> None:
    """Warn of each column without a role whose header or cells, such as "Thousands", suggest a multiplier."""
    for column in table.columns:
        header = column.header
        if header in (*table.roles.values(), *expect) or roles_of(header):
            continue
        is_named = bool(_MULTIPLIER.fullmatch(key(header)))
        if not is_named and column.cells.dtype.kind in "fiu":
            continue
        # Columns of multiples have few different texts, so a sample spares the long columns of names.
        cells = column.distinct[1] if is_named else column.cells[:: len(table) // 200 + 1]
        texts = [text for text in dict.fromkeys(map(clean, cells)) if not is_missing(text)]
        texts = [text for text in texts if text.lower() not in ("0", "1", "unit", "units")]
        if texts and (is_named or all(map(_is_multiple, texts))):
            table.notes.add(
                f'{table.label}: the column "{header}" looks like a multiplier ("{texts[0]}"), but the '
                f"values are not multiplied by it. If they should be, give {toml(scale=header)}. If not, "
                f"give {table.excluding_columns([column])}.",
                Level.SERIOUS,
            )


def _is_multiple(text: str) -> bool:
    """Whether a cell says "Thousands", 万 or 10^4. A plain 1000 may be any amount or code."""
    return (
        bool(re.search(r"[^\W\d]|\^", text))
        and not (is_number(text) or COUNTED.search(text))
        and (count_unit(text) or 0) > 1
    )


def warn_of_header_text(
    table: Table, header: str, header_unit: str | None, units: Mapping[str, Unit]
) -> None:
    """Warn of text above a column of amounts that may change their meaning, but was not understood.

    ``units`` are those in which the amounts are read, and ``header_unit`` is the one found above them.
    """
    column = table.column(header)
    if column.scale is not None or not units:
        return
    read_in = f'are read in "{next(iter(units)) or 1}"'
    lines = list(table.titles)
    # Notes also speak of other amounts, so they are doubted only if the file has no column of units.
    if all(c.given_by for c in table.columns if c.header in table.find_all("unit")):
        lines += dict.fromkeys(text for _, text in table.remarks)
    for text in (split_unit(header)[0].replace("_", " "), column.above, *(() if header_unit else lines)):
        for phrase, stated in _units_within(text):
            if not any(_includes(unit, one) for unit in units.values() for one in stated):
                table.notes.add(
                    f'{table.label}: the amounts {read_in}, although the table says "{phrase}". If that '
                    "applies to them, give the multiplier with `scale`. If it does not, give scale = 1.",
                    Level.SERIOUS,
                )
                return
    # The brackets of a header are ignored when it is matched with a role.
    remark = bracketed(header) if "value" in roles_of(header) and not table.mapped("value") else ""
    if not remark or roles_of(remark) or split_unit(header)[1] or remark in units or is_total(remark):
        return
    named = table.headers_of("sector", "species", "year")
    known = {normalise_name(text) for c in table.columns if c.header in named for text in c.texts}
    if normalise_name(remark) not in {*known, "annual", "全年"}:
        table.notes.add(
            f'{table.label}: the amounts under "{header}" {read_in}, and "{remark}" is not understood. If it '
            f"does not change their meaning, confirm that with {toml(columns={'value': header})}. If it "
            "does, give the multiplier with `scale`.",
            Level.SERIOUS,
        )


def _units_within(text: str) -> Iterator[tuple[str, list[Unit]]]:
    """The units of mass and the multiples within a sentence, as in "Emissions in thousand tonnes".

    Each phrase comes with the units that it may mean, since a ton may be metric, short or long.
    """
    text, end = re.sub(r"['’]000s?\b|(?<![\d,.])000s\b", " thousand", plain_unit(f" {text} .")), 0
    for start in (match.start() for match in _UNIT_START.finditer(text)):
        if _QUANTITY.search(text[:start]) and not _POWER_OF_TEN.search(text[:start]):
            continue
        words = re.split(r"[,;()\[\]]|\.(?: |$)|(?<=吨)", text[start:])[0].split()[:4] if start >= end else []
        for phrase in (" ".join(words[:count]) for count in range(len(words), 0, -1)):
            try:
                spellings = (_ANY_TON.sub(ton, phrase) for ton in ("tonnes", "short tons", "long tons"))
                units = [Unit(mass_unit(spelling).kg, MASS) for spelling in spellings]
            except InputError:
                units = [Unit(count_unit(phrase) or 1)]
            if units != [Unit(1)]:
                end = start + len(phrase)
                if not (COUNTED.search(phrase) or is_number(phrase)):
                    yield phrase, units
                break


def _includes(unit: Unit, stated: Unit) -> bool:
    """Whether a unit agrees with a stated mass, or is large enough to hold a stated multiple of any ton."""
    if stated.dimension:
        return unit.dimension != MASS or math.isclose(unit.size, stated.size)
    return unit.size >= stated.size * (900 if unit.dimension == MASS else 1)
