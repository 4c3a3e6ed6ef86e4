"""Ways of dispatching. Each is given the morning's case, and answers with orders for the next few days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import conform
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.model import Network
from railplan.planning.replan.done import done_before
from railplan.planning.replan.remainder import remaining_case
from railplan.planning.tables import moves_table

WATCHED_DAYS = 3  # today and the next two: orders for these days count as given


@dataclass(frozen=True, eq=False)
class Answer:
    """`orders` have the columns of a plan's moves. `promised` has `request_id` and `wagons` for the period under way.

    Only a period's first answer need promise anything. `memory` comes back with the next morning's question.
    """

    orders: pl.DataFrame
    promised: pl.DataFrame
    memory: Any = None


Policy = Callable[[Case, date, Any], Answer]


def still_to_earn(case: Case) -> float:
    """The proven bound on what any way of dispatching can expect of a case. It closes every life alike."""
    from railplan.planning.replan.morning import plan_morning

    return plan_morning(case, case.settings.start).expected_bound


def _railplan(case: Case, today: date, yesterday: Any) -> Answer:
    from railplan.planning.replan.morning import plan_morning

    morning = plan_morning(case, today, yesterday)
    return Answer(morning.orders, morning.likely.filter(period=0).select("request_id", wagons="likely"), morning)


def _blind(case: Case, today: date, yesterday: Any) -> Answer:
    return _railplan(replace(case, delays=conform("delays")), today, yesterday)


def _by_rule(rule: Callable[[Network, range], pl.DataFrame], case: Case, today: date, _: Any) -> Answer:
    """A rule of thumb starts afresh each morning. It promises what it would load if nothing were late."""
    day, left = (today - case.settings.start).days, remaining_case(case, today, done_before(today, case))
    network = build_network(left)
    days = range(day, min(day + WATCHED_DAYS, network.horizon) if day else case.settings.days)
    moves = moves_table(case.settings, network, with_arcs(network, rule(network, days)))
    return Answer(moves, moves.filter(kind="loaded", period=0).group_by("request_id").agg(pl.sum("wagons")))


def _assignment(network: Network, days: range) -> pl.DataFrame:
    from railplan.solver.baseline import daily_assignment

    return daily_assignment(network, days)


POLICIES: dict[str, Policy] = {
    "railplan": _railplan,
    "blind": _blind,
    "assignment": partial(_by_rule, _assignment),
}
