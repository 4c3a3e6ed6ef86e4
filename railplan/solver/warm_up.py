"""Compiles all the kernels on the first run, by solving a miniature case, so that no later run has to wait for one."""

import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import polars as pl

from railplan.model.case import Case, Settings, case_from_tables
from railplan.model.options import Options
from railplan.model.spread import delays_of
from railplan.network.build import build_network
from railplan.solver.baseline import daily_assignment
from railplan.solver.compiled import all_compiled_mark
from railplan.solver.delays.expected import expected_flows
from railplan.solver.delays.proof import expected_fetch_cost, expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.delays.whole_orders import whole_orders
from railplan.solver.instance import whole
from railplan.solver.kernels.soft_flow import best_chains, graph_of
from railplan.solver.monitor import Monitor
from railplan.solver.rounding.dive import dive
from railplan.solver.rounding.polish import leave_early
from railplan.solver.rounding.tuner import DiveSettings
from railplan.solver.routing import carried
from railplan.solver.solver import priced_at

_lock = threading.Lock()
_compiled: set[str] = set()


def compile_kernels(announce: Callable[[], None]) -> None:
    """`announce` is called first, unless the cache has them all already. It may raise to stop."""
    compile_once("certain", _solve_miniature, announce)


def compile_once(kernels: str, use_each: Callable[[], object], announce: Callable[[], None]) -> None:
    """`use_each` calls every one of these `kernels`."""
    with _lock:
        mark = all_compiled_mark(kernels)
        if kernels in _compiled or (mark and mark.exists()):
            return
        announce()
        use_each()
        _compiled.add(kernels)
        if mark:
            mark.touch()


def _solve_miniature() -> None:
    network = build_network(miniature())
    priced = priced_at(network, network.limits["penalty"].to_numpy())
    settings = DiveSettings(tau=0.1, tolerance=0.1)
    dived = dive(
        priced.instance, Monitor(Options()), settings, priced.proof.prices, priced.lanes, whole(priced.instance)
    )
    assert dived
    carried(priced.instance, leave_early(priced.instance, dived.routing))
    daily_assignment(network)
    best_chains(graph_of(dived.routing.arcs, len(priced.instance.supply)), dived.routing.wagons * 0.0)


def miniature() -> Case:
    start, lanes = date(2027, 1, 1), {"origin": ["A", "B"], "destination": ["B", "A"]}
    tables: dict[str, dict[str, object]] = {
        "stations": {"station": ["A", "B"]},
        "routes": {**lanes, "loaded_days": 1, "empty_days": 1, "empty_tariff": 1.0},
        "requests": {**lanes, "request_id": ["1", "2"], "wagons": 2, "rate": 3.0, "max_per_day": 1},
        "fleet": {"station": ["A", "B"], "date": start, "wagons": 2},
    }
    return case_from_tables(Settings(start, 2, 0), {name: pl.DataFrame(table) for name, table in tables.items()})


def compile_delay_kernels(announce: Callable[[], None]) -> None:
    """The same for the kernels of delays, which a case with certain times never waits for."""
    compile_once("delays", _expect_miniature, announce)


def _expect_miniature() -> None:
    case = replace(miniature(), delays=delays_of(0.3, [1]))
    relaxation = relaxation_of(case, build_network(case), case.settings.start)
    flows = expected_flows(relaxation, Monitor(Options()), None)
    whole_orders(relaxation, flows, 1)
    expected_fetch_cost(relaxation, expected_proof(relaxation, flows.prices))
