"""What a plan says of its pins and repair dates: their tables, what they cost, and a warning for each that fails.

A pin is costed once, against the plan without it. Later plans are built around it, and so could no longer see what it
displaced: they carry its cost on, for as long as it binds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal

import polars as pl

from railplan.model.messages import first_few, say
from railplan.model.problems import Problem
from railplan.model.spread import runs_late
from railplan.model.tables.outputs import PIN_COSTS, PINNED_WAGONS
from railplan.network.model import Solution
from railplan.network.rules.leases import Lease
from railplan.planning.pins.model import Node, PinOutcome
from railplan.planning.pins.ties import PinSet, Ties


@dataclass(frozen=True, eq=False)
class PinReport:
    """`summary` is the plan's `pins`. `widened_by` is what keeps the plan from its bound, if either does."""

    tables: dict[str, pl.DataFrame]
    summary: dict[str, float] | None
    warnings: tuple[Problem, ...]
    widened_by: Literal["pins", "repairs"] | None
    leases: list[tuple[Node, Lease]]  # where each leased wagon comes free, and when it is planned to be due


def pin_report(
    pins: PinSet,
    ties: Ties,
    without_new: Solution,
    solution: Solution,
    of_dates: list[Problem],
    of_turns: Mapping[str, float],
) -> PinReport:
    """`of_turns` has the new pins that bear on a turn, with what that loses by the prices."""
    outcomes = pins.senseless | ties.outcomes(solution.runs)
    for pin, loss in of_turns.items():
        outcomes[pin] = replace(outcomes[pin], estimate=outcomes[pin].estimate + loss, moves_wagons=True)
    costs = _costs(pins, outcomes, without_new, solution, ties.monitor.options.gap)
    cost = float(sum(costs.values()))
    warnings = [
        Problem(
            say("pins.partly" if outcome.pinned else "pins.impossible", pin=pin, count=outcome.pinned, cause=cause),
            "pins",
        )
        for pin, outcome in sorted(outcomes.items())
        if (cause := outcome.cause)
    ]
    return PinReport(
        tables=_tables(pins, ties, outcomes, costs) if pins.rows.height else {},
        summary={"count": pins.rows.height, "cost": cost} if pins.rows.height else None,
        warnings=(*warnings, *of_dates, *_late_returns(ties)),
        widened_by="pins" if cost else "repairs" if of_dates else None,
        leases=[(wagon.home, wagon.restrictions.lease) for wagon in ties.wagons if wagon.restrictions.lease],
    )


def dates_warnings(ties: Ties, draft: Solution | None, solution: Solution) -> list[Problem]:
    """What repair dates and leases cost. Where pins have moved the plan from its draft too, the prices tell."""
    # Under delays, leased wagons follow another plan than the draft.
    led_apart = runs_late(ties.case) and not ties.hold_in_guide()
    moved = [
        one for one in ties.wagons if (one.leaves_guide or (led_apart and one.restrictions.lease)) and not one.pins
    ]
    if draft is None or not moved:
        return []
    has_pins = ties.on_totals or any(wagon.pins for wagon in ties.wagons)
    by_prices = has_pins or solution.timed_out
    cost = sum(wagon.loss for wagon in moved) if by_prices else max(0.0, draft.profit - solution.profit)
    return [Problem(say("pins.repair_dates", count=len(moved), cost=cost), "fleet")]


def _late_returns(ties: Ties) -> Iterator[Problem]:
    """A wagon without a number goes by the station at which it comes free."""
    late, stranded = list[str](), list[str]()
    for wagon in ties.wagons:
        if lease := wagon.restrictions.lease:
            name = wagon.number or ties.free.stations[wagon.home.station]
            late += [name] * (lease.due > lease.last_day)
            stranded += [name] * (lease.home is None and wagon.return_station is not None)
    for cause, names in (("late_returns", late), ("no_way_home", stranded)):
        if names:
            yield Problem(say(f"pins.{cause}", count=len(names), wagons=first_few(sorted(set(names)))), "fleet")


def _costs(
    pins: PinSet, outcomes: Mapping[str, PinOutcome], without_new: Solution, solution: Solution, gap: float
) -> dict[str, float]:
    """The new pins share their cost by their estimates. Profits that are within the `gap` differ by luck."""
    binding = {pin: outcome for pin, outcome in outcomes.items() if outcome.pinned or outcome.cause is None}
    carried = {
        pin: cost * min(1.0, binding[pin].pinned / pinned) if pinned else cost
        for pin, (cost, pinned) in pins.earlier_costs.items()
        if pin in binding
    }
    new = {pin: outcome for pin, outcome in binding.items() if pin not in carried and outcome.moves_wagons}
    estimate = sum(outcome.estimate for outcome in new.values())
    difference = without_new.profit - solution.profit
    is_luck = solution.timed_out or abs(difference) < gap * abs(solution.proof.bound)
    cost = estimate if is_luck else max(0.0, difference)
    return carried | {pin: cost * (own.estimate / estimate if estimate else 1 / len(new)) for pin, own in new.items()}


def _tables(
    pins: PinSet, ties: Ties, outcomes: Mapping[str, PinOutcome], costs: Mapping[str, float]
) -> dict[str, pl.DataFrame]:
    start, stations = ties.case.settings.start, ties.free.stations
    bound = [
        (pin, number, stations[station], None if day is None else start + timedelta(day), wagons)
        for pin, outcome in outcomes.items()
        for number, station, day, wagons in outcome.bound
    ]
    wagons = pl.DataFrame(bound, PINNED_WAGONS.schema, orient="row").group_by(pl.exclude("wagons")).sum()
    rows = [
        pin
        | {
            "wagons_pinned": outcome.pinned,
            "wagons_done": pins.done.get(pin["pin_id"], 0),
            "since": pins.since[pin["pin_id"]],
            "status": _status(outcomes.get(pin["pin_id"])),
            "cause": outcome.cause and str(outcome.cause),
            "estimate": outcome.estimate,
            "cost": costs.get(pin["pin_id"], 0.0),
        }
        for pin in pins.rows.iter_rows(named=True)
        for outcome in [outcomes.get(pin["pin_id"], PinOutcome())]
    ]
    dearest_first = pl.DataFrame(rows, PIN_COSTS.schema).sort("cost", "pin_id", descending=[True, False])
    return {PIN_COSTS.name: dearest_first, PINNED_WAGONS.name: wagons.sort(pl.all())}


def _status(outcome: PinOutcome | None) -> str:
    if outcome is None:
        return "done"
    return "kept" if outcome.cause is None else "partly" if outcome.pinned else "impossible"
