"""A replan beside a fresh solve, when some wagons run late: orders changed, profit and time."""

import argparse
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.timing import side_by_side
from railplan import Case, Options, Plan, plan_case, read_case
from railplan.actions.replan import Terms, make_replan
from railplan.replan.changes import changes_between, count_changes


def with_late_wagons(case: Case, share: float = 0.05, days: int = 2) -> Case:
    late = np.random.default_rng(1).binomial(case.fleet["wagons"].to_numpy(), share)
    delayed = case.fleet.with_columns(pl.col("date") + timedelta(days), wagons=late)
    fleet = pl.concat([case.fleet.with_columns(pl.col("wagons") - late), delayed])
    return replace(case, fleet=fleet.filter(pl.col("wagons") > 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    case = read_case(args.case)
    old, late, start = plan_case(case), with_late_wagons(case), case.settings.start
    ways = {
        "replan, nothing late": lambda: make_replan(old, case, Terms(start), Options()),
        "replan": lambda: make_replan(old, late, Terms(start), Options()),
        "fresh solve": lambda: plan_case(late),
    }
    plans: dict[str, Plan] = {}

    def make(name: str) -> None:
        plans[name] = ways[name]()

    taken = side_by_side({name: partial(make, name) for name in ways}, args.runs)
    print(f"The old plan has {old.moves.filter(period=0)['wagons'].sum():,} wagon orders in the month.\n")
    rows = []
    for name, plan in plans.items():
        counts = (f"{count:,}" for count in count_changes(changes_between(old, plan, start)))
        rows.append(
            [name, *counts, f"{plan.summary.profit:,.0f}", f"{plan.summary.gap:.4%}", f"{taken[name].wall:.1f}"]
        )
    print_table(["", "orders withdrawn", "orders added", "profit", "proven gap", "seconds"], rows)


if __name__ == "__main__":
    main()
