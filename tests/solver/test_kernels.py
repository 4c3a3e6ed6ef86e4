"""The kernels beside plain NumPy twins that look at every arc."""

from functools import cache

import numba
import numpy as np
import pytest
from scipy.optimize import minimize

from railplan.analysis.generate.case import generate_case
from railplan.network.arcs import empty_cost
from railplan.network.build import build_network
from railplan.network.model import FAR
from railplan.network.rules.quotas import quota_rows, scope_tolls
from railplan.solver.exact import every_arc
from railplan.solver.instance import instance_of, whole
from railplan.solver.kernels import descent, passes, simd, smooth_bound, soft_flow
from railplan.solver.kernels.arcs import (
    EMPTY,
    STANDING,
    ArcTerms,
    least_by_limit,
    limits_used,
    net_margins,
    take_room,
    terms_of,
)
from railplan.solver.kernels.whole_wagons import Stock, carry, move_earlier, whole_wagons
from railplan.solver.prices.proof import keys_of, lanes_of, potentials
from railplan.solver.routing import arcs_of

seeds = pytest.mark.parametrize("seed", range(1, 4))


def terms_with(*limits):
    """Arcs of no margin, each with the limits given."""
    first = np.cumsum([0, *map(len, limits)]).astype(np.uint32)
    return ArcTerms(np.zeros(len(limits)), first, np.array([row for rows in limits for row in rows], np.int32))


@cache
class Twin:
    """Every arc of a case with all the rules, and both passes at random prices."""

    def __init__(self, seed):
        case = generate_case(12, 20, 12, 12 * seed, rules=True, field=True, seed=seed)
        self.network = network = build_network(case)
        self.instance = instance = instance_of(network)
        self.prices = np.random.default_rng(seed).uniform(0, 0.1 * instance.money, network.limits.height)
        self.prices[instance.limits.closed] = FAR
        self.arcs = tail, head, listed = every_arc(instance)
        day, layer, origin = np.unravel_index(tail, instance.by_day(instance.supply).shape)
        destination = head % instance.stations
        earned = [-empty_cost(network, layer, day, origin, destination), -network.standing.cost[origin]]
        self.margin = np.select(
            [listed == EMPTY, listed == STANDING], earned, network.arcs["margin"].to_numpy()[listed]
        )
        own, quotas = network.arcs["limits"].to_list(), quota_rows(network.empties.quotas, day, origin, destination)
        places = network.standing.limit[day, origin][:, None]
        rows = [own[arc] if arc >= 0 else (quotas if arc == EMPTY else places)[a] for a, arc in enumerate(listed)]
        self.limits = [[row for row in some if row >= 0] for some in rows]
        self.net = self.margin - [self.prices[some].sum() for some in self.limits]
        self.worth = np.where(np.arange(len(instance.supply)) < instance.horizon * instance.nodes_a_day, -np.inf, 0.0)
        for today in (day == each for each in reversed(range(instance.horizon))):
            np.maximum.at(self.worth, tail[today], self.net[today] + self.worth[head[today]])
        self.cost = np.where(instance.supply > 0, self.worth, np.inf)
        for today in (day == each for each in range(instance.horizon)):
            np.minimum.at(self.cost, head[today], self.cost[tail[today]] - self.net[today])
        self.slack = self.cost[tail] - self.net - self.worth[head]

    def charged(self):
        return potentials(
            self.instance, lanes_of(self.instance, keys_of(self.instance, self.arcs)), whole(self.instance), self.prices
        )


@seeds
def test_each_arc_has_its_margin_and_its_limits(seed):
    twin = Twin(seed)
    terms = terms_of(twin.instance.flat, twin.arcs)
    np.testing.assert_allclose(terms.margin, twin.margin)
    assert [sorted(rows) for rows in np.split(terms.limit, terms.first[1:-1])] == list(map(sorted, twin.limits))
    np.testing.assert_allclose(net_margins(terms, twin.prices), twin.net)


def test_amounts_are_gathered_by_limit():
    terms, amounts = terms_with([0, 1], [], [1]), np.array([5.0, 7.0, 2.0])
    assert limits_used(terms, amounts, 3).tolist() == [5, 7, 0]
    assert least_by_limit(terms, amounts, 3).tolist() == [5, 2, FAR]


