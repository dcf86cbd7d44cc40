"""A run from end to end: read, allocate, let every writer check, and only then write."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from gridinv.core.problems import BalanceError, InputError, Level, Notes, Problems
from gridinv.core.progress import Progress
from gridinv.core.safe_names import file_name, grid_folders
from gridinv.gridded.output_files import WARNINGS
from gridinv.inputs.regions import read_regions, with_regions
from gridinv.io.checksums import InputFiles
from gridinv.plan import Plan, make_plan, naming_the_grid
from gridinv.recipe.loading import RecipeFile
from gridinv.report import page
from gridinv.run_inputs import Inputs, read_inputs
from gridinv.weights.cache import Cache
from gridinv.writers import analysis, formats, map_data
from gridinv.writers.context import RunContext
from gridinv.writers.csv_files import write_csv, write_parts
from gridinv.writers.disk_space import check_room
from gridinv.writers.formats import Writer
from gridinv.writers.point_sources import count_proxy_points, point_emissions
from gridinv.writers.staging import all_or_nothing, if_free, staged

if TYPE_CHECKING:
    from gridinv.estimation.totals import Estimate

_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
#: The most rows for the points of proxies in point_sources.csv, which every run writes.
_PROXY_POINTS = 200_000


def read(file: RecipeFile, notes: Notes) -> Inputs:
    """Read everything that a recipe names, and raise all problems in one InputError."""
    files, problems = _input_files(file, notes), Problems()
    for name, spec in file.recipe.grids.items():
        for format in spec.formats:
            with problems.gather():
                formats.check_format(format, name)
    with problems.gather():
        inputs = read_inputs(file, files, notes)
    problems.stop()
    return inputs


def _input_files(file: RecipeFile, notes: Notes) -> InputFiles:
    """Begin the record of a recipe's inputs, and pass on the notes from reading the recipe itself."""
    for note in file.notes:
        notes.add(note.message, note.level)
    return InputFiles(file.folder)


def estimate_alone(file: RecipeFile, notes: Notes) -> "Estimate":
    """Compute a recipe's totals from its activity data, and read nothing that only the grids need."""
    from gridinv.estimation.totals import estimate

    files, spec = _input_files(file, notes), file.recipe.regions
    regions = read_regions(spec, files, notes)
    estimated = with_regions(spec, regions, files, notes, partial(estimate, file, files=files, notes=notes))
    files.audit()
    return estimated


def plan_run(file: RecipeFile, notes: Notes, cache: bool = True, progress: bool = False) -> Plan:
    """Read a recipe's inputs and allocate its totals. ``cache`` says whether weights are kept on disk."""
    return make_plan(read(file, notes), notes, Cache.default() if cache else None, Progress(progress))


def prepare_outputs(plan: Plan) -> list[Writer]:
    """The writers of a run. Each has checked what it needs, and takes the output folder."""
    with naming_the_grid(plan.inputs):
        return [naming_the_grid(plan.inputs)(writer) for writer in _prepare_outputs(plan)]


def _prepare_outputs(plan: Plan) -> list[Writer]:
    recipe, context = plan.inputs.recipe, plan.context
    problems, writers = Problems(), list[Writer]([partial(check_room, context.planned)])
    for name, folder in grid_folders(plan.grids).items():
        for format in dict.fromkeys(map(str.casefold, plan.grids[name].target.spec.formats)):
            with problems.gather():
                writers.append(partial(_within, folder, formats.prepare(format, plan.grids[name], context)))
    if recipe.analysis:
        with problems.gather():
            writers.append(_prepare_optional("analysis", partial(analysis.prepare, context), context))
    if estimate := plan.inputs.estimate:
        writers.append(partial(write_if_free, "factors.csv", lambda: estimate.factors, context.notes))
    if recipe.has_uncertainty:
        with problems.gather():
            writers.append(prepare_uncertainty(plan))
    problems.stop()
    context.files.audit()
    if recipe.report:  # after the others, since it shows their notes
        prepare = partial(page.prepare, plan.grids, plan.balance_table, context)
        writers.append(_prepare_optional("report", prepare, context))
    writers.append(partial(map_data.write_boundaries, recipe.regions, plan.inputs.regions, context.notes))
    for name, table in (
        ("point_sources.csv", partial(_points, plan)),
        ("inputs.csv", partial(_readings, context)),
    ):
        writers.append(partial(write_if_free, name, table, context.notes))
    writers.append(partial(_write_warnings, context.notes))
    return [*writers, lambda out: write_parts(plan.balance_table.parts, out / "balance.csv")]


