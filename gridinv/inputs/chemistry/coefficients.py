"""Reading the tables of coefficients in this folder. Each states its sources in its first lines."""

import csv
from functools import cache
from pathlib import Path


@cache
def coefficients(name: str) -> dict[str, dict[str, str]]:
    """The rows of a table by their first cell. Empty cells are left out.

    >>> coefficients("voc_groups")["VOC02"]["name"]
    'ethane'
    """
    lines = Path(__file__).with_name(f"{name}.csv").read_text(encoding="utf-8").splitlines()
    (_, *headers), *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {key: {h: cell for h, cell in zip(headers, cells, strict=True) if cell} for key, *cells in rows}
