"""Placing pins on the plan in force, and how each one stands."""

from dataclasses import dataclass

import polars as pl

from railplan.desk.bands import Band, band_of, bands_of
from railplan.desk.forms import PinForm
from railplan.desk.history import NoPlan, ShownRun
from railplan.desk.viewer import Viewer
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.model.tables.inputs import PINS
from railplan.planning.prices.wagons import estimate_pin
from railplan.reading.directory import Directory
from railplan.record.desk.pin_log import PinLog
from railplan.report.labels import named, request_titles
from railplan.report.tables import pin_causes

PIN_COLUMNS = (
    *("wagon_number", "action", "wagons", "wagon_type", "origin", "request_id", "station", "until"),
    *("standing", "pin_cost", "pin_cost_band", "who", "happened_at", "note", "remark"),
)


@dataclass(frozen=True)
class PlacedPin:
    """What it is likely to cost. The `estimate` is only for those who see rates."""

    pin_id: str
    estimate: float | None
    band: Band


def place_pin(viewer: Viewer, pin: PinForm) -> PlacedPin:
    """One that the plan could not keep is refused."""
    pin = pin.model_copy(update={"request_id": _request_named(viewer, pin.request_id)})
    run, today = _run_for(viewer, pin), viewer.desk.history.today()
    if run.last_day < today:
        raise NoPlan(say("desk_faults.no_plan_on", day=today))
    if pin.until and pin.until <= today:
        raise InputError(say("pins.date_passed", until=pin.until))
    row = pin.model_dump() | {end: station_of(run, getattr(pin, end)) for end in ("origin", "station")}
    estimate = estimate_pin(run.whole_plan(), {name: row.get(name) for name in PINS.schema})
    spent = set(run.table("pin_costs").filter(status="done")["pin_id"])
    pin_id = PinLog(viewer.workspace).place(row | {"month": run.month}, viewer.user.name, spent, viewer.once())
    return PlacedPin(pin_id, estimate if viewer.may("rates") else None, band_of(run, estimate))


def requests_to_pick(viewer: Viewer) -> dict[str, str]:
    """The id of each request of the open months, by what the page calls it."""
    ids = pl.concat(run.plan.case.requests["request_id"] for run in open_months(viewer))
    titles = request_titles(ids, viewer.lang)
    return {titles.get(one, one): one for one in ids.sort()}


def _request_named(viewer: Viewer, typed: str | None) -> str | None:
    return typed and requests_to_pick(viewer).get(typed, typed)


def _run_for(viewer: Viewer, pin: PinForm) -> ShownRun:
    """The month that it names, or else the first that has its request and its wagon."""
    if pin.month:
        return viewer.desk.history.on(pin.month)

    def has_them(run: ShownRun) -> bool:
        named = (
            (pin.request_id, run.plan.case.requests["request_id"]),
            (pin.wagon_number, run.plan.case.fleet["wagon_number"]),
        )
        return all(name is None or name in known for name, known in named)

    return next(filter(has_them, open_months(viewer)), viewer.run())


def open_months(viewer: Viewer) -> list[ShownRun]:
    """The run that the address names, or else the one in force and those of the months planned ahead."""
    run = viewer.run()
    return [run] if viewer.asked("run") else [run, *viewer.desk.history.ahead(run)]


def station_of(run: ShownRun, typed: str | None) -> str | None:
    if typed is None:
        return None
    directory = Directory(run.plan.case.stations)
    if len(found := directory.candidates(typed)) != 1:
        raise InputError(directory.cause(typed))
    return min(found)


def pins_of(viewer: Viewer, run: ShownRun) -> pl.DataFrame:
    """The month's standing pins and the run's own, newest first. `standing` says what the run makes of each.

    A pin that the run does not know yet is `awaiting` a replan, and so is one that was `lifted` after it was made.
    """
    log, planned = PinLog(viewer.workspace), run.plan.case.pins
    standing = log.standing(run.month).with_columns(may_lift=True)
    others = planned.join(standing, on="pin_id", how="anti").with_columns(lifted=pl.col("pin_id").is_in(log.ids()))
    outcome = run.table("pin_costs").select("pin_id", "status", pin_cost="cost")
    if not viewer.may("rates"):
        outcome = outcome.with_columns(pin_cost_band=bands_of(run, pl.col("pin_cost")))
    pins = pl.concat([standing.reverse(), others], how="diagonal").join(
        outcome, "pin_id", "left", maintain_order="left"
    )
    status = pl.when("lifted").then(pl.lit("lifted")).otherwise(pl.col("status").fill_null("awaiting"))
    causes = pin_causes(run.plan, viewer.lang)
    remark = pl.col("pin_id").replace_strict(causes, default=None, return_dtype=pl.String)
    return named(run.plan, pins.with_columns(standing=status, remark=remark), "origin", "station")


def count_unplanned(pins: pl.DataFrame) -> int:
    """Of `pins_of`, those that were placed or lifted since the run was made."""
    return int(pins["standing"].is_in(["awaiting", "lifted"]).sum())


def open_pins(viewer: Viewer, **where: str) -> tuple[pl.DataFrame, dict[ShownRun, int]]:
    """The pins of the open months, each once, and how many each month's run does not know to be placed or lifted."""
    pins = {
        run: pins_of(viewer, run).filter(True, **where).with_columns(month=run.month) for run in open_months(viewer)
    }
    unplanned = {run: count_unplanned(rows) for run, rows in pins.items()}
    both = pl.concat(pins.values(), how="diagonal_relaxed")
    return both.filter(pl.col("pin_id").is_first_distinct() | pl.col("may_lift").is_null()), unplanned
