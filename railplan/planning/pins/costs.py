"""What a plan says of its pins and repair dates: their tables, what they cost, and a warning for each that fails.

A pin is costed once, by the first plan that has to obey it. Later plans are built around it, and so could no longer
see what it displaced: they carry its cost on, for as long as it binds.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal

import polars as pl

from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.problems import Problem
from railplan.model.tables.outputs import PIN_COSTS, PINNED_WAGONS
from railplan.planning.orders import Tied
from railplan.planning.pins.chains import fixed_runs, tied_orders
from railplan.planning.pins.earlier import earlier_costs
from railplan.planning.pins.model import PinOutcome
from railplan.planning.pins.ties import MARGINAL_FLEET, Ties
from railplan.planning.pins.totals import pinned_network, wagons_off
from railplan.solver.solver import bound_around


@dataclass(frozen=True, eq=False)
class PinReport:
    """`summary` is the plan's `pins`. `widened_by` is what keeps the plan from its bound, if either does."""

    tied: Tied
    tables: dict[str, pl.DataFrame]
    summary: dict[str, float] | None
    warnings: tuple[Problem, ...]
    widened_by: Literal["pins", "repairs"] | None


def pin_report(ties: Ties, runs: pl.DataFrame) -> PinReport:
    """`runs` are those of the solve."""
    outcomes, tied = ties.outcomes(runs), tied_orders(ties.free, ties.case.settings.start, ties.wagons)
    costs, of_dates = _pin_costs(ties, outcomes), _of_repair_dates(ties, outcomes)
    cost = float(sum(costs.values()))
    warnings = [
        Problem(
            say("pins.partly" if outcome.pinned else "pins.impossible", pin=pin, count=outcome.pinned, cause=cause),
            "pins",
        )
        for pin, outcome in sorted(outcomes.items())
        if (cause := outcome.cause)
    ]
    has_dates = any(wagon.restrictions.last_loaded_day is not None for wagon in ties.wagons)
    return PinReport(
        tied=tied,
        tables=_tables(ties, outcomes, costs) if ties.rows.height else {},
        summary={"count": ties.rows.height, "cost": cost} if ties.rows.height else None,
        warnings=(*warnings, *of_dates),
        widened_by="pins" if cost else "repairs" if has_dates else None,
    )


def _pin_costs(ties: Ties, outcomes: Mapping[str, PinOutcome]) -> dict[str, float]:
    """The new pins are costed together, and share that by their estimates."""
    binding = {pin: outcome for pin, outcome in outcomes.items() if outcome.pinned or outcome.cause is None}
    carried = {
        pin: cost * min(1.0, binding[pin].pinned / pinned) if pinned else cost
        for pin, (cost, pinned) in earlier_costs(ties.case.pins, ties.previous).items()
        if pin in binding
    }
    new = {pin: outcome for pin, outcome in binding.items() if pin not in carried and outcome.moves_wagons}
    if not new:
        return carried
    moved = sum(wagon.leaves_guide for wagon in ties.wagons if wagon.pins & new.keys())
    moved += sum(wagons_off(ties.free, ties.guide.runs, pin) for pin in ties.on_totals if pin.pin_id in new)
    cost = estimate = sum(outcome.estimate for outcome in new.values())
    if not _is_marginal(ties, moved):
        cost = max(0.0, _bound(ties, outcomes, but=new.keys()) - _bound(ties, outcomes))
    shares = {pin: outcome.estimate / estimate if estimate else 1 / len(new) for pin, outcome in new.items()}
    return carried | {pin: cost * share for pin, share in shares.items()}


def _of_repair_dates(ties: Ties, outcomes: Mapping[str, PinOutcome]) -> list[Problem]:
    moved = [wagon for wagon in ties.wagons if wagon.leaves_guide and not wagon.pins]
    if not moved:
        return []
    cost = sum(wagon.loss for wagon in moved)
    if ties.free.supply.sum() <= MARGINAL_FLEET:
        cost = max(0.0, _bound(ties, outcomes, dated=False) - _bound(ties, outcomes))
    return [Problem(say("pins.repair_dates", count=len(moved), cost=cost), "fleet")]


def _is_marginal(ties: Ties, moved: int) -> bool:
    return bool(moved * MARGINAL_FLEET < ties.free.supply.sum())


def _bound(ties: Ties, outcomes: Mapping[str, PinOutcome], but: Collection[str] = (), dated: bool = True) -> float:
    """The most that a plan can earn under all ties `but` those of some pins, or of the wagons that have only dates.

    Two such bounds differ by what the ties cost, with none of the luck of rounding. They know no least groups, which
    would blur them, and no delays.
    """
    on_totals = [
        replace(pin, wagons=outcomes[pin.pin_id].pinned) if pin.action == "send" else pin  # as far as it can be met
        for pin in ties.on_totals
        if pin.pin_id not in but
    ]
    network = pinned_network(ties.case, ties.free, on_totals, ties.dear)
    network = replace(network, limits=network.limits.with_columns(group=pl.lit(1, pl.Int64)))
    wagons = [wagon for wagon in ties.wagons if (wagon.pins.isdisjoint(but) if wagon.pins else dated)]
    monitor = ties.monitor.within(min(ties.monitor.options.gap, Options().gap))
    return bound_around(network, monitor, fixed_runs(wagons))


def _tables(ties: Ties, outcomes: Mapping[str, PinOutcome], costs: Mapping[str, float]) -> dict[str, pl.DataFrame]:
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
            "wagons_done": ties.done.get(pin["pin_id"], 0),
            "status": _status(outcomes.get(pin["pin_id"])),
            "cause": outcome.cause and str(outcome.cause),
            "estimate": outcome.estimate,
            "cost": costs.get(pin["pin_id"], 0.0),
        }
        for pin in ties.rows.iter_rows(named=True)
        for outcome in [outcomes.get(pin["pin_id"], PinOutcome())]
    ]
    dearest_first = pl.DataFrame(rows, PIN_COSTS.schema).sort("cost", "pin_id", descending=[True, False])
    return {PIN_COSTS.name: dearest_first, PINNED_WAGONS.name: wagons.sort(pl.all())}


def _status(outcome: PinOutcome | None) -> str:
    if outcome is None:
        return "done"
    return "kept" if outcome.cause is None else "partly" if outcome.pinned else "impossible"
