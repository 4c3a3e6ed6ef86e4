"""Check a plan against its case: every rule, the profit and the proof.

Exits with 0 if the plan is sound, 1 if it has faults or misses --gap, and 2 if the input cannot be used.
"""

import argparse
from pathlib import Path

from railplan.options import Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case's folder or workbook")
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("--gap", type=float, help="also fail above this proven gap (0.0001 is 0.01%%)")


def run(args: argparse.Namespace) -> int:
    import math

    from railplan.actions.check import check_folder, ensure_plan_folder
    from railplan.check.verdict import GAP_NOISE
    from railplan.cli.display import printable
    from railplan.plan.numbers import gap_percent, money
    from railplan.reading.case import read_case

    most = math.inf if args.gap is None else Options(gap=args.gap).gap
    ensure_plan_folder(args.plan)
    verdict = check_folder(read_case(args.case), args.plan)
    for fault in verdict.faults:
        print(printable(fault))
    if math.isfinite(verdict.profit + verdict.bound + verdict.gap):
        print(f"Profit {money(verdict.profit)}, bound {money(verdict.bound)}, proven gap {gap_percent(verdict.gap)}.")
    if verdict.faults:
        print("The plan fails the check.")
        return 1
    if verdict.gap > most + GAP_NOISE:
        print(f"No faults, but the gap is above the {gap_percent(most)} asked for.")
        return 1
    print("No faults.")
    return 0
