"""Plan every month and replan every day from an inbox, with Prefect's UI.

Uses the Prefect server at PREFECT_API_URL, or else starts one on loopback.
"""

import argparse
import signal
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from railplan.case.problems import InputError, Problem
from railplan.cli import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--inbox", type=Path, required=True, metavar="FOLDER", help="where snapshots of the tables arrive")
    add("--cron", default="0 6 25 * *", help="when to plan the next month, or off (default: %(default)s)")
    add("--replan-cron", default="0 5 * * *", metavar="CRON", help="when to replan, or off (default: %(default)s)")
    add("--timezone", metavar="ZONE", help="such as Europe/Moscow (default: this machine's)")
    add("--max-age-days", type=arguments.day_count, metavar="N", help="older is stale (default: 7; for a replan, 1)")
    add("--notify", metavar="TYPE/NAME", help="a Prefect notification block to tell of failed runs")
    add("--port", type=int, default=4200, help="of the local Prefect server (default: %(default)s)")
    arguments.add_workspace_argument(parser)
    arguments.add_solver_arguments(parser)
    arguments.add_replan_arguments(parser)
    arguments.add_language_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.flows.local_server import prefect_server

    parameters = _parameters(args)
    for stop in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        if signal.getsignal(stop) == signal.SIG_DFL:
            signal.signal(stop, lambda *_: sys.exit(0))  # unwinds, which stops the server
    with prefect_server(Path(parameters["workspace"]) / "prefect", args.port) as address:
        from railplan.flows.notifying import notification_block
        from railplan.flows.scheduled import daily_replan, monthly_plan
        from railplan.flows.serving import deployment, serve_deployments

        if args.notify:
            notification_block(args.notify)
        terms = {"freeze_days": args.freeze_days, "change_cost": args.change_cost}
        if args.method == "greedy":  # the dispatcher's rule cannot weigh a change
            terms["method"] = "priced"
        monthly = deployment(monthly_plan, _cron(args.cron), parameters)
        daily = deployment(daily_replan, _cron(args.replan_cron), parameters | terms)
        print(f"Monthly plan: {args.cron}. Daily replan: {args.replan_cron}. Time zone: {parameters['timezone']}.")
        print(f"Runs are shown at {address}. Ctrl-C stops serving.", flush=True)
        serve_deployments(monthly, daily)
    return 0


def _cron(text: str) -> str | None:
    return None if text == "off" else text


def _parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The flows' parameters, checked now and not at five in the morning."""
    options = arguments.options_from(args)
    from tzlocal import get_localzone_name

    from railplan.actions.publish import Destination
    from railplan.store.workspace import workspace_path

    inbox, workspace = args.inbox.expanduser().resolve(), workspace_path(args.workspace).resolve()
    timezone = args.timezone or get_localzone_name() or "UTC"
    _refuse_bad_schedule(inbox, timezone, filter(None, map(_cron, (args.cron, args.replan_cron))))
    Destination(workspace).ensure_usable()
    places = {"inbox": str(inbox), "workspace": str(workspace), "timezone": timezone}
    age = {} if args.max_age_days is None else {"max_age_days": args.max_age_days}
    return places | age | asdict(options) | {"lang": args.lang, "notify": args.notify}


def _refuse_bad_schedule(inbox: Path, timezone: str, crons: Iterable[str]) -> None:
    from railplan.actions.schedule import ensure_cron, time_zone

    problems = [] if inbox.is_dir() else [Problem("no such folder to use as the inbox.", str(inbox))]
    for check, value in [(time_zone, timezone), *((ensure_cron, cron) for cron in crons)]:
        try:
            check(value)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
