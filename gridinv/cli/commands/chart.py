"""Draw a chart of one or more finished runs, for a paper.

A flag that would have no effect is an error.
"""

from argparse import SUPPRESS, Action, ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import fields
from pathlib import Path

from gridinv.charts.options import CHOICES, ChartOptions
from gridinv.charts.palettes import PALETTES
from gridinv.cli.commands import add_figure_file, add_page


class _Cumulative(Action):
    """Answers the flag that users know from gridinv map."""

    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        parser.exit(
            2,
            "error: A chart adds up the years that you name, unless it shows each. In place of --cumulative, "
            "give their period, as in --year 2015-2019.\n",
        )


def add_arguments(parser: ArgumentParser) -> None:
    def choice(name: str, text: str, **keywords: object) -> None:
        add(f"--{name}", choices=CHOICES[name], help=text, **keywords)  # type: ignore[arg-type]

    def repeated(name: str, metavar: str, text: str) -> None:
        add(f"--{name}", metavar=metavar, action="append", default=[], help=f"{text} It may be repeated.")

    add = parser.add_argument
    add(
        "sources",
        metavar="OUTPUTS",
        nargs="+",
        type=Path,
        help="A run's output folder. Several folders are drawn as scenarios.",
    )
    choice("kind", "What the chart has along its axis.", required=True)
    add_figure_file(parser, "chart.png")
    add(
        "--csv",
        metavar="FILE",
        type=Path,
        help="Also write the plotted numbers, with their unit and percentiles.",
    )
    add = parser.add_argument_group("what to draw").add_argument
    repeated(
        "species",
        "NAME",
        "A species, a component, a weighted sum or a group. Several get a panel each, unless they have "
        "the axis or the colours. Default: the first, or all if the chart shows each.",
    )
    repeated(
        "sector",
        "NAME",
        "A sector or a group. Several keep your order, and a single group shows its members. Default: all.",
    )
    repeated("region", "NAME", "A region or a group, chosen as with --sector. Default: all.")
    repeated(
        "year",
        "YEAR",
        "A year, or a period such as 2015-2019. Years are added up unless the chart shows each. A "
        "scatter plot has a point for each. Default: all if the chart shows each, and otherwise the "
        "last.",
    )
    choice("medium", "One medium, or the sum of all. Default: air, if any sector emits to air.")
    choice(
        "quantity",
        "Shares are of each bar or year if its series are parts of it, and otherwise of all bars. "
        "Default: mass, or density for a scatter plot.",
    )
    add(
        "--factor",
        metavar="NAME",
        help="A factor of the recipe, such as a control rate, for --kind factors. Default: the net emission "
        "factor.",
    )
    add("--cumulative", action=_Cumulative, nargs=0, default=SUPPRESS, help=SUPPRESS)
    choice(
        "split",
        "Give each a colour, or with --kind uncertainty a row. The default depends on the kind of chart.",
    )
    choice(
        "by",
        "Draw a panel for each, up to 30. Panels of years or scenarios share one scale. If the axis "
        "shows the same, each panel has the members of one group, or the components of one species.",
    )
    choice("level", "Show regions, groups of regions, or the classes city, town and rural. Default: region.")
    add("--ungrouped", action="store_true", help="Show the members of the groups of sectors and species.")
    add(
        "--top",
        metavar="N",
        type=int,
        help="The number of bars, slices or series of a trend that are shown one by one. Default: 20 bars, "
        "35 regions, and as many series as there are colours.",
    )
    choice(
        "against",
        "The horizontal axis of a scatter plot. Population and GDP are per km², and GDP per capita is "
        "drawn against intensity. Default: population.",
    )
    add(
        "--interval",
        action=BooleanOptionalAction,
        help="Draw the 95 %% interval of each line or bar. Default: for up to three lines.",
    )
    add(
        "--studies",
        metavar="FILE",
        type=Path,
        help="A table of other estimates, with the columns study, year, value and unit. They are drawn as "
        "points on a trend of the mass.",
    )
    add = parser.add_argument_group("how to draw it").add_argument
    choice(
        "style",
        "Lines and area are for a trend. Bars are stacked if their series add up. Default: parts of a "
        "whole are stacked, as areas from 21 years on.",
    )
    choice("scale", "Nothing is stacked on a logarithmic scale. Default: linear, or log for a scatter plot.")
    choice("unit", "The unit of mass. Default: one that suits the values.")
    add("--currency", metavar="TEXT", help="The name of the unit of your own GDP. It converts nothing.")
    repeated(
        "label",
        "TEXT",
        "The name of a scenario, one for each folder. Default: the run's scenario, or the folder's name.",
    )
    add(
        "--colours",
        default="muted",
        help=f"One of {', '.join(PALETTES)}, or a list such as navy,#cc6677. Default: muted.",
    )
    add_page(add, "what the chart shows")
    add("--height", metavar="MM", type=float, help="The height on paper. Default: what the contents need.")


def main(args: Namespace) -> None:
    options = ChartOptions(**{own.name: getattr(args, own.name) for own in fields(ChartOptions)})

    from gridinv.charts.figure import Page, make_chart
    from gridinv.cli import console

    colours = [colour.strip() for colour in args.colours.split(",")]
    page = Page(colours, args.width, args.height, args.dpi, not args.no_footnote)
    with console.warned(info=True) as notes:
        figure = make_chart(args.sources, options, page, args.out, args.csv, notes)
    if args.no_footnote and figure.footnote:
        print(f"For the caption: {figure.footnote}")
    print(f"Drew {args.out}" + (f", and wrote its numbers to {args.csv}" if args.csv else ""))
