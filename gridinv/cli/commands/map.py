"""Draw a finished run as a map for a paper.

A flag that the other flags would override is an error.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import fields
from pathlib import Path

from gridinv.cli.commands import add_figure_file, add_page
from gridinv.maps.options import BREAK_METHODS, CHOICES, MapOptions, map_options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="OUTPUTS",
        type=Path,
        help="A run's output folder. A plain map by cell also takes an emissions.nc.",
    )
    add_figure_file(parser, "map.png")
    add = parser.add_argument_group("what to draw").add_argument
    add(
        "--by-region",
        action="store_true",
        help="Colour whole regions by their totals. Default: the cells of a grid that has netcdf among its "
        "formats.",
    )
    add("--grid", metavar="NAME", help="One grid of the run. Default: the one with most cells.")
    add(
        "--quantity",
        choices=CHOICES["quantity"],
        default="density",
        help="Mass per km², per cell or region, per person, or per unit of GDP. Default: density.",
    )
    add(
        "--species",
        metavar="NAME",
        action="append",
        help="A species, a component, a weighted sum or a group. Repeat it to choose the panels of --by "
        "species. Default: the first.",
    )
    add(
        "--sector",
        metavar="NAME",
        action="append",
        default=[],
        help="A sector or a group. Repeat it to add them up, or to choose the panels of --by sector. "
        "Default: all.",
    )
    add(
        "--medium",
        choices=CHOICES["medium"],
        help="One medium, or the sum of all. Default: air, if any sector emits to air.",
    )
    add(
        "--year",
        action="append",
        default=[],
        help="A year, or a period such as 2015-2019. Several years need --by year or --cumulative. Default: "
        "the last.",
    )
    add(
        "--month",
        type=int,
        choices=CHOICES["month"],
        metavar="1-12",
        help="One month, for a map by cell of a run with monthly steps. Default: the whole year.",
    )
    add("--cumulative", action="store_true", help="Add up the chosen years, or else all years of the run.")
    add(
        "--percentile",
        metavar="P",
        type=float,
        action="append",
        help="2.5, 25, 50, 75 or 97.5, for a run with uncertainty. Repeat it for --by percentile.",
    )
    add(
        "--by",
        choices=CHOICES["by"],
        help="Draw a panel for each, up to 30. Sectors beyond 29 share the last panel. A single group in "
        "--sector or --species gives a panel to each member.",
    )
    add(
        "--point-sources",
        action="store_true",
        help="Draw the point sources as circles, coloured by sector. Their area is proportional to the "
        "emission, down to a smallest dot.",
    )
    add = parser.add_argument_group("where").add_argument
    add(
        "--region",
        metavar="NAME",
        action="append",
        help="Show only this region or group of regions, with its own total. Among cities or counties, it "
        "may name their province. It may be repeated.",
    )
    add(
        "--bounds",
        nargs=4,
        type=float,
        metavar=("WEST", "SOUTH", "EAST", "NORTH"),
        help="The part to show, in degrees. The totals stay those of the whole. Default: the regions' part "
        "of the grid.",
    )
    add(
        "--regions",
        metavar="FILE",
        help='Other boundaries: a vector file, a recipe, or "none". Default: those of the run.',
    )
    add(
        "--name-column",
        metavar="COLUMN",
        help="The column of that file which names the regions, if its header does not identify it.",
    )
    add(
        "--outline",
        metavar="FILE",
        action="append",
        help="A vector file of further lines or polygons to draw as lines, such as the dashed line. It may "
        "be repeated.",
    )
    add(
        "--inset",
        action=BooleanOptionalAction,
        help="Show the South China Sea in an inset. Default: if a map of China has boundaries there.",
    )
    add(
        "--no-scale-bar",
        dest="scale_bar",
        action="store_false",
        help="Leave out the scale bar. A map over 9,000 km wide never has one.",
    )
    add(
        "--labels",
        choices=CHOICES["labels"],
        help="Write the regions' names, or the provinces' Chinese names. A name that would cover another is "
        "left out.",
    )
    add = parser.add_argument_group("colours and lettering").add_argument
    add(
        "--unit",
        choices=CHOICES["unit"],
        help="The unit of mass on the colour bar. Default: one that suits the values.",
    )
    add(
        "--currency",
        metavar="TEXT",
        help="The name of the unit of your own GDP, for --quantity intensity. It converts nothing.",
    )
    add(
        "--range",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="The ends of a continuous, logarithmic colour bar, in --unit or else in kg. Default: fitted to "
        "the values.",
    )
    add(
        "--breaks",
        nargs="+",
        metavar="X",
        help=f"Class breaks in --unit or else in kg, or a method: {', '.join(BREAK_METHODS)}. "
        "Default by region: natural, or geometric for panels of sectors or species. "
        "Default by cell: no classes.",
    )
    add(
        "--classes",
        metavar="N",
        type=int,
        help="The number of classes that the method makes, from 2 to 12. Default: 6, or 5 on a panel's own "
        "scale.",
    )
    add(
        "--colours",
        "--colors",
        nargs="+",
        metavar="NAME",
        help="A matplotlib colour map such as viridis, or colours from low to high, as in "
        "white,orange,#800000. Default: yellow to violet.",
    )
    add(
        "--shared-scale",
        action=BooleanOptionalAction,
        help="Use one colour scale for all panels. Default: yes, except for species whose totals differ "
        "more than tenfold.",
    )
    add_page(add, "the species, medium and year")


def main(args: Namespace) -> None:
    from gridinv.cli import console
    from gridinv.maps.figure import make_map

    with console.warned(info=True) as notes:
        if args.by != "species" and len(set(args.species or ())) > 1:  # scripts may rely on the last one
            args.species = args.species[-1:]
            notes.add(f"Only the last --species, {args.species[0]}, is drawn. Add --by species for all.")
        options = map_options({field.name: getattr(args, field.name) for field in fields(MapOptions)})
        figure = make_map(args.source, options, notes, args.out)
    if args.no_footnote:
        print(f"For the caption: {figure.footnote}")
    print(f"Drew {args.out}")
