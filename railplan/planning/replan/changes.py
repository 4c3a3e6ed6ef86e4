"""The runs whose wagons a replan changed, each with its cause."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import ORDER, Plan, loaded_before
from railplan.model.problems import Problem
from railplan.model.tables.outputs import CHANGES, ORDERS, WASTED_RUNS
from railplan.network.arcs import empty_cost, with_arcs
from railplan.network.model import Floats, Network, Proof, Solution
from railplan.network.rules.given_orders import less
from railplan.planning.kept_orders import wagon_changes
from railplan.planning.replan.inherited import Inherited
from railplan.planning.replan.remainder import Remainder
from railplan.planning.replan.wagon_changes import changed_wagons, late_wagons
from railplan.planning.tables import moves_table
from railplan.planning.terms import Holding


def with_remainder(plan: Plan, holding: Holding, remainder: Remainder) -> Plan:
    facts: dict[str, Any] = {
        "as_of": holding.as_of.isoformat(),
        "freeze_days": holding.freeze_days,
        "firm_days": holding.firm_days,
        "change_cost": holding.change_cost,
        "loaded": remainder.done.loaded,
        "dropped": remainder.dropped,
        "quotas_used": remainder.done.quotas,
        "assumed_spread": remainder.assumed_spread,
    }
    return _with_facts(plan, facts)


def with_changes(plan: Plan, network: Network, solution: Solution, inherited: Inherited, called: list[str]) -> Plan:
    """`called` are the wagons that a pin, a ban or a lease has turned."""
    plan, holding = _with_changed_orders(plan, network, inherited, called), inherited.holding
    if plan.summary.stopped == "stalled" and (holding.freeze_days or holding.change_cost):
        plan = replace(plan, summary=replace(plan.summary, stopped="orders"))
    return _with_waste(plan, network, solution, inherited)


def _with_changed_orders(plan: Plan, network: Network, inherited: Inherited, called: list[str]) -> Plan:
    old, as_of = inherited.plan, inherited.holding.as_of
    last_firm = as_of + timedelta(inherited.holding.firm_days - 1)
    moves = (
        moves_table(plan.case.settings, network, with_arcs(network, runs))
        for runs in (inherited.runs, inherited.possible)
    )
    changes = with_causes(changes_between(old, plan, as_of), old, plan, as_of, OldMoves(*moves))
    changes = _with_causes_of_turns(changes, plan, called)
    changes = CHANGES.conform(changes.with_columns(firm=pl.col("depart_date") <= last_firm))
    facts = wagon_changes(old.orders, plan.orders, as_of) | {"firm_wagons_changed": None}
    facts["orders_withdrawn"], facts["orders_added"] = count_changes(changes)
    facts["firm_withdrawn"], facts["firm_added"] = count_changes(changes.filter("firm"))
    if plan.orders is not None:
        wagons = changed_wagons(old, plan, as_of, changes, last_firm)
        facts["firm_wagons_changed"] = int(wagons["firm"].sum())
        plan = replace(plan, more={**plan.more, "wagon_changes": wagons, "late_wagons": late_wagons(old, plan, as_of)})
    return _with_facts(replace(plan, changes=changes), facts)


def _with_waste(plan: Plan, network: Network, solution: Solution, inherited: Inherited) -> Plan:
    frozen = inherited.possible.filter(pl.col("day") < inherited.holding.frozen_before)
    kept = less(frozen, less(frozen, solution.runs))
    wasted = wasted_runs(plan.case, network, solution.proof, kept, inherited.holding.typical_rate)
    plan = _with_facts(plan, {"wasted": float(wasted["waste"].sum())})
    if wasted.is_empty():
        return plan
    warning = Problem(say("replan.wasted_runs", count=int(wasted["wagons"].sum()), waste=float(wasted["waste"].sum())))
    case = replace(plan.case, warnings=(*plan.case.warnings, warning))
    return replace(plan, case=case, more={**plan.more, "wasted_runs": wasted})


def _with_facts(plan: Plan, facts: dict[str, Any]) -> Plan:
    return replace(plan, summary=replace(plan.summary, replan=(plan.summary.replan or {}) | facts))


@dataclass(frozen=True, eq=False)
class OldMoves:
    """What became of the old plan's moves before any choice was made. Each has the columns of ORDER and `wagons`."""

    allowed: pl.DataFrame  # those that the new rules allow
    possible: pl.DataFrame  # those that also have wagons and room


