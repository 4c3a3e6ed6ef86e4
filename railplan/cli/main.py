"""Finds the command, runs it, and turns what goes wrong into a message and an exit code."""

import argparse
import atexit
import gc
import io
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from railplan.cli import commands
from railplan.cli.arguments import add_language_argument
from railplan.cli.messages import INTERRUPTED, tell, unless_unread
from railplan.model.memory import shortage
from railplan.model.messages import say
from railplan.model.observer import Cancelled
from railplan.model.problems import InputError, Problem
from railplan.runs.interruption import problems_of

FAILED, BAD_INPUT = 1, 2

# Imports make nearly as many, which all stay. Looking through them, then and at exit, takes a tenth of a national plan.
_OBJECTS_A_COLLECTION = 500_000
_LIBRARY_BYTES = 550e6  # of Polars, DuckDB and Numba at work on a small case


def build_parser() -> argparse.ArgumentParser:
    """A command is a module with a docstring, `add_arguments(parser)` and `run(args) -> exit code`."""
    parser = argparse.ArgumentParser(prog="railplan", description="Plan a freight wagon fleet for the highest profit.")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        subparser = subparsers.add_parser(found.name.replace("_", "-"), help=about.splitlines()[0], description=about)
        module.add_arguments(subparser)
        add_language_argument(subparser)
        subparser.set_defaults(command=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:  # the process is ours
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        atexit.register(gc.freeze)
    args = build_parser().parse_args(argv)
    try:
        if sizes := shortage(_LIBRARY_BYTES):
            raise InputError([Problem(say("runs.no_memory_to_start", **sizes))])
        with unless_unread(sys.stdout):
            return int(args.command(args))
        return 0
    except (InputError, OSError, MemoryError, KeyboardInterrupt, Cancelled) as error:
        for problem in problems_of(error):
            tell(problem, args.lang)
        return _exit_code(error)


def _exit_code(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt | Cancelled):
        return INTERRUPTED
    return BAD_INPUT if isinstance(error, InputError) else FAILED
