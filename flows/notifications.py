"""Tells people of a run that failed, is late or is stuck, through the notification block that the run names."""

import os
from typing import Any

from prefect import Flow, State, get_client
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.utilities.urls import url_for

from railplan.model.messages import LANGUAGES, render, say, words
from railplan.model.problems import InputError

CRASHES_REPEATED = "RAILPLAN_CRASHES_REPEATED"  # `serve` sets this variable for its runs

_LONGEST_REASON = 2000  # chat services refuse long messages


def notification_block(slug: str) -> NotificationBlock:
    """`slug` is the block's type and name, such as slack-webhook/planners."""
    try:
        block = Block.load(slug, _sync=True) if slug.count("/") == 1 else None  # type: ignore[call-arg]
    except ValueError:
        block = None
    if not isinstance(block, NotificationBlock):
        raise InputError(say("schedule.no_block", slug=slug))
    return block


def post(slug: str, subject: str, body: str) -> None:
    """Raises an error if the message is refused. Most kinds of block would pass over that."""
    with (block := notification_block(slug)).raise_on_failure():
        block.notify(body, subject, _sync=True)  # type: ignore[call-arg, unused-coroutine]


def notify_of_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A state hook. Under `serve` a crash is left to the watchdog, which first tries the run again."""
    if not (state.is_crashed() and CRASHES_REPEATED in os.environ):
        notify(flow.name, flow_run, trouble_of(state), state.message or "")


def trouble_of(state: State[Any]) -> str:
    return "crashed" if state.is_crashed() else "failed"


def was_told(run: FlowRun, trouble: str) -> bool:
    return f"told-{trouble}" in run.tags


def notify(flow: str, run: FlowRun, trouble: str, reason: str) -> None:
    """`trouble` is failed, crashed, late or stuck. The run gets a tag once the message has gone, and not before."""
    lang = language_of(run)
    if slug := run.parameters.get("notify"):
        subject = words(f"schedule.{trouble}", lang, flow=flow, run=run.name)
        body = "\n".join(filter(None, [_shortened(render(reason, lang)) or subject, url_for(run)]))
        post(slug, subject, body)
    with get_client(sync_client=True) as client:
        client.update_flow_run(run.id, tags=sorted({*client.read_flow_run(run.id).tags, f"told-{trouble}"}))


def language_of(run: FlowRun) -> str:
    return lang if (lang := run.parameters.get("lang")) in LANGUAGES else "en"


def _shortened(reason: str) -> str:
    """Keeps the end too, which says what to do."""
    half = _LONGEST_REASON // 2
    return reason if len(reason) <= _LONGEST_REASON else f"{reason[:half]}\n…\n{reason[-half:]}"
