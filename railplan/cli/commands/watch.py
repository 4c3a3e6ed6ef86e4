"""Tell of late and stuck runs of a Prefect work pool. `serve` does this by itself.

Watches the two deployments on the server at PREFECT_API_URL until it is stopped.
"""

import argparse
import time
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from railplan.cli.messages import show
from railplan.model.messages import say
from railplan.model.problems import InputError

if TYPE_CHECKING:
    from railplan.flows.watchdog import Watchdog

_MOST_MINUTES = 525_600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_watchdog_arguments(parser)
    about = "mark the runs under way as crashed, book them again and exit; use it just before the only worker starts"
    parser.add_argument("--recover", action="store_true", help=about)


def add_watchdog_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument, type=_minutes, metavar="N")
    add("--late-minutes", default=30, help="a run that has not started by then is late (default: %(default)s)")
    add("--stuck-minutes", default=120, help="a run that has not ended by then is stuck (default: %(default)s)")


def watchdog_from(args: argparse.Namespace) -> "Watchdog":
    from railplan.flows.watchdog import Watchdog

    late, stuck = timedelta(minutes=args.late_minutes), timedelta(minutes=args.stuck_minutes)
    return Watchdog(late, stuck, partial(show, lang=args.lang))


def run(args: argparse.Namespace) -> int:
    from railplan.flows.connection import load_prefect, server_faults_told, server_for, users_server
    from railplan.record.workspace import workspace_path

    if users_server() is None or (server := server_for(workspace_path())) is None:
        raise InputError(say("server.none_named"))
    if not server.answers():
        raise OSError(say("server.silent", address=server.ui_url))
    load_prefect(server, workspace_path())
    watchdog = watchdog_from(args)
    with server_faults_told():
        if args.recover:
            watchdog.recover()
            return 0
        while True:
            watchdog.look()
            time.sleep(watchdog.round_seconds)


def _minutes(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= _MOST_MINUTES:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes above 0 and up to {_MOST_MINUTES:,}")
