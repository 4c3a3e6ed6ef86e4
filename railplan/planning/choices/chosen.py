"""Settles the turns, and leaves an ordinary case and network to plan, with a draft of that plan where one was made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan
from railplan.model.spread import runs_late
from railplan.model.tables.inputs import conform
from railplan.network.model import ARCS, Network, Proof, Start
from railplan.network.rules.redirection import turned
from railplan.planning.choices.called import Calls, called_for
from railplan.planning.choices.wider import Wider
from railplan.planning.pins.model import Pin
from railplan.planning.pins.ties import PinSet
from railplan.planning.pricing import Draft
from railplan.planning.redirects import turns_in
from railplan.planning.replan.inherited import Inherited, inherit
from railplan.planning.start import start_from
from railplan.planning.terms import Terms
from railplan.solver.monitor import Monitor

_TIME_SHARE = 0.5  # of a time limit
_NO_TURNS = pl.DataFrame(schema={**ARCS, "wagon_number": pl.String, "wagons": pl.Int64, "must": pl.Boolean})


@dataclass(frozen=True, eq=False)
class Chosen:
    """The `turns`, and what is left to plan once they are made."""

    case: Case
    network: Network
    turns: pl.DataFrame
    start: Start
    inherited: Inherited | None
    draft: Draft | None = None
    of_leases: pl.DataFrame | None = None  # the `planned_arcs` for leased wagons to follow, each with its lease
    pins: Sequence[Pin] = ()  # those that may have caused a turn, or kept a wagon from one
    without: "Callable[[list[str]], Chosen] | None" = None  # the same choice, made with these pins lifted

    @property
    def cost(self) -> float:
        """Of the turns."""
        return -float(self.turns["margin"].to_numpy().sum())

    @property
    def called_for(self) -> pl.DataFrame:
        """The turns that were not chosen for their gain."""
        return self.turns.filter("must")

    def pins_lose(self, proof: Proof) -> dict[str, float]:
        """By pin that bears on a turn: what its wagon's turn loses at these prices against going on, if it has one."""
        losses = dict.fromkeys((pin.pin_id for pin in self.pins), 0.0)
        for turn in self.called_for.iter_rows(named=True):
            worth, last = proof.worth[turn["layer"]], self.network.horizon
            going_on = worth[min(turn["free_day"], last), turn["bound_for"]]
            turning = turn["margin"] + worth[min(turn["day"] + turn["days"], last), turn["destination"]]
            own = (pin.pin_id for pin in self.pins if pin.wagon_number == turn["wagon_number"])
            losses |= dict.fromkeys(own, max(0.0, float(going_on - turning)))
        return losses


def with_own_choices(
    case: Case, network: Network, previous: Plan | None, in_force: bool, terms: Terms, monitor: Monitor
) -> Chosen:
    """`previous` is a plan to start from, whose orders are held to if it is `in_force`."""
    old = previous if in_force else None

    def without(pins: list[str]) -> Chosen:
        fewer = replace(case, pins=case.pins.filter(~pl.col("pin_id").is_in(pins)))
        return with_own_choices(fewer, network, previous, in_force, terms, monitor)

    def after(turns: pl.DataFrame, pins: Sequence[Pin] = ()) -> Chosen:
        left, narrow = turned(case, network, turns)
        inherited = inherit(old, case, narrow, terms) if old else None
        start = inherited.start if inherited else start_from(previous, narrow)
        return Chosen(left, narrow, turns, start, inherited, pins=pins, without=without)

    may_turn = case.settings.redirect_fee is not None and case.fleet["passing"].count()
    if not may_turn and not case.fleet["lease_end"].count():
        return after(_NO_TURNS)
    pin_set = PinSet(case, network, old, terms)
    calls = called_for(case, network, pin_set.fleet, pin_set.all, terms, old)
    chosen = after(calls.turns, calls.pins)
    # With no news, the old plan's turns stand. Those from an export are issued, and so called for until recalled.
    if old and chosen.inherited and chosen.inherited.same_morning and case.pins.is_empty() and case.locations is None:
        others = turns_in(old, network).join(calls.turns, "wagon_number", "anti").with_columns(must=False)
        as_before = after(pl.concat([calls.turns, others], how="diagonal_relaxed")) if others.height else chosen
        chosen = as_before if as_before.inherited and as_before.inherited.no_news else chosen
    if chosen.inherited and chosen.inherited.no_news:
        return chosen

    def widened(case: Case, start: Start, calls: Calls) -> Wider:
        return Wider(case, chosen.network, start, chosen.inherited, calls, terms, monitor.within(share=_TIME_SHARE))

    wider = widened(chosen.case, chosen.start, calls)
    if wider.network is chosen.network:
        chosen = replace(chosen, start=wider.start)
    else:
        runs, prices, draft = wider.first_day() if runs_late(case) else wider.solved()
        if (turns := wider.turns(runs)).height:
            chosen = after(pl.concat([calls.turns, turns], how="diagonal_relaxed"), calls.pins)
        inherited = chosen.inherited and replace(chosen.inherited, prices=prices)
        chosen = replace(chosen, start=replace(chosen.start, prices=prices), inherited=inherited, draft=draft)
        chosen = replace(chosen, of_leases=draft.of_leases if draft else None)
    if runs_late(case):  # a tied wagon's chain is on planned days, so it is best planned for certain times
        on_time = widened(
            replace(chosen.case, delays=conform("delays")), Start(), replace(calls, open=calls.open.clear())
        )
        if on_time.leased.height and (draft := on_time.solved()[2]):
            chosen = replace(chosen, of_leases=draft.of_leases)
    return chosen
