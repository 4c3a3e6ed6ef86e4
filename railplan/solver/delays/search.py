"""Finds the prices at which the expected flows meet the limits, by minimising the smoothed bound as it is cooled."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.network.rules.quotas import open_layers
from railplan.solver.delays.relaxation import Relaxation, Response, lane_set, respond, tolls_at
from railplan.solver.instance import (
    limits_value,
    lowest_prices,
    missed_wagons,
    opening_prices,
    typical_amount,
    valid_prices,
)
from railplan.solver.kernels.descent import Box, advance, new_descent, restart
from railplan.solver.kernels.expected_pairs import lane_slack, mark_lowest
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class DelaySearch:
    """Each round takes up to `steps` steps. When the time is up, a search gives the best prices so far."""

    relaxation: Relaxation
    monitor: Monitor
    steps: int

    def open(self, prices: Floats, tau: float, lanes: Ints | None = None) -> Response:
        """The flows at these prices. With no `lanes`, each choice of them lets the next see one empty run further."""
        relaxation, limits = self.relaxation, self.relaxation.limits
        prices = np.where(limits.closed, 0.0, valid_prices(limits, prices))
        prices = np.where(relaxation.out_of_reach & ~limits.closed, lowest_prices(limits), prices)
        if lanes is not None:
            return respond(relaxation, lane_set(relaxation, lanes), prices, tau)
        response = respond(relaxation, lane_set(relaxation, np.empty(0, np.int64)), prices, tau)
        for _ in range(2):
            response = respond(relaxation, lane_set(relaxation, lanes_to_list(relaxation, response)), prices, tau)
        return response

    def resume(self, response: Response, tau: float, haste: float = 0.0) -> Response:
        """From prices of which most are roughly right. Warming up would move them all, so it is the last resort."""
        if response.tau > tau:
            return self.cool(response, tau, haste)
        response, parameters = self.improve(self.catch_up(response), tau, haste), self.relaxation.parameters
        if _missed(self.relaxation, response) <= _allowed(self.relaxation, response):
            return response
        hottest = opening(self.relaxation)[1]
        while is_far_off(self.relaxation, response) and response.tau < hottest:
            if self.monitor.out_of_time:
                break
            response = self.improve(response, response.tau * parameters.cooling, haste)
        return self.cool(response, tau, haste)

    def catch_up(self, response: Response) -> Response:
        """Move the prices of limits that get far too few wagons or far too many, such as a new request's.

        A step of the descent moves a price by about τ. Here it doubles, and halves once the price has gone too far.
        """
        limits, parameters = self.relaxation.limits, self.relaxation.parameters
        step, turned = np.zeros(len(limits.most)), np.zeros(len(limits.most), bool)
        for _ in range(parameters.catching_steps):
            prices, used = response.prices, response.used
            wanted = np.where(prices > 0, limits.most, limits.least)
            starved = (used < wanted / parameters.lopsided) & (prices > lowest_prices(limits))
            allowed = np.where(prices < 0, limits.least, limits.most)
            flooded = (used > allowed * parameters.lopsided + 1) & (prices < limits.overflow)
            way = np.where(limits.closed, 0, flooded.astype(int) - starved)
            if not way.any() or self.monitor.out_of_time:
                break
            turned |= way * step < 0
            step = np.where(way, way * np.maximum(np.abs(step) * np.where(turned, 0.5, 2), 2 * response.tau), step)
            moved = prices + np.abs(way) * step
            prices = valid_prices(limits, np.where(moved * prices < 0, 0.0, moved))
            response = respond(self.relaxation, response.working, prices, response.tau)
        return response

    def cool(self, response: Response, tau: float, haste: float = 0.0) -> Response:
        """Settle at the response's own temperature, and at each colder one down to `tau`."""
        for warmer in _temperatures(response.tau, tau, self.relaxation.parameters.cooling):
            response = self.settle(response, warmer, haste)
            if self.monitor.out_of_time:
                return respond(self.relaxation, response.working, response.prices, tau, haste)
        return response

    def settle(self, response: Response, tau: float, haste: float = 0.0) -> Response:
        """Repeat rounds until the flows meet the limits, or no longer come nearer to them."""
        missed = np.inf
        for _ in range(self.relaxation.parameters.most_rounds):
            response = self.improve(response, tau, haste)
            before, missed = missed, _missed(self.relaxation, response)
            if missed <= _allowed(self.relaxation, response) or missed > 0.9 * before or self.monitor.out_of_time:
                break
        return response

    def improve(self, start: Response, tau: float, haste: float = 0.0) -> Response:
        """One round: new lanes, and then up to `steps` steps."""
        relaxation, limits, prices = self.relaxation, self.relaxation.limits, start.prices
        working = start.working if self.monitor.out_of_time else lane_set(relaxation, lanes_to_list(relaxation, start))
        lowest, highest = (np.where(limits.closed, 0.0, end) for end in (lowest_prices(limits), limits.overflow))
        stride, tolerance = relaxation.parameters.stride, _allowed(self.relaxation, start) / 4
        low, high = (np.clip((end - prices) / tau, -stride, stride) for end in (lowest, highest))
        box = Box(low, high, -prices / tau, limits.most, limits.least)
        descent, best, least = new_descent(len(prices), PARAMETERS.remembered_steps), start, np.inf
        restart(descent, box)
        for step in range(self.steps):
            moved = np.where(descent.trial == box.kink, 0.0, np.clip(prices + tau * descent.trial, lowest, highest))
            response = respond(relaxation, working, moved, tau, haste)
            bound = response.earned + limits_value(limits, moved)
            if step == 0 or bound < least:
                best, least = response, bound
            self.monitor.report()
            if self.monitor.out_of_time or not advance(descent, box, response.earned / tau, response.used, tolerance):
                break
        return best


