"""Plan a month, check the plan and publish it, with a workbook and a report."""

import argparse
from pathlib import Path

from railplan.cli.pipeline import add_pipeline_arguments, run_pipeline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add_pipeline_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return run_pipeline(args, case=args.case)
