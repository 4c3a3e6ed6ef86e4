"""Prefect's settings, given as environment variables so that child processes get them too."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def users_server() -> str | None:
    """The server that the user asked for. A Prefect profile does not count: it may be there for other work."""
    return os.environ.get("PREFECT_API_URL") or None


def answers(api_url: str, timeout: float = 5) -> bool:
    """Whether anything replies at the address, if only to ask for a password."""
    import ssl
    import urllib.error
    import urllib.request

    try:
        urllib.request.urlopen(f"{api_url.rstrip('/')}/health", timeout=timeout).close()
    except urllib.error.HTTPError as reply:
        return reply.code in (401, 403)
    except (OSError, ValueError) as error:
        return isinstance(getattr(error, "reason", None), ssl.SSLError)  # Prefect may be set to trust its certificate
    return True


@contextmanager
def server_faults_told() -> Iterator[None]:
    """Turns a failed call to the server into an OSError, which a command shows in one line."""
    try:
        yield
    except Exception as error:
        import httpx

        fault = error if isinstance(error, httpx.HTTPError) else error.__cause__
        if not isinstance(fault, httpx.HTTPError):
            raise
        if not isinstance(fault, httpx.HTTPStatusError):
            raise OSError(f"The Prefect server stopped answering: {fault}") from None
        reply = fault.response
        advice = " Check PREFECT_API_AUTH_STRING or PREFECT_API_KEY." if reply.status_code in (401, 403) else ""
        raise OSError(f"The Prefect server replied {reply.status_code} {reply.reason_phrase}.{advice}") from None


def own_home(home: Path) -> dict[str, str]:
    """This process's environment for a loopback server of our own: none of the user's Prefect settings, no proxy."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    direct = ",".join(filter(None, [kept.get("no_proxy") or kept.get("NO_PROXY"), "127.0.0.1"]))
    places = {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "profiles.toml")}
    return kept | NO_TELEMETRY | places | {"no_proxy": direct, "NO_PROXY": direct}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Replaces the whole environment for a while."""
    before = dict(os.environ)
    _replace(variables)
    try:
        with _reread_settings() if "prefect" in sys.modules else nullcontext():
            yield
    finally:
        _replace(before)


def _replace(variables: Mapping[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)


def _reread_settings() -> Any:
    """Prefect reads the environment once, on import."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    return SettingsContext(profile=get_settings_context().profile, settings=Settings())
