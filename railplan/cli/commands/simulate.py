"""Live months under random run times, and compare what each way of dispatching earns.

Every morning each way gives its orders, and only that day's are carried out. Nothing is added to the history.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.cluster import add_cluster_arguments, side_by_side
from railplan.cli.messages import show, tell, warn
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    add(
        "--out",
        type=Path,
        default=Path("simulation"),
        metavar="FOLDER",
        help="for the chart and tables (default: ./simulation)",
    )
    add("--months", type=int, default=1, metavar="N", help="how many periods to live in a row (default: 1)")
    add("--seeds", type=int, default=3, metavar="N", help="how many times to live them, with other luck (default: 3)")
    add("--seed", type=int, default=1, metavar="K", help="the first seed (default: 1)")
    add(
        "--policies",
        default="railplan,assignment",
        metavar="A,B",
        help="of railplan, blind and assignment (default: %(default)s)",
    )
    add(
        "--spread",
        type=float,
        metavar="SHARE",
        help="of run times over their mean (default: the case's delays, else 0.3)",
    )
    add(
        "--cancel",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of requests that are withdrawn in a month (default: 0)",
    )
    add(
        "--breakdowns",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of wagons that lose a week in a month (default: 0)",
    )
    add_cluster_arguments(parser)
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.simulate.chance import Upsets
    from railplan.reading.case import validate
    from railplan.record.files import ensure_writable
    from railplan.record.shown import ingest_with_record
    from railplan.record.workspace import workspace_path
    from railplan.report.simulation import figures_grid, terms_of
    from railplan.report.text_table import text_table
    from railplan.runs.simulation import Trial, case_to_live, simulate, write_simulation

    policies = tuple(dict.fromkeys(name.strip().lower() for name in args.policies.split(",")))
    trial = Trial(policies, args.months, args.seeds, args.seed, args.spread, Upsets(args.cancel, args.breakdowns))
    ensure_writable(args.out)
    case = case_to_live(validate(ingest_with_record(args.case, workspace_path(args.workspace))), trial)
    warn(case.warnings, args.lang)
    result = simulate(case, trial, side_by_side(args, "simulate", routes=case.routes.height))
    for life, failure in result.failures.items():
        tell(say("simulate.failed", life=life, cause=failure.cause), args.lang)
    if result.lives:
        headers, *rows = figures_grid(result.lives, args.lang)
        show(terms_of(case, trial.months, trial.seeds, trial.upsets), args.lang)
        print(f"\n{text_table(headers, rows, right=range(1, len(headers)))}\n")
        show(say("simulate.how_to_read"), args.lang)
        show(say("simulate.files", page=str(write_simulation(result, args.out, args.lang))), args.lang)
    return 1 if result.failures else 0