def test_the_tightest_limit_decides_how_many_wagons_are_booked():
    room = np.array([9.0, 3.0, 1.0])
    assert take_room(terms_with([2], [0, 1]), 1, 5, room) == 3
    assert room.tolist() == [6, 0, 1]


@seeds
def test_passes_find_the_best_chains(seed):
    twin = Twin(seed)
    charged, worth = twin.charged().charged, np.zeros(len(twin.worth))
    passes.backward_pass(charged, 0, worth)
    np.testing.assert_allclose(worth, twin.worth, atol=1e-6)
    cost = np.where(twin.instance.supply > 0, worth, FAR)
    passes.forward_pass(charged, 0, cost)
    np.testing.assert_allclose(cost.clip(max=FAR / 2), twin.cost.clip(max=FAR / 2), atol=1e-6)


@seeds
def test_the_arcs_within_reach_are_collected(seed):
    twin = Twin(seed)
    at, reach, found = twin.charged(), 0.1 * twin.instance.money, np.empty((3, len(twin.slack) + 1), np.int32)
    count = passes.collect_arcs(at.charged, 0, at.worth, at.cost, reach, found)
    assert count > 100
    assert sorted(found[:, :count].T.tolist()) == sorted(np.array(twin.arcs.where(twin.slack <= reach)).T.tolist())


@seeds
def test_the_scan_finds_each_stations_best_lanes(seed):
    twin, random, few = Twin(seed), np.random.default_rng(seed), 3
    instance, empties, horizon, size = (
        twin.instance,
        twin.network.empties,
        twin.instance.horizon,
        twin.instance.stations,
    )
    leaving, arriving = random.normal(0, instance.money, (2, horizon + 1, size))
    leaving[random.random(leaving.shape) < 0.3] = leaving[:, 0] = FAR
    arriving[random.random(leaving.shape) < 0.3] = arriving[:, 1] = -FAR
    day, origin, destination = np.ix_(range(horizon), range(size), range(size))
    cost = empty_cost(twin.network, np.array(0), day, origin, destination, twin.prices)
    slack = (leaving[day, origin] + cost - arriving[np.minimum(day + empties.days, horizon), destination]).min(axis=0)
    best = passes.BestLanes(np.zeros((2 * size, few)), np.full((2 * size, few), -1))
    tolls = scope_tolls(empties.quotas, twin.prices)[:, 0].copy()
    passes.scan_lanes(
        instance.flat, empties.days.astype(np.int32), 0, leaving[:-1], arriving, tolls, np.arange(size), best
    )
    both_ways = np.vstack([slack, slack.T])
    wanted = np.sort(both_ways)[:, :few]
    np.testing.assert_allclose(best.slack, wanted.clip(max=0), atol=1e-6 * instance.money)
    np.testing.assert_array_equal(best.partner, np.where(wanted < 0, both_ways.argsort()[:, :few], -1))


class Soft:
    """Random runs between three places, each on most days, with their smoothed bound. Some nodes have no choice."""

    PLACES, NODES, PRICES = 3, 42, 5

    def __init__(self, seed):
        random, arcs = np.random.default_rng(seed), []
        for run in range(9):
            place, to, days = run % self.PLACES, random.integers(self.PLACES), random.integers(1, 7)
            limits = random.choice(self.PRICES, random.choice([0, 1, 2, 3]) * (run >= self.PLACES), False)
            for tail in range(place, self.NODES, self.PLACES):
                if run < self.PLACES or random.random() < 0.7:
                    arcs.append((tail, min(tail - place + days * self.PLACES + to, self.NODES), limits))
        tail, head, self.limits = zip(*sorted(arcs, key=lambda arc: arc[0]), strict=True)
        self.tail, self.head = np.array(tail), np.array(head)
        self.graph = soft_flow.graph_of(arcs_of(2 * self.tail, 2 * self.head, EMPTY), 2 * self.NODES + 1)
        self.margin, self.shift = random.normal(0, 2, len(self.tail)), random.normal(0, 1, self.PRICES)
        self.supply = np.bincount([5, 6, 7, 12], [3.0, 1.0, 1.0, 2.0], self.NODES)
        self.share = soft_flow.choice_shares(self.graph, self.margin)
        searched = np.arange(self.PRICES, dtype=np.int32)
        self.sweep = smooth_bound.sweep_of(self.graph, self.share, terms_with(*self.limits), searched, 2 * self.PLACES)
        self.sources = smooth_bound.sources_of(self.sweep, self.supply, first_day=1)
        self.sums = smooth_bound.sums_for(self.sweep, self.PRICES)

    def values(self, shift, best_of=np.logaddexp):
        margin, value = self.margin - [shift[rows].sum() for rows in self.limits], np.zeros(self.NODES + 1)
        for node in reversed(range(self.NODES)):
            value[node] = best_of.reduce((margin + value[self.head])[self.tail == node])
        return value, np.exp(margin + value[self.head] - value[self.tail])

    def bound(self, shift):
        return self.supply @ (self.values(shift)[0] - self.values(0 * shift)[0])[:-1]


