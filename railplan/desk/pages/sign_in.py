"""Signing in and out, and the page that each role starts on."""

import re

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.desk.access import Door
from railplan.desk.forms import Typed
from railplan.desk.months import months_of
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Forbidden, Viewer, address
from railplan.model.messages import say

router = APIRouter()

_HOME = {"planner": "/month", "dispatcher": "/today", "sales": "/requests", "director": "/month"}
_OWN_PAGE = re.compile(r"/(\w[\w/.%=&?+~-]*)?", re.ASCII)  # never //elsewhere or /\elsewhere


@router.get("/")
def home(viewer: CurrentViewer) -> Response:
    """Until there is a plan, a planner starts on the steps that lead to one."""
    page = _HOME[viewer.user.role]
    if viewer.may("plan") and not viewer.desk.history.version():
        page = next((f"/cases/{case.name}" for case in months_of(viewer)), "/cases")
    return RedirectResponse(address(page, lang=viewer.asked("lang")), 303)


@router.get("/sign-in")
def sign_in_page(viewer: CurrentViewer) -> Response:
    door = _door(viewer)
    return show(viewer, "sign_in", is_shut=not (door.is_open() or door.users.by_name()))


@router.post("/sign-in")
def sign_in(viewer: CurrentViewer, name: Typed, password: Typed, next: Typed = "/") -> Response:
    if _door(viewer).sign_in(viewer.request, name.strip(), password) is None:
        raise Forbidden(say("desk_faults.wrong_password"))
    return go_to(viewer, next if _OWN_PAGE.fullmatch(next) else "/")


@router.post("/sign-out")
def sign_out(viewer: CurrentViewer) -> Response:
    _door(viewer).sign_out(viewer.request)
    return go_to(viewer, "/sign-in")


def _door(viewer: Viewer) -> Door:
    door: Door = viewer.request.app.state.door
    return door
