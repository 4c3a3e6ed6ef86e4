"""Estimates the memory and time that a plan needs, so that a case that will not fit is refused before it is built."""

from dataclasses import dataclass

import polars as pl

from railplan.model.case import Case
from railplan.model.memory import shortage
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.network.arcs import count_arcs
from railplan.network.model import Network
from railplan.network.rules.layers import allowed_layers, fleet_layers
from railplan.network.rules.windows import requests_by_period

# Peak bytes from the building of the network to the check, above those of the case itself.
_AT_LEAST = 200e6  # the solver's libraries
_A_LOADED_ARC = 500
_A_NODE = 1200  # mostly the empty runs of a warm working set
_A_PAIR_OF_STATIONS = 60
_AN_ARC_IN_HIGHS = 1000  # about the peak of its interior point on these models

# Seconds of the work that no time limit can cut short, on the machine of docs/performance.md: for any case, a loaded
# arc, a pair of stations, and such a pair in each layer.
_BUILDING = (0.05, 0.5e-6, 0.15e-6, 0.0)
_FIRST_PLAN = (0.5, 0.9e-6, 0.05e-6, 0.2e-6)  # loading the kernels, a first bound and a first plan
_CLOSING = (0.5, 3.2e-6, 0.7e-6, 0.45e-6)  # reasons, the check and publishing
_UNDER_DELAYS = 1.4  # times as long, since a second bound is proved and checked
_A_DAY_OF_ORDERS, _AND_OF_CHANGES = 0.8e-6, 1.1e-6  # for a numbered wagon; a replan also compares its orders
_START_UP = 0.5  # a command's imports
_SLOWEST = 4.0  # times that machine; a longer start tells of a cold disk
_LATE_SHARE, _LATE_SECONDS = 0.1, 2.0  # by how much a run may pass its limit
_SHORT_WAIT = 7.0  # seconds; a plan that comes this soon is more use than a refusal


@dataclass(frozen=True)
class Size:
    loads: int
    layers: int
    days: int
    stations: int
    numbered_wagons: int = 0
    has_delays: bool = False

    @property
    def nodes(self) -> int:
        return self.layers * self.days * self.stations

    @property
    def seconds_to_first_plan(self) -> float:
        return self._seconds(*_FIRST_PLAN)

    def seconds_after_search(self, replan: bool = False) -> float:
        a_day = _A_DAY_OF_ORDERS + _AND_OF_CHANGES * replan
        return (
            self._seconds(*_CLOSING) * (_UNDER_DELAYS if self.has_delays else 1)
            + self.numbered_wagons * self.days * a_day
        )

    def slowness(self, building: float, start_up: float | None) -> float:
        """How many times longer work takes here than in the estimates, by the seconds that these two have taken.

        Reading is no guide, as its time depends on the files' formats.
        """
        taken = building + (_START_UP if start_up is None else start_up)
        return min(max(1.0, taken / (self._seconds(*_BUILDING) + _START_UP)), _SLOWEST)

    def refuse_if_too_large(self, time_limit: float | None) -> None:
        causes, counts = [], {"loads": self.loads, "nodes": self.nodes}
        needed = _AT_LEAST + self.loads * _A_LOADED_ARC + self.nodes * _A_NODE + self.stations**2 * _A_PAIR_OF_STATIONS
        if sizes := shortage(needed):
            causes.append(say("solve.too_large", **sizes, **counts))
        least = self._seconds(*_BUILDING) + self.seconds_to_first_plan + self.seconds_after_search()
        if time_limit and least > max(time_limit * (1 + _LATE_SHARE), time_limit + _LATE_SECONDS, _SHORT_WAIT):
            causes.append(say("solve.too_slow", least=least, limit=time_limit, **counts))
        if causes:
            raise InputError([*map(Problem, causes)])

    def _seconds(self, any_case: float, a_load: float, a_pair: float, a_lane: float) -> float:
        return any_case + self.loads * a_load + self.stations**2 * (a_pair + self.layers * a_lane)


def size_of(case: Case) -> Size:
    """As if every request had a route and no ban or weekday closed a day."""
    demands, layers = requests_by_period(case).with_columns(demand=pl.int_range(pl.len())), fleet_layers(case)
    days = (pl.col("last_day") - pl.col("first_day") + 1).clip(lower_bound=0)
    alike = demands.group_by("wagon_types", "needs_clean", "leaves_dirty").agg(pl.first("demand"), days=days.sum())
    loads = int(allowed_layers(alike, layers).join(alike, "demand")["days"].sum())
    numbered, has_delays = case.fleet["wagon_number"].count(), not case.delays.is_empty()
    return Size(loads, layers.height, case.settings.horizon, case.stations.height, numbered, has_delays)


def refuse_whole_lp(network: Network) -> None:
    arcs = count_arcs(network)
    if sizes := shortage(arcs * _AN_ARC_IN_HIGHS):
        raise InputError([Problem(say("solve.whole_lp_too_large", arcs=arcs, **sizes))])
