"""The trade between profit and changed orders: a case with delays, lived day by day under several terms of replanning.

The horizon ends on the same date every morning, so that what is earned can be set against the first plan's bound.
"""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import polars as pl

from benchmarks.markdown import print_table
from railplan import Case, plan_case, read_case
from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.life import Life, live
from railplan.analysis.simulate.policies import Answer
from railplan.network.build import build_network
from railplan.planning.replan.morning import Morning, plan_morning
from railplan.solver.instance import typical_amount

TERMS = ["0:0", "0.01:0", "0.02:0", "0.05:0", "0.2:0", "0.01:1", "0.05:2"]
HEADERS = ["change cost", "frozen days", "share of the bound", "withdrawn for each 100 carried out", "promises missed"]


def dispatch(end: date, terms: dict[str, Any], case: Case, today: date, yesterday: Morning | None) -> Answer:
    settings = replace(case.settings, lookahead_days=(end - case.settings.start).days - case.settings.days)
    morning = plan_morning(replace(case, settings=settings), today, yesterday, **terms)
    return Answer(morning.orders, morning.likely.filter(period=0).select("request_id", wagons="likely"), morning)


def figures(lives: list[Life], bound: float) -> list[str]:
    """Promises are the first month's, and their misses are added up over requests whatever their sign."""
    profit = mean(sum(life.profit_by_day) for life in lives)
    changed = sum(life.orders_changed for life in lives) / sum(life.orders_carried_out for life in lives)
    volumes = pl.concat(life.volumes for life in lives).filter(month=0)
    missed = volumes.select((pl.col("promised") - pl.col("delivered")).abs().sum() / pl.sum("delivered")).item()
    return [f"{profit / bound:.1%}", f"{100 * changed:.0f}", f"{missed:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="a case with delays, whose look-ahead is of whole months")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--terms", nargs="+", default=TERMS, help="change cost over the average rate:frozen days")
    args = parser.parse_args()
    case = read_case(args.case)
    months, odd_days = divmod(case.settings.horizon, case.settings.days)
    if odd_days or (bound := plan_case(case).summary.expected_bound) is None:
        parser.error("the case needs delays, and a look-ahead of whole months")
    rate, end = typical_amount(build_network(case)), case.settings.start + timedelta(case.settings.horizon)
    unclosed, rows = replace(case, settings=replace(case.settings, lookahead_days=0)), []
    for share, frozen in (terms.split(":") for terms in args.terms):
        policy = partial(dispatch, end, {"change_cost": float(share) * rate, "freeze_days": int(frozen)})
        lives = [live(unclosed, policy, Upsets(), months, seed, lambda _: None) for seed in range(1, args.seeds + 1)]
        rows.append([f"{float(share):.1%}", frozen, *figures(lives, bound)])
    print_table(HEADERS, rows)


if __name__ == "__main__":
    main()
