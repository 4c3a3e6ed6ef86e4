"""Check every run, entry and snapshot in the workspace against its checksums, and work out its books afresh.

Each damaged file is named, and the exit code is then 1. Run it after restoring a backup.
"""

import argparse

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.record.verify import verify_workspace
    from railplan.record.workspace import workspace_path

    found = verify_workspace(workspace_path(args.workspace))
    for problem in found.problems:
        show(problem, args.lang)
    if found.unsummed:
        show(say("history.no_checksums", count=found.unsummed), args.lang)
    if found.problems:
        runs = found.damaged_runs or say("history.none")
        show(say("history.unsound", count=len(found.problems), runs=runs), args.lang)
        return 1
    show(say("history.sound", runs=found.runs, files=found.files), args.lang)
    return 0
