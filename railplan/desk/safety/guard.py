"""The first thing that a request meets. It keeps other web sites out, and bodies within their limit.

A page from another site can make a browser call this machine. It then gives itself away by its `Origin` or, if it has
pointed its own name at this machine, by the `Host`.
"""

import socket
from urllib.parse import urlsplit

import psutil
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from railplan.desk.setup import Setup
from railplan.desk.viewer import language_of
from railplan.model.messages import render, say
from railplan.model.tables.limits import MEGABYTE

_POLICY_VIOLATION = 1008
_FORM_BYTES = MEGABYTE  # of a body that holds no file
_UPLOADS = ("multipart/form-data", "application/octet-stream")
# Only our own scripts run, so a user's text could do nothing even if it were left unescaped. Plotly sets styles.
_CONTENT_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _CONTENT_POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "private, no-cache",
}


class SiteGuard:
    def __init__(self, app: ASGIApp, setup: Setup) -> None:
        self.app, self.setup, self.names = app, setup, own_names(setup)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":  # the desk uses none, so one is refused wherever it comes from
            await WebSocketClose(_POLICY_VIOLATION)(scope, receive, send)
        else:
            await self._answerer(HTTPConnection(scope))(scope, receive, send_with_headers)

    def _answerer(self, request: HTTPConnection) -> ASGIApp:
        headers, method = request.headers, request.scope["method"]
        is_upload = method == "PUT" or headers.get("content-type", "").lower().startswith(_UPLOADS)
        limit = self.setup.upload_bytes if is_upload and request.scope["path"] != "/sign-in" else _FORM_BYTES
        if _name_in(headers.get("host", "")) not in self.names:
            status, cause = 403, say("desk_faults.foreign_host")
        elif _is_from_elsewhere(headers, method):
            status, cause = 403, say("desk_faults.foreign_origin")
        elif int(headers.get("content-length", 0)) > limit:
            status, cause = 413, say("desk_faults.too_large", megabytes=limit // MEGABYTE)
        else:
            return RequestBodyLimitMiddleware(self.app, limit)  # for a body that does not say how long it is
        return JSONResponse({"problems": [render(cause, language_of(request, self.setup.lang))]}, status)


def own_names(setup: Setup) -> set[str]:
    """What a browser may call this machine."""
    names = {"localhost", "127.0.0.1", "::1", setup.host, *setup.names}
    if not setup.is_private:
        cards = [entry for entries in psutil.net_if_addrs().values() for entry in entries]
        names |= {card.address for card in cards if card.family in (socket.AF_INET, socket.AF_INET6)}
        names.add(socket.gethostname())
    return {name.lower() for name in names}


def _name_in(host: str) -> str | None:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return None
    return parts.hostname if parts.netloc == host and "@" not in host else None


def _is_from_elsewhere(headers: Headers, method: str) -> bool:
    """Another port of this machine is elsewhere too. A link that someone follows carries no origin, and is let in."""
    if (origin := headers.get("origin")) is not None:
        return origin.lower() not in (f"{scheme}://{headers['host'].lower()}" for scheme in ("http", "https"))
    return method not in ("GET", "HEAD") and headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
