"""Turns a wagon location export into a fleet: where and when each wagon comes free."""

import re
from datetime import date

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.cells.dates import LATEST, readings
from railplan.reading.settings import Pace
from railplan.reading.table import Table
from railplan.reading.tables.directory import Directory
from railplan.reading.tables.fleet import tidy_numbers, warn_of_check_digits
from railplan.reading.tables.routes import routes_between
from railplan.reading.words import fold, meanings, pattern, quoted

_NUMBER, _STATE, _LOADED = pl.col("wagon_number"), pl.col("state"), pl.col("loaded")
_SEEN = pl.col("seen").dt.date()

# Each names the cause for which a wagon is left out.
_CAUSES = {
    "number": "its number is not 8 digits.",
    "repair": "it is under repair or out of service, with no date for its return.",
    "unseen": "the time of its last operation is not given.",
    "load": "nothing says whether it is loaded or empty.",
    "aimless": "it is loaded and has no destination.",
    "nowhere": "its station is not given.",
    "arrival": "its arrival cannot be worked out: there is no distance left, no due date and no route.",
}


def place_wagons(table: Table, directory: Directory, routes: pl.DataFrame | None, pace: Pace) -> None:
    """Replaces the table's rows by those of a fleet, with a warning for each wagon left out."""
    if not (table.has("load_state") or table.has("cargo_weight")):
        cause = "nothing tells loaded wagons from empty. Add load_state («Груж/порож») or cargo_weight («Вес груза»)."
        table.errors.append(Problem(cause, table.file))
    _read_loads(table)
    tidy_numbers(table)
    _keep_newest(table)
    wagons = table.frame.with_columns(
        here=directory.codes(table.frame["station"]), there=directory.codes(table.frame["destination"])
    )
    wagons = _with_route_days(wagons.with_columns(state=_state()), routes)
    is_here = _STATE.is_in(["standing empty", "under repair"])
    wagons = wagons.with_columns(
        place=pl.when(is_here).then("station").otherwise("destination"),
        free_at=pl.when(is_here).then("here").otherwise("there"),
        date=_free_date(pace, _report_day(table)),
    ).with_columns(cause=_cause())
    _warn_of_left_out(table, wagons.filter(pl.col("cause").is_not_null()), directory)
    kept = wagons.filter(pl.col("cause").is_null())
    table.frame = kept.select(
        "row", "date", "wagon_type", "wagon_number", station="free_at", wagons=pl.lit(1, pl.Int64)
    )
    warn_of_check_digits(table)
    counts = [f"{count:,} {state}" for state, count in kept["state"].value_counts().sort("state").iter_rows()]
    left_out = f"{wagons.height - kept.height:,} left out"
    table.source.notes.append(f"read as a wagon location export: {', '.join([*counts, left_out])}")


def _read_loads(table: Table) -> None:
    """The portal shows a load only as a weight, and leaves that blank or 0 for an empty wagon."""
    words = meanings("load_states") | {"1": "loaded", "0": "empty"}
    states = {text: words.get(fold(text)) for text in table.distinct("load_state")}
    table.translate("load_state", states, lambda text: f"{quoted(text)} is neither loaded nor empty.")
    weight = pl.col("cargo_weight")  # text, as it matters only whether it is 0, not how its thousands are spelt
    not_a_weight = ~weight.str.contains(r"^([-–—]$|\d)")
    table.error(not_a_weight, "cargo_weight", lambda row: f"{quoted(row['cargo_weight'])} is not a weight.")
    by_weight = weight.str.contains("[1-9]").fill_null(False) if table.has("cargo_weight") else pl.lit(None)
    table.frame = table.frame.with_columns(loaded=pl.coalesce(pl.col("load_state") == "loaded", by_weight))


def _keep_newest(table: Table) -> None:
    """Between rows of the same moment the content decides, so that row order does not."""
    ordered = table.frame.sort("seen", pl.exclude("seen", "row"), descending=True, nulls_last=True, maintain_order=True)
    ordered = ordered.with_columns(newest=pl.col("row").first().over(_NUMBER))
    is_older = (pl.col("row") != pl.col("newest")) & _NUMBER.is_not_null()
    older = ordered.filter(is_older).sort("row")
    table.warnings += table.problems(
        older, None, lambda row: f"wagon {row['wagon_number']} is repeated: its newest row, {row['newest']}, is used."
    )
    table.frame = ordered.filter(~is_older).sort("row")


