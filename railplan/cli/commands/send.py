"""Write the day's empty waybills and a notice for each client, from the plan in force.

An order goes out once, so a second run writes only the waybills that are new, and corrections to earlier ones.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument, calendar_date
from railplan.cli.messages import show, tell, warn
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("outbox"), metavar="FOLDER", help="where to write them (default: ./outbox)")
    add("--date", type=calendar_date, help="the day (default: today, or that of the latest export if it is later)")
    add("--again", action="store_true", help="also write the waybills that have already gone out on that day")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.desk.outbox import send_out
    from railplan.record.entries import system_user
    from railplan.record.workspace import Workspace, workspace_path

    (workspace := Workspace(workspace_path(args.workspace))).ensure_has_runs()
    sent = send_out(workspace.path, args.out.expanduser(), args.date, args.lang, system_user(), args.again)
    warn(sent.warnings, args.lang)
    for line in sent.lines:
        show(line, args.lang)
    if sent.earlier:
        show(say("sending.sent_before", files=sent.earlier), args.lang)
    for fault in sent.faults:
        tell(fault, args.lang)
    return int(bool(sent.faults))
