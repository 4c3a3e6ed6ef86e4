"""Reject a draft. Nothing that came with it counts, and it can no longer be put in force."""

import argparse

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run's id, or its first or last characters")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.acts import discard
    from railplan.record.workspace import Workspace, workspace_path

    draft = discard(Workspace(workspace_path(args.workspace)), args.run)
    show(say("drafts.discarded", run=draft.run_id), args.lang)
    return 0
