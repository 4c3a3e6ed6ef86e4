"""Show how many wagons to hold: the profit at each size of the fleet, break-even rents, and which leases to keep."""

import argparse
from contextlib import suppress
from pathlib import Path

from railplan.cli.arguments import add_solver_arguments, add_workspace_argument, options_from
from railplan.cli.cluster import add_cluster_arguments, side_by_side
from railplan.cli.messages import show, warn
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add("--months", type=int, metavar="N", help="1, 2 or 3 (default: the case's month and look-ahead)")
    about = "for a wagon and day, as 1500, or once for each type, as gondola=1500"
    add("--rent", type=_rent, action="append", default=[], metavar="[TYPE=]MONEY", help=about)
    add("--step", type=float, default=10, metavar="PERCENT", help="between the sizes tried (default: %(default)s)")
    add("--out", type=Path, default="fleet-size", metavar="FOLDER", help="for the page (default: %(default)s)")
    add_cluster_arguments(parser)
    add_solver_arguments(parser)
    add_workspace_argument(parser)


def _rent(text: str) -> tuple[str | None, float]:
    wagon_type, _, amount = text.rpartition("=")
    with suppress(ValueError):
        return wagon_type.strip() or None, float(amount)
    raise argparse.ArgumentTypeError(f"{text!r} is not a rent such as 1500 or gondola=1500")


def run(args: argparse.Namespace) -> int:
    options = options_from(args)

    from railplan.record.files import ensure_writable, write_files
    from railplan.record.workspace import workspace_path
    from railplan.report.headline import notices
    from railplan.report.size import PAGE, size_page, size_text
    from railplan.runs.size import find_size
    from railplan.runs.size_study import SizeTerms, study_of_files

    ensure_writable(args.out)
    terms = SizeTerms(args.months, dict(args.rent), args.step)
    study = study_of_files(args.case, terms, workspace_path(args.workspace))
    case = study.fleet.case
    warn(case.warnings, args.lang)
    sizing = find_size(study, options, side_by_side(args, "size", case.routes.height))
    print(size_text(sizing, args.lang), end="\n\n")
    write_files(args.out, {PAGE: size_page(sizing, args.lang, notices(case.warnings, args.lang)).encode()})
    show(say("size.page", page=str(args.out / PAGE)), args.lang)
    return 0
