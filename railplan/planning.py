"""Planning a case, whole or stage by stage: build, solve, round, check."""

from dataclasses import replace

from railplan.case.model import Case
from railplan.network.build import build_network
from railplan.options import OnProgress, Options
from railplan.plan.assemble import assemble_plan
from railplan.plan.check import CheckFailed, check_plan
from railplan.plan.model import Plan
from railplan.solve.monitor import Monitor


def plan_case(case: Case, options: Options | None = None, on_progress: OnProgress | None = None) -> Plan:
    """The most profitable plan found for a case, in whole wagons, checked and with its proof."""
    job = Job(case, options or Options(), on_progress)
    job.build()
    job.solve()
    job.round()
    return job.check()


def warm_up() -> None:
    """Load the solver, which importing this module leaves out. Safe to call from a thread."""
    import railplan.solve.draft  # noqa: F401


class Job:
    """One planning run. Call its four stages in order; the time limit counts from the first."""

    def __init__(self, case: Case, options: Options, on_progress: OnProgress | None = None) -> None:
        self.case, self.options = case, options
        self.monitor = Monitor(options, on_progress)

    def build(self) -> None:
        with self.monitor.stage("build"):
            self.network = build_network(self.case)

    def solve(self) -> None:
        from railplan.solve.draft import solve

        with self.monitor.stage("solve"):
            self.solution = solve(self.network)

    def round(self) -> None:
        from railplan.solve.greedy import dispatch

        with self.monitor.stage("round"):
            self.greedy_runs = dispatch(self.network)

    def check(self) -> Plan:
        with self.monitor.stage("check"):
            plan = assemble_plan(self.case, self.network, self.solution, self.greedy_runs, self.options)
            plan = replace(plan, summary=replace(plan.summary, seconds=self.monitor.seconds))
            verdict = check_plan(self.case, plan)
        if verdict.faults:
            raise CheckFailed(verdict.faults)
        return plan
