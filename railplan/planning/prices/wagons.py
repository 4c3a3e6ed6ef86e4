"""What it costs to give one wagon another job, or to add a pin, by a saved plan."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from railplan.model.messages import say
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.network.arcs import arcs_over, with_arcs
from railplan.network.model import KIND, NONE, Floats
from railplan.network.offers import Offer, node_of
from railplan.network.rules.layers import family_of
from railplan.planning.pins.chains import Chains
from railplan.planning.pins.fleet import DATES, TiedFleet, fixed_runs
from railplan.planning.pins.graphs import room_in
from railplan.planning.pins.legs import allows, to_horizon
from railplan.planning.pins.model import Node, Pin, PinOutcome, TiedWagon, read_pins, with_counts
from railplan.planning.pins.returns import with_due_day
from railplan.planning.pins.totals import forecast_on_totals
from railplan.planning.pins.ways import Ways, as_matrix
from railplan.planning.prices.market import Market
from railplan.planning.prices.saved import SavedPlan

_SERVICES = {"dirty": "wash", "due": "repair"}
_NEAREST_SERVICES = 3  # a wagon's ways lead through this many of the places that could wash or repair it
_PRICED = 2  # jobs for each that is shown: the dual prices choose them, and their true prices can be in another order

_opened: WeakKeyDictionary[Plan, Market] = WeakKeyDictionary()


def next_jobs(plan: Plan, wagon_number: str, count: int = 10) -> pl.DataFrame:
    """The wagon's planned load, and then the month's other loads that it could take next, by rising `loss`."""
    market = _open(plan)
    network, wagon = market.saved.network, _wagon(market.saved, wagon_number)
    request_id, date = _next_load(plan, wagon_number)
    planned = pl.col("request_id").eq_missing(request_id)
    loads = _loads_for(market, wagon).join(network.demands["demand", "request_id", "cargo", "client"], "demand")
    likeliest = loads.sort(planned, "value", pl.col("day").neg(), "demand", descending=True)["demand"]
    chosen = likeliest.unique(maintain_order=True).head(_PRICED * count)
    jobs = _priced(market, wagon, [loads.filter(demand=demand) for demand in chosen] or [loads])
    jobs = jobs.sort(planned.not_(), "loss", "day", "demand").head(count)
    service, is_served = _SERVICES.get(network.layers["condition"][wagon.at.layer]), pl.col("layer") != wagon.at.layer
    return jobs.select(
        "request_id",
        *(network.stations.gather(jobs[end]).alias(end) for end in ("origin", "destination")),
        *("cargo", "client"),
        load_date=pl.when(planned).then(date).otherwise(plan.case.settings.start + pl.duration(days="day")),
        service=pl.when("is_turned").then(pl.lit("redirect")).when(is_served).then(pl.lit(service, pl.String)),
        loss="loss",
        planned=planned,
    )


def estimate_pin(plan: Plan, row: Mapping[str, Any]) -> float:
    """What a row of `pins` would cost. Raises `InputError` with the cause if it cannot hold."""
    market = _open(plan)
    saved, rows = market.saved, with_counts(conform("pins", pl.DataFrame([{**row, "pin_id": "new"}])))
    pins, outcomes = read_pins(rows, plan.case, saved.network, {}, first_day(plan))
    if not pins:
        raise InputError(
            [Problem(outcomes["new"].cause or "" if outcomes else say("pins.date_passed", until=row["until"]))]
        )
    if (loss := _by_redirection(market, pin := pins[0])) is not None:
        return loss
    outcome, tied = _foreseen(saved, pin)
    if outcome.cause:
        raise InputError([Problem(outcome.cause)])
    if len(tied) != 1 or not (outcome.moves_wagons or market.is_small):
        return outcome.estimate
    wagon = tied[0]
    if pin.demand is None or pin.action == "forbid":
        runs = with_arcs(saved.network, fixed_runs(tied)).sort("day")
        arcs = runs.select(
            pl.exclude("margin", "limits").last(), pl.sum("margin"), pl.col("limits").explode().drop_nulls().implode()
        )
    else:
        arcs = _first_loads(market, replace(wagon, at=wagon.home)).filter(demand=pin.demand)
    return float(next(iter(_priced(market, wagon, [arcs])["loss"]), outcome.estimate))


def _open(plan: Plan) -> Market:
    """Building the network takes longer than an answer, so it is kept for as long as the plan is."""
    if plan not in _opened:
        _opened[plan] = Market(SavedPlan(replace(plan)))  # of a copy, or this would keep the plan itself alive
    return _opened[plan]


def _wagon(saved: SavedPlan, number: str) -> TiedWagon:
    fleet = saved.fleet.filter(wagon_number=number).with_columns(row=0)
    if fleet.is_empty():
        raise InputError([Problem(say("pins.unknown_wagon", wagon=number))])
    return TiedFleet(fleet).numbered(number)


def _priced(market: Market, wagon: TiedWagon, jobs: list[pl.DataFrame]) -> pl.DataFrame:
    """Of each job's ARCS, which pay for the wagon's way to them, the one that loses least, with that `loss`."""
    if wagon.number in market.saved.case.pins["wagon_number"]:
        market = Market(market.saved, but=wagon.number)
    start = pl.DataFrame([wagon.home]).select(node_of(market.setting.network, station="station")).item()
    offered = pl.concat(arcs.with_columns(job=number, start=start) for number, arcs in enumerate(jobs))
    offered = offered.with_columns(wagon_number=pl.lit(wagon.number, pl.String))
    if wagon.restrictions.lease and not market.is_small:
        return (
            _within_lease(market, wagon, offered).sort("loss", "day").unique("job", keep="first", maintain_order=True)
        )
    offers = [Offer(np.flatnonzero(offered["job"] == number), is_for_one_wagon=True) for number in range(len(jobs))]
    prices = [price for price in market.prices(offered, offers) if price]
    losses = pl.Series([price.rate for price in prices], dtype=pl.Float64)
    return offered[[price.row for price in prices]].with_columns(loss=losses.clip(0).round(2))


def _within_lease(market: Market, wagon: TiedWagon, offered: pl.DataFrame) -> pl.DataFrame:
    """The plan's `worth` is that of a wagon with no lease. So an arc's `loss` is against this wagon's best way."""
    network, ways = market.saved.network, market.saved.graphs().anywhere(wagon.at.layer, frozenset([wagon.at.station]))
    leg = to_horizon(network, with_due_day(ways, wagon.at, wagon.restrictions, within_room=False))
    best, ends = ways.best(wagon.at, leg), offered.select("to_layer", pl.col("day") + pl.col("days"), "destination")
    after = [ways.best(Node(*end), leg) if end[1] < network.horizon else 0.0 for end in ends.rows()]
    earned = offered["margin"].to_numpy() - _charged(market, offered) + after
    losses = np.maximum(best, earned.max(initial=best)) - earned
    return offered.with_columns(loss=pl.Series(losses).round(2)).filter(pl.col("loss").is_finite())


