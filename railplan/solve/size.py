"""Estimates the memory and time that a plan needs, so that a case that will not fit is refused before it is built."""

from dataclasses import dataclass

import polars as pl

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.memory import shortage
from railplan.network.arcs import count_arcs
from railplan.network.model import Network
from railplan.network.rules.layers import allowed_layers, fleet_layers
from railplan.network.rules.windows import requests_by_period
from railplan.text.catalogue import say

# Peak bytes from the building of the network to the check, above those of the case itself.
_AT_LEAST = 200e6  # the solver's libraries
_A_LOADED_ARC = 500
_A_NODE = 1200  # mostly the empty runs of a warm working set
_A_PAIR_OF_STATIONS = 60
_AN_ARC_IN_HIGHS = 1000  # about the peak of its interior point on these models

# Seconds of the work that no time limit can cut short, on the machine of docs/performance.md: for a loaded arc, a pair
# of stations, and such a pair in each layer.
_OPENING = (1.4e-6, 0.2e-6, 0.2e-6)  # the network and a first bound
_AROUND = (3.2e-6, 0.9e-6, 0.25e-6)  # reading, reasons, the check and publishing
_LATE_SHARE, _LATE_SECONDS = 0.1, 2.0  # by how much a run may pass its limit
_SHORT_WAIT = 7.0  # seconds; a plan that comes this soon is more use than a refusal


@dataclass(frozen=True)
class Size:
    loads: int
    layers: int
    days: int
    stations: int

    @property
    def nodes(self) -> int:
        return self.layers * self.days * self.stations

    @property
    def seconds_around_search(self) -> float:
        return self._seconds(*_AROUND)

    def refuse_if_too_large(self, time_limit: float | None) -> None:
        causes, counts = [], {"loads": self.loads, "nodes": self.nodes}
        needed = _AT_LEAST + self.loads * _A_LOADED_ARC + self.nodes * _A_NODE + self.stations**2 * _A_PAIR_OF_STATIONS
        if sizes := shortage(needed):
            causes.append(say("solve.too_large", **sizes, **counts))
        least = self._seconds(*_OPENING) + self.seconds_around_search
        if time_limit and least > max(time_limit * (1 + _LATE_SHARE), time_limit + _LATE_SECONDS, _SHORT_WAIT):
            causes.append(say("solve.too_slow", least=least, limit=time_limit, **counts))
        if causes:
            raise InputError([*map(Problem, causes)])

    def _seconds(self, a_load: float, a_pair: float, a_lane: float) -> float:
        return self.loads * a_load + self.stations**2 * (a_pair + self.layers * a_lane)


def size_of(case: Case) -> Size:
    """As if every request had a route and no ban or weekday closed a day."""
    demands, layers = requests_by_period(case).with_columns(demand=pl.int_range(pl.len())), fleet_layers(case)
    days = (pl.col("last_day") - pl.col("first_day") + 1).clip(lower_bound=0)
    alike = demands.group_by("wagon_types", "needs_clean", "leaves_dirty").agg(pl.first("demand"), days=days.sum())
    loads = int(allowed_layers(alike, layers).join(alike, "demand")["days"].sum())
    return Size(loads, layers.height, case.settings.horizon, case.stations.height)


def refuse_whole_lp(network: Network) -> None:
    arcs = count_arcs(network)
    if sizes := shortage(arcs * _AN_ARC_IN_HIGHS):
        raise InputError([Problem(say("solve.whole_lp_too_large", arcs=arcs, **sizes))])
