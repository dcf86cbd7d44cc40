"""Say which regions, sectors, proxies and plants put mass into the cell at a place."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from gridinv.core.problems import InputError

_ROWS = 20


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recipe", metavar="RECIPE", type=Path, help="a TOML file, or a folder with recipe.toml")
    add("lon", metavar="LON", type=float, help="degrees east, WGS84")
    add("lat", metavar="LAT", type=float, help="degrees north")
    add("--grid", metavar="NAME", help="default: the one with the smallest cell there")
    add("--species", metavar="NAME", action="append", default=[], help="may be repeated; default: all")
    add("--year", type=int, help="default: the last")
    add("--month", type=int, choices=range(1, 13), metavar="1-12", help="default: the whole year")
    add("--scenario", metavar="NAME", help="one of the recipe's scenarios")
    add("--out", metavar="FILE", type=Path, help="also write every row, with every digit, to a CSV file")


def main(args: Namespace) -> None:
    if not (-180 <= args.lon <= 360 and -90 <= args.lat <= 90):
        raise InputError(
            f"Longitude {args.lon:g}, latitude {args.lat:g} is no place on Earth. Give the longitude first "
            "(-180 to 360), and then the latitude (-90 to 90)."
        )

    from gridinv import explanation, pipeline
    from gridinv.cli import console
    from gridinv.core.choices import choose
    from gridinv.core.parallel import scheduled
    from gridinv.core.periods import Period
    from gridinv.core.progress import Progress
    from gridinv.gridded.selection import pick_year
    from gridinv.maps import captions
    from gridinv.plan import make_plan
    from gridinv.recipe.loading import load_recipe
    from gridinv.weights.cache import Cache
    from gridinv.writers.csv_files import check_out, write_table

    file = load_recipe(args.recipe).with_keys(scenario=args.scenario)
    if args.out:
        check_out(args.out, file)
    with console.warned() as notes, scheduled(None, None):
        inputs = pipeline.read(file, notes)
        names = choose("grid", args.grid, inputs.targets, file.label, "--grid", "all")
        grids = {name: inputs.targets[name].grid for name in names}
        name, cell = explanation.choose_grid(grids, args.lon, args.lat, file.label)
        plan = make_plan(inputs, notes, Cache.default(), Progress(sys.stderr.isatty()))
    period = Period(pick_year(args.year, plan.inventory.years, file.label), args.month or 0)
    known = (variable.species for variable in plan.inventory.sectoral)
    species = choose("species", args.species, known, file.label, "--species", "all")
    variables = [variable for variable in plan.inventory.sectoral if variable.species in species]
    rows = explanation.contributions(plan.grids[name], cell, period, variables)
    if args.out:
        write_table(rows, args.out)

    when = f"{captions.MONTHS[period.month - 1]} {period.year}" if period.month else period.year
    print(f"Grid {name}, {explanation.describe_cell(grids[name], cell)}")
    print(f"Emitted there in {when}:" + (" nothing." if rows.empty else ""))
    for line in explanation.as_text(rows, grids[name].cell_area.flat[cell] * period.seconds, _ROWS):
        print(line)
    if args.out:
        print(f"\nWrote {len(rows):,} row(s) to {args.out}")
