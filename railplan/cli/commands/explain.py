"""Say why a request was served or declined, and at what rate one more wagon would be carried.

For a wagon's number, tell of its orders, its pool, its lease and its redirection.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument(
        "request_id", metavar="ID", help="a request, as the plan's requests table names it, or a wagon's number"
    )


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.explain import explain_request
    from railplan.analysis.explain_wagon import is_wagon
    from railplan.cli.advice_text import explanation_text, wagon_text
    from railplan.record.plan_folder import read_plan

    plan = read_plan(args.plan)
    typed = args.request_id.strip()
    if is_wagon(plan, typed):
        print(wagon_text(plan, typed, args.lang))
    else:
        print(explanation_text(plan, explain_request(plan, args.request_id), args.lang))
    return 0
