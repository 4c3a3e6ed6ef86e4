"""Put a draft in force, or bring an earlier plan back. It takes over from now on, and the past stays as it was."""

import argparse

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run's id, or its first or last characters")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path

    workspace = Workspace(workspace_path(args.workspace))
    chosen, known = workspace.put_in_force(args.run), workspace.timeline().clock
    show(say("drafts.accepted", run=chosen.run_id), args.lang)
    if chosen.seen and chosen.seen < known:
        show(say("drafts.behind", seen=chosen.seen, known=known), args.lang)
    return 0
