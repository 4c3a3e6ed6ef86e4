"""Write a saved plan's workbook and HTML report again, in English or Russian."""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_language_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    add_language_argument(parser)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to write the two files (default: PLAN)")


def run(args: argparse.Namespace) -> int:
    from railplan.case.problems import InputError
    from railplan.report.files import write_reports
    from railplan.store.plan_folder import read_plan
    from railplan.store.run_file import RUN

    plan, out = read_plan(args.plan), args.out or args.plan
    if (out / RUN).exists():
        raise InputError(f"{out}: this is a run in a workspace, and runs never change. Name another folder with --out.")
    if out.is_file():
        raise InputError(f"{out}: this is a file. --out names the folder for the workbook and the report.")
    workbook, report = write_reports(plan, out, args.lang)
    print(f"Workbook: {workbook}\nReport:   {report}")
    return 0
