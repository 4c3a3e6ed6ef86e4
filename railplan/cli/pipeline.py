"""What the commands that run a planning flow share: the start, and the words at the end."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_language_argument, add_solver_arguments, add_workspace_argument

if TYPE_CHECKING:
    from railplan.actions.publish import Destination, Published

FAILED_CHECK = 1


def add_pipeline_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="where the plan goes; an earlier plan is replaced"
    )
    add_solver_arguments(parser)
    add_workspace_argument(parser)
    add_language_argument(parser)
    parser.add_argument("--no-reports", action="store_true", help="write neither the workbook nor the report")


def run_pipeline(args: argparse.Namespace, start: Callable[[ModuleType, "Destination"], "Published"]) -> int:
    """`start` is given the module of flows, which may be imported only once Prefect's settings are in place."""
    from railplan.cli.display import progress_display
    from railplan.flows.runtime import prefect_runtime, quick_imports

    with prefect_runtime(), progress_display() as display:
        with quick_imports():
            destination = _destination(args)
            import railplan.flows.planning as flows
            from railplan.check import CheckFailed
            from railplan.flows.watching import shown_on

            _load_while_prefect_starts(destination)
        try:
            with shown_on(display):
                published = start(flows, destination)
        except CheckFailed as failure:
            print(f"{failure}\nThis is a fault in Railplan, not in your files.", file=sys.stderr)
            return FAILED_CHECK
    _show_result(published, destination)
    return 0


def _destination(args: argparse.Namespace) -> "Destination":
    from railplan.actions.publish import Destination
    from railplan.store.workspace import workspace_path

    destination = Destination(workspace_path(args.workspace), args.out.expanduser(), args.lang, not args.no_reports)
    destination.ensure_usable()
    return destination


def _load_while_prefect_starts(destination: "Destination") -> None:
    """The flow cannot begin until Prefect's API has loaded, so what its tasks would load is loaded now."""
    from railplan.actions.plan import warm_up

    warm_up()
    with suppress(ImportError):  # pandera loads this on first use, and may move it
        import_module("pandera.backends.polars.builtin_checks")
    if destination.reports:
        import_module("railplan.report.files")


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
