"""Plan a month, check the plan and publish it, with a workbook and a report."""

import argparse
import time
from pathlib import Path

from railplan.cli.arguments import options_from
from railplan.cli.pipeline import add_pipeline_arguments, run_pipeline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add_pipeline_arguments(parser)


def run(args: argparse.Namespace) -> int:
    began, options = time.monotonic(), options_from(args)
    from railplan.runs.stages import Assignment

    return run_pipeline(args, Assignment(args.case, options, start_up=time.monotonic() - began))
