"""Write a saved plan's workbook and HTML report again, in English or Russian."""

import argparse
from pathlib import Path

from railplan.cli.messages import show
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to write the two files (default: PLAN)")


def run(args: argparse.Namespace) -> int:
    from railplan.record.plan_folder import read_plan
    from railplan.record.run_folder import RUN
    from railplan.report.files import write_reports

    plan, out = read_plan(args.plan), args.out or args.plan
    if (out / RUN).exists():
        raise InputError([Problem(say("report.in_workspace"), str(out))])
    if out.is_file():
        raise InputError([Problem(say("report.is_file"), str(out))])
    workbook, report = write_reports(plan, out, args.lang)
    show(say("report.written", workbook=str(workbook), report=str(report)), args.lang)
    return 0
