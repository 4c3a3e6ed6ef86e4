"""Say why a request was served or declined, and at what rate one more wagon would be carried."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("request_id", metavar="REQUEST_ID", help="the request, as the plan's requests table names it")


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.explain import explain_request
    from railplan.cli.advice_text import explanation_text
    from railplan.record.plan_folder import read_plan

    plan = read_plan(args.plan)
    print(explanation_text(plan, explain_request(plan, args.request_id), args.lang))
    return 0