def is_far_off(relaxation: Relaxation, response: Response) -> bool:
    """From meeting the limits."""
    return _missed(relaxation, response) > relaxation.parameters.far_off * _allowed(relaxation, response)


def _missed(relaxation: Relaxation, response: Response) -> float:
    missed = missed_wagons(relaxation.limits, response.prices, response.used)
    return float(missed[~relaxation.limits.closed].sum())


def _allowed(relaxation: Relaxation, response: Response) -> float:
    counted = float(np.minimum(response.used, relaxation.limits.most).sum())
    return relaxation.parameters.missed_share * (counted + 0.1)


def opening(relaxation: Relaxation) -> tuple[Floats, float]:
    """Prices and a temperature to start from.

    A price moves by about τ in a step, so a penalty or a rate far above the others needs a hotter start.
    """
    money = typical_amount(relaxation.network)
    prices = opening_prices(relaxation.network, relaxation.parameters.opening_margin * money)
    farthest = max(-lowest_prices(relaxation.limits).min(initial=0), relaxation.terms.margin.max(initial=0))
    return prices, max(money / relaxation.parameters.opening_coldness, farthest / relaxation.parameters.stride)


def working_temperature(relaxation: Relaxation) -> float:
    """The temperature of the flows that orders come from."""
    money, pairs = typical_amount(relaxation.network), relaxation.pairs
    nearest = pairs.tariff.min(axis=0, initial=np.inf) * pairs.factor.min() + pairs.fee
    nearest = nearest[np.isfinite(nearest) & (nearest > 0)]
    cheap = float(np.median(nearest)) if len(nearest) else np.inf
    return max(
        min(money / relaxation.parameters.coldness, relaxation.parameters.share_of_tariff * cheap),
        money / relaxation.parameters.coldest,
    )


def lanes_to_list(relaxation: Relaxation, response: Response) -> Ints:
    """The empty lanes that would carry wagons, and a few more for each station.

    A lane's slack is −τ · log of the wagons that it would carry on its best day, if it were listed.
    """
    layers, horizon, stations = relaxation.network.supply.shape
    days, tau, parameters = slice(relaxation.first_day, horizon), response.tau, relaxation.parameters
    worth = response.shares.worth[:, days].reshape(layers, stations, -1)
    free = response.flows.free[:, days].reshape(layers, stations, -1)
    leaving = worth - tau * np.log(np.maximum(free, parameters.fewest_wagons))
    tolls, lanes = tolls_at(relaxation, response.prices), []
    for layer in open_layers(relaxation.network.empties.quotas):
        arrays = (np.ascontiguousarray(array) for array in (leaving[layer], worth[layer], tolls[:, layer, days]))
        slack = lane_slack(relaxation.pairs, relaxation.times, layer, *arrays)
        marks = np.zeros((stations, stations), bool)
        mark_lowest(slack, -tau * np.log(parameters.least_lane_wagons), parameters.most_lanes, marks)
        mark_lowest(slack, np.inf, parameters.spare_lanes, marks)
        marks = np.ascontiguousarray(marks.T)
        mark_lowest(np.ascontiguousarray(slack.T), np.inf, parameters.spare_lanes, marks)
        lanes.append(np.flatnonzero(marks) + layer * stations**2)
    return np.concatenate(lanes)


def _temperatures(hottest: float, coldest: float, cooling: float) -> Iterator[float]:
    """Evenly spaced by ratio, and no further apart than `cooling`."""
    count = max(0, int(np.ceil(np.log(hottest / coldest) / np.log(cooling) - 1e-9)))
    return (coldest * (hottest / coldest) ** (left / max(count, 1)) for left in range(count, -1, -1))
