"""Compiles the kernels for delays on their first use, which a case with certain times never waits for."""

from collections.abc import Callable
from dataclasses import replace

from railplan.model.options import Options
from railplan.model.spread import delays_of
from railplan.network.build import build_network
from railplan.solver.delays.policy import expected_flows
from railplan.solver.delays.proof import expected_fetch_cost, expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.delays.whole_orders import whole_orders
from railplan.solver.monitor import Monitor
from railplan.solver.warm_up import compile_once, miniature


def compile_delay_kernels(announce: Callable[[], None]) -> None:
    """`announce` is called first, unless the cache has them all already. It may raise to stop."""
    compile_once("delays", _expect_miniature, announce)


def _expect_miniature() -> None:
    case = replace(miniature(), delays=delays_of(0.3, [1]))
    relaxation = relaxation_of(case, build_network(case), case.settings.start)
    flows = expected_flows(relaxation, Monitor(Options()), None)
    whole_orders(relaxation, flows, 1)
    expected_fetch_cost(relaxation, expected_proof(relaxation, flows.prices))
