from dataclasses import replace

import numpy as np
import pytest

from railplan.check import check_plan
from railplan.model.options import Options
from railplan.network.arcs import empty_cost
from railplan.network.build import build_network
from railplan.network.model import NONE
from railplan.planning.plan import plan_case
from railplan.solver.greedy import dispatch
from tests.cases import ban, day, request, route, small_case, wagons
from tests.planning.samples import ruled_case


def dispatched(**tables):
    """(day, origin, destination, request, wagons) of each run."""
    network = build_network(small_case(**tables))
    ids, codes = [*network.demands["request_id"], None], network.stations
    return sorted((t, codes[i], codes[j], ids[demand], n) for *_, t, i, j, demand, n in dispatch(network).rows())


def test_best_margin_a_day_beats_the_highest_rate():
    routes = [route("A", "B", loaded_days=5), route("A", "C", loaded_days=2)]
    requests = [request("slow", "A", "B", 1, 100.0), request("quick", "A", "C", 1, 50.0)]
    assert dispatched(routes=routes, requests=requests, fleet=[wagons("A")]) == [(0, "A", "C", "quick", 1)]


def test_nearest_wagon_gets_the_load_and_no_second_one_sets_off():
    routes = [route("A", "C", empty_tariff=9.0), route("B", "C", empty_tariff=2.0), route("C", "D")]
    runs = dispatched(routes=routes, requests=[request("R", "C", "D", 1, 50.0)], fleet=[wagons("A"), wagons("B")])
    assert runs == [(0, "B", "C", None, 1), (1, "C", "D", "R", 1)]


@pytest.mark.parametrize(
    ("terms", "idle_cost", "loaded"),
    [({}, 0.0, 0), ({"min_wagons": 2, "shortfall_penalty": 3.0}, 0.0, 2), ({}, 0.9, 0), ({}, 1.1, 3)],
)
def test_losing_job_is_taken_only_if_it_saves_more_in_penalties_or_idle_cost(terms, idle_cost, loaded):
    runs = dispatched(
        idle_cost_per_day=idle_cost,
        routes=[route("A", "B", empty_tariff=12.0), route("B", "C")],
        requests=[request("R", "B", "C", 3, 10.0, **terms)],
        fleet=[wagons("A", 3)],
    )
    assert sum(count for *_, request_id, count in runs if request_id) == loaded


def test_wagon_sets_off_on_the_last_day_that_no_ban_closes():
    runs = dispatched(
        days=6,
        routes=[route("A", "B"), route("B", "C")],
        requests=[request("R", "B", "C", 1, 10.0, first_date=day(4))],
        fleet=[wagons("A")],
        bans=[ban("empty", 2, 5)],
    )
    assert runs == [(1, "A", "B", None, 1), (4, "B", "C", "R", 1)]


def test_daily_limit_spreads_the_loads():
    requests = [request("R", "A", "B", 5, 10.0, max_per_day=2)]
    runs = dispatched(routes=[route("A", "B")], requests=requests, fleet=[wagons("A", 9)])
    assert [(on, count) for on, *_, count in runs] == [(0, 2), (1, 2), (2, 1)]


def plain_dispatch(network):
    """The rule one wagon at a time, with every wagon and load tried. Returns the wagons on each load."""
    free, limits, idle = network.supply.copy(), network.limits, network.standing.cost[0]
    room, owed = limits["most"].to_list(), limits["least"].to_list()
    loads, taken = network.arcs.to_dicts(), {}

    def margin(today, k, i, load):
        origin, on, demand = load["origin"], load["day"], load["demand"]
        if load["layer"] != k or on < today or not all(room[row] for row in load["limits"]):
            return 0
        away = 0 if i == origin else network.empties.days[i, origin]
        tariff = (
            0 if i == origin else empty_cost(network, k, np.arange(today, on - away + 1), i, origin).min(initial=np.inf)
        )
        money = load["margin"] - tariff + limits["penalty"][demand] * (owed[demand] > 0)
        money += idle * (away + min(load["days"], network.horizon - on))
        return money / (on - today + load["days"])

    for today in range(network.horizon):
        while True:
            places = np.argwhere(free[:, today])
            choices = [(-margin(today, k, i, load), k, i, n) for k, i in places for n, load in enumerate(loads)]
            loss, k, i, number = min(choices, default=(0, 0, 0, 0))
            if loss >= 0:
                break
            load = loads[number]
            key = (load["demand"], load["layer"], load["day"])
            taken[key] = taken.get(key, 0) + 1
            free[k, today, i] -= 1
            owed[load["demand"]] -= 1
            for row in load["limits"]:
                room[row] -= 1
            if load["day"] + load["days"] < network.horizon:
                free[k, load["day"] + load["days"], load["destination"]] += 1
        if today + 1 < network.horizon:
            free[:, today + 1] += free[:, today]
    return taken


@pytest.mark.parametrize("seed", range(12))
def test_kernel_follows_the_plain_rule(seed):
    case = ruled_case(seed)
    case = replace(case, fleet=case.fleet.with_columns(wagon_type=case.fleet["wagon_type"][[0] * 5]))  # no ties
    network = build_network(case)
    loaded = {(demand, k, t): n for _, k, t, _, _, demand, n in dispatch(network).rows() if demand != NONE}
    assert loaded == plain_dispatch(network)


@pytest.mark.parametrize("seed", range(6))
def test_dispatcher_obeys_every_rule_whatever_the_row_order(seed):
    case = ruled_case(seed)
    network = build_network(case)
    runs = dispatch(network)
    assert not check_plan(case, plan_case(case, Options(method="greedy"))).faults
    upside_down = replace(case, **{name: frame.reverse() for name, frame in case.tables().items()})
    assert dispatch(build_network(upside_down)).equals(runs)
