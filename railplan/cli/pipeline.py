"""What `plan` and `replan` share: their flags, the run, and the words at the end."""

import argparse
import shlex
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railplan.cli.arguments import add_solver_arguments, add_track_argument, add_workspace_argument, options_from
from railplan.cli.display import LogDisplay, progress_display
from railplan.cli.messages import INTERRUPTED, flag, show, tell, unless_unread, warn
from railplan.cli.tracking import run_tracked
from railplan.flows.connection import Tracking
from railplan.model.messages import say

if TYPE_CHECKING:
    from railplan.runs.publish import Destination, Published

FAILED_CHECK = 1


def add_pipeline_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="where the plan goes; an earlier plan is replaced"
    )
    add_solver_arguments(parser)
    add_workspace_argument(parser)
    add_track_argument(parser)
    standing = parser.add_mutually_exclusive_group()
    standing.add_argument("--draft", action="store_true", help="store the plan without putting it in force")
    standing.add_argument(
        "--force",
        action="store_true",
        help="put it in force despite a grave warning, a wide gap at the time limit, or a base that is not in force",
    )
    parser.add_argument("--no-reports", action="store_true", help="write neither the workbook nor the report")


def run_pipeline(args: argparse.Namespace, **asked: Any) -> int:
    """`asked` are the fields of the request that the shared flags do not give."""
    options = options_from(args)
    from railplan.check import CheckFailed
    from railplan.record.workspace import workspace_path
    from railplan.runs.publish import Destination, Published
    from railplan.runs.request import RunRequest
    from railplan.runs.run import run

    destination = Destination(
        workspace_path(args.workspace),
        args.out.expanduser(),
        args.lang,
        not args.no_reports,
        draft=args.draft,
        force=args.force,
    )
    destination.ensure_usable()  # before a server is started in it
    request = RunRequest(destination=destination, options=options, **asked)
    paths = {"case": args.case, "plan": request.previous, "out": destination.out}
    given = {what: str(path.resolve()) for what, path in paths.items() if path}
    tracking = Tracking("replan" if request.previous else "plan", destination.workspace, args.lang, given=given)
    try:
        with progress_display(args.lang) as display, display.ctrl_c_keeps_the_plan():
            published = run_tracked(tracking, partial(run, request), display, args.track)
    except CheckFailed as failure:
        tell(failure.text(args.lang), args.lang)
        tell(say("runs.our_fault"), args.lang)
        return FAILED_CHECK
    assert isinstance(published, Published)  # only a schedule's runs may find nothing to do
    with unless_unread(sys.stdout, sys.stderr):
        _show_result(published, destination)
        _show_standing(published, destination, display, args.workspace)
    return INTERRUPTED if display.has_enough() else 0


def _show_standing(published: "Published", destination: "Destination", display: LogDisplay, named: Path | None) -> None:
    """`named` is the workspace as the user gave it, which `accept` will need too."""
    from railplan.model.earnings import earnings_of
    from railplan.report.headline import gap_or_money

    summary, lang = published.plan.summary, destination.lang
    warn(display.grave, lang)  # again, where the eye ends
    if "stopped" in (summary.draft or ()):
        earnings = earnings_of(summary)
        gap = gap_or_money(earnings.gap or 0.0, earnings.bound - earnings.horizon)
        show(say("terminal.kept", path=str(published.folder), gap=gap), lang)
        if published.folder != destination.out:
            show(say("terminal.out_kept", path=str(destination.out)), lang)
    elif display.has_enough() and not summary.draft:
        show(say("terminal.too_late"), lang)
    if reasons := [say(f"drafts.{reason}") for reason in summary.draft or ()]:
        run = shlex.join([published.run_id, *(("--workspace", str(named.expanduser())) if named else ())])
        show(say("drafts.stored", run=run, reasons=reasons), lang)


def _show_result(published: "Published", destination: "Destination") -> None:
    from railplan.record.plan_folder import REPORT, WORKBOOK
    from railplan.report.summary_text import changes_text, summary_text

    plan, lang = published.plan, destination.lang
    show(f"{summary_text(plan, lang, flag)}\n", lang)
    if changes := changes_text(plan, lang, flag):
        show(f"{changes}\n", lang)
    show(say("terminal.history", run=published.run_id, workspace=str(destination.workspace)), lang)
    show(say("terminal.plan", path=str(published.folder)), lang)
    if destination.reports:
        show(say("terminal.workbook", path=str(published.folder / WORKBOOK)), lang)
        show(say("terminal.report", path=str(published.folder / REPORT)), lang)
