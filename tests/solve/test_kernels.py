"""Each compiled kernel beside a plain NumPy twin that looks at every arc."""

import numpy as np
import pytest

from railplan.network.arcs import EMPTY, STANDING, all_arcs
from railplan.network.build import build_network
from railplan.solve.pair_scan import lane_slack, mark_best
from railplan.solve.passes import FAR
from railplan.solve.pricing import Pricer
from railplan.solve.soft_flow import SoftFlow, choice_shares, evaluate
from tests.plan.samples import ruled_case

pytestmark = pytest.mark.parametrize("seed", range(6))
STATIONS = "ABCDEFGHIJKLMNOPQRSTUVWX"  # more than the first list of lanes can join


class Twin:
    """Both passes at random prices. Arrays are (day, type, station), and day H stands for all later days."""

    def __init__(self, seed):
        self.network = network = build_network(ruled_case(seed, STATIONS, days=8, lookahead_days=7 * seed))
        self.prices = np.random.default_rng(seed).uniform(0, 8, network.limits.height)
        arcs, horizon = all_arcs(network), network.horizon
        self.day, kind, origin, destination, days, self.load = (
            arcs[name].to_numpy() for name in ("day", "type", "origin", "destination", "days", "load")
        )
        counted = network.loads["volume_limit", "request_limit", "station_limit"].to_numpy()
        paid = network.loads["rate"].to_numpy() - np.append(self.prices, 0)[counted].sum(axis=1)
        tariff = network.tariff[origin, destination] * network.tariff_factor[kind]
        margin = np.select([self.load == EMPTY, self.load == STANDING], [-tariff, -network.idle_cost], paid[self.load])
        tail = np.array([self.day, kind, origin])
        head = np.array([np.minimum(self.day + days, horizon), kind, destination])
        supply = np.pad(network.supply.transpose(1, 0, 2), [(0, 1), (0, 0), (0, 0)])
        self.worth = np.full(supply.shape, -np.inf)
        self.worth[horizon] = 0
        for today in (self.day == day for day in reversed(range(horizon))):
            np.maximum.at(self.worth, tuple(tail[:, today]), margin[today] + self.worth[tuple(head[:, today])])
        self.cost = np.where(supply > 0, self.worth, np.inf)
        for today in (self.day == day for day in range(horizon)):
            np.minimum.at(self.cost, tuple(head[:, today]), self.cost[tuple(tail[:, today])] - margin[today])
        self.slack = self.cost[tuple(tail)] - margin - self.worth[tuple(head)]
        self.ends = kind, self.day, origin, destination, days


@pytest.mark.parametrize("all_listed", [True, False])
def test_backward_and_forward_pass(seed, all_listed):
    twin = Twin(seed)
    pricer = Pricer(twin.network, threads=1)
    pricer.use_lanes((twin.network.empty_days > 0) & all_listed)
    found = (pricer.potentials if all_listed else pricer.exact_potentials)(twin.prices, pricer.supply)
    worth, cost = (pricer.by_day(nodes)[: pricer.horizon] for nodes in (found.worth, found.cost))
    np.testing.assert_allclose(worth, twin.worth[:-1], atol=1e-9)
    np.testing.assert_allclose(np.where(cost < FAR / 2, cost, np.inf), twin.cost[:-1], atol=1e-9)


def test_working_set_is_the_arcs_within_reach(seed):
    twin = Twin(seed)
    pricer = Pricer(twin.network, threads=1)
    found = pricer.all_arcs_within(pricer.prove(twin.prices), 6.1, most=10**6)
    wanted = np.vstack([*pricer.ends(*twin.ends), twin.load])[:, twin.slack <= 6.1]
    assert sorted(found.T.tolist()) == sorted(wanted.T.tolist())


def test_pair_scan(seed):
    network, random = Twin(seed).network, np.random.default_rng(seed)
    types, horizon, stations = network.supply.shape
    leaving, arriving = random.normal(0, 100, (2, horizon + 1, types, stations))
    leaving[random.random(leaving.shape) < 0.3] = leaving[:, :, 0] = FAR
    arriving[random.random(leaving.shape) < 0.3] = arriving[:, :, 1] = -FAR
    day, kind, origin, destination = np.ix_(range(horizon), range(types), range(stations), range(stations))
    arrival = np.minimum(day + network.empty_days, horizon)
    each = (
        leaving[day, kind, origin] + network.tariff * network.tariff_factor[kind] - arriving[arrival, kind, destination]
    )
    least = each.min(axis=(0, 1))
    found = lane_slack(network, leaving, arriving, threads=1)
    np.testing.assert_allclose(found, np.where(least < FAR / 2, least, np.inf), rtol=1e-6)


def test_best_few_of_each_row_and_column(seed):
    slack, marks = np.random.default_rng(seed).random((15, 15), np.float32), np.zeros((15, 15), bool)
    mark_best(slack, 0.25, 3, marks)
    best_in_column, best_in_row = (slack.argsort(axis).argsort(axis) < 3 for axis in (0, 1))
    np.testing.assert_array_equal(marks, (best_in_row | best_in_column) & (slack < 0.25))


def test_soft_flow_and_its_gradient(seed):
    random, nodes, prices = np.random.default_rng(seed), 12, 4
    tail = np.repeat(np.arange(nodes, dtype=np.uint32), 3)
    head = random.integers(tail + 1, nodes + 1).astype(np.uint32)
    margin, shift = random.normal(0, 2, len(tail)), random.normal(0, 1, prices)
    loaded = np.flatnonzero(random.random(len(tail)) < 0.5).astype(np.uint32)
    rows = random.integers(0, prices + 1, (2, len(loaded))).astype(np.uint32)
    source, wagons = np.array([0, 1, 5], np.uint32), np.array([3.0, 1.0, 2.0])

    def smoothed(shift):
        charged, value = margin.copy(), np.zeros(nodes + 1)
        charged[loaded] -= np.append(shift, 0)[rows].sum(axis=0)
        for node in reversed(range(nodes)):
            value[node] = np.logaddexp.reduce((charged + value[head])[tail == node])
        return wagons @ value[source]

    weight, used = choice_shares(tail, head, margin, nodes), np.empty(prices + 1)
    flow = SoftFlow(tail, head, weight, loaded, rows, weight[loaded], source, wagons, *np.empty((2, nodes + 1)))
    assert evaluate(flow, shift, used) == pytest.approx(smoothed(shift) - smoothed(0 * shift))
    slopes = [(smoothed(shift + step) - smoothed(shift - step)) / 2e-5 for step in 1e-5 * np.eye(prices)]
    np.testing.assert_allclose(-used[:prices], slopes, atol=1e-7)
