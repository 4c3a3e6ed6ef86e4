"""Decides whether a command's work runs as a Prefect flow. When it does not, Prefect is never imported."""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from railplan.cli.messages import tell
from railplan.model.messages import say

if TYPE_CHECKING:
    from railplan.runs.stages import Errand, Watcher, Work

Result = TypeVar("Result")


def run_tracked(errand: "Errand", work: "Work[Result]", watcher: "Watcher", /, track: bool = False) -> Result:
    """A `Runner`. With `track`, it starts a temporary server if there is no other."""

    def as_flow() -> Result:
        from railplan.flows.tracked import run_as_flow

        return run_as_flow(errand, work, watcher)

    return flow_or_direct(errand, track, as_flow, partial(work, watcher))


def flow_or_direct(
    errand: "Errand", track: bool, as_flow: Callable[[], Result], direct: Callable[[], Result]
) -> Result:
    from railplan.flows.connection import users_server

    asked_for = track or users_server() is not None
    if not _connect(errand, track):
        return direct()
    from railplan.flows.tracked import NotStarted

    try:
        return as_flow()
    except NotStarted as refusal:
        if asked_for:
            raise
        tell(say("server.not_shown", cause=refusal.args[0]), errand.lang)
    return direct()


def _connect(errand: "Errand", track: bool) -> bool:
    """Loads Prefect if there is a server to report to."""
    from railplan.flows.connection import load_prefect, users_server, workspace_server

    server = users_server() or workspace_server(errand.workspace)
    if server and not server.answers():
        tell(say("server.not_shown", cause=say("server.silent", address=server.ui_url)), errand.lang)
        server = None
    if server is None and not track:
        return False
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"  # a command says what went wrong in its own words
    if server:
        load_prefect(server, errand.workspace)
    else:
        from railplan.flows.temporary_server import start_temporary_server

        tell(say("server.temporary"), errand.lang)
        start_temporary_server(errand.workspace)
    return True
