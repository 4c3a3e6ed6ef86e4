"""The deployments that `railplan serve` serves. deploy/prefect.yaml has the same two for a work pool."""

from typing import Any, cast

from prefect import Flow, serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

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


def serve_deployments(*deployments: RunnerDeployment) -> None:
    """Schedules stay on after a stop, so a run that falls due meanwhile starts late instead of never."""
    serve(*deployments, pause_on_shutdown=False, print_starting_message=False, limit=1)
