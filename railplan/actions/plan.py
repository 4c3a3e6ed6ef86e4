"""Planning a case, whole or stage by stage: build, solve, round, check."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Protocol, TypeVar

import polars as pl

from railplan.actions.assemble import assemble_plan
from railplan.case.model import Case
from railplan.check import ensure_checked
from railplan.network.build import build_network
from railplan.options import OnProgress, Options, Progress
from railplan.plan.model import Plan
from railplan.plan.orders import wagon_orders
from railplan.progress import COMPILING
from railplan.solve.monitor import Monitor
from railplan.solve.size import refuse_if_too_large

Result = TypeVar("Result")


def plan_case(case: Case, options: Options | None = None, on_progress: OnProgress | None = None) -> Plan:
    """The most profitable plan found for a case, in whole wagons, checked and with its proof."""
    return make_plan(case, options or Options(), on_progress)


class RunStage(Protocol):
    """Calls one named stage of the pipeline. A flow passes one that makes each stage a task."""

    def __call__(self, name: str, work: Callable[[], Result], /) -> Result: ...


def directly(name: str, work: Callable[[], Result], /) -> Result:
    return work()


def make_plan(case: Case, options: Options, on_progress: OnProgress | None = None, stage: RunStage = directly) -> Plan:
    """Build, solve, round and check."""
    return Job(case, options, on_progress).run(stage)


class _NotCompiled(Exception):
    pass


def warm_up() -> None:
    """Load the solver, which importing this module leaves out. Compiling is left to a job, which can tell of it."""
    import railplan.solve.solver  # noqa: F401
    from railplan.solve.warm_up import load_kernels

    def give_up() -> None:
        raise _NotCompiled

    with suppress(_NotCompiled):
        load_kernels(give_up)


class Job:
    """One planning run. Call its four stages in order. The time limit counts them, but not compiling."""

    def __init__(self, case: Case, options: Options, on_progress: OnProgress | None = None) -> None:
        self.case, self.options = case, options
        self.monitor = Monitor(options, on_progress)

    def run(self, stage: RunStage = directly) -> Plan:
        stage("build", self.build)
        stage("solve", self.solve)
        stage("round", self.round)
        return stage("check", self.check)

    def build(self) -> None:
        with self.monitor.stage("build"):
            self.network = build_network(self.case)
            if self.options.method == "full":
                refuse_if_too_large(self.network)

    def solve(self) -> None:
        from railplan.solve.warm_up import load_kernels

        with self.monitor.paused():
            load_kernels(self._tell_of_compiling)
        with self.monitor.stage("solve"):
            self._greedy = self._start_dispatcher()
            self._find_prices()

    def round(self) -> None:
        with self.monitor.stage("round"):
            self._find_wagons()

    def check(self) -> Plan:
        """Raises `CheckFailed` rather than return a plan with a fault."""
        with self.monitor.stage("check"):
            plan = self._assemble()
            plan = replace(plan, summary=replace(plan.summary, seconds=self.monitor.seconds))
            ensure_checked(plan)
        return plan

    def _find_prices(self) -> None:
        from railplan.solve.solver import Solver

        self.solver = Solver(self.network, self.monitor)
        self.solver.find_prices()

    def _find_wagons(self) -> None:
        self.solver.offer(self._greedy.result())
        if self.options.method == "greedy":
            self.solution = self.solver.solution(self._greedy.result())
        else:
            self.solver.find_wagons()
            self.solution = self.solver.solution()

    def _assemble(self) -> Plan:
        return assemble_plan(
            self.case, self.network, self.solution, self._greedy.result(), self.options, self._deal_orders
        )

    def _deal_orders(self, case: Case, moves: pl.DataFrame) -> pl.DataFrame | None:
        return wagon_orders(case, moves)

    def _start_dispatcher(self) -> Future[pl.DataFrame]:
        """The dispatcher's plan, for comparison and to fall back on. With a second thread, it runs beside the solve."""
        from railplan.solve.greedy import dispatch

        pool = ThreadPoolExecutor(1)
        runs = pool.submit(dispatch, self.network)
        pool.shutdown(wait=self.monitor.threads == 1)
        return runs

    def _tell_of_compiling(self) -> None:
        if self.monitor.on_progress:
            self.monitor.on_progress(Progress(COMPILING, self.monitor.elapsed))
