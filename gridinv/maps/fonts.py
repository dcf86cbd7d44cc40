"""Fonts that can draw a figure's words, from those on the computer."""

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from gridinv.core.problems import Notes, listing

#: The usual fonts for simplified Chinese on Windows, macOS and Linux. Any other font is tried after them.
_CHINESE = (
    "Microsoft YaHei", "SimHei", "PingFang SC", "Hiragino Sans GB", "Heiti SC", "Noto Sans CJK SC",
    "Noto Sans SC", "Source Han Sans SC", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Noto Sans CJK JP",
)  # fmt: skip


def families(text: str, notes: Notes) -> list[str]:
    """matplotlib's own choice of fonts, and then as many more as the letters of a text need."""
    chosen = list(mpl.rcParams["font.family"])
    missing = _lacking(findfont(FontProperties()), {letter for letter in text if not letter.isspace()})
    rank = {name: at for at, name in enumerate(("DejaVu Sans", *_CHINESE))}
    # The "Last Resort" font has every letter, but draws each as a box.
    names = {
        font.name for font in fontManager.ttflist if "lastresort" not in font.name.replace(" ", "").lower()
    }
    for name in sorted(names, key=lambda name: (rank.get(name, len(rank)), name)):
        if not missing:
            break
        left = _lacking(findfont(FontProperties(family=[name])), missing)
        if left != missing:
            chosen.append(name)
            missing = left
    if missing:
        notes.add(
            f"No font here has {listing(sorted(missing))}, so the map shows boxes in their place. Install "
            "one, such as Noto Sans CJK SC, and delete matplotlib's list of fonts (fontlist-*.json in "
            f"{mpl.get_cachedir()})."
        )
    return chosen


def pdf_font_type(families: list[str]) -> int:
    """Journals ask for type 42. But matplotlib writes a faulty PDF if it is told to embed a font with
    PostScript outlines so, and most Chinese fonts on Linux and macOS have those."""
    tables = (get_font(findfont(FontProperties(family=[name]))).get_sfnt_table("maxp") for name in families)
    return 42 if all(table and table["version"][0] == 1 for table in tables) else 3


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = get_font(path)
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
