"""Add what was really loaded to the workspace, for the plan_vs_actual view.

FILE has the columns request_id, date and wagons. It replaces what was reported before about the requests it names,
from its first date to its last, so adding a file again counts nothing twice.
"""

import argparse
import sys
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, Excel or Parquet")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.actions.actuals import add_actuals
    from railplan.cli.display import printable
    from railplan.store.workspace import Workspace, workspace_path

    added, warnings = add_actuals(args.file, Workspace(workspace_path(args.workspace)))
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    dates = added["date"]
    print(f"Added {added['wagons'].sum():,} wagons loaded from {dates.min()!s} to {dates.max()!s}.")
    print("Compare with the plans: railplan sql plan_vs_actual")
    return 0
