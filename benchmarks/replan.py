"""A replan beside a fresh solve, when some wagons run late: orders changed, profit and time.

A case with delays is replanned on its second morning. In any other, 5% of the wagons come free two days late.
"""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.subject import case_in, parser_for
from benchmarks.timing import side_by_side
from railplan import Case, Options, Plan, plan_case
from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.world import World
from railplan.planning.replan.changes import changes_between, count_changes
from railplan.planning.replanning import Terms, make_replan


def with_late_wagons(case: Case, share: float = 0.05, days: int = 2) -> Case:
    late = np.random.default_rng(1).binomial(case.fleet["wagons"].to_numpy(), share)
    delayed = case.fleet.with_columns(pl.col("date") + timedelta(days), wagons=late)
    fleet = pl.concat([case.fleet.with_columns(pl.col("wagons") - late), delayed])
    return replace(case, fleet=fleet.filter(pl.col("wagons") > 0))


def next_morning(case: Case, plan: Plan) -> Case:
    """After the first day's orders, with the run times that chance gives."""
    world = World(case, Upsets(), seed=1)
    world.carry_out(plan.moves)
    return world.morning()


def main() -> None:
    parser = parser_for(__doc__, "a case's folder")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    case = case_in(args.folder)
    old, today = plan_case(case), case.settings.start
    ways = {"fresh plan": partial(plan_case, case)}
    if old.summary.expected:
        late, today = next_morning(case, old), today + timedelta(1)
    else:
        late = with_late_wagons(case)
        ways = {"fresh plan": partial(plan_case, late), "replan, nothing late": partial(_replan, old, case, today)}
    ways["replan"] = partial(_replan, old, late, today)
    plans: dict[str, Plan] = {}

    def make(name: str) -> None:
        plans[name] = ways[name]()

    taken = side_by_side({name: partial(make, name) for name in ways}, args.runs)
    print(f"The old plan has {old.moves.filter(period=0)['wagons'].sum():,} wagon orders in the month.\n")
    rows = []
    for name, plan in plans.items():
        counts = (f"{count:,}" for count in count_changes(changes_between(old, plan, today)))
        seconds = f"{taken[name].cpu:.1f}", f"{taken[name].cpu / taken['fresh plan'].cpu:.2f}"
        rows.append([name, *counts, f"{plan.summary.profit:,.0f}", f"{plan.summary.gap:.4%}", *seconds])
    print_table(["", "orders withdrawn", "orders added", "profit", "proven gap", "CPU seconds", "ratio"], rows)


def _replan(old: Plan, case: Case, today: date) -> Plan:
    return make_replan(old, case, Terms(today), Options())


if __name__ == "__main__":
    main()
