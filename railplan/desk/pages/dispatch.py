"""For dispatchers: the morning's export, today's orders and what needs attention, all orders, wagons and pins."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Form, Query, UploadFile
from fastapi.responses import RedirectResponse, Response

from railplan.analysis.explain_wagon import wagon_terms
from railplan.desk.asks import ask_for_morning, visible_job
from railplan.desk.bands import bands_of
from railplan.desk.drafts import job_of, notices_for, waiting_replan
from railplan.desk.forms import Day, PinForm
from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun
from railplan.desk.orders import history_of, orders_of, recall, rests_on_sightings
from railplan.desk.pins import PIN_COLUMNS, count_unplanned, open_pins, pins_of, place_pin
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.plan import Plan
from railplan.model.problems import InputError
from railplan.planning.prices.wagons import next_jobs
from railplan.record.desk.cases import Upload
from railplan.record.desk.pin_log import PinLog
from railplan.report.labels import named
from railplan.report.month import month_requests
from railplan.report.orders import (
    SIGHTING,
    all_wagons,
    coming,
    late_wagons,
    needing_a_person,
    wagon_changes,
    wagon_numbers,
    wasted_runs,
)

router = APIRouter()

_STATUS = pl.col("status")
_IS_COMING = (_STATUS == "planned") & ~pl.col("is_free").fill_null(True)

_RUN = ("depart_date", "origin", "kind", "wagons", "destination", "wagon_type", "request_id", "client", "cargo")
_COMING = ("wagon_number", "depart_date", "origin", "kind", "destination", "request_id", "state", *SIGHTING)

_ORDERS = (
    *("wagon_number", "depart_date", "kind", "origin", "destination", "arrive_date", "wagons", "wagon_type", "pool"),
    *("request_id", "client", "cargo", "status", "firmness", "changed"),
)

_CHAIN = (
    "depart_date",
    "kind",
    "origin",
    "destination",
    "arrive_date",
    "request_id",
    "client",
    "cargo",
    "status",
    "firmness",
)
_GIVEN = ("date", "kind", "origin", "destination", "request_id", "status", "done_date", "recalled_by")
_FLEET = (
    *("wagon_number", "wagon_type", "pool", "state", "no_order", *SIGHTING, "free_station", "free_date"),
    *("condition", "repair_date"),
)
_JOBS = (
    *("request_id", "origin", "destination", "cargo", "client", "load_date", "service"),
    *("loss", "loss_band", "in_plan"),
)

_LANE = ("depart_date", "kind", "origin", "destination")
_ALERT = ("wagon_number", "pool", "alert", "alert_date", "state", *SIGHTING, "cargo", "destination", "free_date")


@router.get("/today")
def today_page(viewer: CurrentViewer, date: Annotated[Day | None, Query()] = None) -> Response:
    history, listing = viewer.desk.history, viewer.desk.history.listing()
    run, today, is_named = viewer.run(), listing.today(), bool(viewer.asked("run"))
    day = date or (run.issue_day if is_named and not run.issue_day <= today <= run.last_day else today)
    context: dict[str, Any] = {"day": day, "today": today, "now": listing.now(), "kept": _kept(viewer)}
    context |= _days_around(viewer, day) | _waiting(viewer)
    if not is_named and listing.timeline.turn_on(day) is None and not viewer.asked("export"):
        return show(viewer, "uncovered", **context)
    run = run if is_named else history.governing(day)
    orders, is_past = orders_of(viewer, run, day), day < today
    shown = orders if is_past else orders.filter(~_IS_COMING, _STATUS != "lapsed")
    columns = (*_RUN[:4], "wagon_numbers", *_RUN[4:], "status", *SIGHTING)  # the numbers stand beside their count
    grids = [DataGrid("by_station", _by_station(shown), columns, ("origin", "kind", "status"), below=SIGHTING)]
    grids += [*([] if is_past else _coming(viewer, run, day)), *attention(run, viewer.lang)]
    context |= {
        "counts": _counts(shown),
        "unplanned": {} if is_past else _unplanned(viewer, run),
        "firmness": "past" if is_past else "firm" if orders["firm"].any() else orders["firmness"].max(),
        "is_expected": not (is_past or rests_on_sightings(listing, run)),
        "lapsed": 0 if is_past or is_named else orders.filter(status="lapsed").height,
    }
    return show(viewer, "today", grids, run=run, notices=notices_for(viewer, run), **context)


def _kept(viewer: Viewer) -> dict[str, str]:
    """The tab, filters and order of the day's page, which go along to another day and come back after a recall."""
    asked = viewer.request.query_params.items()
    return {name: value for name, value in asked if re.fullmatch(r"tab|\w+\.(?!page$|depart_date$)\w+", name)}


