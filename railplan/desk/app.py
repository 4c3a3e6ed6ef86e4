"""Puts the desk together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from starlette.middleware import Middleware
from starlette.middleware.sessions import SessionMiddleware
from starlette.staticfiles import StaticFiles

from railplan.desk.api import routes
from railplan.desk.faults import explain_faults
from railplan.desk.history import History
from railplan.desk.jobs.launcher import Launcher
from railplan.desk.pages import cases, jobs, maps, month, orders, pins, quotes, requests, runs, sign_in, today, wagons
from railplan.desk.read_ahead import reading_ahead
from railplan.desk.reviews import CaseReviews
from railplan.desk.safety.door import Authentication, Passwords
from railplan.desk.safety.guard import SiteGuard
from railplan.desk.setup import Setup
from railplan.desk.viewer import Desk
from railplan.record.desk.users import Users

_PAGES = (today, orders, wagons, pins, requests, quotes, month, maps, cases, runs, jobs, sign_in)
# Plotly's script comes from its installed package, so the desk needs no internet.
_BORROWED = {
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
    "map.js": files("railplan.report") / "assets" / "map.js",
}
_SIGNED_IN_SECONDS = 14 * 86_400


def create_app(setup: Setup) -> FastAPI:
    desk, users = Desk(setup, History(setup.workspace), CaseReviews(), Launcher(setup)), Users(setup.workspace)
    passwords = Passwords(users)
    cookie = {"session_cookie": "railplan", "max_age": _SIGNED_IN_SECONDS, "https_only": bool(setup.certificate)}

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        desk.launcher.resume()
        with reading_ahead(desk.history):
            yield

    app = FastAPI(
        title="Railplan",
        version="1",
        description=routes.__doc__ or "",
        docs_url=None,  # those pages load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        middleware=[
            Middleware(SiteGuard, setup),
            Middleware(SessionMiddleware, users.signing_key(), **cookie),  # type: ignore[arg-type]
            Middleware(Authentication, setup, passwords),
        ],
    )
    app.state.desk, app.state.passwords = desk, passwords
    explain_faults(app)
    app.include_router(routes.router)
    for page in _PAGES:
        app.include_router(page.router, include_in_schema=False)
    for name, script in _BORROWED.items():
        app.add_api_route(f"/static/{name}", _sender_of(str(script)), include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    return app


def _sender_of(script: str) -> Callable[[], FileResponse]:
    return lambda: FileResponse(script, media_type="text/javascript", headers={"cache-control": "max-age=3600"})
