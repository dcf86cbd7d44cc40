"""Compare two gridded inventories, or a grid with totals for finer regions."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from math import inf, isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridinv.core.problems import InputError

if TYPE_CHECKING:
    from gridinv.comparison.pipeline import Outcome

#: The flags that also come as --NAME-a and --NAME-b.
_SIDED: dict[str, dict[str, Any]] = {
    "species": {"metavar": "NAME", "help": "default: the only one"},
    "sector": {"metavar": "NAME", "action": "append", "help": "may be repeated; default: all that go to air"},
    "year": {"type": int, "help": "default: the last of A"},
    "grid": {"metavar": "NAME", "help": "of an output folder; default: the one with most cells"},
    "variable": {"metavar": "NAME", "help": "a NetCDF variable, a band's number or a table's column"},
    "unit": {"metavar": "TEXT", "help": 'in place of the file\'s own, such as "t/cell/month"'},
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("a", metavar="A", help="a run's output folder, a NetCDF or raster file, or a 'pattern*' to add up")
    add("b", metavar="B", help="the same, a table of totals by region, or a recipe with [[totals]]")
    add(
        "--table",
        metavar="'KEY = VALUE'",
        action="append",
        help="a key of a recipe's [[totals]] for the table B, such as sheet=2019; may be repeated",
    )
    add("--out", metavar="DIR", type=Path, default=Path("outputs/compare"), help="default: outputs/compare")
    add("--regions", metavar="FILE", help='a vector file, a recipe or "none"; default: the run\'s')
    add("--name-column", metavar="COLUMN", help="the column of that file which names the regions")
    add("--resolution", metavar="DEGREES", type=float, help="of the common grid; default: the coarser one's")
    add("--month", type=int, choices=range(1, 13), metavar="1-12", default=0, help="default: the whole year")
    sided = parser.add_argument_group(
        "what to compare", "Each applies to both. End it in -a or -b for one alone, as in --unit-b."
    )
    for flag, keys in _SIDED.items():
        sided.add_argument(f"--{flag}", **keys)
        for side in "ab":
            sided.add_argument(f"--{flag}-{side}", **{**keys, "help": SUPPRESS})


def main(args: Namespace) -> None:
    if args.resolution is not None and not 0 < args.resolution < inf:
        raise InputError(
            f"--resolution {args.resolution:g} must be a positive number of degrees, as in --resolution 0.5."
        )
    if args.name_column and not args.regions:
        raise InputError("--name-column is a column of the file that --regions gives. Give both.")

    from gridinv.cli import console
    from gridinv.comparison import pipeline
    from gridinv.gridded.selection import Selection

    def side(letter: str) -> pipeline.Side:
        flags = {flag: getattr(args, f"{flag}_{letter}") or getattr(args, flag) for flag in _SIDED}
        if not 1 <= (flags["year"] or 1) <= 9998:
            raise InputError(f"--year {flags['year']} must be a year, as in --year 2019.")
        grid, sectors = flags.pop("grid"), flags.pop("sector") or ()
        selection = Selection(**flags, sectors=sectors, month=args.month, flag=f"-{letter}")
        return pipeline.Side(
            getattr(args, letter), selection, grid, args.table or () if letter == "b" else ()
        )

    pipeline.check_folder(args.out)
    with console.warned(info=True) as notes:
        a, b = side("a"), side("b")
        outcome = pipeline.compare(a, b, args.regions, args.name_column, args.resolution, notes)
        files = pipeline.write_comparison(outcome, args.out, notes)
    _summarise(outcome)
    console.list_files(files, args.out)


def _summarise(outcome: "Outcome") -> None:
    from gridinv.maps import captions

    summary, table, unit = outcome.comparison.summary, outcome.comparison.regions, outcome.a.unit

    def shown(value: float, form: str) -> str:
        return "undefined" if isnan(value) else form.format(value)

    units = unit, getattr(outcome.b, "unit", unit)
    for name, subject, mass_unit in zip("AB", outcome.subjects, units, strict=True):
        print(f"{name}: {captions.amount(summary[f'{name.lower()}_kg'], mass_unit, 4)} in {subject}")
    print(f"A / B: {shown(summary['ratio'], '{:.4g}')}")
    for over, size in (("cells", f" of {captions.cells(outcome.comparison.grid)}"), ("regions", "")):
        if over in summary:
            print(
                f"Over {summary[over]:,} {over}{size}: correlation "
                f"{shown(summary[f'{over}_correlation'], '{:.3f}')}, mass allocated differently "
                f"{shown(100 * summary[f'{over}_misplaced'], '{:.1f} %')}"
            )
    if table is not None:
        gaps = table["difference_kg"].abs()
        if len(largest := gaps[gaps > 1e-3 * table["a_kg"] + 1e-9 * summary["a_kg"]].nlargest(5)):
            print("Largest differences, A and B:")
        for row in table.loc[largest.index].itertuples():
            print(f"  {row.region}: {captions.amount(row.a_kg, unit)} and {captions.amount(row.b_kg, unit)}")
