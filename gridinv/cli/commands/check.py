"""Read and validate everything, list every problem, and write nothing."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recipe", metavar="RECIPE", type=Path, help="a TOML file, or a folder with recipe.toml"
    )


def main(args: Namespace) -> None:
    from gridinv import pipeline
    from gridinv.cli import console
    from gridinv.core.parallel import scheduled
    from gridinv.core.progress import Progress
    from gridinv.plan import make_plan
    from gridinv.recipe.loading import load_recipe
    from gridinv.weights.cache import Cache

    with console.warned(info=True) as notes, scheduled(None, None):
        inputs = pipeline.read(load_recipe(args.recipe), notes)
        plan = make_plan(inputs, notes, Cache.default(read_only=True), Progress(sys.stderr.isatty()))
        pipeline.prepare_outputs(plan)
    console.summarise(plan)
    print("The recipe can run. Nothing was written.")
