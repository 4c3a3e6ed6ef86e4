"""Planning a case in four stages: build, solve, round and check. The solver is imported only when it is needed."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Protocol, TypeVar

from railplan.check import ensure_checked
from railplan.model.case import Case
from railplan.model.memory import give_back
from railplan.model.options import OnProgress, Options
from railplan.model.plan import Plan
from railplan.model.progress import COMPILING
from railplan.model.spread import runs_late
from railplan.network.build import build_network
from railplan.network.model import Network, Solution, Start
from railplan.network.size import refuse_whole_lp, size_of
from railplan.planning.assemble import Rounded
from railplan.planning.delays import expect, schedule, with_expected_bound
from railplan.planning.pins.obey import obey
from railplan.planning.reasons.wagons import with_wagons_told
from railplan.planning.start import start_from
from railplan.planning.yardsticks import Yardsticks, start_yardsticks
from railplan.solver.monitor import Monitor, Outset

if TYPE_CHECKING:
    from railplan.solver.prices.search import Priced

Result = TypeVar("Result")


class RunStage(Protocol):
    """Calls one named stage of the pipeline. A flow passes one that makes each stage a task."""

    def __call__(self, name: str, work: Callable[[], Result], /) -> Result: ...


def directly(name: str, work: Callable[[], Result], /) -> Result:
    return work()


def plan_case(case: Case, options: Options | None = None, on_progress: OnProgress | None = None) -> Plan:
    """The most profitable plan found for a case, in whole wagons, checked and with its proof."""
    return make_plan(case, options or Options(), on_progress)


def make_plan(
    case: Case,
    options: Options,
    on_progress: OnProgress | None = None,
    stage: RunStage = directly,
    start: Plan | None = None,
    outset: Outset | None = None,
) -> Plan:
    """`start` is a plan for much the same case and the same dates, from whose prices and moves the solve begins."""
    monitor = Monitor(options, on_progress)
    stage = timed(stage, monitor)
    solved = [_solved(case, monitor, stage, start, outset)]  # popped, so that the network is freed before the check
    return stage("check", lambda: checked(with_wagons_told(solved.pop()()), monitor))


def _solved(
    case: Case, monitor: Monitor, stage: RunStage, start: Plan | None, outset: Outset | None
) -> Callable[[], Plan]:
    """The first three stages. What it returns makes the plan's tables."""
    network = stage("build", lambda: build(case, monitor, outset))
    known = start_from(start, network) if start else Start()
    load_solver(monitor)
    yardsticks = start_yardsticks(case.settings, network, monitor, baseline=True)
    how = _under_delays if runs_late(case) else partial(_for_certain, yardsticks)
    return partial(how(case, network, known, monitor, stage).plan, case, network, yardsticks, monitor)


def _under_delays(case: Case, network: Network, known: Start, monitor: Monitor, stage: RunStage) -> Rounded:
    expectation = stage("solve", lambda: expect(case, network, monitor, case.settings.start, known.prices))
    return stage("round", lambda: schedule(case, expectation, monitor))


def _for_certain(
    yardsticks: Yardsticks, case: Case, network: Network, known: Start, monitor: Monitor, stage: RunStage
) -> Rounded:
    from railplan.solver.solver import find_prices

    priced = stage("solve", lambda: find_prices(network, monitor, known))
    return stage("round", lambda: _obeying(case, network, monitor, _whole_wagons(priced, monitor, known, yardsticks)))


def trial(
    case: Case, options: Options, start: Plan | None = None, on_progress: OnProgress | None = None
) -> tuple[Network, Solution]:
    """Only the solve: no reasons, yardsticks, orders or check. What it finds must not be published as a plan."""
    monitor = Monitor(options, on_progress)
    network = build(case, monitor)
    load_solver(monitor)
    from railplan.solver.solver import solve

    return network, solve(network, monitor, start_from(start, network) if start else None)


def timed(stage: RunStage, monitor: Monitor) -> RunStage:
    """The same stages, each noted and timed by the monitor, and begun without the memory that the last has freed."""

    def run(name: str, work: Callable[[], Result], /) -> Result:
        def watched() -> Result:
            with monitor.stage(name):
                give_back()
                return work()

        return stage(name, watched)

    return run


def build(case: Case, monitor: Monitor, outset: Outset | None = None, replan: bool = False) -> Network:
    """Also takes off the time limit what has gone since the `outset`, and what the work after the search will need."""
    began, size = time.monotonic(), size_of(case)
    size.refuse_if_too_large(monitor.options.time_limit)
    network = build_network(case)
    if monitor.options.method == "full":
        refuse_whole_lp(network)
    outset = outset or Outset(began)
    slowness = size.slowness(time.monotonic() - began, outset.start_up)
    around = began - outset.began + slowness * size.seconds_after_search(replan)
    monitor.keep_back(around, slowness * size.seconds_to_first_plan)
    return network


def load_solver(monitor: Monitor) -> None:
    """Compiles the kernels if this is the first run since installing. The time limit does not count that."""
    from railplan.solver.warm_up import compile_kernels

    with monitor.paused():
        compile_kernels(lambda: monitor.announce(COMPILING))


def checked(plan: Plan, monitor: Monitor) -> Plan:
    """Raises `CheckFailed` rather than return a plan with a fault."""
    give_back()
    ensure_checked(plan)
    give_back()
    return replace(plan, summary=replace(plan.summary, seconds=monitor.seconds))


def _whole_wagons(priced: "Priced", monitor: Monitor, known: Start, yardsticks: Yardsticks) -> Solution:
    from railplan.solver.solver import find_wagons

    if known.runs is None and yardsticks.baseline:
        known = replace(known, runs=yardsticks.baseline().runs)
    return find_wagons(priced, monitor, known)


def _obeying(case: Case, network: Network, monitor: Monitor, free: Solution) -> Rounded:
    from railplan.solver.solver import solve

    gap = monitor.options.gap
    obeyed = obey(case, network, free, lambda pinned, start, fixed: solve(pinned, monitor.within(gap), start, fixed))
    return with_expected_bound(case, network, monitor, case.settings.start, obeyed)
