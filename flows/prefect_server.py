"""Prefect's server, with a password and only under its own names: python -m railplan.flows.prefect_server --port N

`prefect server start` answers to any `Host`, so a web site that points its name at this machine could reach it.
Prefect checks the password itself, on websockets too. Only its health checks and the UI's own files go without.
"""

import argparse
import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

from railplan.flows.connection import LOOPBACK, Server
from railplan.flows.login import SERVER_LOGIN, chosen_login, keep_login


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default=LOOPBACK)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--temporary", action="store_true", help="for one command: no UI, schedule or kept password")
    args = parser.parse_args()
    with socket.create_server((args.host, args.port)) as listener:  # at once, as Prefect takes seconds to load
        home, local = Path(os.environ["PREFECT_HOME"]), Server.on_port(args.port)
        os.environ[SERVER_LOGIN] = login = chosen_login(home)
        if args.temporary:
            os.environ["PREFECT_SERVER_UI_ENABLED"] = "false"
        else:
            keep_login(home, login, local.api_url)
        for name, value in _defaults(home, local).items():
            os.environ.setdefault(name, value)
        _serve(listener, args.temporary)


def _defaults(home: Path, local: Server) -> dict[str, str]:
    return {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # by default it is inside the installed package
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",  # also through a tunnel to another port
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": local.ui_url,  # by default any web page could call it
        # A run's slot is in the database. Were its lease in memory, a crash would leave the slot taken for good.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    }


def own_names() -> list[str]:
    """Those of loopback, and those in the addresses at which the operator says that it is reached."""
    named = (urlsplit(os.environ.get(name, "")).hostname for name in ("PREFECT_API_URL", "PREFECT_UI_URL"))
    return [LOOPBACK, "localhost", "[::1]", *filter(None, named)]


def _serve(listener: socket.socket, temporary: bool) -> None:
    """The guard stands outside the app, which also calls itself in memory under a name of its own."""
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    app = TrustedHostMiddleware(create_app(ephemeral=temporary, final=True), own_names(), www_redirect=False)
    settings = get_current_settings().server
    level, keep_alive = settings.logging_level.lower(), settings.api.keepalive_timeout
    uvicorn.Server(uvicorn.Config(app, lifespan="on", log_level=level, timeout_keep_alive=keep_alive)).run([listener])


if __name__ == "__main__":
    main()
