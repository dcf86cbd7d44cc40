"""A run from end to end: read, allocate, let every writer check, and only then write."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal

from gridinv.allocation.plan import Plan, make_plan
from gridinv.core.problems import BalanceError, InputError, Notes, Problems
from gridinv.core.progress import Progress
from gridinv.core.safe_names import file_name, grid_folders
from gridinv.io.checksums import InputFiles
from gridinv.recipe.loading import RecipeFile
from gridinv.report import page
from gridinv.run_inputs import Inputs, read_inputs
from gridinv.weights.cache import Cache
from gridinv.writers import analysis, formats
from gridinv.writers.csv_files import write_csv
from gridinv.writers.formats import Writer
from gridinv.writers.staging import all_or_nothing, staged

Prepare = Callable[[Plan], Writer]
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)


def read(file: RecipeFile, notes: Notes) -> Inputs:
    """Everything that a recipe names. Every problem that reading can find is raised at once."""
    files, problems = InputFiles(file.folder), Problems()
    for name, spec in file.recipe.grids.items():
        for format in spec.formats:
            with problems.gather():
                formats.check_format(format, name)
    with problems.gather():
        if file.recipe.has_estimate:
            from gridinv.estimation import with_estimate

            file = with_estimate(file, files, notes)
        inputs = read_inputs(file, files, notes)
    problems.stop()
    return inputs


def plan_run(file: RecipeFile, notes: Notes, cache: bool = True, progress: bool = False) -> Plan:
    return make_plan(read(file, notes), notes, Cache.default() if cache else None, Progress(progress))


def prepare_outputs(plan: Plan) -> list[Writer]:
    """The writers of a run. Each has checked what it needs, and takes the output folder."""
    problems, writers = Problems(), list[Writer]()
    for name, folder in grid_folders(plan.allocations).items():
        for format in dict.fromkeys(map(str.casefold, plan.inputs.targets[name].spec.formats)):
            with problems.gather():
                writers.append(partial(_within, folder, formats.prepare(format, plan, name)))
    for prepare in _products(plan):
        with problems.gather():
            writers.append(prepare(plan))
    problems.stop()
    return [*writers, lambda out: write_csv(plan.balance, out / "balance.csv")]


def _products(plan: Plan) -> list[Prepare]:
    """What a run writes once, and not for each grid."""
    recipe, products = plan.inputs.recipe, list[Prepare]()
    if recipe.analysis:
        products.append(partial(_prepare_optional, "analysis", analysis.prepare))
    if recipe.has_uncertainty:
        from gridinv.writers import uncertainty

        products.append(uncertainty.prepare)
    if recipe.report:  # last, since it shows the notes of the others
        products.append(partial(_prepare_optional, "report", page.prepare))
    return products


def _prepare_optional(key: Literal["analysis", "report"], prepare: Prepare, plan: Plan) -> Writer:
    """The writer of an output that is on by default. It may stop the run only if the recipe asks for it."""
    if plan.inputs.recipe.asks_for(key):
        return prepare(plan)

    def write(folder: Path) -> None:
        with _warn_on_failure(key, plan.notes), all_or_nothing(folder) as draft:
            writer(draft)

    with _warn_on_failure(key, plan.notes):
        writer = prepare(plan)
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
        cause = (
            " ".join(error.problems) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        )
        notes.add(
            f"The {key} failed and is not written: {cause.rstrip('.')}. The grids are not affected. At "
            f"the top of the recipe, {key} = false turns it off, and {key} = true makes this error stop the "
            "run."
        )


def _within(folder: str, writer: Writer, out: Path) -> None:
    (out / folder).mkdir(exist_ok=True)
    writer(out / folder)


def write_outputs(writers: list[Writer], out: Path, notes: Notes) -> list[Path]:
    with staged(out, notes) as (folder, published):
        for writer in writers:
            writer(folder)
    return published


def default_out(file: RecipeFile) -> Path:
    """outputs/NAME, after the recipe's file (or its folder, for a plain recipe.toml) and its scenario."""
    stem = Path(file.label).stem
    name = file_name(file.folder.resolve().name if stem == "recipe" and file.text else stem)
    return Path("outputs", f"{name}-{file_name(file.recipe.scenario)}" if file.recipe.scenario else name)
