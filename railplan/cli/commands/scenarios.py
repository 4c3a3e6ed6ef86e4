"""Plan variants of a case side by side, and compare them in a table and a chart."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_solver_arguments, add_workspace_argument, options_from

if TYPE_CHECKING:
    from railplan.actions.scenarios import Study

SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add("file", type=Path, metavar="FILE.toml", help="the scenarios")
    add("--out", type=Path, default="comparison", metavar="FOLDER", help="for the comparison (default: %(default)s)")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler, as tcp://HOST:8786 (default: this machine's cores)")
    add_solver_arguments(parser)
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.flows.runtime import prefect_runtime

    study = _study(args)
    with prefect_runtime():
        from railplan.flows.scenarios import run_scenarios

        table = run_scenarios(study, args.cluster, tell=_tell)

    from railplan.cli.comparison_text import comparison_text
    from railplan.report.scenarios import write_comparison

    print(comparison_text(table), end="\n\n")
    page, rows = write_comparison(table, args.out)
    print(f"Chart:  {page}\nTable:  {rows}\nPlans:  {study.workspace / 'runs'}")
    return SOME_FAILED if table["error"].is_not_null().any() else 0


def _study(args: argparse.Namespace) -> "Study":
    options = options_from(args)

    from railplan.actions.scenarios import prepare_study
    from railplan.store.workspace import workspace_path

    study = prepare_study(args.case, args.file, options, workspace_path(args.workspace), args.out)
    for warning in study.case.warnings:
        _tell(f"Warning: {warning}")
    return study


def _tell(line: str) -> None:
    from railplan.cli.display import printable

    print(printable(line), file=sys.stderr, flush=True)
