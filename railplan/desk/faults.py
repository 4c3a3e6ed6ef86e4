"""What a person or a program is told when a request cannot be met: a page, or a list of `problems` in JSON."""

import errno
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY

from railplan.desk.access import TooManyAttempts
from railplan.desk.history import NoPlan
from railplan.desk.rendering import show
from railplan.desk.titles import field_title
from railplan.desk.viewer import Forbidden, Viewer
from railplan.model.messages import phrases, say
from railplan.model.problems import InputError, Problem, digest, grouped
from railplan.model.tables.limits import MEGABYTE
from railplan.record.desk.folder import Conflict, NotFound

_STATUS = {Forbidden: 403, NotFound: 404, Conflict: 409, TooManyAttempts: 429, InputError: 422}


def explain_faults(app: FastAPI) -> None:
    for kind in (InputError, RequestValidationError, ValidationError, HTTPException, OSError, Exception):
        app.add_exception_handler(kind, _answer)


def _answer(request: Request, error: Exception) -> Response:
    viewer = Viewer(request)
    status, problems = _diagnosis(viewer, error)
    is_api = request.url.path.startswith("/api/")
    lines = digest(problems, viewer.lang) if is_api else _sentences(problems, viewer.lang)
    if is_api or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"problems": lines}, status, getattr(error, "headers", None))
    if isinstance(error, NoPlan) and not viewer.asked("export") and not viewer.desk.history.listing().months:
        return show(viewer, "no_plan")
    return show(viewer, "fault", (), status, lines=lines, fault=status)


def _sentences(problems: Sequence[Problem], lang: str) -> list[str]:
    """A cause is written to follow its place. With none it takes a capital, unless it begins with someone's name."""
    lines = []
    for (first, *_), line in zip(grouped(problems), digest(problems, lang), strict=True):
        is_kept = first.file or any(
            line.startswith(one) for one in first.values.values() if isinstance(one, str) and one
        )
        lines.append(line if is_kept else line[:1].upper() + line[1:])
    return [*dict.fromkeys(lines)]


def _diagnosis(viewer: Viewer, error: Exception) -> tuple[int, Sequence[Problem]]:
    if isinstance(error, InputError):
        return next(status for kind, status in _STATUS.items() if isinstance(error, kind)), error.problems
    if isinstance(error, RequestValidationError | ValidationError):
        return 422, [_wrong_field(viewer, fault) for fault in error.errors()]
    if isinstance(error, HTTPException):
        limit = viewer.request.scope.get(MAX_BODY_SIZE_SCOPE_KEY, 0)
        too_large = say("desk_faults.too_large", megabytes=limit // MEGABYTE)
        causes = {404: say("desk_faults.no_page"), 413: too_large}
        return error.status_code, [Problem(causes.get(error.status_code, say("desk_faults.http", cause=error.detail)))]
    if isinstance(error, OSError):
        return 500, [Problem(say("desk_faults.disk", cause=_disk_cause(error)))]
    return 500, [Problem(say("desk_faults.unexpected"))]


def _disk_cause(error: OSError) -> str:
    """The system's own words are in English, and those of a library may hold a path."""
    return say("desk_faults.disk_full") if error.errno == errno.ENOSPC else error.strerror or type(error).__name__


def _wrong_field(viewer: Viewer, fault: Mapping[str, Any]) -> Problem:
    """A field that the desk has no title for is a hidden one, so the form itself is at fault."""
    name = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "")
    field = name if viewer.request.url.path.startswith("/api/") else field_title(name, viewer.lang)
    if field is None:
        return Problem(say("desk_faults.stale_form"))
    kind = fault["type"].partition("_")[0] if f"field_{fault['type']}" not in phrases("desk_faults") else fault["type"]
    if f"field_{kind}" not in phrases("desk_faults"):
        return Problem(say("desk_faults.field", field=field, cause=fault["msg"]))
    limits = {
        key: int(one) if isinstance(one, float) and one.is_integer() else one
        for key, one in fault.get("ctx", {}).items()
    }
    return Problem(say(f"desk_faults.field_{kind}", field=field, **limits))
