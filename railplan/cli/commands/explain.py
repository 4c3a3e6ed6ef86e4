"""Say why a request was served or declined, and at what rate one more wagon would be carried."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("request_id", metavar="REQUEST_ID", help="the request, as the plan's requests table names it")


def run(args: argparse.Namespace) -> int:
    from railplan.actions.explain import explain
    from railplan.cli.display import printable

    print(printable(explain(args.plan, args.request_id)))
    return 0
