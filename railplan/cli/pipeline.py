"""What the commands that run a planning flow share: the start, and the words at the end."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_language_argument, add_solver_arguments, add_workspace_argument
from railplan.cli.display import progress_display
from railplan.cli.messages import tell, warn
from railplan.text.catalogue import say

if TYPE_CHECKING:
    from railplan.actions.publish import Destination, Published
    from railplan.actions.stages import Assignment

FAILED_CHECK = 1


def add_pipeline_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="where the plan goes; an earlier plan is replaced"
    )
    add_solver_arguments(parser)
    add_workspace_argument(parser)
    add_language_argument(parser)
    parser.add_argument("--no-reports", action="store_true", help="write neither the workbook nor the report")


def run_pipeline(args: argparse.Namespace, assignment: "Assignment") -> int:
    from railplan.actions.stages import carry_out
    from railplan.check import CheckFailed

    destination = _destination(args)
    try:
        with progress_display(args.lang) as display:
            published = carry_out(assignment, destination, display)
    except CheckFailed as failure:
        tell(str(failure), args.lang)
        tell(say("terminal.our_fault"), args.lang)
        return FAILED_CHECK
    _show_result(published, destination)
    warn(display.grave, args.lang)  # again, where the eye ends
    return 0


def _destination(args: argparse.Namespace) -> "Destination":
    from railplan.actions.publish import Destination
    from railplan.store.workspace import workspace_path

    destination = Destination(workspace_path(args.workspace), args.out.expanduser(), args.lang, not args.no_reports)
    destination.ensure_usable()
    return destination


def _show_result(published: "Published", destination: "Destination") -> None:
    from railplan.actions.publish import REPORT, WORKBOOK
    from railplan.cli.changes import changes_text
    from railplan.plan.summary_text import summary_text

    plan = published.plan
    print(summary_text(plan.summary), end="\n\n")
    if plan.changes is not None and plan.summary.replan is not None:
        print(changes_text(plan.changes, plan.summary.replan), end="\n\n")
    print(f"History:   run {published.run_id} in {destination.workspace}")
    print(f"Plan:      {published.folder}")
    if destination.reports:
        print(f"Workbook:  {published.folder / WORKBOOK}")
        print(f"Report:    {published.folder / REPORT}")
