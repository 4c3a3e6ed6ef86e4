"""The deployments that `railplan serve` serves. deploy/prefect.yaml has the same two for a work pool."""

from collections.abc import Iterable
from typing import Any, cast

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType
from prefect.utilities.asyncutils import run_coro_as_sync

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.runs.schedule import time_zone

DEPLOYMENT = "railplan"


def deployment(flow: Flow[..., Any], cron: str | None, parameters: dict[str, Any]) -> RunnerDeployment:
    """One run at a time, so that a repeat finds the plan of the run before it. With no cron, runs start by hand."""
    made = flow.to_deployment(
        DEPLOYMENT,
        schedules=[Cron(cron, timezone=parameters["timezone"])] if cron else [],
        parameters=parameters,
        concurrency_limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return cast(RunnerDeployment, made)


def schedule_problems(timezone: str, crons: Iterable[str]) -> list[Problem]:
    """Judged by the type with which Prefect's server will read them."""
    zone = [] if _is_zone(timezone) else [Problem(say("schedule.no_zone", name=timezone))]
    return zone + [Problem(say("schedule.not_cron", cron=cron)) for cron in crons if not _fires(cron)]


def _is_zone(name: str) -> bool:
    try:
        time_zone(name)
        CronSchedule(cron="0 0 * * *", timezone=name)
    except (InputError, ValueError):
        return False
    return True


def _fires(cron: str) -> bool:
    """Five fields only: Prefect takes a sixth for seconds, where other schedulers put them first."""
    try:
        return len(cron.split()) == 5 and bool(run_coro_as_sync(CronSchedule(cron=cron, timezone="UTC").get_dates(1)))
    except ValueError:
        return False