def _state() -> pl.Expr:
    texts = [pl.col(name) for name in ("condition", "park", "operation")]
    broken = [text.str.contains(pattern("repair")) & ~text.str.contains(pattern("repaired")) for text in texts]
    goal = pl.col("destination")
    at_goal = (pl.col("here") == pl.col("there")) | (pl.col("station") == goal)
    return (
        pl.when(pl.any_horizontal(broken) | (pl.col("repair_end") > _SEEN))
        .then(pl.lit("under repair"))
        .when(_LOADED)
        .then(pl.when(at_goal).then(pl.lit("unloading")).otherwise(pl.lit("running loaded")))
        .when(goal.is_null() | goal.is_in(["-", "0"]) | at_goal)
        .then(pl.lit("standing empty"))
        .otherwise(pl.lit("running empty"))
    )


def _with_route_days(wagons: pl.DataFrame, routes: pl.DataFrame | None) -> pl.DataFrame:
    """A loaded wagon under way takes the days of an empty run, as `loaded_days` has loading and unloading in it."""
    if routes is None:
        return wagons.with_columns(route_days=pl.lit(None, pl.Int64))
    lanes = wagons.select(origin="here", destination="there")
    known = routes_between(routes.select("origin", "destination", "empty_days"), lanes)
    days = known.select(here="origin", there="destination", route_days="empty_days")
    return wagons.join(days, ["here", "there"], "left", maintain_order="left")


def _report_day(table: Table) -> date | None:
    """The portal puts the time of its report above the header."""
    stamps = re.findall(r"(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4})(?= \d\d?:\d\d)", table.source.title)
    days = {moment.date() for stamp in stamps for moment in readings(stamp).values()}
    if len(days) != 1:
        return None
    table.source.notes.append(f"report of {min(days)}")
    return min(days)


def _free_date(pace: Pace, report_day: date | None) -> pl.Expr:
    """A wagon that the report shows under way has not arrived before the day of the report."""

    def later(day: pl.Expr, days: pl.Expr | int) -> pl.Expr:
        return (day.cast(pl.Int64) + days).clip(upper_bound=(LATEST.date() - date(1970, 1, 1)).days).cast(pl.Date)

    def not_before(day: pl.Expr) -> pl.Expr:
        return pl.when(day.is_not_null()).then(pl.max_horizontal(day, _SEEN, pl.lit(report_day, pl.Date)))

    by_distance = later(_SEEN, (pl.col("km_left") / pace.km_per_day).ceil().cast(pl.Int64))
    arrival = not_before(pl.coalesce(by_distance, "due_date", later(_SEEN, pl.col("route_days"))))
    return (
        pl.when(_STATE == "under repair")
        .then(pl.when(pl.col("repair_end") >= _SEEN).then(not_before(pl.col("repair_end"))))
        .when(_STATE == "standing empty")
        .then(_SEEN)
        .when(_STATE == "unloading")
        .then(not_before(later(_SEEN, pace.unloading_days)))
        .when(_STATE == "running empty")
        .then(arrival)
        .otherwise(later(arrival, pace.unloading_days))
    )


def _cause() -> pl.Expr:
    no_date, no_place, repair = pl.col("date").is_null(), pl.col("place").is_null(), _STATE == "under repair"
    tests = {
        "number": ~_NUMBER.str.contains(r"^[0-9]{8}$").fill_null(False),
        "repair": repair & no_date,
        "unseen": _SEEN.is_null(),
        "load": _LOADED.is_null() & ~repair,
        "aimless": no_place & _LOADED & ~repair,
        "nowhere": no_place,
        "station": pl.col("free_at").is_null(),
        "arrival": no_date,
    }
    return pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in tests.items())


def _warn_of_left_out(table: Table, wagons: pl.DataFrame, directory: Directory) -> None:
    for row, number, cause, place in wagons.select("row", "wagon_number", "cause", "place").iter_rows():
        wagon = quoted(number or "") if cause == "number" else number
        why = directory.cause(place) if cause == "station" else _CAUSES[cause]
        table.warnings.append(Problem(f"wagon {wagon} is left out: {why}", table.file, row))
