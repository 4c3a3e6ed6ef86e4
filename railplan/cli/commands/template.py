"""Write a workbook to fill in: a whole case, one sheet a table."""

import argparse
from datetime import date, timedelta
from pathlib import Path

from railplan.cli.messages import show
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", type=Path, nargs="?", default=Path("case.xlsx"), metavar="FILE", help="default: case.xlsx"
    )


def run(args: argparse.Namespace) -> int:
    from railplan.reading.template import write_template

    if args.out.suffix.lower() != ".xlsx":
        raise InputError([Problem(say("template.not_xlsx"), str(args.out))])
    if args.out.exists():
        raise InputError([Problem(say("template.exists"), str(args.out))])
    next_month = (date.today().replace(day=28) + timedelta(4)).replace(day=1)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    write_template(args.out, next_month, args.lang)
    show(say("template.written", file=str(args.out)), args.lang)
    return 0