def _charged(market: Market, arcs: pl.DataFrame) -> Floats:
    """The prices of their limits."""
    charged: Floats = np.append(market.proof.prices, 0.0)[as_matrix(arcs["limits"])].sum(axis=1)
    return charged


def _by_redirection(market: Market, pin: Pin) -> float | None:
    """The cost of sending a wagon that can be turned on its way. None for any other pin, and where there is no way."""
    turns = market.saved.turns
    if pin.action != "send" or pin.wagon_number is None or pin.wagon_number not in turns.wagons["wagon_number"]:
        return None
    wagon = _wagon(market.saved, pin.wagon_number)
    if pin.demand is None:
        arcs = (
            _options(market, wagon)
            .filter(destination=pin.station)
            .with_columns(kind=pl.lit("empty", KIND), demand=NONE)
        )
    else:
        arcs = _loads_for(market, wagon).filter(demand=pin.demand)
    return next(iter(_priced(market, wagon, [arcs])["loss"]), None) if arcs.height else None


def _options(market: Market, wagon: TiedWagon) -> pl.DataFrame:
    turns = market.saved.turns
    return turns.options(turns.wagons.filter(wagon_number=wagon.number), market.saved.network)


def _loads_for(market: Market, wagon: TiedWagon) -> pl.DataFrame:
    """`_first_loads`. A wagon on its way may go on, or be turned to the load's origin, whatever the plan does."""
    found = [_first_loads(market, wagon).with_columns(is_turned=False)]
    if wagon.number not in market.saved.turns.wagons["wagon_number"]:
        return found[0]
    network, proof = market.saved.network, market.saved.solution.proof
    options = _options(market, wagon).filter(pl.col("destination") != pl.col("planned"))
    options = options.select(
        "layer",
        origin="destination",
        free=pl.col("day") + pl.col("days"),
        gain="margin",
        is_turned=pl.col("destination") != pl.col("bound_for"),
    )
    for layer, station, free, gain, _ in options.filter(~pl.col("is_turned"), pl.col("free") < network.horizon).rows():
        loads = _first_loads(market, replace(wagon, at=Node(layer, free, station)))
        found.append(loads.with_columns(pl.col("way") - gain, pl.col("value", "margin") + gain, is_turned=False))
    loads = market.loads.filter(pl.col("day") < market.saved.case.settings.days, allows(network, wagon.restrictions))
    loads = loads.join(options.filter("is_turned"), ["layer", "origin"]).filter(pl.col("day") >= pl.col("free"))
    standing = pl.Series(network.standing.cost[loads["origin"].to_numpy()]) * (loads["day"] - loads["free"])
    ends = loads.select("to_layer", (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon), "destination")
    charged = _charged(market, loads)
    loads = loads.with_columns(way=standing - pl.col("gain")).with_columns(pl.col("margin") - pl.col("way"))
    found.append(
        loads.with_columns(value=pl.col("margin") + pl.Series(proof.worth[tuple(ends.to_numpy().T)] - charged))
    )
    return pl.concat(part.select(found[0].columns) for part in found)


