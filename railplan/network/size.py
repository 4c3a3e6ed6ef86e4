"""Estimates the memory that a plan needs, so that a case that will not fit is refused before it is built."""

import polars as pl

from railplan.model.case import Case
from railplan.model.memory import shortage
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.network.arcs import count_arcs
from railplan.network.model import Network
from railplan.network.rules.layers import allowed_layers, fleet_layers
from railplan.network.rules.pools import open_to_pools
from railplan.network.rules.windows import requests_by_period

# Peak bytes from the building of the network to the check, above those of the case itself.
_AT_LEAST = 200e6  # the solver's libraries
_A_LOADED_ARC = 500
_A_NODE = 1200  # mostly the empty runs of a warm working set
_A_PAIR_OF_STATIONS = 60
_AN_ARC_IN_HIGHS = 1000  # about the peak of its interior point on these models


def refuse_if_too_large(case: Case) -> None:
    """Counts as if every request had a route and no ban or weekday closed a day."""
    demands, layers = requests_by_period(case).with_columns(demand=pl.int_range(pl.len())), fleet_layers(case)
    days = (pl.col("last_day") - pl.col("first_day") + 1).clip(lower_bound=0)
    named = ["client", "origin", "request_id"] if case.pools.height else []
    alike = demands.group_by("wagon_types", "needs_clean", "leaves_dirty", *named)
    kinds = alike.agg(pl.first("demand"), days=days.sum())
    loads = int(allowed_layers(kinds, layers, open_to_pools(kinds, case)).join(kinds, "demand")["days"].sum())
    stations = case.stations.height
    nodes = layers.height * case.settings.horizon * stations
    if sizes := shortage(_AT_LEAST + loads * _A_LOADED_ARC + nodes * _A_NODE + stations**2 * _A_PAIR_OF_STATIONS):
        raise InputError([Problem(say("solve.too_large", **sizes, loads=loads, nodes=nodes))])


def refuse_whole_lp(network: Network) -> None:
    arcs = count_arcs(network)
    if sizes := shortage(arcs * _AN_ARC_IN_HIGHS):
        raise InputError([Problem(say("solve.whole_lp_too_large", arcs=arcs, **sizes))])
