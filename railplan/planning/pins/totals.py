"""Pins that name no wagons and only bind the plan's totals. They become bans and limits, which the solver weighs.

send N to a request:     Σ x[request, month, type] ≥ N, at a penalty that no other use of a wagon can outweigh
forbid N to a request:   Σ x[request, month, type] ≤ what the request asks for − N
forbid all:              a ban
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.tables.inputs import BANS
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.limits import UNLIMITED, new_limits
from railplan.network.model import Floats, Network, Solution
from railplan.planning.pins.causes import why_not_loaded
from railplan.planning.pins.legs import forbidden
from railplan.planning.pins.model import Pin, PinnedWagons, PinOutcome

_LIMIT = ["kind", "demand", "station", "day", "quota_id", "volume_id"]


def pinned_network(
    case: Case, network: Network, pins: Sequence[Pin], dear: float, enquiries: pl.DataFrame | None = None
) -> Network:
    """The same stations, layers and demands, under these pins. `enquiries` are those that `network` has."""
    if bans := [_ban(case, network, pin) for pin in pins if pin.wagons is None]:
        network = build_network(replace(case, bans=pl.concat([case.bans, pl.DataFrame(bans, BANS.schema)])), enquiries)
    for pin in (pin for pin in pins if pin.wagons is not None):
        least, most = _allowed_count(network, pin)
        terms = {"demand": pin.demand, "quota_id": pin.pin_id, "least": least, "most": most, "penalty": dear}
        row, own = pl.lit(network.limits.height, pl.Int32), pl.col("limits")
        counted = pl.when(_counted_arcs(network, pin)).then(pl.concat_list(own, row)).otherwise(own)
        limits = pl.concat([network.limits, new_limits(pl.DataFrame([terms]), "pin")])
        network = replace(network, arcs=network.arcs.with_columns(limits=counted), limits=limits)
    return network


def prices_for(pinned: Network, network: Network, prices: Floats) -> Floats:
    """A network's prices in the rows of the pinned one. A pin's own limit starts at 0."""
    priced = network.limits.select(*_LIMIT, price=pl.lit(pl.Series(prices, dtype=pl.Float64)))
    found = pinned.limits.join(priced, _LIMIT, "left", nulls_equal=True, maintain_order="left")["price"]
    return np.array(found.fill_null(0))


def wagons_off(network: Network, runs: pl.DataFrame, pin: Pin) -> int:
    """By how many wagons the RUNS miss the pin."""
    (least, most), count = _allowed_count(network, pin), int(runs.filter(_counted_arcs(network, pin))["wagons"].sum())
    return max(least - count, count - most, 0)


def forecast_on_totals(network: Network, guide: Solution, pin: Pin) -> PinOutcome:
    """The pin's cost by the prices of the `guide`, and whether its request's own terms stand against it."""
    off = wagons_off(network, guide.runs, pin)
    if pin.action == "forbid" or pin.demand is None:
        return PinOutcome(pin.wagons or 0, off * _rent(network, guide, pin) if off else 0.0, off > 0)
    wagons, _ = _allowed_count(network, pin)
    cause = why_not_loaded(network, pin.demand, pin.wagon_type, any_type=pin.wagon_type is None)
    if cause is None and wagons != pin.wagons:
        cause = say("pins.asks_fewer", request=pin.request_id, count=wagons)
    return PinOutcome(wagons, off * _least_loss(network, guide, pin), off > 0, cause)


def outcome_on_totals(network: Network, guide: Solution, runs: pl.DataFrame, pin: Pin) -> PinOutcome:
    """What has become of the pin in `runs`. The request's first loads are those that carry out a send."""
    foreseen = forecast_on_totals(network, guide, pin)
    if pin.action == "forbid":
        return foreseen
    loads, wagons = runs.filter(_counted_arcs(network, pin)).sort("day"), pl.col("wagons")
    first = loads.with_columns(wagons.clip(upper_bound=foreseen.pinned - wagons.cum_sum() + wagons)).filter(wagons > 0)
    outcome = replace(
        foreseen, bound=[PinnedWagons(None, *load) for load in first.select("origin", "day", "wagons").rows()]
    )
    if missing := wagons_off(network, runs, pin):
        wanted = wagons_off(network, guide.runs, pin)
        outcome.pinned -= missing
        outcome.estimate *= max(0, wanted - missing) / max(1, wanted)
        if outcome.pinned or outcome.cause is None:
            outcome.cause = say("pins.cannot_load_more", request=pin.request_id)
    return outcome


def _least_loss(network: Network, guide: Solution, pin: Pin) -> float:
    """What one more load loses on its best day: the cost of a wagon there, less what the load and its end are worth."""
    arcs = network.arcs.filter(_counted_arcs(network, pin))
    ends = arcs.select("to_layer", (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon), "destination")
    fetch = guide.fetch_cost[tuple(arcs.select("layer", "day", "origin").to_numpy().T)]
    loss = fetch - arcs["margin"].to_numpy() + _charged(arcs, guide) - guide.proof.worth[tuple(ends.to_numpy().T)]
    return max(0.0, float(loss.min())) if np.isfinite(loss).any() else 0.0


def _rent(network: Network, guide: Solution, pin: Pin) -> float:
    """The mean price of the limits that a withdrawn wagon leaves unused, on its run or on the loads it was for."""
    hit = _counted_arcs(network, pin) | pl.col("origin").eq_missing(pin.station)
    loads = with_arcs(network, guide.runs.filter(hit, kind="loaded"))
    return max(0.0, float(np.average(_charged(loads, guide), weights=loads["wagons"]))) if loads.height else 0.0


def _charged(arcs: pl.DataFrame, guide: Solution) -> Floats:
    return np.array([guide.proof.prices[rows].sum() for rows in arcs["limits"].to_list()])


def _allowed_count(network: Network, pin: Pin) -> tuple[int, int]:
    """The least and the most wagons that the pin leaves to its arcs."""
    if pin.wagons is None or pin.demand is None:
        return 0, 0 if pin.wagons is None else UNLIMITED
    if pin.action == "send":
        return min(pin.wagons, network.limits["most"][pin.demand]), UNLIMITED
    return 0, max(0, network.demands["wagons"][pin.demand] - pin.wagons)


def _counted_arcs(network: Network, pin: Pin) -> pl.Expr:
    arcs = forbidden(network, pin) if pin.wagons is None else pl.col("demand").eq_missing(pin.demand)
    if pin.wagon_type is not None:
        arcs &= pl.col("layer").is_in(network.layers.filter(wagon_type=pin.wagon_type)["layer"].to_list())
    return arcs if pin.origin is None else arcs & (pl.col("origin") == pin.origin)


def _ban(case: Case, network: Network, pin: Pin) -> dict[str, object]:
    start, days = case.settings.start, network.horizon if pin.until is None else pin.until
    origin, destination = (None if end is None else network.stations[end] for end in (pin.origin, pin.station))
    narrowed = {"wagon_type": pin.wagon_type, "request_id": pin.request_id}
    dates = {"first_date": start, "last_date": start + timedelta(days - 1)}
    return {"kind": "all", "origin": origin, "destination": destination, **dates, **narrowed}