@seeds
def test_wagons_divide_by_the_weight_of_their_chains(seed):
    soft = Soft(seed)
    assert (soft.graph.node.tolist(), soft.graph.head.tolist()) == ([*range(0, 2 * soft.NODES, 2)], soft.head.tolist())
    np.testing.assert_allclose(soft.share, soft.values(0 * soft.shift)[1])
    best = soft.values(0 * soft.shift, np.maximum)[0][:-1]
    np.testing.assert_allclose(soft_flow.best_chains(soft.graph, soft.margin), best)
    flow = soft_flow.spread(soft.graph, soft.share, soft.supply)
    np.testing.assert_allclose(flow, (soft.supply + np.bincount(soft.head, flow)[:-1])[soft.tail] * soft.share)


@seeds
def test_smoothed_bound_its_gradient_and_its_flow(seed):
    soft = Soft(seed)
    assert len(soft.sweep.narrow.tail) > 0 < len(soft.sweep.wide.tail)
    assert soft.sweep.slot[-1] < soft.NODES
    value = smooth_bound.evaluate(soft.sweep, soft.sources, soft.shift, soft.sums)
    assert value == pytest.approx(soft.bound(soft.shift))
    slopes = [(soft.bound(soft.shift + step) - soft.bound(soft.shift - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(-soft.sums.use[: soft.PRICES], slopes, atol=1e-7)
    flow = smooth_bound.shifted_flow(soft.graph, soft.share, soft.sweep, soft.sums, soft.supply, 2)
    np.testing.assert_allclose(flow, soft_flow.spread(soft.graph, soft.values(soft.shift)[1], soft.supply))


def test_the_simd_step_moves_four_numbers_and_weighs_them():
    out, values, share, weights = np.random.default_rng(1).random((4, 9))
    moved, before = share[3:7] * 0.5 * values[2:6], out.copy()
    step = numba.njit(lambda out, values, share, weights: simd.move_strip(out, 1, values, 2, share, 3, 0.5, weights))
    assert step(out, values, share, weights) == pytest.approx(moved @ weights[1:5])
    np.testing.assert_array_equal(out, before + np.pad(moved, (1, 4)))


@seeds
def test_descent_finds_the_least_bound_in_its_box(seed):
    soft, size = Soft(seed), Soft.PRICES
    box = descent.Box(*(np.full(size, value) for value in (-1.0, 2.0, -1.0, 3.0, 0.0)))
    state = descent.new_descent(size, 8)
    descent.restart(state, box)
    descent.descend(soft.sweep, soft.sources, soft.sums, state, box, 1e-5, 200)
    least = minimize(lambda shift: soft.bound(shift) + 3 * shift.sum(), np.zeros(size), bounds=[(-1, 2)] * size)
    assert soft.bound(state.shift) + 3 * state.shift.sum() == pytest.approx(least.fun, abs=1e-6)


def test_a_price_stops_at_its_kink_while_use_lies_between_least_and_most():
    asked, state = np.array([1.0, 3.0, 8.0]), descent.new_descent(3, 8)
    box = descent.Box(*(np.full(3, value) for value in (-9.0, 9.0, 0.0, 4.0, 2.0)))
    descent.restart(state, box)
    for _ in range(100):
        used = asked * np.exp(-state.trial)
        if not descent.advance(state, box, used.sum(), used, 1e-6):
            break
    np.testing.assert_allclose(asked * np.exp(-state.shift), [2, 3, 4], atol=1e-5)
    assert state.shift[1] == 0


def test_exp_and_log_are_good_to_thirteen_digits():
    powers = np.random.default_rng(1).uniform(-1, 1, 1000) * np.logspace(-3, np.log10(700), 1000)
    np.testing.assert_allclose(list(map(simd.exp, powers)), np.exp(powers), rtol=1e-13)
    np.testing.assert_allclose(list(map(simd.log, np.exp(powers))), np.log(np.exp(powers)), rtol=1e-13)
    assert list(map(simd.exp, (0.0, -FAR, -np.inf, 710.0))) == [1, 0, 0, np.inf]
    assert simd.log(1.0) == 0
    assert np.isnan([simd.exp(np.nan), *map(simd.log, (0.0, np.inf, np.nan))]).all()


@pytest.mark.parametrize("size", [0, 63, 64, 200])
def test_sums_leave_nothing_out(size):
    values = np.arange(size, dtype=np.float32)
    assert simd.total(values.astype(np.float64)) == sum(range(size))
    assert simd.dot(values, values) == sum(k * k for k in range(size))


def test_orders_are_carried_out_by_the_wagons_that_are_there_and_fit():
    supply, room = np.array([[3, 0], [0, 0], [0, 0], [0, 0]]), np.array([2.0])
    there_and_back = arcs_of(np.array([0, 5]), np.array([3, 6]), EMPTY)
    assert carry(there_and_back, terms_with([0], []), np.array([5, 5]), supply, room).tolist() == [2, 2]


def test_a_run_moves_earlier_with_the_wagons_that_stand_ready():
    instance = instance_of(build_network(generate_case(2, 2, 3, 0)))
    late_and_early, wagons = arcs_of(np.array([2, 0]), np.array([5, 3]), EMPTY), np.array([5, 0])
    stock = np.array([[3, 0], [0, 0], [0, 0]])
    move_earlier(instance.flat, late_and_early, terms_with([], []), np.array([1, -1]), wagons, stock, np.zeros(0))
    assert (wagons.tolist(), stock.tolist()) == ([2, 3], [[0, 0], [0, 3], [0, 0]])


@pytest.mark.parametrize(("room", "wagons"), [(9.0, [2, 1, 0]), (1.0, [1, 1, 1])])
def test_flows_are_rounded_up_by_their_fractions_where_there_is_room(room, wagons):
    flow, tail, free = np.array([1.6, 1.1, 0.3]), np.zeros(3, np.int32), np.array([3])
    kin = np.arange(3).reshape(3, 1)
    found = whole_wagons(
        terms_with([0], [], []), tail, kin, flow, np.zeros(3), Stock(free, np.array([room]), np.zeros(1)), 1.0
    )
    assert (found.tolist(), free.tolist()) == (wagons, [0])


def test_rounding_keeps_a_familys_wagons_near_its_flow():
    """Four stations each send 0.6 of a wagon to one place and 0.4 to another, which should not get none."""
    flow, tail, kin = np.tile([0.6, 0.4], 4), np.arange(8, dtype=np.int32) // 2, np.arange(8).reshape(8, 1) % 2
    stock = Stock(np.ones(4, int), np.zeros(0), np.zeros(0))
    found = whole_wagons(terms_with(*[[]] * 8), tail, kin, flow, np.zeros(8), stock, 1.0)
    assert found.reshape(4, 2).sum(axis=0).tolist() == [2, 2]


@pytest.mark.parametrize("due", [0, 1, 2])
def test_a_limit_gets_the_wagons_that_it_is_due_however_thin_their_flow(due):
    """Twenty wagons would each rather stand, so rounding one by one would leave the limit's two places empty."""
    flow, tail, kin = np.tile([0.1, 0.9], 20), np.arange(40, dtype=np.int32) // 2, np.arange(40).reshape(40, 1)
    stock = Stock(np.ones(20, int), np.array([9.0]), np.array([float(due)]))
    found = whole_wagons(terms_with(*[[0], []] * 20), tail, kin, flow, np.zeros(40), stock, 1.0)
    assert found.reshape(20, 2).sum(axis=0).tolist() == [due, 20 - due]
