"""Plan the rest of the month from this morning's fleet, holding to the next days' orders."""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_replan_arguments, calendar_date
from railplan.cli.pipeline import add_pipeline_arguments, run_pipeline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the folder of the plan in force")
    parser.add_argument(
        "case", type=Path, metavar="CASE", help="the same month's case as it stands now, or only today's export"
    )
    parser.add_argument(
        "--as-of", type=calendar_date, required=True, metavar="DATE", help="the first day whose orders may change"
    )
    add_replan_arguments(parser)
    add_pipeline_arguments(parser)


def run(args: argparse.Namespace) -> int:
    terms = {name: getattr(args, name) for name in ("as_of", "freeze_days", "firm_days", "change_cost")}
    return run_pipeline(args, case=args.case, previous=args.plan, **terms)
