"""The stages from files to a published plan. A command calls them as they are, and a flow makes each one a task."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from railplan.model.case import Case
from railplan.model.options import Options, Progress
from railplan.model.plan import Plan
from railplan.model.problems import Problem
from railplan.planning.plan import make_plan
from railplan.planning.replanning import Terms, make_replan
from railplan.record.plan_folder import read_plan
from railplan.runs.desk_pins import with_desk_pins
from railplan.runs.head_start import load_ahead
from railplan.runs.intake import ingest_case, validate_case
from railplan.runs.interruption import raise_if_stopped, run_stoppably
from railplan.runs.publish import Destination, Published, publish_plan
from railplan.solver.monitor import Outset

Result = TypeVar("Result")


class Watcher(Protocol):
    """Runs each stage and is told how the run goes. An exception that it raises ends the run."""

    def stage(self, name: str, work: Callable[[], Result], /) -> Result: ...

    def update(self, progress: Progress) -> None: ...

    def warn(self, warnings: Sequence[Problem]) -> None: ...


@dataclass(frozen=True)
class Assignment:
    """A case to plan or, with the folder of an `old` plan and `terms`, to mend that plan from.

    `start_up` is the seconds that a command took to load, which count against the time limit.
    """

    case: Path
    options: Options
    old: Path | None = None
    terms: Terms | None = None
    start_up: float | None = None


def carry_out(assignment: Assignment, destination: Destination, watcher: Watcher) -> Published:
    outset = Outset(time.monotonic() - (assignment.start_up or 0.0), assignment.start_up)
    old = None if assignment.old is None else read_plan(assignment.old)
    case = _take_in(assignment, destination, watcher, old)
    if old is not None and old.case.routes.equals(case.routes):  # one copy of the largest table is enough
        old = replace(old, case=replace(old.case, routes=case.routes))
    plan = solve_case(case, assignment.options, watcher, old, assignment.terms, outset)
    return publish_solved(plan, case, assignment.options, destination, watcher)


def _take_in(assignment: Assignment, destination: Destination, watcher: Watcher, old: Plan | None) -> Case:
    as_of = None if assignment.terms is None else assignment.terms.as_of
    intake = watcher.stage("ingest", partial(ingest_case, assignment.case, destination.workspace, old))
    load_ahead(intake.snapshot, assignment.options, destination.reports)
    return watcher.stage("validate", lambda: with_desk_pins(validate_case(intake, as_of), destination.workspace))


def solve_case(
    case: Case,
    options: Options,
    watcher: Watcher,
    old: Plan | None = None,
    terms: Terms | None = None,
    outset: Outset | None = None,
) -> Plan:
    """A checked plan. The case's warnings are told once no error can follow."""
    untold = [case.warnings]

    def stage(name: str, work: Callable[[], Result], /) -> Result:
        if untold:
            watcher.warn(untold.pop())
        return watcher.stage(name, partial(run_stoppably, work))

    def on_progress(progress: Progress) -> None:
        raise_if_stopped()
        watcher.update(progress)

    if old is None or terms is None:
        return make_plan(case, options, on_progress, stage, outset=outset)
    return make_replan(old, case, terms, options, on_progress, stage, outset)


def publish_solved(
    plan: Plan, case: Case, options: Options, destination: Destination, watcher: Watcher, label: str | None = None
) -> Published:
    """Also tells the warnings that planning and publishing have added to those of `case`."""
    published = watcher.stage("publish", partial(publish_plan, plan, options, destination, label))
    told = set(case.warnings)
    watcher.warn([warning for warning in published.plan.case.warnings if warning not in told])
    return published


Work = Callable[[Watcher], Result]


@dataclass(frozen=True)
class Errand:
    """What a tracked run is called and where people find it. `on_start` is given the address of its Prefect page."""

    name: str
    workspace: Path
    lang: str = "en"
    page: str | None = None
    on_start: Callable[[str], None] = lambda address: None
    given: Mapping[str, str] = field(default_factory=dict)  # shown as the run's parameters


class Runner(Protocol):
    """Calls `work` in this process, perhaps as a flow. It raises `Stopped` if somebody cancels that flow's run."""

    def __call__(self, errand: Errand, work: Work[Result], watcher: Watcher, /) -> Result: ...
