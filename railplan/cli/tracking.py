"""Decides whether a command's work runs as a Prefect flow. When it does not, Prefect is never imported."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from railplan.cli.messages import tell
from railplan.flows.connection import Tracking, load_prefect, server_for, users_server
from railplan.model.messages import say
from railplan.model.observer import Observer

Result = TypeVar("Result")


def run_tracked(
    tracking: Tracking, work: Callable[[Observer], Result], observer: Observer, track: bool = False
) -> Result:
    """Calls `work` in this process. With `track`, it starts a temporary server if there is no other."""

    def as_flow() -> Result:
        from railplan.flows.tracked import run_as_flow

        return run_as_flow(tracking, work, observer)

    return flow_or_direct(tracking, track, as_flow, partial(work, observer))


def flow_or_direct(
    tracking: Tracking, track: bool, as_flow: Callable[[], Result], direct: Callable[[], Result]
) -> Result:
    asked_for = track or users_server() is not None
    if not _connect(tracking, track):
        return direct()
    from railplan.flows.tracked import NotStarted

    try:
        return as_flow()
    except NotStarted as refusal:
        if asked_for:
            raise
        tell(say("server.not_shown", cause=refusal.args[0]), tracking.lang)
    return direct()


def _connect(tracking: Tracking, track: bool) -> bool:
    """Loads Prefect if there is a server to report to."""
    server = server_for(tracking.workspace)
    if server and not server.answers():
        tell(say("server.not_shown", cause=say("server.silent", address=server.ui_url)), tracking.lang)
        server = None
    if server is None and not track:
        return False
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"  # a command says what went wrong in its own words
    if server:
        load_prefect(server, tracking.workspace)
    else:
        from railplan.flows.local_server import load_prefect_with_temporary_server

        tell(say("server.temporary"), tracking.lang)
        load_prefect_with_temporary_server(tracking.workspace)
    return True
