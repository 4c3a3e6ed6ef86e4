"""Show what changed from one plan to another: in inputs, orders and money."""

import argparse
import re
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument
from railplan.model.messages import say
from railplan.model.problems import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="a plan's folder, or a run's id (its last four characters will do)")
    parser.add_argument("b", metavar="B", help="likewise")
    parser.add_argument("--rows", type=int, default=10, metavar="N", help="rows of each list (default: %(default)s)")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.diff import diff_plans
    from railplan.record.plan_folder import read_plan
    from railplan.report.diff import diff_text

    if args.rows < 0:
        raise InputError(say("diff.bad_rows", rows=args.rows))
    a, b = (_folder(name, args.workspace) for name in (args.a, args.b))
    difference = diff_plans(read_plan(a), read_plan(b))
    print(f"A: {a}\nB: {b}\n\n{diff_text(difference, args.rows, args.lang)}")
    return 0


def _folder(name: str, workspace: Path | None) -> Path:
    from railplan.record.workspace import Workspace, workspace_path

    if Path(name).exists() or not re.fullmatch(r"[0-9a-f-]{4,20}", name):
        return Path(name)
    return Workspace(workspace_path(workspace)).run(name).folder
