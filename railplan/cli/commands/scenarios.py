"""Plan variants of a case side by side, and compare them in a table and a chart."""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_solver_arguments, add_workspace_argument, options_from
from railplan.cli.cluster import add_cluster_arguments, side_by_side
from railplan.cli.messages import show, warn
from railplan.model.messages import say

SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add("file", type=Path, metavar="FILE.toml", help="the scenarios")
    add("--out", type=Path, default="comparison", metavar="FOLDER", help="for the comparison (default: %(default)s)")
    add_cluster_arguments(parser)
    add_solver_arguments(parser)
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)

    from railplan.analysis.scenarios.comparison import compare
    from railplan.record.workspace import workspace_path
    from railplan.report.headline import notices
    from railplan.report.scenarios import comparison_text, write_comparison
    from railplan.runs.scenarios import prepare_study, run_study

    study = prepare_study(args.case, args.file, options, workspace_path(args.workspace), args.out)
    warn(study.case.warnings, args.lang)
    table = compare(run_study(study, side_by_side(args, "scenarios", study.case.routes.height)), args.lang)
    print(comparison_text(table, args.lang), end="\n\n")
    page, rows = write_comparison(table, args.out, args.lang, notices(study.case.warnings, args.lang))
    show(say("scenarios.files", page=str(page), rows=str(rows), runs=str(study.workspace / "runs")), args.lang)
    return SOME_FAILED if table["error"].is_not_null().any() else 0