def _unplanned(viewer: Viewer, run: ShownRun) -> dict[ShownRun, int]:
    """Only the plan in force waits for a replan."""
    return {run: count_unplanned(pins_of(viewer, run))} if viewer.desk.history.is_in_force(run) else {}


def _coming(viewer: Viewer, run: ShownRun, day: date) -> list[DataGrid]:
    """Only an export tells which wagons are not yet free."""
    orders = orders_of(viewer, run).filter(_STATUS.is_in(["planned", "issued"])).with_columns(ready="is_free")
    has_export = run.cached(all_wagons)["state"].count()
    return [DataGrid("coming", coming(orders, day), _COMING, ("depart_date", "origin", "state"))] if has_export else []


def _counts(orders: pl.DataFrame) -> dict[str, int]:
    orders = orders.filter(~_STATUS.is_in(["recalled", "lapsed"]).fill_null(False))
    return dict(orders.group_by("kind").agg(pl.sum("wagons")).rows()) | {"stations": orders["origin"].n_unique()}


def _days_around(viewer: Viewer, day: date) -> dict[str, date | None]:
    """The nearest days `before` and `after` that have orders to show."""
    spans = [(turn.day, turn.last) for turn in viewer.desk.history.listing().timeline.turns]
    if viewer.asked("run"):
        spans = [(viewer.run().first_day, viewer.run().last_day)]
    return {
        "before": max((min(last, day - timedelta(1)) for first, last in spans if first < day), default=None),
        "after": min((max(first, day + timedelta(1)) for first, last in spans if last > day), default=None),
    }


def _by_station(orders: pl.DataFrame) -> pl.DataFrame:
    """Wagons that have the same order and status, and were last seen alike, share a row."""
    alike = (*(name for name in _RUN if name != "wagons"), "status", *SIGHTING, "^.*_name$")
    return orders.group_by(*alike, maintain_order=True).agg(pl.sum("wagons"), wagon_numbers(), numbers="wagon_number")


@router.post("/recall", dependencies=[needs("dispatch")])
def recall_orders(
    viewer: CurrentViewer, wagon_number: Annotated[list[str], Form()], expected: Annotated[str | None, Form()] = None
) -> Response:
    recall(viewer, wagon_number, expected)
    return go_to(viewer, _back(viewer, "/today"), "recalled")


@router.post("/replan", dependencies=[needs("dispatch")])
def replan(
    viewer: CurrentViewer,
    export: UploadFile | None = None,
    export_of: Annotated[str | None, Form()] = None,
    as_of: Annotated[Day | None, Form()] = None,
) -> Response:
    """From a new export, from that of a replan which is still waiting, or only with the pins."""
    if export and export.filename:
        job = ask_for_morning(viewer, Upload(export.filename, export.file), as_of)
    else:
        job = ask_for_morning(viewer, visible_job(viewer, export_of) if export_of else None, as_of)
    return go_to(viewer, f"/jobs/{job.job_id}")


@router.get("/orders")
def orders_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    choices = ("depart_date", "kind", "status", "firmness", "wagon_type", "pool", "client")
    orders = orders_of(viewer, run)
    columns = [name for name in _ORDERS if name != "wagons" or orders["wagon_number"].has_nulls()]
    return show(
        viewer,
        "orders",
        [DataGrid("orders", orders, columns, choices)],
        run=run,
        firm_until=orders.filter("firm")["depart_date"].max(),
        unplanned=_unplanned(viewer, run),
        **_waiting(viewer),
    )


@router.get("/wagon")
def wagon_page(viewer: CurrentViewer) -> Response:
    """Part of a number lists the wagons that have it."""
    run, typed = viewer.run(), "".join(viewer.asked("number").split()).upper()
    number = pl.col("wagon_number").str.replace_all(r"\s", "").str.to_uppercase()
    wagons = run.cached(all_wagons)
    if typed and (exact := wagons.filter(number == typed)).height:
        return _one_wagon(viewer, run, exact.row(0, named=True))
    found = wagons.filter(number.str.contains(typed, literal=True))
    if typed and found.height == 1:
        return RedirectResponse(viewer.link("/wagon", number=found["wagon_number"].item()), 303)
    grid = DataGrid("fleet", found, _FLEET, ("state", "no_order", "wagon_type", "pool", "condition"))
    return show(viewer, "wagons", [grid], run=run, any=wagons.height)


