"""The flows that run on a schedule, from an inbox. Deployments name them by module path, so their names must stay."""

import os
import traceback
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, Literal

from prefect import State, flow, runtime
from prefect.states import Completed
from railplan.flows.artifacts import link_run, show_published
from railplan.flows.notifications import notify_of_failure
from railplan.flows.tasks import FlowWatcher

from railplan.model.messages import render
from railplan.model.options import Method, Options
from railplan.model.problems import InputError
from railplan.planning.replanning import Terms
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Inbox
from railplan.runs.publish import Destination
from railplan.runs.schedule import day_of, month_named, time_zone
from railplan.runs.unattended import Ending, Routine, plan_month, replan_day

STARTED_IN = "RAILPLAN_STARTED_IN"  # the folder in which `serve` was started, to which a path may be relative

_ON_A_SCHEDULE: dict[str, Any] = {
    "retries": 0,
    "persist_result": False,
    "on_failure": [notify_of_failure],
    "on_crashed": [notify_of_failure],
}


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
    month: str | None = None,
    force: bool = False,
) -> State[Any]:
    """Plan a month from the newest snapshots in the inbox.

    Args:
        month: Such as 2027-04. By default, the month after the one in which the run was scheduled.
        force: Publish the plan in spite of grave warnings.
    """

    def work(watcher: FlowWatcher) -> Ending:
        options = Options(method=method, gap=gap, time_limit=time_limit, threads=threads)
        routine = _routine(inbox, workspace, timezone, max_age_days, options, lang, force)
        today = _today(timezone)
        return plan_month(routine, month_named(month) if month else Month.of(today).next, today, watcher)

    return _attend(work, workspace, lang)


@flow(name="daily-replan", **_ON_A_SCHEDULE)
def daily_replan(
    inbox: str,
    workspace: str,
    timezone: str = "UTC",
    max_age_days: int = 1,
    freeze_days: int = 0,
    change_cost: float | None = None,
    method: Method = "priced",
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    lang: Literal["en", "ru"] = "en",
    notify: str | None = None,
    as_of: date | None = None,
    force: bool = False,
    firm_days: int | None = None,
) -> State[Any]:
    """Mend the plan in force from the newest snapshots in the inbox.

    Args:
        as_of: The first day whose orders may change. By default, the day for which the run was scheduled.
        force: Publish the plan in spite of grave warnings.
    """

    def work(watcher: FlowWatcher) -> Ending:
        options = Options(method=method, gap=gap, time_limit=time_limit, threads=threads)
        routine = _routine(inbox, workspace, timezone, max_age_days, options, lang, force)
        terms = Terms(as_of or _today(timezone), freeze_days, change_cost, firm_days)
        return replan_day(routine, terms, watcher)

    return _attend(work, workspace, lang)


def _today(timezone: str) -> date:
    return day_of(runtime.flow_run.scheduled_start_time, time_zone(timezone))


def _place(path: str) -> Path:
    return Path(os.environ.get(STARTED_IN, ""), path)


def _routine(
    inbox: str, workspace: str, timezone: str, max_age_days: int, options: Options, lang: str, force: bool
) -> Routine:
    destination = Destination(_place(workspace), lang=lang, once=True, strict=not force)
    destination.ensure_usable()
    return Routine(Inbox(_place(inbox), time_zone(timezone), max_age_days), destination, options)


def _attend(work: Callable[[FlowWatcher], Ending], workspace: str, lang: str) -> State[Any]:
    watcher = FlowWatcher(lang, patient=["ingest"])
    try:
        ending = work(watcher)
    except Exception as error:
        if not isinstance(error, InputError | OSError):
            traceback.print_exc()  # for a report of the fault: in the service's own log, and not in the UI
        return watcher.failed(error)
    if ending.published:
        show_published(ending.published, _place(workspace), lang)
    elif ending.run_id:
        link_run(ending.run_id, _place(workspace), lang)
    return Completed(name=ending.name, message=render(ending.message, lang))
