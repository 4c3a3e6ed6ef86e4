"""Recall the issued orders of wagons that have not left yet, so that the next replan may give them others."""

import argparse

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("wagons", nargs="+", metavar="WAGON", help="a wagon's number")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.acts import recall
    from railplan.record.workspace import Workspace, workspace_path

    orders = recall(Workspace(workspace_path(args.workspace)), args.wagons)
    for wagon, day, origin, destination in orders["wagon_number", "date", "origin", "destination"].iter_rows():
        show(say("record.recalled", wagon=wagon, day=day, origin=origin, destination=destination), args.lang)
    return 0
