"""The tasks that every planning flow is made of.

Their arguments are `opaque` and they have no cache key, so Prefect neither walks nor hashes a table.
"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque
from railplan.flows.artifacts import show_plan
from railplan.flows.watching import SolverProgress, errors_shown, warn, watched

from railplan.actions.interruption import run_stoppably
from railplan.actions.plan import Job
from railplan.actions.publish import Destination, Published, publish_plan
from railplan.actions.replan import ReplanJob, Terms
from railplan.case.model import Case
from railplan.options import Options, Progress
from railplan.plan.model import Plan
from railplan.progress import figures_text
from railplan.reading import case as reading

P = ParamSpec("P")
R = TypeVar("R")


def stage(name: str, **options: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Makes a function a task. The same input would fail in the same way, so by default it is not retried."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def announced(*args: P.args, **kwargs: P.kwargs) -> R:
            with watched(name):
                return function(*args, **kwargs)

        settings: dict[str, Any] = {"retries": 0, "cache_policy": NO_CACHE, "persist_result": False} | options
        as_task: Callable[..., R] = Task(announced, name=name, task_run_name=name, **settings)

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            return as_task(*map(opaque, args), **kwargs)

        return call

    return decorate


@stage("ingest")
def ingest(path: Path) -> reading.Snapshot:
    return reading.ingest(path)


@stage("validate")
def validate(snapshot: reading.Snapshot) -> Case:
    case = reading.validate(snapshot)
    warn(case.warnings)
    return case


@stage("build")
def build(job: Job) -> Job:
    run_stoppably(job.build)
    return job


@stage("solve")
def solve(job: Job) -> Job:
    run_stoppably(job.solve)
    return job


@stage("round")
def round_to_wagons(job: Job) -> Job:
    run_stoppably(job.round)
    return job


@stage("check")
def check(job: Job) -> Plan:
    plan = job.check()
    summary = plan.summary
    figures = figures_text(Progress("check", 0, summary.profit, summary.bound))
    get_run_logger().info("The plan passed the check and is %s: %s", summary.status, figures)
    return plan


@stage("publish")
def publish(plan: Plan, options: Options, destination: Destination, label: str | None) -> Published:
    published = publish_plan(plan, options, destination, label)
    get_run_logger().info("Published in %s", published.folder)
    show_plan(plan, destination.lang)
    return published


def plan_and_publish(job: Job, options: Options, destination: Destination, label: str | None = None) -> Published:
    """The stages that follow validation."""
    return publish(check(round_to_wagons(solve(build(job)))), options, destination, label)


def replan_job(old: Plan, case: Case, terms: Terms, options: Options) -> Job:
    """Setting the fresh case beside the old plan finds errors and warnings of its own."""
    with errors_shown():
        job = ReplanJob(old, case, terms, options, SolverProgress())
    told = set(case.warnings)
    warn([warning for warning in job.case.warnings if warning not in told])
    return job
