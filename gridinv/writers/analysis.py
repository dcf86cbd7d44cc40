"""analysis/: the tables of gridinv.analysis, and a page that says where their divisors come from."""

from functools import partial
from pathlib import Path

from gridinv.analysis.run_data import UNCLASSED, AnalysisData
from gridinv.analysis.tables import make_tables
from gridinv.writers.context import RunContext
from gridinv.writers.csv_files import write_csv
from gridinv.writers.formats import Writer


def prepare(context: RunContext) -> Writer:
    return partial(_write, context.analyse(None))


def _write(analysis: AnalysisData, out: Path) -> None:
    for name, table in make_tables(analysis).items():
        if len(table) or name == "regions":
            write_csv(table, out / "analysis" / f"{name}.csv")
    (out / "analysis" / "about.txt").write_text("\n".join([*_about(analysis), ""]), encoding="utf-8")


def _about(analysis: AnalysisData) -> list[str]:
    spec, inventory = analysis.spec, analysis.inventory
    parts = {variable.parent for variable in inventory.variables if variable.parent}
    classed = analysis.gridded and (
        f'Cells of the grid "{analysis.gridded.name}" are towns from {spec.town_from:g} and cities from '
        f"{spec.city_from:g} persons per km²."
    )
    return [
        "A species' emission is that to air in a year. Tables of sectors have every medium.",
        "Regions and groups have their whole totals. Classes have only what lies on the grid.",
        *(own.origin for own in analysis.divisors.values()),
        classed or UNCLASSED,
        "Where a proxy placed the mass, a likeness to it is partly built in, in classes as in regressions.",
        *(
            f"{name} is a weighted sum: its kg stand for {unit}."
            for name, unit in inventory.sum_units.items()
        ),
        *(f"The parts of {name} are species of their own. Do not add them to it." for name in sorted(parts)),
    ]
