"""The flows that run on a schedule, from an inbox. Deployments name them by module path, so their names must stay."""

import hashlib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, Literal

from prefect import State, flow, get_run_logger, runtime
from prefect.states import Completed
from railplan.flows.notifying import notify_of_failure
from railplan.flows.stages import plan_and_publish, replan_job, stage, validate
from railplan.flows.watching import SolverProgress

from railplan.actions.plan import Job
from railplan.actions.publish import Destination
from railplan.actions.replan import Terms
from railplan.actions.schedule import Month, day_of, time_zone
from railplan.case.model import Case
from railplan.inbox.selection import Inbox, Selection, StillWriting
from railplan.options import Method, Options
from railplan.plan.model import as_of
from railplan.reading.case import Snapshot, ingest_files
from railplan.store.case_folder import stored_tables
from railplan.store.fingerprint import fingerprint
from railplan.store.plan_folder import read_plan
from railplan.store.run_file import Run
from railplan.store.workspace import Workspace

RETRY_DELAYS = [6.0, 30.0, 120.0, 300.0]  # seconds, for a copy to finish

_ON_A_SCHEDULE: dict[str, Any] = {
    "retries": 0,
    "persist_result": False,
    "on_failure": [notify_of_failure],
    "on_crashed": [notify_of_failure],
}


def _may_pass_next_time(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, StillWriting | TimeoutError | ConnectionError)


@stage("ingest", retries=len(RETRY_DELAYS), retry_delay_seconds=RETRY_DELAYS, retry_condition_fn=_may_pass_next_time)
def ingest_newest(select: Callable[[], Selection]) -> Snapshot:
    selection = select()
    get_run_logger().info("Reading %s", ", ".join(path.name for path in selection.files.values()))
    try:
        return ingest_files(selection.files, selection.settings)
    finally:
        selection.ensure_unchanged()


def _today(timezone: str) -> date:
    return day_of(runtime.flow_run.scheduled_start_time, time_zone(timezone))


@flow(name="monthly-plan", **_ON_A_SCHEDULE)
def monthly_plan(
    inbox: str,
    workspace: str,
    timezone: str = "UTC",
    max_age_days: int = 7,
    method: Method = "priced",
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    lang: Literal["en", "ru"] = "en",
    notify: str | None = None,
) -> State[Any]:
    """Plan the month after the one in which the run was scheduled, from the newest snapshots in the inbox."""
    options = Options(method=method, gap=gap, time_limit=time_limit, threads=threads)
    destination = _destination(workspace, lang)
    today, source = _today(timezone), Inbox(Path(inbox), time_zone(timezone), max_age_days)
    month = Month.of(today).next
    case = validate(ingest_newest(lambda: source.for_plan(month, today)))
    if same := Workspace(workspace).find_same(case, options, "plan"):
        return _unchanged(same)
    published = plan_and_publish(Job(case, options, SolverProgress()), options, destination)
    return Completed(message=f"Planned {month}: run {published.run_id}.")


@flow(name="daily-replan", **_ON_A_SCHEDULE)
def daily_replan(
    inbox: str,
    workspace: str,
    timezone: str = "UTC",
    max_age_days: int = 1,
    freeze_days: int = 2,
    change_cost: float | None = None,
    method: Method = "priced",
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    lang: Literal["en", "ru"] = "en",
    notify: str | None = None,
) -> State[Any]:
    """Mend the plan in force, as of the day for which the run was scheduled."""
    options = Options(method=method, gap=gap, time_limit=time_limit, threads=threads)
    destination = _destination(workspace, lang)
    today, source = _today(timezone), Inbox(Path(inbox), time_zone(timezone), max_age_days)
    terms = Terms(today, freeze_days, change_cost)
    if (in_force := Workspace(workspace).latest(today)) is None:
        return Completed(name="Skipped", message=f"The workspace has no plan for {today} to mend.")
    old_plan = read_plan(in_force.folder)
    if (mended := as_of(old_plan.summary)) and mended > today:
        return Completed(name="Skipped", message=f"Run {in_force.run_id} has mended the plan as of a later day.")
    case = validate(ingest_newest(lambda: source.for_replan(today)))
    label = f"as of {today}, input {_digest(case, terms, method, gap, time_limit)}"
    if in_force.label == label:
        return _unchanged(in_force)
    published = plan_and_publish(replan_job(old_plan, case, terms, options), options, destination, label)
    return Completed(message=f"Replanned as of {today}: run {published.run_id}.")


def _destination(workspace: str, lang: str) -> Destination:
    destination = Destination(Path(workspace), lang=lang, once=True)
    destination.ensure_usable()
    return destination


def _unchanged(run: Run) -> State[Any]:
    return Completed(name="Unchanged", message=f"Run {run.run_id} was made from the same input.")


def _digest(case: Case, *choices: object) -> str:
    """A replan stores what is left of its case, not what it was given, so its label remembers that."""
    tables = {name: fingerprint(frame) for name, frame in stored_tables(case).items()}
    return hashlib.sha256(repr((case.settings, tables, choices)).encode()).hexdigest()[:12]