def _write_warnings(notes: Notes, out: Path) -> None:
    if notes.warnings:
        with if_free(WARNINGS, out, notes) as path:
            lines = (" ".join(text.splitlines()) for text in notes.warnings)
            path.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="replace"))


def _readings(context: RunContext) -> pd.DataFrame:
    """The table of inputs.csv."""
    lines = [(own.section, own.label, *item) for own in context.files.readings for item in own.items()]
    return pd.DataFrame(lines, columns=["section", "file", "item", "reading"])


def _points(plan: Plan) -> pd.DataFrame:
    """The table of point_sources.csv."""
    is_short = (count := count_proxy_points(plan.inventory)) <= _PROXY_POINTS
    if not is_short:
        plan.context.notes.add(
            f"point_sources.csv leaves out the points of proxies, which would take {count:,} rows. The "
            'format "geopackage" has them.',
            Level.INFO,
        )
    return point_emissions(plan.inventory, proxies=is_short)


def write_if_free(name: str, table: Callable[[], pd.DataFrame], notes: Notes, out: Path) -> None:
    """Write a table that has rows, unless a file of the user has its name."""
    with if_free(name, out, notes) as path:
        if len(rows := table()):
            write_csv(rows, path)


def prepare_uncertainty(plan: Plan) -> Writer:
    """The writer of the Monte Carlo results. Its modules are imported only by a run that needs them."""
    from gridinv.uncertainty.monte_carlo import Sampler
    from gridinv.writers import uncertainty

    return uncertainty.prepare(Sampler(plan.inputs, plan.context.notes), plan.grids, plan.context)


def _prepare_optional(
    key: Literal["analysis", "report"], prepare: Callable[[], Writer], context: RunContext
) -> Writer:
    """The writer of an output that is on by default. It may stop the run only if the recipe asks for it."""
    if context.file.recipe.asks_for(key):
        return prepare()

    def write(folder: Path) -> None:
        with _warn_on_failure(key, context.notes), all_or_nothing(folder) as draft:
            writer(draft)

    with _warn_on_failure(key, context.notes):
        writer = prepare()
        return write
    return lambda _: None


@contextmanager
def _warn_on_failure(key: str, notes: Notes) -> Iterator[None]:
    """Turn an error into a warning, unless it puts the grids in doubt too: lost mass, or a failing disk."""
    try:
        yield
    except Exception as error:
        if isinstance(error, BalanceError) or (isinstance(error, OSError) and error.errno in _DISK_ERRORS):
            raise
        problems = error.problems if isinstance(error, InputError) else [f"{type(error).__name__}: {error}"]
        notes.add(
            f"The {key} failed and is not written: {' '.join(problems).rstrip('.')}. The grids are not "
            f"affected. At the top of the recipe, {key} = false turns it off, and {key} = true makes this "
            "error stop the run."
        )


def _within(folder: str, writer: Writer, out: Path) -> None:
    (out / folder).mkdir(exist_ok=True)
    writer(out / folder)


def write_outputs(writers: list[Writer], out: Path, notes: Notes) -> list[Path]:
    """Run the writers, and return their files. The folder ``out`` changes only if all of them succeed."""
    with staged(out, notes) as (folder, published):
        for writer in writers:
            writer(folder)
    return published


def default_out(file: RecipeFile) -> Path:
    """The default output folder: outputs/, the name of the recipe's file or folder, and its scenario."""
    stem = Path(file.label).stem
    name = file_name(file.folder.resolve().name if stem == "recipe" and file.text else stem)
    return Path("outputs", f"{name}-{file_name(file.recipe.scenario)}" if file.recipe.scenario else name)
