"""Finds out who is asking, before any body is read. Browsers sign in once; programs send HTTP Basic credentials."""

import base64
import getpass
import hashlib
import hmac
import secrets
import threading
import time
from collections import deque

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from railplan.desk.setup import Setup
from railplan.desk.viewer import address, language_of
from railplan.model.messages import say, words
from railplan.model.problems import InputError
from railplan.record.desk.users import User, Users

MOST_FAILURES, FAILURE_SECONDS = 10, 300
_PUBLIC = ("/sign-in", "/static/", "/openapi.json")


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


def ticket(user: User) -> str:
    """What a browser's signed cookie holds. A new password makes it worthless."""
    return f"{user.name} {hashlib.sha256(user.password_hash.encode()).hexdigest()}"


def client_of(request: HTTPConnection) -> str:
    return request.client.host if request.client else ""


class Authentication:
    def __init__(self, app: ASGIApp, setup: Setup, passwords: Passwords) -> None:
        self.app, self.setup, self.passwords = app, setup, passwords

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answerer = self.app
        if scope["type"] == "http" and not scope["path"].startswith(_PUBLIC):
            answerer = await run_in_threadpool(self._admit, HTTPConnection(scope))
        await answerer(scope, receive, send)

    def _admit(self, request: HTTPConnection) -> ASGIApp:
        lang = language_of(request, self.setup.lang)
        try:
            request.state.user = self._user(request)
        except TooManyAttempts as error:
            return JSONResponse({"problems": [problem.text(lang) for problem in error.problems]}, 429)
        return self.app if request.state.user else _turn_away(request, lang)

    def _user(self, request: HTTPConnection) -> User | None:
        users = self.passwords.users.by_name()
        if not users:
            return User(_machine_user(), "planner") if self.setup.is_private else None
        if credentials := _basic_credentials(request.headers.get("authorization", "")):
            return self.passwords.check(*credentials, client_of(request))
        return next((user for user in users.values() if ticket(user) == request.session.get("ticket")), None)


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
