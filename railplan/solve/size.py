"""Estimates the memory that a plan needs, so that a case that will not fit is refused before anything is built."""

import math
import sys
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.network.arcs import count_arcs
from railplan.network.model import Network
from railplan.network.rules.layers import allowed_layers, fleet_layers
from railplan.network.rules.windows import requests_by_period
from railplan.text.catalogue import say

# Peak bytes from the building of the network to the check, above those of the case itself.
_AT_LEAST = 250e6  # the solver's libraries
_A_LOADED_ARC = 500
_A_NODE = 1200  # mostly the empty runs of a warm working set
_A_PAIR_OF_STATIONS = 60
_AN_ARC_IN_HIGHS = 1000  # about the peak of its interior point on these models
_GIGABYTE = 1e9

_CONTAINER = Path("/sys/fs/cgroup")


def refuse_if_too_large(case: Case) -> None:
    loads, nodes = _loaded_arcs(case), fleet_layers(case).height * case.settings.horizon * case.stations.height
    needed = _AT_LEAST + loads * _A_LOADED_ARC + nodes * _A_NODE + case.stations.height**2 * _A_PAIR_OF_STATIONS
    if needed > (free := free_memory()):
        sizes = {"needed": needed / _GIGABYTE, "free": free / _GIGABYTE, "loads": loads, "nodes": nodes}
        raise InputError([Problem(say("solve.too_large", **sizes))])


def refuse_whole_lp(network: Network) -> None:
    arcs, free = count_arcs(network), free_memory()
    if (needed := arcs * _AN_ARC_IN_HIGHS) > free:
        sizes = {"needed": needed / _GIGABYTE, "free": free / _GIGABYTE, "arcs": arcs}
        raise InputError([Problem(say("solve.whole_lp_too_large", **sizes))])


def free_memory() -> float:
    """In bytes: the least of what the machine, the container and the process's own limits still allow."""
    return max(0.0, min(psutil.virtual_memory().available, _left_in_container(), _left_to_process()))


def _loaded_arcs(case: Case) -> int:
    """As if every request had a route and no ban or weekday closed a day."""
    demands = requests_by_period(case).with_columns(demand=pl.int_range(pl.len()))
    rules = ["wagon_types", "needs_clean", "leaves_dirty"]
    days = (pl.col("last_day") - pl.col("first_day") + 1).clip(lower_bound=0)
    alike = demands.group_by(rules).agg(pl.first("demand"), days=days.sum())
    return int(allowed_layers(alike, fleet_layers(case)).join(alike, "demand")["days"].sum())


def _left_in_container() -> float:
    """Cached files count as used there, but are given up when memory is wanted."""
    with suppress(OSError, ValueError, KeyError):
        most = int((_CONTAINER / "memory.max").read_text())
        used = dict(line.split() for line in (_CONTAINER / "memory.stat").read_text().splitlines())
        return most - int(used["anon"])
    return math.inf


def _left_to_process() -> float:
    """Under `ulimit -v` or `ulimit -d`."""
    if sys.platform != "linux":
        return math.inf
    process = psutil.Process()
    used = process.memory_info()
    caps = (process.rlimit(psutil.RLIMIT_AS)[0], used.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], used.data)
    return min((cap - taken for cap, taken in caps if cap != psutil.RLIM_INFINITY), default=math.inf)
