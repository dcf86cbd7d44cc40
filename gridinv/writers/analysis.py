"""analysis/: the tables of gridinv.analysis, and a page that says where their divisors come from."""

from functools import partial
from pathlib import Path

from gridinv.allocation.plan import Plan
from gridinv.analysis.run_data import UNCLASSED, AnalysisData, prepare_analysis
from gridinv.analysis.tables import make_tables
from gridinv.writers.csv_files import write_csv
from gridinv.writers.formats import Writer


def prepare(plan: Plan) -> Writer:
    return partial(_write, prepare_analysis(plan))


def _write(analysis: AnalysisData, out: Path) -> None:
    for name, table in make_tables(analysis).items():
        if len(table) or name == "regions":
            write_csv(table, out / "analysis" / f"{name}.csv")
    (out / "analysis" / "about.txt").write_text("\n".join([*_about(analysis), ""]), encoding="utf-8")


def _about(analysis: AnalysisData) -> list[str]:
    spec = analysis.plan.inputs.recipe.analysis_keys
    sums = {
        variable.species: variable.unit
        for variable in analysis.plan.inventory.variables
        if variable.kind == "sum"
    }
    parts = {variable.parent for variable in analysis.plan.inventory.variables if variable.parent}
    classed = (
        f'Cells of the grid "{analysis.grid}" are towns from {spec.town_from:g} and cities from '
        f"{spec.city_from:g} persons per km²."
    )
    return [
        "A species' emission is that to air in a year. Tables of sectors have every medium.",
        "Regions and groups have their whole totals. Classes have only what lies on the grid.",
        *(own.origin for own in analysis.divisors.values()),
        UNCLASSED if analysis.grid is None else classed,
        "Where a proxy placed the mass, a likeness to it is partly built in, in classes as in regressions.",
        *(f"{name} is a weighted sum: its kg stand for {unit}." for name, unit in sums.items()),
        *(f"The parts of {name} are species of their own. Do not add them to it." for name in sorted(parts)),
    ]
