"""Plan every month and replan every day from an inbox, with Prefect's UI and the desk.

Uses the Prefect server at PREFECT_API_URL, or else starts one on loopback, with a password.
"""

import argparse
import shlex
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railplan.cli import arguments
from railplan.cli.commands.desk import add_team_arguments, team_flags, team_setup
from railplan.cli.commands.watch import add_watchdog_arguments, watchdog_from
from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.problems import InputError, Problem

if TYPE_CHECKING:
    from railplan.flows.connection import Server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--inbox", type=Path, required=True, metavar="FOLDER", help="where snapshots of the tables arrive")
    add("--cron", default="0 6 25 * *", help="when to plan the next month, or off (default: %(default)s)")
    add("--replan-cron", default="0 5 * * *", metavar="CRON", help="when to replan, or off (default: %(default)s)")
    add("--timezone", metavar="ZONE", help="such as Europe/Moscow (default: this machine's)")
    add("--max-age-days", type=arguments.day_count, metavar="N", help="older is stale (default: 7; for a replan, 1)")
    add("--notify", metavar="TYPE/NAME", help="a Prefect notification block to tell of failed, late and stuck runs")
    add("--outbox", type=Path, metavar="FOLDER", help="write each day's empty waybills and clients' notices there")
    about = "post a digest of each new plan in force to this block (default: that of --notify)"
    add("--digest", nargs="?", const="", metavar="TYPE/NAME", help=about)
    add_watchdog_arguments(parser)
    add("--port", type=int, default=4200, help="of the local Prefect server (default: %(default)s)")
    add("--desk-port", type=int, metavar="PORT", help="of the desk (default: 8420, or a free one if that is taken)")
    add("--no-desk", action="store_true", help="do not start the desk")
    add_team_arguments(parser, "--desk-host")
    arguments.add_workspace_argument(parser)
    arguments.add_solver_arguments(parser)
    arguments.add_replan_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = arguments.options_from(args)
    from tzlocal import get_localzone_name

    from railplan.flows.connection import Server, load_prefect, prefect_home, server_faults_told, users_server
    from railplan.flows.login import chosen_login
    from railplan.record.workspace import workspace_path

    args.inbox, args.workspace = args.inbox.expanduser().resolve(), workspace_path(args.workspace).resolve()
    args.outbox = args.outbox and args.outbox.expanduser().resolve()
    args.digest = (args.notify or "") if args.digest == "" else args.digest
    args.timezone = args.timezone or get_localzone_name() or "UTC"
    server = users_server() or Server.on_port(args.port, chosen_login(prefect_home(args.workspace)))
    if not (server.own or server.answers()):
        raise OSError(say("server.silent", address=server.ui_url))
    load_prefect(server, args.workspace)
    _refuse_what_cannot_work(args, server)
    for stop in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        if signal.getsignal(stop) == signal.SIG_DFL:
            signal.signal(stop, lambda *_: sys.exit(0))  # unwinds, which stops the runs and then the server
    with server_faults_told(), suppress(KeyboardInterrupt):
        _serve(args, options, server)
    return 0


def _refuse_what_cannot_work(args: argparse.Namespace, server: "Server") -> None:
    """Now, and not at five in the morning."""
    from railplan.desk.server import obstacles
    from railplan.flows.connection import workspace_server
    from railplan.flows.deployments import schedule_problems
    from railplan.flows.local_server import is_free
    from railplan.outbox.folder import ensure_usable
    from railplan.runs.publish import Destination

    problems = [] if args.inbox.is_dir() else [Problem(say("schedule.no_inbox"), str(args.inbox))]
    problems += schedule_problems(args.timezone, [cron for cron in (args.cron, args.replan_cron) if cron != "off"])
    if args.digest == "":
        problems.append(Problem(say("sending.no_block")))
    if workspace_server(args.workspace):
        raise InputError([*problems, Problem(say("server.served_already"), str(args.workspace))])
    if server.own and not is_free(args.port):
        problems.append(Problem(say("server.port_taken", port=args.port)))
    if args.desk_port and (not is_free(args.desk_port) or (server.own and args.desk_port == args.port)):
        problems.append(Problem(say("server.desk_port_taken", port=args.desk_port)))
    if not args.no_desk:
        problems += obstacles(team_setup(args, args.workspace))
    if problems:
        raise InputError(problems)
    Destination(args.workspace).ensure_usable()
    if args.outbox:
        ensure_usable(args.outbox, args.workspace, args.inbox)


def _serve(args: argparse.Namespace, options: Options, server: "Server") -> None:
    from railplan.flows.connection import prefect_home
    from railplan.flows.deployments import deployment
    from railplan.flows.login import login_file
    from railplan.flows.scheduled import daily_replan, monthly_plan
    from railplan.flows.service import Service
    from railplan.record.desk.users import Users

    parameters = _parameters(args, options)
    terms = {"freeze_days": args.freeze_days, "change_cost": args.change_cost, "firm_days": args.firm_days}
    deployments = [
        deployment(monthly_plan, _cron(args.cron), parameters),
        deployment(daily_replan, _cron(args.replan_cron), parameters | terms),
    ]
    ready = [
        say("server.schedules", monthly=args.cron, daily=args.replan_cron, zone=args.timezone),
        *([say("server.sign_in", file=str(login_file(prefect_home(args.workspace))))] if server.own else []),
        say("server.serving", address=server.ui_url),
    ]
    if not (args.no_desk or Users(args.workspace).ask_for_sign_in()):
        ready.insert(0, say("server.desk_open", workspace=shlex.quote(str(args.workspace))))
    if not args.no_desk and team_setup(args, args.workspace).is_in_the_clear:
        ready.insert(0, say("desk_terminal.unencrypted"))
    port = ["--port", args.desk_port] if args.desk_port else []
    flags = ["--workspace", args.workspace, "--lang", args.lang, *port, *team_flags(args)]
    desk = None if args.no_desk else ["desk", *flags]
    blocks = [slug for slug in (args.notify, args.digest) if slug]
    Service(args.workspace, server, deployments, watchdog_from(args), blocks, desk).run(ready)


def _cron(text: str) -> str | None:
    return None if text == "off" else text


def _parameters(args: argparse.Namespace, options: Options) -> dict[str, Any]:
    places = {"inbox": str(args.inbox), "workspace": str(args.workspace), "timezone": args.timezone}
    age = {} if args.max_age_days is None else {"max_age_days": args.max_age_days}
    solver = {name: getattr(options, name) for name in ("method", "gap", "time_limit", "threads")}
    outgoing = {"outbox": args.outbox and str(args.outbox), "digest": args.digest}
    return places | age | solver | outgoing | {"lang": args.lang, "notify": args.notify}
