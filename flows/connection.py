"""Which Prefect server a process reports to, and the settings that point it there.

This module loads no Prefect. Prefect reads its settings once, on import, from environment variables that child
processes inherit, so a process uses one server for its whole life.
"""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from railplan.flows.login import CLIENT_LOGIN, kept_login

from railplan.model.messages import say

LOOPBACK = "127.0.0.1"
DESK_PORT = 8420

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


@dataclass(frozen=True)
class Tracking:
    """What a flow run is called and where people find it. `on_start` is given the address of its Prefect page."""

    name: str
    workspace: Path
    lang: str = "en"
    page: str | None = None
    on_start: Callable[[str], None] = lambda address: None
    given: Mapping[str, str] = field(default_factory=dict)  # shown as the run's parameters


@dataclass(frozen=True)
class Server:
    """The addresses of a server. An `own` one was started by Railplan, on loopback, with the workspace's database.

    Only an own one has a `login` here. Prefect finds that of any other in the user's settings.
    """

    api_url: str
    ui_url: str
    own: bool = False
    login: str = field(default="", repr=False)

    @classmethod
    def on_port(cls, port: int, login: str = "") -> "Server":
        return cls(f"http://{LOOPBACK}:{port}/api", f"http://{LOOPBACK}:{port}", own=True, login=login)

    def answers(self, timeout: float = 5) -> bool:
        """Whether anything replies at the address, if only to ask for a password."""
        import ssl
        import urllib.error
        import urllib.request

        opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if self.own else None))
        try:
            opener.open(f"{self.api_url.rstrip('/')}/health", timeout=timeout).close()
        except urllib.error.HTTPError as reply:
            return reply.code in (401, 403)
        except (OSError, ValueError) as error:
            return isinstance(getattr(error, "reason", None), ssl.SSLError)  # Prefect may trust its certificate
        return True


def prefect_home(workspace: Path) -> Path:
    return workspace.resolve() / "prefect"


def users_server() -> Server | None:
    """The server that the user asked for. A Prefect profile does not count: it may be there for other work."""
    if not (api_url := os.environ.get("PREFECT_API_URL")):
        return None
    return Server(api_url, os.environ.get("PREFECT_UI_URL") or api_url.rstrip("/").removesuffix("/api"))


def workspace_server(workspace: Path) -> Server | None:
    """The server of the `serve` that is running on this workspace. One that was killed leaves its note behind."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        note = json.loads(_note(workspace).read_text(encoding="utf-8"))
        if _started(note["pid"]) == note["started"]:
            return Server(**note["server"], login=kept_login(prefect_home(workspace)))
    return None


def server_for(workspace: Path) -> Server | None:
    """The user's server comes first. If that is the workspace's own, the password comes with it."""
    asked, served = users_server(), workspace_server(workspace)
    is_served = asked and served and asked.api_url.rstrip("/").replace("localhost", LOOPBACK) == served.api_url
    return served if is_served else asked or served


@contextmanager
def announced(server: Server, workspace: Path) -> Iterator[None]:
    """Lets the workspace's commands find the server for a while."""
    addresses = {"api_url": server.api_url, "ui_url": server.ui_url, "own": server.own}
    note = {"pid": os.getpid(), "started": _started(os.getpid()), "server": addresses}
    _note(workspace).write_text(json.dumps(note), encoding="utf-8")
    try:
        yield
    finally:
        _note(workspace).unlink(missing_ok=True)


def _note(workspace: Path) -> Path:
    return prefect_home(workspace) / "serve.json"


def _started(pid: int) -> int | None:
    """Tells a process from a later one with its id. Counted from boot, so that setting the clock does not move it."""
    import psutil

    with suppress(psutil.Error):
        return round(psutil.Process(pid).create_time() - psutil.boot_time())
    return None


def point_prefect_at(server: Server, workspace: Path) -> None:
    os.environ.update(_NO_TELEMETRY, PREFECT_API_URL=server.api_url)
    if server.own:
        os.environ[CLIENT_LOGIN] = server.login
        _use_own_home(prefect_home(workspace))


def load_prefect(server: Server, workspace: Path) -> None:
    """Import Prefect, set to report to `server`."""
    point_prefect_at(server, workspace)
    with away_from_stray_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to create the Prefect home")  # it is made once there is work to do
        for module in ("prefect.main", "prefect.artifacts"):
            import_module(module)


def _use_own_home(home: Path) -> None:
    """The user's profiles, cloud account and proxy are not meant for a server on loopback."""
    for name in ("PREFECT_PROFILE", "PREFECT_API_KEY"):
        os.environ.pop(name, None)
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
    os.environ.update(PREFECT_HOME=str(home), PREFECT_PROFILES_PATH=str(home / "profiles.toml"))
    os.environ.update(no_proxy=direct, NO_PROXY=direct)


@contextmanager
def away_from_stray_settings() -> Iterator[None]:
    """Prefect takes any `.env`, `prefect.toml` or `pyproject.toml` in the current folder for its own."""
    with tempfile.TemporaryDirectory(prefix="railplan-") as empty, chdir(empty):
        yield


def server_fault(error: BaseException) -> OSError | None:
    """A failed call to the server, as an error that a command shows in one line. None for any other error."""
    import httpx

    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(server_fault, error.exceptions)), None)
    if isinstance(error, httpx.HTTPStatusError):
        status = f"{error.response.status_code} {error.response.reason_phrase}"
        if error.response.status_code in (401, 403):
            return OSError(say("server.refused", status=status))
        return OSError(say("server.replied", status=status))
    if isinstance(error, httpx.HTTPError):
        return OSError(say("server.lost", cause=str(error) or type(error).__name__))
    return server_fault(error.__cause__) if error.__cause__ else None


@contextmanager
def server_faults_told() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if fault := server_fault(error):
            raise fault from None
        raise
