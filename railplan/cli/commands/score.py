"""Score your own plan: the rules that it breaks, and its profit beside Railplan's.

The file lists runs, or only loads by date, or only volumes by request. Railplan plans whatever it leaves open.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_solver_arguments, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    parser.add_argument("file", type=Path, metavar="FILE", help="your plan, in Excel or CSV; FILE#SHEET names a sheet")
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="write score.xlsx there, with every fault and difference"
    )
    add_solver_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)

    from railplan.analysis.score.scoring import score_file
    from railplan.cli.display import progress_display
    from railplan.cli.messages import show, warn
    from railplan.model.messages import say
    from railplan.record.files import write_files
    from railplan.report.score import score_text, score_workbook

    with progress_display(args.lang) as display:
        score = score_file(args.case, args.file, options, display)
    warn(score.warnings, args.lang)
    show(score_text(score, args.lang), args.lang)
    if args.out:
        write_files(args.out, {"score.xlsx": score_workbook(score, args.lang)})
        show(say("score.written", path=str(args.out / "score.xlsx")), args.lang)
    return 0
