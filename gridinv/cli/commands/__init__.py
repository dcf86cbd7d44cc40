"""A module for each subcommand: its docstring is the help, with ``add_arguments(parser)`` and ``main(args)``.

They import the rest of gridinv inside ``main``, so that ``gridinv --help`` answers at once.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from gridinv.maps.options import CHOICES


def add_recipe(parser: ArgumentParser, scenario: bool = True) -> None:
    """Add the arguments of a command that reads a recipe."""
    parser.add_argument(
        "recipe", metavar="RECIPE", type=Path, help="A TOML file, or a folder that holds recipe.toml."
    )
    if scenario:
        parser.add_argument(
            "--scenario", metavar="NAME", help="One of the recipe's scenarios. Default: the recipe's own."
        )


def add_figure_file(parser: ArgumentParser, default: str) -> None:
    """Add --out to a command that draws a figure."""
    text = f"A .png, .pdf or .svg file. It replaces a file of that name. Default: {default}."
    parser.add_argument("--out", metavar="FILE", type=Path, default=Path(default), help=text)


def add_page(add: Callable[..., object], title: str) -> None:
    """Add the flags that every figure has. ``add`` adds one, and ``title`` says what the default title is."""
    add(
        "--language",
        choices=CHOICES["language"],
        default="en",
        help="The language of the lettering; zh is Chinese. Your own names stay as they are. Default: en.",
    )
    add("--title", metavar="TEXT", help=f'The title, or "" for none. Default: {title}.')
    add("--no-footnote", action="store_true", help="Print the footnote for your caption, and do not draw it.")
    add(
        "--width",
        metavar="MM",
        type=float,
        default=170,
        help="The width on paper; a journal column is 85 mm. The lettering stays at 5.5 to 9 points. "
        "Default: 170.",
    )
    add("--dpi", metavar="N", type=int, default=300, help="The resolution, in dots per inch. Default: 300.")
