"""A real `railplan serve` on loopback that can be stopped, killed and asked, and a chat for it to notify."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil
from railplan.flows.login import kept_login

Found = TypeVar("Found")

BLOCK = "custom-webhook/chat"
PATIENCE = 900  # seconds; the first solve compiles kernels, and other work may share the machine
FINAL = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]

_SETTINGS = {
    "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


def wait_for(condition: Callable[[], Found], seconds: float = PATIENCE) -> Found:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("waited in vain")
        time.sleep(0.5)
    return found


def is_gone(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def chat() -> Iterator[tuple[str, list[dict[str, str]]]]:
    """The address of a stand-in for a chat service, and the messages that it has been sent."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_: Any, **__: Any) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", messages
        finally:
            server.shutdown()


class Served:
    """It serves `folder`/inbox into `folder`/workspace. `messages` are its notifications."""

    def __init__(self, folder: Path, messages: list[dict[str, str]], *flags: object) -> None:
        self.folder, self.messages, self.port = folder, messages, free_port()
        self.api_url, self.log = f"http://127.0.0.1:{self.port}/api", folder / "serve.log"
        self._flags = ["--inbox", "inbox", "--workspace", "workspace", "--port", self.port, *flags]
        self._client = httpx.Client(base_url=self.api_url, timeout=PATIENCE, trust_env=False)

    def start(self) -> None:
        command = [sys.executable, "-m", "railplan", "serve", *map(str, self._flags)]
        variables = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | _SETTINGS
        with self.log.open("a") as log:
            before = self.starts()
            self.process = subprocess.Popen(command, cwd=self.folder, env=variables, stdout=log, stderr=log)
        wait_for(lambda: self.process.poll() is not None or self.starts() > before)
        if self.process.poll() is not None:
            raise RuntimeError(self.log.read_text())
        self.login = kept_login(self.folder / "workspace" / "prefect")
        self._client.auth = httpx.BasicAuth(*self.login.split(":"))

    def starts(self) -> int:
        """How often it has become ready for runs."""
        return self.log.read_text().count("Runs are shown at")

    def family(self) -> list[psutil.Process]:
        return [child for child in psutil.Process(self.process.pid).children(recursive=True) if not is_gone(child)]

    def child(self, word: str) -> psutil.Process | None:
        """The process that has this word in its command line."""
        for child in self.family():
            with suppress(psutil.Error):
                if word in child.cmdline():
                    return child
        return None

    def stop(self) -> int:
        """As systemd does. Gives the exit code, once no process is left."""
        family = self.family()
        self.process.terminate()
        return self._ended(family)

    def kill(self, children_too: bool) -> None:
        family = self.family()
        for process in [psutil.Process(self.process.pid), *(family if children_too else [])]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._ended(family)

    def kill_server(self) -> None:
        """Returns once it has been started again."""
        before, server = self.starts(), self.child("railplan.flows.prefect_server")
        assert server is not None
        server.kill()
        wait_for(lambda: self.starts() > before)

    def _ended(self, family: list[psutil.Process]) -> int:
        code = self.process.wait(PATIENCE)
        wait_for(lambda: all(map(is_gone, family)), seconds=120)
        return code

    def call(self, method: str, path: str, **body: Any) -> Any:
        """Waits for a server that is starting again or is busy."""

        def attempt() -> httpx.Response | None:
            with suppress(httpx.TransportError):
                reply = self._client.request(method, path, json=json.loads(json.dumps(body, default=str)) or None)
                return None if reply.status_code == 503 else reply
            return None

        reply = wait_for(attempt)
        assert reply is not None
        return reply.raise_for_status().json() if reply.content or reply.is_error else None

    def add_block(self, url: str, name: str = "chat") -> None:
        kind = self.call("GET", "/block_types/slug/custom-webhook")["id"]
        (schema, *_) = self.call("POST", "/block_schemas/filter", block_schemas={"block_type_id": {"any_": [kind]}})
        data = {"name": "chat", "url": url, "json_data": {"subject": "{{subject}}", "body": "{{body}}"}}
        self.call("POST", "/block_documents/", name=name, data=data, block_type_id=kind, block_schema_id=schema["id"])

    def deployment(self, flow: str) -> Any:
        return self.call("GET", f"/deployments/name/{flow}/railplan")

    def book(self, flow: str, due: datetime, tags: Sequence[str] = (), **parameters: Any) -> str:
        """A run such as the scheduler makes, for any moment."""
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}
        path = f"/deployments/{self.deployment(flow)['id']}/create_flow_run"
        return str(self.call("POST", path, state=state, tags=tags, parameters={"notify": BLOCK} | parameters)["id"])

    def state(self, run: str) -> Any:
        return self.call("GET", f"/flow_runs/{run}")["state"]

    def end_of(self, run: str) -> Any:
        return wait_for(lambda: (state := self.state(run))["type"] in FINAL and state)

    def runs_due(self, due: datetime) -> Any:
        """Oldest first."""
        moment = {"expected_start_time": {"after_": due, "before_": due}}
        return sorted(self.call("POST", "/flow_runs/filter", flow_runs=moment), key=lambda run: run["created"])


@contextmanager
def serving(folder: Path, *flags: object) -> Iterator[Served]:
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    with chat() as (url, messages):
        served = Served(folder, messages, *flags)
        try:
            served.start()
            served.add_block(url)
            yield served
        finally:
            if served.process.poll() is None and (code := served.stop()):
                raise RuntimeError(f"`serve` ended with code {code}:\n{served.log.read_text()}")