def _one_wagon(viewer: Viewer, run: ShownRun, wagon: dict[str, object]) -> Response:
    number = str(wagon["wagon_number"])
    alerts = run.cached(needing_a_person).filter(wagon_number=number)["alert"]
    own_pins, unplanned = open_pins(viewer, wagon_number=number)
    chain = pl.concat(orders_of(viewer, one).filter(wagon_number=number).sort("step") for one in unplanned)
    grids = [
        DataGrid("chain", chain, _CHAIN),
        DataGrid("given", history_of(viewer, run, number), _GIVEN, ["status"], size=10),
        DataGrid("pins", own_pins, PIN_COLUMNS[1:]),
    ]
    is_pinned = number in run.plan.case.pins["wagon_number"]
    with suppress(InputError):  # the page names the damaged file
        if wagon["free_station"] is not None:
            jobs = named(run.plan, next_jobs(run.whole_plan(), number), "origin", "destination")
            # The plan's own job loses nothing, unless a pin chose it.
            jobs = jobs.with_columns(in_plan="planned", loss=pl.when(~pl.col("planned") | is_pinned).then("loss"))
            if not viewer.may("rates"):
                jobs = jobs.with_columns(loss_band=bands_of(run, pl.col("loss")))
            grids.append(DataGrid("next_jobs", jobs, _JOBS))
    context = {"wagon": wagon, "alerts": alerts, "unplanned": unplanned, "is_pinned": is_pinned}
    return show(viewer, "wagon", grids, run=run, terms=wagon_terms(run.plan, number), **context, **_waiting(viewer))


@router.get("/pins")
def pins_page(viewer: CurrentViewer) -> Response:
    pins, unplanned = open_pins(viewer)
    columns = ("month", *PIN_COLUMNS) if len(unplanned) > 1 else PIN_COLUMNS
    grid = DataGrid("pins", pins, columns, ("month", "action", "standing", "who"))
    return show(viewer, "pins", [grid], run=viewer.run(), unplanned=unplanned, **_waiting(viewer))


def _waiting(viewer: Viewer) -> dict[str, Any]:
    """The replan that waits for a decision, and its job if that has an export for a new replan to take."""
    waiting = waiting_replan(viewer.desk.history.listing())
    job = job_of(viewer, viewer.desk.history.get(waiting.run_id)) if waiting else None
    return {"waiting": waiting, "exported": job if job and job.kind == "morning" and any(job.input.glob("*")) else None}


@router.post("/pins", dependencies=[needs("dispatch")])
def place(viewer: CurrentViewer, pin: Annotated[PinForm, Form()]) -> Response:
    placed, back = place_pin(viewer, pin), _back(viewer, "/pins")
    if placed.estimate is None:
        return go_to(viewer, back, "pinned_band", band=viewer.words(f"desk_words.band_{placed.band}"))
    return go_to(viewer, back, "pinned", estimate=round(placed.estimate))


@router.post("/pins/{pin_id}/lift", dependencies=[needs("dispatch")])
def lift(viewer: CurrentViewer, pin_id: str) -> Response:
    PinLog(viewer.workspace).lift(pin_id, viewer.user.name)
    return go_to(viewer, _back(viewer, "/pins"), "lifted")


def _back(viewer: Viewer, page: str) -> str:
    """The page that the form was on: a wagon's, or else this one."""
    if viewer.asked("number"):
        return viewer.link("/wagon", number=viewer.asked("number"))
    return viewer.link(page, date=viewer.asked("date"), **_kept(viewer))


def attention(run: ShownRun, lang: str) -> list[DataGrid]:
    late, wasted = run.cached(late_wagons), run.cached(wasted_runs)
    at_risk = run.cached(month_requests, lang).filter("at_risk")
    volumes = ("ordered", "loaded", "planned", "likely", "min_wagons")
    alerts = DataGrid("alerts", run.cached(needing_a_person), _ALERT, ("alert", "state"))
    return [
        _changes(run, lang),
        *([alerts] if "wagon_alerts" in run.plan.more else []),
        DataGrid("late", late, ("wagon_number", "station", "planned_date", "expected_date", "days_late")),
        DataGrid("at_risk", at_risk, ("request_id", "client", "origin", "destination", *volumes), ["client"]),
        *([DataGrid("wasted", wasted, (*_LANE, "wagon_type", "wagons", "waste"))] if wasted.height else []),
    ]


def _changes(run: ShownRun, lang: str) -> DataGrid:
    """Only commitments: the outlook changes every morning. By wagon where the fleet has numbers."""
    if run.table("wagon_changes").height:
        by_wagon = ("wagon_number", "old_order", "new_order", "change_cause")
        return DataGrid("changes", run.cached(_wagon_changes, lang), by_wagon, ["change_cause"])
    changes = run.table("changes").filter(pl.col("firm").fill_null(True)).rename({"cause": "change_cause"})
    columns = (*_LANE, "request_id", "wagon_type", "wagons_before", "wagons_after", "change_cause")
    return DataGrid("changes", named(run.plan, changes, "origin", "destination"), columns, ["change_cause"])


def _wagon_changes(plan: Plan, lang: str) -> pl.DataFrame:
    return wagon_changes(plan, plan.more["wagon_changes"].filter("firm"), lang)
