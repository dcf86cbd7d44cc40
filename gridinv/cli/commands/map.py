"""Draw a finished run as a figure for a paper."""

from argparse import ArgumentParser, Namespace
from math import inf
from pathlib import Path

from gridinv.core.problems import InputError, Notes, raise_problems


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="OUTPUTS", type=Path, help="a run's output folder, or an emissions.nc")
    add("--out", metavar="FILE", type=Path, default=Path("map.png"), help="PNG, PDF or SVG; default: map.png")
    add = parser.add_argument_group("what to draw").add_argument
    add("--grid", metavar="NAME", help="default: the one with most cells")
    add("--species", metavar="NAME", help="default: the first")
    add("--sector", metavar="NAME", action="append", default=[], help="may be repeated; default: all")
    add("--medium", choices=["air", "soil", "water"], help="default: air, if any sector emits to air")
    add("--year", type=int, action="append", default=[], help="repeat it with --by year; default: the last")
    add("--month", type=int, choices=range(1, 13), metavar="1-12", help="default: the whole year")
    add("--by", choices=["sector", "year", "month"], help="a panel for each")
    add = parser.add_argument_group("how to draw it").add_argument
    add("--regions", metavar="FILE", help='boundaries: a vector file, recipe or "none"; default: the run\'s')
    add("--name-column", metavar="COLUMN", help="the column of that file which names the regions")
    add("--labels", choices=["names", "chinese"], help="write the regions' names on them")
    add("--bounds", nargs=4, type=float, metavar=("WEST", "SOUTH", "EAST", "NORTH"), help="in degrees")
    add("--unit", choices=["ng", "ug", "mg", "g", "kg", "t", "kt"], help="of mass, on the colour bar")
    add("--range", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of the colour bar, in --unit or kg")
    add("--title", metavar="TEXT", help='"" for none')
    add("--no-footnote", action="store_true", help="print the footnote, for your caption, and do not draw it")
    add("--width", metavar="MM", type=float, default=170, help="default: 170")
    add("--dpi", metavar="N", type=int, default=300, help="default: 300")


def _problems(args: Namespace) -> list[str]:
    problems = []
    if args.name_column and not args.regions:
        problems.append("--name-column is a column of the file that --regions gives. Give both.")
    if args.range and not 0 < args.range[0] < args.range[1] < inf:
        problems.append("--range {:g} {:g} must be two numbers above 0, the lower first.".format(*args.range))
    if not 60 <= args.width <= 1000:
        problems.append(f"--width {args.width:g} must be 60 to 1000 millimetres. A journal column is 85.")
    elif not 50 <= args.dpi <= (most := int(6000 * 25.4 / args.width)):
        problems.append(f"--dpi {args.dpi} must be 50 to {most} at this width. Journals ask for 300 to 600.")
    return problems


def _bounds(west: float, south: float, east: float, north: float) -> tuple[float, float, float, float]:
    beyond = east + 360 if west > 0 > east else east  # across the date line
    if not (-90 <= south < north <= 90 and -360 <= west < beyond <= min(west + 360, 540)):
        raise InputError(
            f"--bounds {west:g} {south:g} {east:g} {north:g} must be west, south, east and north in degrees, "
            "such as 113 36 120 43."
        )
    return west, south, beyond, north


def main(args: Namespace) -> None:
    raise_problems(_problems(args))
    bounds = _bounds(*args.bounds) if args.bounds else None

    from gridinv.cli import console
    from gridinv.gridded.output_files import open_output
    from gridinv.maps.boundaries import find_regions, read_given
    from gridinv.maps.figure import MapOptions, draw_figure, named
    from gridinv.maps.panels import Style, check_figure_name
    from gridinv.writers.staging import replacing

    check_figure_name(args.out)
    mass = "µg" if args.unit == "ug" else args.unit
    options = MapOptions(
        args.species, args.sector, args.medium, args.year, args.month, args.by, mass, args.title
    )
    style = Style(args.width, args.dpi, bounds, args.range, footnote=not args.no_footnote)
    with console.warned(info=True) as notes, open_output(args.source, args.grid, notes) as output:
        if args.regions is None:
            regions = find_regions(output.path, output.dataset.attrs, notes)
        else:
            regions = read_given(args.regions, args.name_column, Notes(), named=bool(args.labels))
        if args.labels:
            style = named(style, regions, args.labels == "chinese", notes)
        with replacing(args.out) as draft:
            footnote = draw_figure(draft, output, options, regions, style, notes)
    if args.no_footnote:
        print(f"For the caption: {footnote}")
    print(f"Drew {output.path} as {args.out}")
