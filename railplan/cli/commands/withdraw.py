"""Take an entry out of the record, such as a faulty export. `railplan sql entries` lists them."""

import argparse

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("entry", metavar="ENTRY", help="its entry_id")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.acts import withdraw
    from railplan.record.workspace import Workspace, workspace_path

    kind = withdraw(Workspace(workspace_path(args.workspace)), args.entry)
    show(say("record.withdrawn", entry=args.entry, kind=kind), args.lang)
    return 0
