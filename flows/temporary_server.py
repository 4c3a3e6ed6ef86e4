"""Prefect's temporary server, on the workspace's own database, so that `serve` shows the run later."""

import os
import secrets
import signal
import sys
from contextlib import chdir
from pathlib import Path

from filelock import FileLock
from railplan.flows.children import tether_children
from railplan.flows.connection import LOOPBACK, load_prefect, prefect_home

from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.runs.interruption import Interruptible


def start_temporary_server(workspace: Path) -> None:
    """Prefect starts it for the first client, and stops it at exit, after the last log and event have been sent."""
    home = prefect_home(workspace)
    home.mkdir(parents=True, exist_ok=True)
    login = f"railplan:{secrets.token_hex(16)}"  # other users of the machine can reach the port
    os.environ.update(
        PREFECT_SERVER_EPHEMERAL_ENABLED="true",
        PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="600",
        PREFECT_SERVER_API_AUTH_STRING=login,
        PREFECT_API_AUTH_STRING=login,
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://{LOOPBACK}",
        PREFECT_SERVER_LOGGING_LEVEL="CRITICAL",  # it writes to the command's own terminal
    )
    tether_children()
    load_prefect(None, workspace)
    from prefect.context import refresh_global_settings_context

    with FileLock(home / "start.lock"), chdir(home):  # two servers must not create one database at once
        os.environ["PREFECT_API_URL"] = Interruptible(Observer()).stage("start", _first_client_address)
        refresh_global_settings_context()  # or each Dask worker would start a server of its own


def _first_client_address() -> str:
    """The server inherits this thread's deafness to Ctrl-C, so it is still there to hear how the run ended."""
    from prefect import get_client

    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        with get_client(sync_client=True) as client:
            return str(client.api_url).rstrip("/")
    except RuntimeError as error:
        raise OSError(say("server.no_temporary", cause=str(error))) from None
