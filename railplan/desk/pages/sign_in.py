"""Signing in and out, and the page that each role starts on."""

import re

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.desk.forms import Typed
from railplan.desk.safety.door import client_of, ticket
from railplan.desk.view.page import go_to, show
from railplan.desk.visit import Forbidden, Visiting, address
from railplan.model.messages import say

router = APIRouter()

_HOME = {"planner": "/month", "dispatcher": "/today", "sales": "/requests", "director": "/month"}
_OWN_PAGE = re.compile(r"/(\w[\w/.%=&?+~-]*)?", re.ASCII)  # never //elsewhere or /\elsewhere


@router.get("/")
def home(visit: Visiting) -> Response:
    is_new = visit.may("plan") and not visit.desk.shelf.version()
    return RedirectResponse(address("/cases" if is_new else _HOME[visit.user.role], lang=visit.asked("lang")), 303)


@router.get("/sign-in")
def sign_in_page(visit: Visiting) -> Response:
    return show(visit, "sign_in")


@router.post("/sign-in")
def sign_in(visit: Visiting, name: Typed, password: Typed, next: Typed = "/") -> Response:
    request = visit.request
    user = request.app.state.passwords.check(name.strip(), password, client_of(request))
    if user is None:
        raise Forbidden(say("desk_faults.wrong_password"))
    request.session["ticket"] = ticket(user)
    return go_to(visit, next if _OWN_PAGE.fullmatch(next) else "/")


@router.post("/sign-out")
def sign_out(visit: Visiting) -> Response:
    visit.request.session.clear()
    return go_to(visit, "/sign-in")
