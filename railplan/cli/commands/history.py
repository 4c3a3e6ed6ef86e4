"""List the runs in the workspace, oldest first."""

import argparse
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say, words, written
from railplan.model.problems import InputError

if TYPE_CHECKING:
    from railplan.record.run_folder import Run

_HEADERS = ("run", "published", "kind", "from", "to", "status", "gap", "profit", "label")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path
    from railplan.report.text_table import text_table

    workspace = Workspace(workspace_path(args.workspace))
    if rows := [_row(one, args.lang) for one in workspace.runs()]:
        print(text_table([words(f"history.{header}", args.lang) for header in _HEADERS], rows, right=(6, 7)))
    if damaged := workspace.damaged_runs():
        raise InputError(problem for problems in damaged.values() for problem in problems)
    if not rows:
        show(say("history.no_runs", folder=str(workspace.path)), args.lang)
    return 0


def _row(one: "Run", lang: str) -> list[object]:
    from railplan.model.plan import as_of
    from railplan.record.summary_file import read_contents

    summary = read_contents(one.folder).summary
    kind = words("history.draft", lang, kind=one.kind) if one.draft else one.kind
    days = [written(day, lang) for day in (as_of(summary) or one.settings.start, one.last_date)]
    outcome = [summary.status, written(summary.gap, lang, "gap"), written(summary.month.profit, lang, "money")]
    return [one.run_id, written(one.published_at.astimezone(), lang), kind, *days, *outcome, one.label]
