"""The Prefect servers that Railplan starts on loopback, with their database in the workspace."""

import atexit
import os
import socket
import time
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock
from railplan.flows.children import Child, tether_children
from railplan.flows.connection import LOOPBACK, Server, load_prefect, point_prefect_at, prefect_home
from railplan.flows.login import SERVER_LOGIN, new_login

from railplan.model.messages import say
from railplan.record.privacy import owners_folder

_START_SECONDS = 600


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        return False
    return True


def start_server(server: Server, log: Path, *flags: str) -> Child:
    """The password goes in the environment, as every user can read a command line."""
    os.environ[SERVER_LOGIN] = server.login
    return Child("railplan.flows.prefect_server", ["--port", urlsplit(server.api_url).port, *flags], log)


def wait_until_up(server: Server, process: Child) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not server.answers():
        if process.exit_code is not None or time.monotonic() > deadline:
            raise OSError(say("server.not_started", log=str(process.log)))
        time.sleep(0.2)


def load_prefect_with_temporary_server(workspace: Path) -> None:
    """It stops at exit, after Prefect has sent the last log and event. `serve` shows the run later."""
    owners_folder(home := prefect_home(workspace))
    tether_children()
    with FileLock(home / "start.lock"):  # two servers must not create one database at once
        with socket.create_server((LOOPBACK, 0)) as listener:
            server = Server.on_port(listener.getsockname()[1], new_login())
        point_prefect_at(server, workspace)
        process = start_server(server, home / "temporary.log", "--temporary")
        atexit.register(process.stop)
        load_prefect(server, workspace)
        wait_until_up(server, process)
