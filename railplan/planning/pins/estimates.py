"""Answers about one wagon or one pin from a saved plan's prices, with no new solve."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from railplan.model.messages import say
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import VALUES
from railplan.network.arcs import profit_of
from railplan.network.build import build_network
from railplan.network.limits import dear_amount
from railplan.network.model import Floats, Network, Proof, Solution
from railplan.network.rules.layers import with_layer
from railplan.planning.pins.chains import Chains, TiedFleet, placed_fleet
from railplan.planning.pins.graphs import Graphs, planned_arcs, room_in
from railplan.planning.pins.model import Pin, PinOutcome, TiedWagon, read_pins, with_counts
from railplan.planning.pins.totals import forecast_on_totals
from railplan.planning.pins.ways import Ways, allows, arcs_over
from railplan.planning.start import start_from

_SERVICES = {"dirty": "wash", "due": "repair"}
_NEAREST_SERVICES = 3  # a wagon's ways lead through this many of the places that could wash or repair it


class SavedPlan:
    """A plan's case as a network again, with the plan's runs and prices in its indices."""

    def __init__(self, plan: Plan) -> None:
        self.case, self.orders, self.today = plan.case, plan.orders, first_day(plan)
        self.network = network = build_network(plan.case)
        start = start_from(plan, network)
        assert start.prices is not None and start.runs is not None
        worth, fetch_cost = _values(plan, network, "worth", 0.0), _values(plan, network, "fetch_cost", np.inf)
        proof = Proof(start.prices, worth, plan.summary.bound)
        self.solution = Solution(start.runs, profit_of(network, start.runs), proof, fetch_cost[:, :-1], False)
        self.fleet = placed_fleet(plan.case, network)

    def next_jobs(self, number: str, count: int) -> pl.DataFrame:
        """The month's requests that a wagon could load next, each on its best day, with what it would lose."""
        fleet = self.fleet.filter(wagon_number=number).with_columns(row=0)
        if fleet.is_empty():
            raise InputError([Problem(say("pins.unknown_wagon", wagon=number))])
        wagon, network = TiedFleet(fleet).numbered(number), self.network
        loads = self._ways(wagon).first_loads(wagon.at).filter(allows(network, wagon.restrictions))
        # Under delays a wagon's worth is a mean over its run times, which no single way can be measured against.
        best = pl.max("value") if self.case.delays.height else pl.lit(self.solution.proof.worth[wagon.at])
        loads = loads.with_columns(loss=(best - pl.col("value")).clip(0).round(2)).sort("loss", "day", "demand")
        requests = network.demands.select("demand", "request_id", "cargo", "client")
        jobs = loads.unique("demand", keep="first", maintain_order=True).join(requests, "demand", maintain_order="left")
        condition = network.layers["condition"][wagon.at.layer]
        jobs = jobs.select(
            "request_id",
            *(network.stations.gather(jobs[end]).alias(end) for end in ("origin", "destination")),
            *("cargo", "client"),
            load_date=self.case.settings.start + pl.duration(days="day"),
            service=pl.when(pl.col("layer") != wagon.at.layer).then(pl.lit(_SERVICES.get(condition), pl.String)),
            loss="loss",
            planned=pl.col("request_id").eq_missing(self._next_load(number)),
        )
        return jobs.sort("planned", descending=True, maintain_order=True).head(count)

    def estimate(self, pin: Mapping[str, Any]) -> float:
        """What one more pin would cost, by the prices. One that cannot hold is refused with its cause."""
        rows = with_counts(conform("pins", pl.DataFrame([{**pin, "pin_id": "new"}])))
        pins, outcomes = read_pins(rows, self.case, self.network, {}, self.today)
        for new in pins:
            outcomes[new.pin_id] = self._foreseen(new)
        if cause := outcomes["new"].cause if outcomes else say("pins.date_passed", until=pin["until"]):
            raise InputError([Problem(cause)])
        return outcomes["new"].estimate

    def _foreseen(self, pin: Pin) -> PinOutcome:
        network, proof = self.network, self.solution.proof
        if pin.binds_totals:
            return forecast_on_totals(network, self.solution, pin)
        is_its_own = pl.col("wagon_number").eq_missing(pin.wagon_number)
        fleet = self.fleet.with_columns(pl.when(is_its_own).then("last_loaded_day").alias("last_loaded_day"))
        graphs = Graphs(network, proof, planned_arcs(network, self.solution.runs), dear_amount(network, proof.worth))
        chains = Chains(graphs, fleet, {}, self.case.settings.start)
        chains.tie([pin])
        return chains.outcomes[pin.pin_id]

    def _next_load(self, number: str) -> str | None:
        loads = None if self.orders is None else self.orders.filter(wagon_number=number, kind="loaded", period=0)
        return None if loads is None or loads.is_empty() else loads.sort("step")["request_id"][0]

    def _ways(self, wagon: TiedWagon) -> Ways:
        """Straight to each loading station, or by way of a wash or a repair."""
        network, start = self.network, wagon.at.station
        layers = network.layers.filter(pl.col("wagon_type").eq_missing(wagon.wagon_type))["layer"].to_numpy()
        serving = (
            network.arcs.filter(pl.col("kind") != "loaded", layer=wagon.at.layer)["origin"].unique().sort().to_numpy()
        )
        tariffs = np.where(serving == start, 0, network.empties.tariff[start, serving])
        via = np.append(serving[np.argsort(tariffs, kind="stable")[:_NEAREST_SERVICES]], start)
        stations = np.union1d(network.demands["origin"].to_numpy(), via)
        lanes = np.array([(origin, end) for origin in np.unique(via) for end in stations])
        days = range(wagon.at.day, max(wagon.at.day, self.case.settings.days))
        arcs = arcs_over(
            network, layers if serving.size else np.array([wagon.at.layer]), lanes, stations, pl.lit(True), days
        )
        room = np.append(room_in(network.limits), np.inf)
        return Ways(arcs, self.solution.proof, np.zeros(0), room, 0.0)


def _values(plan: Plan, network: Network, column: str, missing: float) -> Floats:
    """(K, H + 1, N) from the plan's `values`."""
    values = with_layer(VALUES.conform(plan.values), network.layers).select(
        "layer",
        (pl.col("date") - plan.case.settings.start).dt.total_days(),
        pl.col("station").cast(pl.Enum(network.stations)).to_physical(),
        pl.col(column).fill_null(missing),
    )
    layer, day, station, value = (column.to_numpy() for column in values)
    cells = np.full((network.layers.height, network.horizon + 1, len(network.stations)), missing)
    cells[layer, day, station] = value
    return cells


_opened: WeakKeyDictionary[Plan, SavedPlan] = WeakKeyDictionary()


def next_jobs(plan: Plan, wagon_number: str, count: int = 10) -> pl.DataFrame:
    """The wagon's planned load, and then the month's other loads that it could take next, by rising `loss`."""
    return _open(plan).next_jobs(wagon_number, count)


def estimate_pin(plan: Plan, pin: Mapping[str, Any]) -> float:
    """What a row of `pins` would cost. Raises `InputError` with the cause if it cannot hold."""
    return _open(plan).estimate(pin)


def _open(plan: Plan) -> SavedPlan:
    """Building the network takes longer than an answer, so it is kept for as long as the plan is."""
    if plan not in _opened:
        _opened[plan] = SavedPlan(plan)
    return _opened[plan]
