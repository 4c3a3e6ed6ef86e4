"""Write a workbook to fill in: a whole case, one sheet a table."""

import argparse
from datetime import date, timedelta
from pathlib import Path

from railplan.case.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", type=Path, nargs="?", default=Path("case.xlsx"), metavar="FILE", help="default: case.xlsx"
    )
    parser.add_argument("--lang", choices=("en", "ru"), default="en", help="language of the headers (default: en)")


def run(args: argparse.Namespace) -> int:
    from railplan.reading.template import write_template

    if args.out.suffix.lower() != ".xlsx":
        raise InputError([Problem("the name must end in .xlsx.", str(args.out))])
    if args.out.exists():
        raise InputError([Problem("exists already. Give another name.", str(args.out))])
    next_month = (date.today().replace(day=28) + timedelta(4)).replace(day=1)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    write_template(args.out, next_month, args.lang)
    print(f"Wrote {args.out}. Replace its example rows with your own, then check it with `railplan validate`.")
    return 0
