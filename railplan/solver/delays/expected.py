"""The price search when run times are random: its kernel, and the expected flows that it finds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from railplan.network.model import Floats, Ints, Network
from railplan.network.rules.quotas import open_layers
from railplan.solver.delays.relaxation import Relaxation, Response, lane_set, respond, tolls_at
from railplan.solver.instance import (
    Limits,
    is_large,
    limits_value,
    lowest_prices,
    missed_wagons,
    opening_prices,
    valid_prices,
)
from railplan.solver.kernels.descent import Box, Descent, advance, new_descent, restart
from railplan.solver.kernels.expected_pairs import lane_slack, mark_lowest
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.search import Level, Search, Trend, Tuned, cool, opening_tau

_FEWEST_WAGONS = 1e-3  # are counted at every node, so that each has its best lanes


@dataclass(frozen=True, eq=False)
class ExpectedKernel:
    """`descent` keeps its curvature from round to round. `haste` is what a wagon must gain by standing today."""

    relaxation: Relaxation
    descent: Descent
    haste: float = 0.0

    @property
    def network(self) -> Network:
        return self.relaxation.network

    @property
    def limits(self) -> Limits:
        return self.relaxation.limits

    @property
    def money(self) -> float:
        return self.relaxation.money

    @property
    def care(self) -> float:
        """Orders earn a few tenths of a percent more from well settled flows, which a large case cannot afford."""
        return 1.0 if is_large(self.network) else PARAMETERS.expected_care

    def start(self, tau: float, prices: Floats, lanes: Ints | None, threads: int) -> Level[Response]:
        """With no `lanes`, each choice of them lets the next see one empty run further."""
        relaxation, prices = self.relaxation, self._valid(prices)
        flows = respond(
            relaxation, lane_set(relaxation, np.empty(0, np.int64) if lanes is None else lanes), prices, tau
        )
        for _ in range(2 if lanes is None else 0):
            flows = respond(relaxation, lane_set(relaxation, _lanes_to_list(relaxation, flows, threads)), prices, tau)
        return Level(tau, prices, Trend(np.zeros(len(prices)), flows.used), flows)

    def resume(self, level: Level[Response]) -> Level[Response]:
        return replace(level, prices=self._valid(level.prices), bound=np.inf)

    def round(self, monitor: Monitor, level: Level[Response], tolerance: float) -> tuple[Level[Response], Tuned, float]:
        """It has new lanes and all the listed arcs, so little can leak. Its bound is the smoothed one."""
        relaxation, limits, prices, tau = self.relaxation, self.limits, level.prices, level.tau
        working = lane_set(relaxation, _lanes_to_list(relaxation, level.state, monitor.threads))
        lowest, highest = (np.where(limits.closed, 0.0, end) for end in (lowest_prices(limits), limits.overflow))
        down, up = level.trend.box(tau, PARAMETERS.most_reach)
        low, high = np.maximum((lowest - prices) / tau, -down), np.minimum((highest - prices) / tau, up)
        box, descent = Box(low, high, -prices / tau, limits.most, limits.least), self.descent
        descent.shift[:] = 0
        restart(descent, box)
        best, least, steps = level.state, np.inf, 0
        while steps < PARAMETERS.expected_steps:
            moved = np.where(descent.trial == box.kink, 0.0, np.clip(prices + tau * descent.trial, lowest, highest))
            flows, steps = respond(relaxation, working, moved, tau, self.haste), steps + 1
            if (bound := flows.earned + limits_value(limits, moved)) < least or steps == 1:
                best, least, shift = flows, bound, descent.trial.copy()
            monitor.report()
            if monitor.out_of_time or not advance(descent, box, flows.earned / tau, flows.used, tolerance):
                break
        trend, held = Trend(best.prices - prices, best.used), (shift >= up).astype(np.float64) - (shift <= -down)
        missed = missed_wagons(limits, best.prices, best.used) * ~limits.closed
        if missed.sum() > PARAMETERS.far_off * tolerance * self.care:
            held = np.sign(shift)  # its few steps have held the prices back, as a box does
        tuned = Tuned(best.prices, trend, missed, held, steps)
        return replace(level, prices=best.prices, state=best, bound=least), tuned, 0.0

    def caught_up(self, monitor: Monitor, level: Level[Response]) -> Level[Response]:
        """Move the prices of volumes and pins that get far too few wagons or far too many, such as a new request's.

        A step of the descent moves a price by about τ. Here it doubles, and halves once the price has gone too far.
        """
        limits, flows, lopsided = self.limits, level.state, PARAMETERS.lopsided
        is_daily = ~self.network.limits["kind"].is_in(["volume", "shared_volume", "quota", "pin"]).to_numpy()
        step, turned = np.zeros(len(limits.most)), np.zeros(len(limits.most), bool)
        for _ in range(PARAMETERS.expected_steps):
            prices, used = flows.prices, flows.used
            wanted = np.where(prices > 0, limits.most, limits.least)
            starved = (used < wanted / lopsided) & (prices > lowest_prices(limits))
            allowed = np.where(prices < 0, limits.least, limits.most)
            flooded = (used > allowed * lopsided + 1) & (prices < limits.overflow)
            way = np.where(limits.closed | is_daily, 0, flooded.astype(int) - starved)
            if not way.any() or monitor.out_of_time:
                break
            turned |= way * step < 0
            step = np.where(way, way * np.maximum(np.abs(step) * np.where(turned, 0.5, 2), 2 * level.tau), step)
            moved = prices + np.abs(way) * step
            prices = valid_prices(limits, np.where(moved * prices < 0, 0.0, moved))
            flows = respond(self.relaxation, flows.working, prices, level.tau, self.haste)
        return replace(level, prices=flows.prices, state=flows)

    def _valid(self, prices: Floats) -> Floats:
        """A closed limit gets no price, and one that no wagon can reach its lowest."""
        limits = self.limits
        prices = np.where(self.relaxation.out_of_reach, lowest_prices(limits), valid_prices(limits, prices))
        return np.where(limits.closed, 0.0, prices)


def kernel_of(relaxation: Relaxation, haste: float = 0.0) -> ExpectedKernel:
    return ExpectedKernel(relaxation, new_descent(len(relaxation.limits.most)), haste)


def search_flows(
    kernel: ExpectedKernel, monitor: Monitor, prices: Floats | None, lanes: Ints | None = None, hottest: float = 0.0
) -> Search[Response]:
    """Down to the temperature that orders come from. From `prices` of which most are roughly right, it starts there."""
    tau, cooling = working_tau(kernel.relaxation), PARAMETERS.cooling
    if is_guess := prices is None:  # its steps are dear and few, so it opens one level warmer than for certain times
        hottest = cooling * opening_tau(kernel.network, kernel.limits, kernel.money)
    prices = opening_prices(kernel.network, PARAMETERS.opening_margin * kernel.money) if prices is None else prices
    level = kernel.start(
        tau * cooling ** np.round(np.log(max(hottest / tau, 1)) / np.log(cooling)), prices, lanes, monitor.threads
    )
    return cool(kernel, monitor, Search(level if is_guess else kernel.caught_up(monitor, level)), tau, care=kernel.care)


def expected_flows(relaxation: Relaxation, monitor: Monitor, start: Floats | None) -> Response:
    """The flows at the best prices found. `start` has an earlier morning's prices, if there are any."""
    return search_flows(kernel_of(relaxation), monitor, start).level.state


