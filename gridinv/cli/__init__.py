"""The ``gridinv`` command: it finds the subcommands, and turns errors into exit statuses."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from gridinv.cli import commands
from gridinv.core.problems import BalanceError, InputError
from gridinv.version import __version__


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridinv",
        description="Regional emission totals onto grids, with every kilogram accounted for.",
        epilog="New here? Try: gridinv demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gridinv {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in (module.name for module in iter_modules(commands.__path__)):
        command = import_module(f"{commands.__name__}.{name}")
        about = command.__doc__ or ""
        subparser = subparsers.add_parser(
            name, help=about.partition("\n")[0], description=about, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(main=command.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 2 for bad input, and 1 if the mass balance does not close."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console that lacks a letter must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(20_000)  # with the default, looking for cycles takes a tenth of the start-up
    atexit.register(gc.freeze)  # Python would search all objects for cycles several times as it exits
    args = make_parser().parse_args(argv)
    try:
        args.main(args)
        sys.stdout.flush()
    except InputError as error:
        for problem in error.problems:
            print(f"error: {problem}", file=sys.stderr)
        return 2
    except BalanceError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError as error:
        print("error: There is not enough memory.", *getattr(error, "__notes__", ()), file=sys.stderr)
        return 2
    except BrokenPipeError:  # as in `gridinv ... | head`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
