"""Puts the desk together, and serves it on a port."""

import socket
import ssl
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from fastapi.responses import FileResponse
from filelock import AcquireReturnProxy, Timeout
from starlette.middleware import Middleware
from starlette.middleware.sessions import SessionMiddleware
from starlette.staticfiles import StaticFiles

from railplan.desk import api
from railplan.desk.access import Authentication, Door, SiteGuard
from railplan.desk.drafts import waiting_replan
from railplan.desk.faults import explain_faults
from railplan.desk.history import History
from railplan.desk.launcher import Launcher
from railplan.desk.pages import (
    cases,
    dispatch,
    network,
    outbox,
    past_lanes,
    record,
    results,
    runs,
    sales,
    settings,
    sign_in,
    size,
    tables,
)
from railplan.desk.quotes import days_from, sheet_of
from railplan.desk.reviews import CaseReviews
from railplan.desk.setup import Setup
from railplan.desk.viewer import Desk
from railplan.desk.wording import InDeskWords
from railplan.model.messages import LANGUAGES, say
from railplan.model.problems import InputError, Problem
from railplan.planning.prices.wagons import next_jobs
from railplan.record.desk.folder import desk_lock, desk_url, record_desk_url
from railplan.record.desk.pin_log import PinLog
from railplan.record.desk.sign_ins import SIGNED_IN_SECONDS
from railplan.record.desk.users import Users
from railplan.report.orders import month_orders

_EVERY_ADDRESS = ("0.0.0.0", "::")
_SECONDS_TO_FINISH = 3  # for the requests under way when the desk is stopped

_PAGES = (dispatch, outbox, sales, results, size, cases, past_lanes, tables, settings, network, runs, record, sign_in)
# Plotly's script comes from its installed package, so the desk needs no internet. The report's draws the charts.
_BORROWED = {
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
    "plot.js": files("railplan.report") / "assets" / "plot.js",
}

_POLL_SECONDS = 2.0


def serve(setup: Setup, ports: Sequence[int], on_listening: Callable[[str], None]) -> None:
    """Listens on the first of `ports` that is free, until a signal stops it."""
    if problems := obstacles(setup):
        raise InputError(problems)
    with _sole_desk(setup), _listener(setup.host, ports) as listener:
        config = _config(setup)
        url = _url(setup, listener.getsockname()[1])
        record_desk_url(setup.workspace, url)
        on_listening(url)
        uvicorn.Server(config).run([listener])


def obstacles(setup: Setup) -> list[Problem]:
    """What would keep such a desk from starting."""
    is_guarded = setup.is_private or Users(setup.workspace).by_name()
    problems = [] if is_guarded else [Problem(say("desk_terminal.users_needed"))]
    if setup.certificate or setup.key:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(setup.certificate or "", setup.key, password="")
        except OSError:
            problems.append(Problem(say("desk_terminal.bad_certificate"), str(setup.certificate or setup.key)))
    return problems


def _sole_desk(setup: Setup) -> AcquireReturnProxy:
    """A second desk on the workspace would start the first one's jobs again."""
    try:
        return desk_lock(setup.workspace, ".serving").acquire(blocking=False)
    except Timeout:
        raise InputError(say("desk_terminal.already_serving", url=desk_url(setup.workspace) or "")) from None


def _listener(host: str, ports: Sequence[int]) -> socket.socket:
    try:
        return socket.create_server((host, ports[0]), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if ports[1:]:
            return _listener(host, ports[1:])
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(say("desk_terminal.cannot_listen", host=host, port=str(ports[0]), cause=cause)) from None


def _config(setup: Setup) -> uvicorn.Config:
    config = uvicorn.Config(
        create_app(setup),
        log_level="warning",
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        ssl_certfile=setup.certificate,
        ssl_keyfile=setup.key,
    )
    config.load()
    return config


def _url(setup: Setup, port: int) -> str:
    """A desk on loopback has its names through a proxy, whose port and scheme it does not know."""
    names = setup.names if setup.certificate or not replace(setup, names=()).is_private else ()
    host = next(iter(names), socket.gethostname() if setup.host in _EVERY_ADDRESS else setup.host)
    return f"{'https' if setup.certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


def create_app(setup: Setup) -> FastAPI:
    history, users = History(setup.workspace), Users(setup.workspace)
    desk = Desk(setup, history, CaseReviews(history), Launcher(setup, history))
    door = Door(setup, users)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        desk.launcher.resume()
        with reading_ahead(desk.history):
            yield

    app = FastAPI(
        title="Railplan",
        version="1",
        description=api.__doc__ or "",
        docs_url=None,  # those pages load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        middleware=[
            Middleware(SiteGuard, setup),
            Middleware(SessionMiddleware, users.signing_key(), session_cookie="railplan", max_age=SIGNED_IN_SECONDS),
            Middleware(Authentication, door),
            Middleware(InDeskWords),
        ],
    )
    app.state.desk, app.state.door = desk, door
    explain_faults(app)
    app.include_router(api.router)
    for page in _PAGES:
        app.include_router(page.router, include_in_schema=False)
    for name, script in _BORROWED.items():
        app.add_api_route(f"/static/{name}", _sender_of(str(script)), include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    return app


def _sender_of(script: str) -> Callable[[], FileResponse]:
    return lambda: FileResponse(script, media_type="text/javascript", headers={"cache-control": "max-age=3600"})


@contextmanager
def reading_ahead(history: History) -> Iterator[None]:
    """Works out the slow parts of the pages for the plan in force and the replan that waits, ahead of any visitor."""
    stop = threading.Event()
    reader = threading.Thread(target=_watch, args=(history, stop), daemon=True)
    reader.start()
    try:
        yield
    finally:
        stop.set()
        reader.join()  # a process that ends while Polars or DuckDB is at work can crash


def _watch(history: History, stop: threading.Event) -> None:
    read = None
    while not stop.wait(_POLL_SECONDS):
        with suppress(InputError, OSError):  # the page that needs it will say what is wrong
            if (listing := history.listing()) is not read:
                read = listing
                _read(history)


def _read(history: History) -> None:
    listing = history.listing()
    _ = listing.damage, PinLog(history.workspace).events()
    runs = [history.current(), *([history.get(draft.run_id)] if (draft := waiting_replan(listing)) else [])]
    for run in runs:
        run.cached(month_orders)
        for number in run.plan.case.fleet["wagon_number"].drop_nulls().head(1):
            next_jobs(run.whole_plan(), number)  # the first call builds what the others use
        for lang in LANGUAGES:
            sheet_of(run, days_from(run.plan, history.today()), lang)
    _ = listing.rows, listing.other_damage, listing.cached(results.past_months)
