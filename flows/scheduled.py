"""The flows that run on a schedule, from an inbox. Deployments name them by module path, so their names must stay."""

import os
import traceback
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, Literal, NoReturn, cast

from prefect import State, flow, runtime
from prefect.states import Completed
from railplan.flows.artifacts import link_run, show_published
from railplan.flows.notifications import notify_of_failure
from railplan.flows.outgoing import Outgoing
from railplan.flows.tasks import FlowObserver

from railplan.model.messages import render, say, words
from railplan.model.options import Method, Options
from railplan.model.plan import first_day
from railplan.model.problems import InputError, Problem
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Inbox
from railplan.runs.publish import Destination, Published
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import NoNewPlan, run
from railplan.runs.schedule import day_of, month_named, time_zone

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
    outbox: str | None = None,
    digest: str | None = None,
) -> State[Any]:
    """Plan a month from the newest snapshots in the inbox.

    Args:
        month: Such as 2027-04. By default, the month after the one in which the run was scheduled.
        force: Put the plan in force even where it would be kept as a draft.
        outbox: The folder for waybills and notices. They are written only if the month has begun.
        digest: The notification block, as TYPE/NAME, to which each new plan's digest is posted.
    """

    def request() -> tuple[RunRequest, str]:
        today = _today(timezone)
        planned = month_named(month) if month else Month.of(today).next
        source = FromInbox(Inbox(_place(inbox), time_zone(timezone), max_age_days), today, planned.first)
        options = Options(method=method, gap=gap, time_limit=time_limit, threads=threads)
        return RunRequest(destination=_destination(workspace, lang, force), case=source, options=options), str(planned)

    return _attend(request, "month", lang, outbox, digest)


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
    outbox: str | None = None,
    digest: str | None = None,
) -> State[Any]:
    """Mend the plan in force from the newest snapshots in the inbox.

    Args:
        as_of: The first day whose orders may change. By default, the day for which the run was scheduled.
        force: Put the plan in force even where it would be kept as a draft.
        outbox: The folder for the day's empty waybills and the clients' notices.
        digest: The notification block, as TYPE/NAME, to which each new plan's digest is posted.
    """

    def request() -> tuple[RunRequest, str]:
        day = as_of or _today(timezone)
        return RunRequest(
            destination=_destination(workspace, lang, force),
            case=FromInbox(Inbox(_place(inbox), time_zone(timezone), max_age_days), day),
            freeze_days=freeze_days,
            firm_days=firm_days,
            change_cost=change_cost,
            options=Options(method=method, gap=gap, time_limit=time_limit, threads=threads),
        ), day.isoformat()

    return _attend(request, "as_of", lang, outbox, digest)


def _attend(
    asked: Callable[[], tuple[RunRequest, str]], parameter: str, lang: str, outbox: str | None, digest: str | None
) -> State[Any]:
    """`asked` gives the request, and the month or the day that it is for, as the flow's `parameter` would."""
    observer, when, outgoing = FlowObserver(lang), "", None
    try:
        request, when = asked()
        source = cast(FromInbox, request.case)
        folder, workspace = _place(outbox) if outbox else None, request.destination.workspace
        outgoing = Outgoing(workspace, source.inbox.folder, folder, digest, source.today, lang)
        result = run(request, observer)
        if not isinstance(result, NoNewPlan) and result.plan.summary.draft:
            link_run(result.run_id, request.destination.workspace, lang)
            _fail_for_a_draft(result)
    except Exception as error:
        if outgoing:
            outgoing.withdraw()
        if isinstance(error, InputError) and error.problems[-1].code == "drafts.held_back":
            error.add_note(say("schedule.override", parameter=parameter, value=when))  # for a run by hand, days later
        return _failed(error, observer)
    state = _completed(result, request, when, lang)
    try:
        outgoing.send(source.month or source.today, observer)
    except Exception as error:
        if result.run_id:
            error.add_note(say("sending.plan_is_safe", run=result.run_id))
        return _failed(error, observer)
    return state


def _failed(error: Exception, observer: FlowObserver) -> State[Any]:
    if not isinstance(error, InputError | OSError):
        traceback.print_exc()  # for a report of the fault: in the service's own log, and not in the UI
    return observer.failed(error)


def _completed(result: Published | NoNewPlan, request: RunRequest, when: str, lang: str) -> State[Any]:
    if isinstance(result, NoNewPlan):
        if result.run_id:
            link_run(result.run_id, request.destination.workspace, lang)
        return Completed(name=result.status, message=render(result.message, lang))
    show_published(result, request.destination.workspace, lang)
    if result.plan.summary.replan:
        return Completed(message=words("schedule.replanned", lang, day=first_day(result.plan), run=result.run_id))
    return Completed(message=words("schedule.planned", lang, month=when, run=result.run_id))


def _fail_for_a_draft(result: Published) -> NoReturn:
    """Somebody has to look at it, and a failure is what they are told of."""
    grave = [warning for warning in result.plan.case.warnings if warning.grave]
    reasons = [say(f"drafts.{reason}") for reason in result.plan.summary.draft or ()]
    raise InputError([*grave, Problem(say("drafts.held_back", run=result.run_id, reasons=reasons))])


def _destination(workspace: str, lang: str, force: bool) -> Destination:
    """Nobody is watching, so a run may be repeated safely, and absurd input does not replace the plan in force."""
    return Destination(_place(workspace), lang=lang, once=True, force=force)


def _place(path: str) -> Path:
    return Path(os.environ.get(STARTED_IN, ""), path)


def _today(timezone: str) -> date:
    return day_of(runtime.flow_run.scheduled_start_time, time_zone(timezone))
