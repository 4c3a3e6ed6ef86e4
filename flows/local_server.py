"""The Prefect server that `serve` starts on loopback, with its database in the workspace."""

import os
import socket
import time
from pathlib import Path

from railplan.flows.children import Child
from railplan.flows.connection import LOOPBACK, Server

from railplan.model.messages import say

_START_SECONDS = 600


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        return False
    return True


def free_port(wanted: int, other_than: int) -> int:
    if wanted != other_than and is_free(wanted):
        return wanted
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


def start_server(home: Path, port: int) -> Child:
    """The user's own settings, such as a password or a log level, are meant for this server and come first."""
    defaults = {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # by default it is inside the installed package
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",  # also through a tunnel to another port
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": Server.on_port(port).ui_url,  # by default any web page could call it
        # A run's slot is in the database. Were its lease in memory, a crash would leave the slot taken for good.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    }
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    return Child("prefect", ["server", "start", "--host", LOOPBACK, "--port", port], home / "server.log")


def wait_until_up(server: Server, process: Child) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not server.answers():
        if process.exit_code is not None or time.monotonic() > deadline:
            raise OSError(say("server.not_started", log=str(process.log)))
        time.sleep(0.2)
