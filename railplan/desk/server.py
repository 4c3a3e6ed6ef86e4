"""Serves the desk on a port."""

import socket
from collections.abc import Callable, Sequence

import uvicorn
from filelock import AcquireReturnProxy, FileLock, Timeout

from railplan.desk.app import create_app
from railplan.desk.setup import Setup
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.desk.address import desk_url, record_desk_url
from railplan.record.desk.folder import desk_folder
from railplan.record.desk.users import Users

_EVERY_ADDRESS = ("0.0.0.0", "::")
_SECONDS_TO_FINISH = 3  # for the requests under way when the desk is stopped


def serve(setup: Setup, ports: Sequence[int], on_listening: Callable[[str], None]) -> None:
    """Listens on the first of `ports` that is free, until a signal stops it."""
    if not setup.is_private and not Users(setup.workspace).by_name():
        raise InputError(say("desk_terminal.users_needed"))
    with _sole_desk(setup), _listener(setup.host, ports) as listener:
        config = _config(setup)
        url = _url(setup, listener.getsockname()[1])
        record_desk_url(setup.workspace, url)
        on_listening(url)
        uvicorn.Server(config).run([listener])


def _sole_desk(setup: Setup) -> AcquireReturnProxy:
    """A second desk on the workspace would start the first one's jobs again."""
    desk_folder(setup.workspace).mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(desk_folder(setup.workspace) / ".serving").acquire(blocking=False)
    except Timeout:
        raise InputError(say("desk_terminal.already_serving", url=desk_url(setup.workspace) or "")) from None


def _listener(host: str, ports: Sequence[int]) -> socket.socket:
    try:
        return socket.create_server((host, ports[0]), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if ports[1:]:
            return _listener(host, ports[1:])
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(say("desk_terminal.cannot_listen", host=host, port=str(ports[0]), cause=cause)) from None


def _config(setup: Setup) -> uvicorn.Config:
    config = uvicorn.Config(
        create_app(setup),
        log_level="warning",
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        ssl_certfile=setup.certificate,
        ssl_keyfile=setup.key,
    )
    try:
        config.load()
    except (OSError, AssertionError):  # uvicorn asserts that a key comes with a certificate
        raise InputError([Problem(say("desk_terminal.bad_certificate"), str(setup.certificate or setup.key))]) from None
    return config


def _url(setup: Setup, port: int) -> str:
    host = next(iter(setup.names), socket.gethostname() if setup.host in _EVERY_ADDRESS else setup.host)
    return f"{'https' if setup.certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
