"""Runs flows with no set-up. This module loads no Prefect itself, so that its settings come first."""

import gc
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from railplan.flows.environment import NO_TELEMETRY, answers, environment, own_home, server_faults_told, users_server

# A command tells the user what went wrong in its own words.
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}

_PRIVATE = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
    "PREFECT_API_REQUEST_TIMEOUT": "600",  # the first request waits for the API to load, on however busy a machine
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
    "PREFECT_RESULTS_PERSIST_BY_DEFAULT": "false",
    "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",  # run-time type checks in a library that the API loads and never calls
    "RAILPLAN_PRIVATE_API": "1",
}


@contextmanager
def prefect_runtime() -> Iterator[None]:
    """Import and call flows inside this. They report to the server at PREFECT_API_URL, or else to a private API."""
    server = users_server()
    if server and not answers(server):
        print("The Prefect server at PREFECT_API_URL does not answer: this run will not show there.", file=sys.stderr)
        server = None
    with environment(os.environ | NO_TELEMETRY | _QUIET) if server else _private_api(), server_faults_told():
        try:
            yield
        finally:
            _send_last_events()


def is_watched() -> bool:
    """Whether anybody can look at this run in Prefect's UI."""
    return "RAILPLAN_PRIVATE_API" not in os.environ


@contextmanager
def quick_imports() -> Iterator[None]:
    """Keeps the garbage collector off modules, which it would otherwise search again and again, and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _private_api() -> Iterator[None]:
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory(prefix="railplan-", ignore_cleanup_errors=True))
        variables = own_home(Path(home)) | _QUIET | _PRIVATE
        address = stack.enter_context(_api_process(home, variables))
        stack.enter_context(environment(variables | {"PREFECT_API_URL": address}))
        yield


@contextmanager
def _api_process(home: str, variables: dict[str, str]) -> Iterator[str]:
    """In a session of its own, so that after Ctrl-C it is still there to hear how the run ended."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("private_api.py")), home]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables, cwd=home, start_new_session=True) as process:
        try:
            if not (process.stdout and (address := process.stdout.readline())):
                raise OSError("Prefect's API could not start on this machine's loopback address.")
            yield address.decode().strip()
        finally:
            process.kill()


def _send_last_events() -> None:
    """Prefect would do this at exit, when a private API is gone."""
    if worker := sys.modules.get("prefect.events.worker"):
        worker.EventsWorker.drain_all(timeout=10)
