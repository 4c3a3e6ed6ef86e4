"""Add what was really done to the record, without making a plan.

FILE is a location export, a list of waybills by wagon number, or a table of request_id, date and wagons. It adds to
what is known, and corrects only the wagons or the requests and days that it names, so adding a file again counts
nothing twice. Loaded wagons that match no request are listed.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show, warn
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, Excel, ODS or Parquet")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path
    from railplan.runs.actuals import add_actuals

    added = add_actuals(args.file, Workspace(workspace_path(args.workspace)))
    warn(added.warnings, args.lang)
    if added.unmatched.height:
        show(say("trips.unmatched_list", count=added.unmatched.height), args.lang)
    for wagon, origin, destination, day in added.unmatched.fill_null("?").iter_rows():
        show(say("trips.unmatched_wagon", wagon=wagon, day=day, origin=origin, destination=destination), args.lang)
    if added.actuals.is_empty():
        show(say("trips.none_added"), args.lang)
        return 0
    dates = added.actuals["date"]
    show(say("trips.added", count=added.actuals["wagons"].sum(), first=dates.min(), last=dates.max()), args.lang)
    show(say("trips.compare"), args.lang)
    return 0
