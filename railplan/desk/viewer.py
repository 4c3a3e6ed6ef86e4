"""One request to the desk: who made it, in which language, and the desk that it reached."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import Depends, Request
from starlette.requests import HTTPConnection

from railplan.desk.history import History, ShownRun
from railplan.desk.launcher import Launcher
from railplan.desk.reviews import CaseReviews
from railplan.desk.setup import Setup
from railplan.model.messages import LANGUAGES, say, words
from railplan.model.problems import InputError, Problem
from railplan.record.desk.jobs import Job
from railplan.record.desk.pin_log import PinLog
from railplan.record.desk.users import Role, User
from railplan.record.run_folder import Run

# To see rates and all that they could be read from; to pin wagons and replan the plan in force; to do all else.
Right = Literal["rates", "dispatch", "plan"]
RIGHTS: dict[Role, set[Right]] = {
    "planner": {"rates", "dispatch", "plan"},
    "dispatcher": {"dispatch"},
    "sales": {"rates"},
    "director": {"rates"},
}


class Forbidden(InputError):
    """The user's role does not allow this."""


@dataclass(frozen=True)
class Desk:
    """What lives as long as the server. All of it can be made again from the workspace."""

    setup: Setup
    history: History
    reviews: CaseReviews
    launcher: Launcher


class Viewer:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.desk: Desk = request.app.state.desk
        self.lang = language_of(request, self.desk.setup.lang)

    @property
    def user(self) -> User:
        user: User = self.request.state.user
        return user

    @property
    def workspace(self) -> Path:
        return self.desk.setup.workspace

    def may(self, right: Right) -> bool:
        user = getattr(self.request.state, "user", None)
        return user is not None and right in RIGHTS[user.role]

    def may_dispatch(self, run: ShownRun) -> bool:
        history = self.desk.history
        return self.may("dispatch") and history.is_in_force(run) and history.today() <= run.last_day

    def ensure(self, right: Right) -> None:
        if not self.may(right):
            raise Forbidden(say(f"desk_faults.needs_{right}"))

    def words(self, key: str, /, **values: Any) -> str:
        """A key with no topic is one of the desk's own phrases."""
        return words(key if "." in key else f"desk.{key}", self.lang, **values)

    def label(self, named: Run | Job) -> str | None:
        """The name that a planner gave, such as "Coal at 60,000", is as secret as the rates."""
        return named.label if self.may("rates") else None

    def title(self, run: Run) -> str:
        made = run.published_at.astimezone().replace(tzinfo=None)
        return self.words("run_title", name=self.label(run) or self.words(f"unnamed_{run.kind}"), made=made)

    def asked(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    def once(self) -> str | None:
        """The sender's key for this request: that of a form, or a program's header. Another key is another request."""
        return self.asked("once") or self.request.headers.get("idempotency-key")

    def damage(self, run: ShownRun | None = None) -> list[Problem]:
        """The damaged files that what is shown lacks."""
        found = (*(run.damage if run else ()), *self.desk.history.listing().damage, *PinLog(self.workspace).damage())
        return list({problem.file: problem for problem in found}.values())

    def run(self) -> ShownRun:
        """The run that the address names, or else the one in force."""
        return self.desk.history.get(self.asked("run")) if self.asked("run") else self.desk.history.current()

    def link(self, path: str, /, **query: Any) -> str:
        """The address of another page about the same run."""
        return address(path, **{"run": self.asked("run")} | query)

    def here(self, changes: dict[str, Any]) -> str:
        """This page's address with some of its parameters changed. None takes one out."""
        return address(self.request.url.path, **dict(self.request.query_params) | {"lang": None} | changes)


CurrentViewer = Annotated[Viewer, Depends()]


def needs(right: Right) -> Any:
    """A dependency for the routes that only some roles may use."""

    def ensure(viewer: CurrentViewer) -> None:
        viewer.ensure(right)

    return Depends(ensure)


def address(path: str, /, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def language_of(request: HTTPConnection, default: str) -> str:
    """The user's own choice. Failing that, a desk started in English follows the browser."""
    browser = request.headers.get("accept-language", "")[:2] if default == "en" else None
    choices = (request.query_params.get("lang"), request.cookies.get("lang"), browser)
    return next((choice for choice in choices if choice in LANGUAGES), default)
