"""Build HTML safely: every string is escaped unless it is already Markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that is already escaped. Combining it with + or an f-string gives plain text again."""

    __slots__ = ()


Content = str | None | Iterable["Content"]


def joined(*content: Content) -> Markup:
    """Concatenate content as HTML. Plain strings are escaped, and None is skipped."""
    return Markup("".join(map(_render, content)))


def _render(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else escape(content, quote=False)
    return "" if content is None else "".join(map(_render, content))


def tag(name: str, *content: Content, **attributes: object) -> Markup:
    """An HTML element. ``name`` may end with classes, as in CSS. An _ in an attribute name becomes -.

    >>> tag("p.note", "<b>", tag("i", "x"), data_name='"')
    '<p class="note" data-name="&quot;">&lt;b&gt;<i>x</i></p>'
    """
    name, *classes = name.split(".")
    pairs = {"class": " ".join(classes) or None, **attributes}
    written = "".join(
        f' {key.replace("_", "-")}="{escape(f"{value:.5g}" if isinstance(value, float) else str(value))}"'
        for key, value in pairs.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{_render(content)}</{name}>")


def table(headers: Sequence[str], rows: Iterable[Sequence[Content]], numbers: Sequence[int] = ()) -> Markup:
    """A table that scrolls when it is large. The columns with an index in ``numbers`` are right-aligned."""

    def line(cell: str, values: Sequence[Content]) -> Markup:
        return tag("tr", (tag(cell + ".number" * (i in numbers), value) for i, value in enumerate(values)))

    body = tag("tbody", (line("td", row) for row in rows))
    return tag("div.scroll", tag("table.plain", tag("thead", line("th", headers)), body))
