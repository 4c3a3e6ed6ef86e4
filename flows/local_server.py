"""The Prefect server that `railplan serve` reports to: the user's, or one of its own on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railplan.flows.environment import NO_TELEMETRY, answers, environment, own_home, server_faults_told, users_server

from railplan.case.problems import InputError

_START_SECONDS, _STOP_SECONDS = 600, 20


@contextmanager
def prefect_server(home: Path, port: int) -> Iterator[str]:
    """Import Prefect inside this. It yields the address of the UI."""
    if server := users_server():
        if not answers(server):
            raise OSError("The Prefect server at PREFECT_API_URL does not answer.")
        with environment(os.environ | NO_TELEMETRY), server_faults_told():
            yield os.environ.get("PREFECT_UI_URL") or server.rstrip("/").removesuffix("/api")
        return
    _ensure_free(port)
    home.mkdir(parents=True, exist_ok=True)
    address = f"http://127.0.0.1:{port}"
    with environment(_variables(home, address)), _running(home, port, f"{address}/api"), server_faults_told():
        yield address


def _variables(home: Path, address: str) -> dict[str, str]:
    """Here the user's settings, such as a password or a log level, are meant for this server, and are kept."""
    ours = {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # by default it is inside the installed package
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",  # also through a tunnel to another port
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,  # by default any web page could call it
    }
    return ours | dict(os.environ) | own_home(home) | {"PREFECT_API_URL": f"{address}/api"}


def _ensure_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        advice = "Choose another with --port or, to use a Prefect server that runs there, set PREFECT_API_URL."
        raise InputError(f"port {port} is taken or cannot be used. {advice}") from None


@contextmanager
def _running(home: Path, port: int, api_url: str) -> Iterator[None]:
    """In a session of its own, so that after Ctrl-C it is still there to hear how the runs ended."""
    prefect = [sys.executable, "-P", str(Path(__file__).with_name("tethered_server.py"))]
    command = [*prefect, "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    log = home / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, cwd=home, start_new_session=True
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not answers(api_url):
            if process.poll() is not None or time.monotonic() > deadline:
                raise OSError(f"The Prefect server did not start. {log} says why.")
            time.sleep(0.2)
        yield
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