def changes_between(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """One row a run of the month, from `as_of` on, whose wagons differ: `wagons_before` and `wagons_after`."""
    before, after = (
        _wagons(_of_month(plan, as_of), f"wagons_{side}") for side, plan in (("before", old), ("after", new))
    )
    both = before.join(after, ORDER, "full", nulls_equal=True, coalesce=True)
    both = both.with_columns(pl.col("wagons_before", "wagons_after").fill_null(0))
    return both.filter(pl.col("wagons_before") != pl.col("wagons_after")).sort(ORDER)


def count_changes(changes: pl.DataFrame) -> tuple[int, int]:
    """Wagon runs withdrawn, and wagon runs added."""
    added = changes["wagons_after"] - changes["wagons_before"]
    return -int(added.clip(upper_bound=0).sum()), int(added.clip(lower_bound=0).sum())


def with_causes(changes: pl.DataFrame, old: Plan, new: Plan, as_of: date, orders: OldMoves) -> pl.DataFrame:
    """Adds `cause`: the first that fits. `new.summary` must have the replan's `loaded`."""
    request, cut = pl.col("request_id"), pl.col("wagons_after") < pl.col("wagons_before")
    pins = new.case.pins
    pinned = request.is_in(pins["request_id"].implode()) | (
        request.is_null() & pl.col("destination").is_in(pins["station"].implode())
    )
    cause = (
        pl.when(cut & request.is_not_null() & pl.col("left").is_null())
        .then(pl.lit("request_gone"))
        .when(cut & pl.col("allowed").is_null())
        .then(pl.lit("not_allowed"))
        .when(cut & (pl.col("left") < pl.col("planned")))
        .then(pl.lit("request_cut"))
        .when(cut & (pl.col("possible").fill_null(0) < pl.col("wagons_before")))
        .then(pl.lit("wagons_missing"))
        .when(pinned)
        .then(pl.lit("pinned"))
        .when(~cut & (pl.col("asked") > pl.col("asked_before").fill_null(0)))
        .then(pl.lit("request_new"))
        .otherwise(pl.lit("better_use"))
    )
    facts = changes.join(_request_facts(old, new, as_of), "request_id", "left", maintain_order="left")
    for name, moves in (("allowed", orders.allowed), ("possible", orders.possible)):
        facts = facts.join(_wagons(moves, name), ORDER, "left", nulls_equal=True, maintain_order="left")
    return facts.select(*changes.columns, cause=cause)


def _with_causes_of_turns(changes: pl.DataFrame, plan: Plan, called: list[str]) -> pl.DataFrame:
    """A turn is no run of the network, so what the rules allow says nothing of it."""
    forced = ORDERS.conform(plan.orders).filter(pl.col("wagon_number").is_in(called), kind="redirect")
    is_forced = pl.struct(ORDER).is_in(forced.select(pl.struct(ORDER)).to_series().implode(), nulls_equal=True)
    is_gone = ~pl.col("origin").is_in(plan.case.fleet["passing"].drop_nulls().implode())
    cut, cause = pl.col("wagons_after") < pl.col("wagons_before"), pl.col("cause")
    of_turn = pl.coalesce(
        pl.when(cut & is_gone).then(pl.lit("turn_missed")),
        pl.when(~cut & is_forced & (cause != "pinned")).then(pl.lit("turn_needed")),
        cause.replace("not_allowed", "better_use"),
    )
    return changes.with_columns(cause=pl.when(kind="redirect").then(of_turn).otherwise(cause))


def _request_facts(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """For each request: what is `left`, what the old plan had `planned` for it, and the month's volume then and now."""

    def asked(plan: Plan) -> pl.Expr:
        loaded = pl.Series([loaded_before(plan.summary).get(name, 0) for name in plan.case.requests["request_id"]])
        return pl.col("wagons") + loaded.cast(pl.Int64)

    planned = _of_month(old, as_of).group_by("request_id").agg(planned=pl.sum("wagons"))
    return (
        new.case.requests.select("request_id", left="wagons", asked=asked(new))
        .join(old.case.requests.select("request_id", asked_before=asked(old)), "request_id", "left")
        .join(planned, "request_id", "left")
    )


def _of_month(plan: Plan, as_of: date) -> pl.DataFrame:
    return plan.moves.filter(pl.col("depart_date") >= as_of, period=0)


def _wagons(moves: pl.DataFrame, name: str) -> pl.DataFrame:
    return moves.group_by(ORDER).agg(pl.sum("wagons").alias(name))


# A loss below both of these shares, of the run's own cost and of the typical rate, is only the prices' roughness.
_OF_COST, _OF_RATE = 0.5, 0.05


def wasted_runs(case: Case, network: Network, proof: Proof, frozen: pl.DataFrame, typical_rate: float) -> pl.DataFrame:
    """`waste` is what the run's wagons would earn more if they were free to do their best, at the proof's prices."""
    runs = with_arcs(network, frozen.filter(kind="empty"))
    layer, day, origin, destination = (runs[name].to_numpy() for name in ("layer", "day", "origin", "destination"))
    cost = empty_cost(network, layer, day, origin, destination, proof.prices)
    loss = proof.worth[layer, day, origin] + cost - _worth_on_arrival(case, network, proof, runs)
    wasteful = loss > np.clip(_OF_COST * cost, 1e-6 * typical_rate, _OF_RATE * typical_rate)
    # The table of moves books each run's margin as its amount.
    wasted = moves_table(case.settings, network, runs.with_columns(margin=loss).filter(wasteful))
    return WASTED_RUNS.conform(wasted.rename({"amount": "waste"})).sort("waste", descending=True, maintain_order=True)


def _worth_on_arrival(case: Case, network: Network, proof: Proof, runs: pl.DataFrame) -> Floats:
    laws = case.delays.filter(kind="empty").drop("kind").sort(pl.all())
    arrivals = runs.with_row_index("run").join(laws, "days", "left", maintain_order="left_right")
    run, layer, day, station, share = arrivals.select(
        "run",
        "layer",
        (pl.col("day") + pl.coalesce("actual_days", "days")).clip(upper_bound=network.horizon),
        "destination",
        (pl.col("share") / pl.sum("share").over("run")).fill_null(1.0),
    )
    worth = proof.worth[layer.to_numpy(), day.to_numpy(), station.to_numpy()]
    return np.bincount(run.to_numpy(), share.to_numpy() * worth, runs.height).astype(np.float64)