def working_tau(relaxation: Relaxation) -> float:
    """Chance smooths the problem, so orders earn no more from colder flows. But no wagon is to make cheap runs idly."""
    pairs, money = relaxation.pairs, relaxation.money
    nearest = pairs.tariff.min(axis=0, initial=np.inf) * pairs.factor.min() + pairs.fee
    nearest = nearest[np.isfinite(nearest) & (nearest > 0)]
    cheap = float(np.median(nearest)) if len(nearest) else np.inf
    coldness = PARAMETERS.small_coldness if relaxation.is_small else PARAMETERS.working_coldness
    return max(min(money / coldness, PARAMETERS.tariff_share * cheap), money / PARAMETERS.coldest)


def _lanes_to_list(relaxation: Relaxation, flows: Response, threads: int) -> Ints:
    """The empty lanes that would carry wagons, and a few more for each station.

    A lane's slack is −τ · log of the wagons that it would carry on its best day, if it were listed.
    """
    layers, horizon, stations = relaxation.network.supply.shape
    days, tau = slice(relaxation.first_day, horizon), flows.tau
    worth = flows.shares.worth[:, days].reshape(layers, stations, -1)
    free = flows.flows.free[:, days].reshape(layers, stations, -1)
    leaving = worth - tau * np.log(np.maximum(free, _FEWEST_WAGONS))
    tolls = tolls_at(relaxation, flows.prices)

    def lanes_in(layer: int) -> Ints:
        arrays = (np.ascontiguousarray(array) for array in (leaving[layer], worth[layer], tolls[:, layer, days]))
        slack = lane_slack(relaxation.pairs, relaxation.times, layer, *arrays)
        marks = np.zeros((stations, stations), bool)
        mark_lowest(slack, -tau * np.log(PARAMETERS.in_use), 4 * PARAMETERS.lanes_a_station, marks)
        mark_lowest(slack, np.inf, PARAMETERS.spare_lanes, marks)
        marks = np.ascontiguousarray(marks.T)
        mark_lowest(np.ascontiguousarray(slack.T), np.inf, PARAMETERS.spare_lanes, marks)
        return np.flatnonzero(marks) + layer * stations**2

    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(lanes_in, open_layers(relaxation.network.empties.quotas))))
