"""Who may reach the desk. Both checks come before any body is read.

`SiteGuard` keeps other web sites out, and bodies within their limit. A page from another site can make a browser call
this machine. It then gives itself away by its `Origin` or, if it has pointed its own name at this machine, by the
`Host`. `Authentication` finds out who is asking: browsers sign in once, and programs send HTTP Basic credentials.
"""

import base64
import getpass
import hmac
import re
import secrets
import socket
import threading
import time
from collections import deque
from urllib.parse import urlsplit

import psutil
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from railplan.desk.setup import Setup
from railplan.desk.viewer import address, language_of
from railplan.model.messages import render, say, words
from railplan.model.problems import InputError
from railplan.model.tables.limits import MEGABYTE
from railplan.record.desk.sign_ins import SignIns
from railplan.record.desk.users import User, Users

_POLICY_VIOLATION = 1008
_FORM_BYTES = MEGABYTE  # of a body that holds no file
_UPLOADS = re.compile(r"(/api)?/(replan|cases/(files|[^/]+/(files(/[^/]+)?|tables/[^/]+/file)))")
_ENVELOPE_BYTES = 2**14  # of a form around its one file, which the API then measures by itself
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

MOST_FAILURES, FAILURE_SECONDS = 10, 300
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_PUBLIC = ("/sign-in", "/static/", "/openapi.json")


