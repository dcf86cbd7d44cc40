"""Users' names, made safe as names of variables and of files. Attributes keep the spelling."""

import re
import unicodedata
from collections.abc import Iterable

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def variable_name(text: str) -> str:
    """Letters, digits and underscores, as CF asks. Other alphabets are spelt by their code points.

    >>> variable_name("PM2.5 power"), variable_name("1,3-butadiene"), variable_name("SO₂ 电力")
    ('PM2_5_power', 'v1_3_butadiene', 'SO2_u7535u529b')
    """
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    letters = "".join(f"u{ord(c):04x}" if c.isalnum() and not c.isascii() else c for c in letters)
    name = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:120]
    return name if name[:1].isalpha() else f"v{name}"


def file_name(text: str) -> str:
    """One step of a path, on any system.

    >>> file_name("../x"), file_name("华北 0.1"), file_name("NUL")
    ('x', '华北_0.1', '_NUL')
    """
    name = re.sub(r"[^\w.-]+", "_", text)[:60].strip("._-") or "unnamed"
    return f"_{name}" if _DEVICES.fullmatch(name) else name


def distinct(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """Names that differ by more than case, from each other and from the reserved ones.

    >>> distinct(["CO", "Co", "lat"], ["lat"])
    ['CO', 'Co_v2', 'lat_v2']
    """
    taken, found = {name.casefold() for name in reserved}, []
    for name in names:
        unique, count = name, 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{name}_v{count}"  # Co_2 would read as another gas
        taken.add(unique.casefold())
        found.append(unique)
    return found


def grid_folders(grids: Iterable[str]) -> dict[str, str]:
    """The folder of each of a run's grids."""
    grids = list(grids)
    beside = ["analysis", "balance.csv", "report.html", "uncertainty.csv", "map.png"]
    return dict(zip(grids, distinct(map(file_name, grids), beside), strict=True))