def _first_loads(market: Market, wagon: TiedWagon) -> pl.DataFrame:
    """ARCS, with their `value` at the dual prices. It goes straight there, or by way of a wash or a repair."""
    saved, network, start = market.saved, market.saved.network, wagon.at.station
    layers = np.array(family_of(network.layers, wagon.at.layer))
    serving = network.arcs.filter(pl.col("kind") != "loaded", layer=wagon.at.layer)["origin"].unique().sort().to_numpy()
    tariffs = np.where(serving == start, 0, network.empties.tariff[start, serving])
    via = np.append(serving[np.argsort(tariffs, kind="stable")[:_NEAREST_SERVICES]], start)
    stations = np.union1d(network.demands["origin"].to_numpy(), via)
    lanes = np.array([(origin, end) for origin in np.unique(via) for end in stations])
    days = range(wagon.at.day, max(wagon.at.day, saved.case.settings.days))
    arcs = arcs_over(
        network, layers if serving.size else np.array([wagon.at.layer]), lanes, stations, pl.lit(True), days
    )
    ways = Ways(network, arcs, saved.solution.proof, np.zeros(0), np.append(room_in(network.limits), np.inf), 0.0)
    loads, key = ways.first_loads(wagon.at).filter(allows(network, wagon.restrictions)), ["demand", "day", "layer"]
    loads = market.loads.join(loads.select(*key, "way", "value"), key).sort(key)  # those that no pin forbids
    return loads.with_columns(margin=pl.col("margin") - pl.col("way"))


def _next_load(plan: Plan, number: str) -> tuple[str | None, datetime.date | None]:
    loads = None if plan.orders is None else plan.orders.filter(wagon_number=number, kind="loaded", period=0)
    return (None, None) if loads is None or loads.is_empty() else loads.sort("step")["request_id", "depart_date"].row(0)


def _foreseen(saved: SavedPlan, pin: Pin) -> tuple[PinOutcome, list[TiedWagon]]:
    """By the dual prices. Also the wagons whose first steps it settles."""
    if pin.binds_totals:
        return forecast_on_totals(saved.network, saved.solution, pin), []
    is_its_own = pl.col("wagon_number").eq_missing(pin.wagon_number)
    fleet = saved.fleet.with_columns(pl.when(is_its_own).then(day).alias(day) for day in DATES)
    chains = Chains(saved.graphs(), fleet, {}, saved.case.settings.start)
    chains.tie([pin])
    if pin.action == "forbid":
        chains.finish()
    return chains.outcomes[pin.pin_id], chains.wagons()