class SiteGuard:
    def __init__(self, app: ASGIApp, setup: Setup) -> None:
        self.app, self.setup, self.names = app, setup, own_names(setup)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if (cookies := headers.getlist("set-cookie")) and _is_https(HTTPConnection(scope), self.setup):
                    del headers["set-cookie"]
                    for cookie in cookies:
                        headers.append("set-cookie", f"{cookie}; Secure")
            await send(message)

        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":  # the desk uses none, so one is refused wherever it comes from
            await WebSocketClose(_POLICY_VIOLATION)(scope, receive, send)
        else:
            await self._answerer(HTTPConnection(scope))(scope, receive, send_with_headers)

    def _answerer(self, request: HTTPConnection) -> ASGIApp:
        headers, method = request.headers, request.scope["method"]
        limit = self._most_bytes(request.scope["path"], headers.get("content-type", "").lower())
        if _name_in(headers.get("host", "")) not in self.names:
            status, cause = 403, say("desk_faults.foreign_host")
        elif _is_from_elsewhere(headers, method):
            status, cause = 403, say("desk_faults.foreign_origin")
        elif int(headers.get("content-length", 0)) > limit:
            status, cause = 413, say("desk_faults.too_large", megabytes=limit // MEGABYTE)
        else:
            return RequestBodyLimitMiddleware(self.app, limit)  # for a body that does not say how long it is
        return JSONResponse({"problems": [render(cause, language_of(request, self.setup.lang))]}, status)

    def _most_bytes(self, path: str, content_type: str) -> int:
        if not _UPLOADS.fullmatch(path):
            return _FORM_BYTES
        has_envelope = path.startswith("/api/") and content_type.startswith("multipart/form-data")
        return self.setup.upload_bytes + _ENVELOPE_BYTES * has_envelope


def own_names(setup: Setup) -> set[str]:
    """What a browser may call this machine."""
    names = {*_LOOPBACK, setup.host, *setup.names}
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


def _is_https(request: HTTPConnection, setup: Setup) -> bool:
    """Whether the browser's end is encrypted. The headers need no trust, as a false one harms only its sender.

    A browser names the scheme when it sends a form, and a proxy may. One that stands in front and says nothing is
    taken to serve HTTPS. Later requests may not tell, so a sign-in remembers the answer.
    """
    headers, session = request.headers, request.scope.get("session", {})
    told = re.findall(r'proto="?(\w+)', headers.get("forwarded", "").lower())
    told += re.findall(r"\w+", headers.get("x-forwarded-proto", "").lower())
    told += re.findall(r"^(\w+)://", headers.get("origin", "").lower())
    is_proxied = setup.host in _LOOPBACK and _name_in(headers.get("host", "")) not in _LOOPBACK
    return "https" in (request.scope["scheme"], *told) or bool(session.get("https", is_proxied and not told))


class TooManyAttempts(InputError):
    """A name has been tried with too many wrong passwords of late."""


class Passwords:
    """Checks passwords, which is slow on purpose. So it remembers the right ones, and stops a run of wrong ones."""

    def __init__(self, users: Users) -> None:
        self.users = users
        self._key = secrets.token_bytes()
        self._proven: dict[bytes, User] = {}
        self._failures: deque[tuple[str, float]] = deque(maxlen=10_000)
        self._one_at_a_time = threading.Lock()  # each check takes 64 MB

    def check(self, name: str, password: str, client: str) -> User | None:
        digest = hmac.digest(self._key, f"{name}:{password}".encode(), "sha256")
        guesser = f"{client} {name[:100]}"
        self._ensure_patient(guesser)
        if (user := self._proven.get(digest)) and user == self.users.by_name().get(name):
            return user
        with self._one_at_a_time:
            self._ensure_patient(guesser)
            if user := self.users.verify(name, password):
                self._proven[digest] = user
            else:
                self._failures.append((guesser, time.monotonic()))
        return user

    def _ensure_patient(self, guesser: str) -> None:
        since = time.monotonic() - FAILURE_SECONDS
        if sum(who == guesser and when > since for who, when in tuple(self._failures)) >= MOST_FAILURES:
            raise TooManyAttempts(say("desk_faults.many_attempts", minutes=FAILURE_SECONDS // 60))


class Door:
    """Finds out who is asking, and signs browsers in and out."""

    def __init__(self, setup: Setup, users: Users) -> None:
        self.setup, self.users = setup, users
        self._passwords, self._sign_ins = Passwords(users), SignIns(setup.workspace)
        self._is_open = setup.is_private and not users.ask_for_sign_in()

    def is_open(self) -> bool:
        """To whoever is at this machine. A desk that has once asked for a password goes on asking while it runs."""
        if self.users.ask_for_sign_in():
            self._is_open = False
        return self._is_open

    def user(self, request: HTTPConnection) -> User | None:
        if self.is_open():
            return User(_machine_user(), "planner")
        if credentials := _basic_credentials(request.headers.get("authorization", "")):
            return self._passwords.check(*credentials, _client_of(request))
        return self._signed_in(request)

    def sign_in(self, request: HTTPConnection, name: str, password: str) -> User | None:
        if user := self._passwords.check(name, password, _client_of(request)):
            self.sign_out(request)
            https = _is_https(request, self.setup)
            request.session.update(name=user.name, ticket=self._sign_ins.begin(user), https=https)
        return user

    def sign_out(self, request: HTTPConnection) -> None:
        if user := self._signed_in(request):
            self._sign_ins.end(user, request.session["ticket"])
        request.session.clear()

    def _signed_in(self, request: HTTPConnection) -> User | None:
        user = self.users.by_name().get(request.session.get("name", ""))
        return user if user and self._sign_ins.holds(user, request.session["ticket"]) else None


def _client_of(request: HTTPConnection) -> str:
    return request.client.host if request.client else ""


class Authentication:
    def __init__(self, app: ASGIApp, door: Door) -> None:
        self.app, self.door = app, door

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answerer = self.app
        if scope["type"] == "http" and not scope["path"].startswith(_PUBLIC):
            answerer = await run_in_threadpool(self._admit, HTTPConnection(scope))
        await answerer(scope, receive, send)

    def _admit(self, request: HTTPConnection) -> ASGIApp:
        lang = language_of(request, self.door.setup.lang)
        try:
            request.state.user = self.door.user(request)
        except InputError as error:  # with the users' file damaged, nobody is let in
            status = 429 if isinstance(error, TooManyAttempts) else 500
            return JSONResponse({"problems": [problem.text(lang) for problem in error.problems]}, status)
        return self.app if request.state.user else _turn_away(request, lang)


def _turn_away(request: HTTPConnection, lang: str) -> Response:
    path, is_page = request.scope["path"], "text/html" in request.headers.get("accept", "")
    if is_page and not path.startswith("/api/"):
        wanted = f"{path}?{request.url.query}" if request.scope["method"] == "GET" else None
        return RedirectResponse(address("/sign-in", next=wanted), 303)
    challenge = {"www-authenticate": 'Basic realm="Railplan", charset="UTF-8"'} if path.startswith("/api/") else {}
    return JSONResponse({"problems": [words("desk_faults.sign_in_first", lang)]}, 401, challenge)


def _basic_credentials(header: str) -> tuple[str, str] | None:
    scheme, _, encoded = header.partition(" ")
    try:
        name, colon, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (name, password) if colon and scheme.lower() == "basic" else None


def _machine_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # an account with no name, as in a container
        return "planner"
