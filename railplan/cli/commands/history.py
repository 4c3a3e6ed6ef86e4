"""List the runs in the workspace, oldest first."""

import argparse
from pathlib import Path

from railplan.case.problems import InputError, Problem
from railplan.cli.arguments import add_workspace_argument

_HEADERS = ("run", "published", "kind", "from", "to", "status", "gap", "profit on those days", "label")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.cli.text_table import text_table
    from railplan.store.workspace import Workspace, workspace_path

    workspace = Workspace(workspace_path(args.workspace))
    rows = []
    problems: list[Problem] = []
    for folder in workspace.run_folders():
        try:
            rows.append(_row(folder))
        except InputError as error:  # one damaged run must not hide the others
            problems += error.problems
    if rows:
        print(text_table(_HEADERS, rows, right=(6, 7)))
    if problems:
        raise InputError(problems)
    if not rows:
        print(f"No runs yet in {workspace.path}.")
    return 0


def _row(folder: Path) -> list[object]:
    from railplan.plan.model import as_of
    from railplan.plan.numbers import gap_percent, money
    from railplan.store.run_file import read_run
    from railplan.store.summary_file import read_contents

    one, summary = read_run(folder), read_contents(folder).summary
    days = [as_of(summary) or one.settings.start, one.last_date]
    outcome = [summary.status, gap_percent(summary.gap), money(summary.month.profit)]
    return [one.run_id, f"{one.published_at.astimezone():%Y-%m-%d %H:%M}", one.kind, *days, *outcome, one.label]
