"""The trade between profit and changed orders: a case with delays, lived day by day under several terms of replanning."""

import argparse
from datetime import date
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.markdown import print_table
from railplan import Case, read_case
from railplan.network.build import build_network
from railplan.replan.morning import Morning, plan_morning
from railplan.simulate.chance import Upsets
from railplan.simulate.life import live
from railplan.simulate.policies import Answer
from railplan.solve.model import typical_amount

# The change cost as a share of the average rate, and the frozen days.
TERMS = [(0.0, 0), (0.005, 0), (0.02, 0), (0.05, 0), (0.2, 0), (0.005, 1), (0.05, 2)]


def dispatch(terms: dict[str, Any], case: Case, today: date, yesterday: Morning | None) -> Answer:
    morning = plan_morning(case, today, yesterday, **terms)
    return Answer(morning.orders, morning.likely.filter(period=0).select("request_id", wagons="likely"), morning)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--months", type=int, default=2)
    args = parser.parse_args()
    case = read_case(args.case)
    rate, rows, free = typical_amount(build_network(case)), [], 0.0
    for share, frozen in TERMS:
        policy = partial(dispatch, {"change_cost": share * rate, "freeze_days": frozen})
        lives = [live(case, policy, Upsets(), args.months, seed, lambda _: None) for seed in range(1, args.seeds + 1)]
        profit = mean(sum(life.profit_by_day) for life in lives)
        changed = sum(life.orders_changed for life in lives) / sum(life.orders_carried_out for life in lives)
        free = free or profit
        rows.append([f"{share:.1%}", str(frozen), f"{profit / free:.1%}", f"{100 * changed:.0f}"])
    print_table(["change cost", "frozen days", "profit", "withdrawn for each 100 carried out"], rows)


if __name__ == "__main__":
    main()
