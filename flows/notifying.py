"""Tells people of a failed run through a Prefect notification block."""

from typing import Any

from prefect import Flow, State
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.utilities.urls import url_for

from railplan.case.problems import InputError

_LONGEST_REASON = 2000  # chat services refuse long messages


def notification_block(slug: str) -> NotificationBlock:
    """`slug` is the block's type and name, such as slack-webhook/planners."""
    try:
        block = Block.load(slug, _sync=True) if slug.count("/") == 1 else None  # type: ignore[call-arg]
    except ValueError:
        block = None
    if not isinstance(block, NotificationBlock):
        raise InputError(f"the Prefect server has no notification block {slug!r}. Give it as TYPE/NAME.")
    return block


def notify_of_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A state hook, which uses the block that the run's `notify` parameter names."""
    if slug := flow_run.parameters.get("notify"):
        subject = f"Railplan: {flow.name} {flow_run.name} has {(state.name or 'failed').lower()}"
        body = "\n".join(filter(None, [(state.message or subject)[:_LONGEST_REASON], url_for(flow_run)]))
        notification_block(slug).notify(body, subject, _sync=True)  # type: ignore[call-arg, unused-coroutine]
