"""Signing in and out, and the page that each role starts on."""

import re

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.desk.access import client_of, ticket
from railplan.desk.forms import Typed
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Forbidden, address
from railplan.model.messages import say

router = APIRouter()

_HOME = {"planner": "/month", "dispatcher": "/today", "sales": "/requests", "director": "/month"}
_OWN_PAGE = re.compile(r"/(\w[\w/.%=&?+~-]*)?", re.ASCII)  # never //elsewhere or /\elsewhere


@router.get("/")
def home(viewer: CurrentViewer) -> Response:
    is_new = viewer.may("plan") and not viewer.desk.history.version()
    return RedirectResponse(address("/cases" if is_new else _HOME[viewer.user.role], lang=viewer.asked("lang")), 303)


@router.get("/sign-in")
def sign_in_page(viewer: CurrentViewer) -> Response:
    return show(viewer, "sign_in")


@router.post("/sign-in")
def sign_in(viewer: CurrentViewer, name: Typed, password: Typed, next: Typed = "/") -> Response:
    request = viewer.request
    user = request.app.state.passwords.check(name.strip(), password, client_of(request))
    if user is None:
        raise Forbidden(say("desk_faults.wrong_password"))
    request.session["ticket"] = ticket(user)
    return go_to(viewer, next if _OWN_PAGE.fullmatch(next) else "/")


@router.post("/sign-out")
def sign_out(viewer: CurrentViewer) -> Response:
    viewer.request.session.clear()
    return go_to(viewer, "/sign-in")
