"""Placing pins on the plan in force, and how each one stands."""

import polars as pl

from railplan.desk.forms import PinForm
from railplan.desk.history import ShownRun
from railplan.desk.viewer import Viewer
from railplan.model.problems import InputError
from railplan.model.tables.inputs import PINS
from railplan.planning.pins.estimates import estimate_pin
from railplan.reading.directory import Directory
from railplan.record.desk.pin_log import PinLog
from railplan.report.labels import named
from railplan.report.tables import pin_causes

PIN_COLUMNS = (
    *("wagon_number", "action", "wagons", "wagon_type", "origin", "request_id", "station", "until"),
    *("standing", "pin_cost", "who", "happened_at", "note", "remark"),
)


def place_pin(viewer: Viewer, run: ShownRun, pin: PinForm) -> tuple[str, float]:
    """The new pin's id and what it is likely to cost. One that the plan could not keep is refused."""
    row = pin.model_dump() | {end: _station(run, getattr(pin, end)) for end in ("origin", "station")}
    estimate = estimate_pin(run.whole_plan(), {name: row.get(name) for name in PINS.schema})
    spent = set(run.table("pin_costs").filter(status="done")["pin_id"])
    return PinLog(viewer.workspace).place(row | {"month": run.month}, viewer.user.name, spent), estimate


def _station(run: ShownRun, typed: str | None) -> str | None:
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
    pins = pl.concat([standing.reverse(), others], how="diagonal").join(
        outcome, "pin_id", "left", maintain_order="left"
    )
    status = pl.when("lifted").then(pl.lit("lifted")).otherwise(pl.col("status").fill_null("awaiting"))
    causes = pin_causes(run.plan, viewer.lang)
    remark = pl.col("pin_id").replace_strict(causes, default=None, return_dtype=pl.String)
    return named(run.plan, pins.with_columns(standing=status, remark=remark), "origin", "station")


def unplanned(pins: pl.DataFrame) -> int:
    """How many of these have been placed or lifted since the run was made."""
    return int(pins["standing"].is_in(["awaiting", "lifted"]).sum())
