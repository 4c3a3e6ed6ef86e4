"""List the runs in the workspace, oldest first, and say which are in force, replaced, drafts or discarded."""

import argparse
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say, words, written
from railplan.model.problems import InputError

if TYPE_CHECKING:
    from railplan.record.run_folder import Run

_HEADERS = ("run", "published", "kind", "from", "to", "status", "gap", "profit", "horizon_profit", "state", "label")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path
    from railplan.report.text_table import text_table

    workspace = Workspace(workspace_path(args.workspace))
    states = workspace.states()
    if rows := [_row(one, states.get(one.run_id), args.lang) for one in workspace.whole_plans()]:
        print(text_table([words(f"history.{header}", args.lang) for header in _HEADERS], rows, right=(6, 7, 8)))
    if damage := workspace.damage():
        raise InputError(damage)
    if not rows:
        show(say("history.no_runs", folder=str(workspace.path)), args.lang)
    return 0


def _row(one: "Run", state: str | None, lang: str) -> list[object]:
    from railplan.model.earnings import earnings_of
    from railplan.record.summary_file import read_contents

    summary = read_contents(one.folder, with_warnings=False).summary
    days = [written(day, lang) for day in (one.first_day, one.last_date)]
    earnings = earnings_of(summary)
    status = summary.status if earnings.basis == "certain" else words(f"history.{earnings.basis}", lang)
    gap = None if earnings.gap is None else written(earnings.gap, lang, "gap")
    outcome = [status, gap, *(written(profit, lang, "money") for profit in (earnings.month, earnings.horizon))]
    stands = state and words(f"history.state_{state}", lang)
    return [one.run_id, written(one.published_at.astimezone(), lang), one.kind, *days, *outcome, stands, one.label]
