"""Check a plan against its case: every rule, the profit and the proof.

Exits with 0 if the plan is sound, 1 if it has faults or misses --gap, and 2 if the input cannot be used.
"""

import argparse
from pathlib import Path

from railplan.model.options import Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("--gap", type=float, help="also fail above this proven gap (0.0001 is 0.01%%)")


def run(args: argparse.Namespace) -> int:
    import math

    from railplan.analysis.check_folder import check_folder, ensure_plan_folder
    from railplan.check.verdict import GAP_NOISE
    from railplan.cli.messages import show
    from railplan.model.messages import say
    from railplan.reading.case import read_case

    most = math.inf if args.gap is None else Options(gap=args.gap).gap
    ensure_plan_folder(args.plan)
    verdict = check_folder(read_case(args.case), args.plan)
    for fault in verdict.faults:
        show(fault, args.lang)
    figures = {"profit": verdict.profit, "bound": verdict.bound, "gap": verdict.gap}
    if verdict.expected_bound is not None:
        show(say("check.expected", profit=verdict.profit, bound=verdict.expected_bound), args.lang)
        if args.gap is not None:
            show(say("check.gap_on_time", **figures), args.lang)
    elif math.isfinite(sum(figures.values())):
        show(say("check.figures", **figures), args.lang)
    if verdict.faults:
        show(say("check.fails"), args.lang)
        return 1
    if verdict.gap > most + GAP_NOISE:
        show(say("check.gap_too_wide", gap=most), args.lang)
        return 1
    show(say("check.no_faults"), args.lang)
    return 0
