"""Makes a finished solve obey the pins, the repair dates and the ends of leases. docs/rules.md tells how."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import Problem
from railplan.model.tables.inputs.wagons import LAST_DAYS
from railplan.network.model import Network, Solution
from railplan.planning.kept_orders import kept_orders
from railplan.planning.orders import MOVE, Tied, wagon_orders
from railplan.planning.pins.chains import placed_fleet
from railplan.planning.pins.earlier import old_orders_of, wagons_done
from railplan.planning.pins.model import TiedWagon, read_pins, with_counts
from railplan.planning.pins.record import PinRecord
from railplan.planning.pins.settle import Settled, Settlement, Situation, SolveAgain, arcs_of


@dataclass(frozen=True, eq=False)
class Obeyed:
    """The solution that obeys, with the proof of the one that did not have to."""

    solution: Solution
    old: Plan | None = None
    as_of: date | None = None
    tied: Tied | None = None
    tables: dict[str, pl.DataFrame] | None = None
    pins: dict[str, float] | None = None
    warnings: tuple[Problem, ...] = ()
    widened_by: Literal["pins", "repairs"] | None = None

    def deal_orders(self, case: Case, moves: pl.DataFrame) -> pl.DataFrame | None:
        if self.old is None or self.as_of is None:
            return wagon_orders(case, moves, self.tied)
        return kept_orders(case, moves, self.old.orders, self.as_of, self.tied)

    def recorded(self, plan: Plan) -> Plan:
        """The plan of this solution, with what it has to say of pins and repair dates."""
        summary = replace(plan.summary, pins=self.pins)
        if self.widened_by and summary.stopped not in ("gap", "time_limit"):
            summary = replace(summary, stopped=self.widened_by)
        case = replace(plan.case, warnings=plan.case.warnings + self.warnings) if self.warnings else plan.case
        return replace(plan, case=case, summary=summary, more={**plan.more, **(self.tables or {})})


def obey(
    case: Case,
    network: Network,
    free: Solution,
    solve_again: SolveAgain,
    old: Plan | None = None,
    as_of: date | None = None,
) -> Obeyed:
    """`solve_again(network, start, fixed)` is called only where dealing the `free` plan's runs is not enough."""
    if case.pins.is_empty() and not any(case.fleet[name].count() for name in LAST_DAYS):
        return Obeyed(free, old, as_of)
    situation, start = situation_of(case, network, free, old), case.settings.start
    dated = settled = Settled(free, [], {})
    if situation.fleet["last_loaded_day"].count():
        dated = settled = Settlement(situation, []).settled(solve_again)
    obeyed = Obeyed(free, old, as_of, warnings=_of_repair_dates(free, dated))
    if dated.solution.profit < free.profit:
        obeyed = replace(obeyed, widened_by="repairs")
    if case.pins.height:
        rows = with_counts(case.pins)
        done = wagons_done(case.pins, old, as_of) if old and as_of else {}
        pins, senseless = read_pins(rows, case, network, done, as_of or start)
        settled = Settlement(situation, pins).settled(solve_again) if pins else dated
        cost = max(0.0, dated.solution.profit - settled.solution.profit)
        record = PinRecord(rows, senseless | settled.outcomes, done, cost)
        obeyed = replace(
            obeyed,
            tables=record.tables(network, start),
            pins={"count": rows.height, "cost": cost},
            warnings=(*record.warnings(), *obeyed.warnings),
            widened_by="pins" if cost else obeyed.widened_by,
        )
    return replace(obeyed, solution=settled.solution, tied=_tied(network, start, settled.wagons))


def situation_of(case: Case, network: Network, free: Solution, old: Plan | None) -> Situation:
    fleet = placed_fleet(case, network)
    named = pl.concat([fleet.drop_nulls("last_loaded_day")["wagon_number"], case.pins["wagon_number"].drop_nulls()])
    return Situation(case, network, free, fleet, old_orders_of(old, named, network))


def _of_repair_dates(free: Solution, dated: Settled) -> tuple[Problem, ...]:
    if dated.solution is free:
        return ()
    count, cost = sum(wagon.leaves_guide for wagon in dated.wagons), max(0.0, free.profit - dated.solution.profit)
    return (Problem(say("pins.repair_dates", count=count, cost=cost), "fleet"),)


def _tied(network: Network, start: date, wagons: list[TiedWagon]) -> Tied:
    """The chains of the wagons with numbers, in the planner's terms. Wagons without are alike, and need no tie."""
    wagons = [wagon for wagon in wagons if wagon.number is not None]
    layers = network.layers.select("layer", "wagon_type", leaves_as="condition")
    on = start + pl.duration(days="day")
    runs = arcs_of(wagons).filter(pl.col("kind") != "standing").join(layers, "layer")
    runs = runs.join(network.demands.select("demand", "request_id"), "demand", "left")
    runs = runs.with_columns(
        *(network.stations.gather(runs[end]).alias(end) for end in ("origin", "destination")),
        pl.col("kind").cast(pl.String),
        depart_date=on,
    )
    schema = {"wagon_number": pl.String, "layer": pl.Int64, "day": pl.Int64, "station": pl.Int64}
    ends = pl.DataFrame([(wagon.number, *wagon.at) for wagon in wagons], schema, orient="row").join(layers, "layer")
    released = ends.select(
        "wagon_number", station=network.stations.gather(ends["station"]), date=on, condition="leaves_as"
    )
    return Tied(runs.select("wagon_number", *MOVE), released)
