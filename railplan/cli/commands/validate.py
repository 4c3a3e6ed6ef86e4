"""Check a case without solving it: how each file was read, and every warning and error."""

import argparse
from pathlib import Path

from railplan.case.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case folder or workbook")


def run(args: argparse.Namespace) -> int:
    from railplan.reading.account import account, verdict
    from railplan.reading.case import ingest
    from railplan.reading.review import review

    snapshot = ingest(args.case)
    found = review(snapshot)
    print(*account(snapshot, found), sep="\n", flush=True)
    if found.case is None:
        raise InputError([*found.errors, Problem(verdict(found))])
    print(verdict(found))
    return 0
