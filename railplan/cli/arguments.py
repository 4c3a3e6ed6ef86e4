"""Flags that several commands share."""

import argparse
import math
import os
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from railplan.model.messages import LANGUAGES
from railplan.model.options import METHODS, Options

_MOST_DAYS = 10_000
_POOL_SIZES = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    default = Options()
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=default.method,
        help="priced: exact and fast (default); full: the whole LP, for small cases",
    )
    parser.add_argument(
        "--gap", type=float, default=default.gap, help="stop at this proven gap (default: %(default)s, which is 0.01%%)"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="search for about this long, then publish the best plan",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="use at most this many cores (default: all)")


def options_from(args: argparse.Namespace) -> Options:
    """The solver's options. Call it before importing Polars or NumPy: they size their thread pools on import."""
    options = Options(method=args.method, gap=args.gap, time_limit=args.time_limit, threads=args.threads)
    if options.threads is not None:
        os.environ.update(dict.fromkeys(_POOL_SIZES, str(min(options.threads, os.cpu_count() or 1))))
    return options


def add_workspace_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workspace",
        type=Path,
        metavar="FOLDER",
        help="where the history of runs is kept (default: $RAILPLAN_WORKSPACE, else ./railplan-workspace)",
    )


def add_track_argument(parser: argparse.ArgumentParser) -> None:
    about = "keep the run for Prefect's UI even if no server is up, at the cost of starting one"
    parser.add_argument("--track", action="store_true", help=about)


def add_language_argument(parser: argparse.ArgumentParser) -> None:
    if parser.get_default("lang") is None:
        parser.add_argument("--lang", choices=LANGUAGES, default="en", help="language of messages, workbook and report")


def add_replan_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--freeze-days",
        type=day_count,
        default=0,
        metavar="N",
        help="keep the orders of this many days, where they can still be carried out (default: %(default)s)",
    )
    parser.add_argument(
        "--firm-days",
        type=day_count,
        metavar="N",
        help="the orders of this many days are commitments (default: 3)",
    )
    parser.add_argument(
        "--change-cost",
        type=_cost,
        metavar="MONEY",
        help="what changing one wagon's commitment must gain (default: 2%% of the average rate)",
    )


def calendar_date(text: str) -> date:
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), spelling).date()
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2027-04-10 or 10.04.2027")


def day_count(text: str) -> int:
    with suppress(ValueError):
        if 0 <= int(text) <= _MOST_DAYS:
            return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of days from 0 to {_MOST_DAYS:,}")


def _cost(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not an amount of 0 or more, such as 1500 or 0.5")
