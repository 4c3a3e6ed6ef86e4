"""Accounts for every row of an export: it becomes a wagon of the fleet, or a warning says why not."""

from datetime import date, timedelta

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import FLEET, LOCATIONS
from railplan.reading.clean.fleet import NUMBER, warn_of_check_digits
from railplan.reading.clean.pools import give_pools
from railplan.reading.clean.wagon_types import with_types
from railplan.reading.directory import Directory
from railplan.reading.export.cells import export_time, join_numbers, join_times
from railplan.reading.export.free_dates import with_dates
from railplan.reading.export.states import (
    AT_GOAL,
    ELSEWHERE,
    LOADED,
    NO_GOAL,
    STATE,
    progress,
    read_health,
    read_work,
    with_states,
)
from railplan.reading.settings import StatedSettings
from railplan.reading.table import Table
from railplan.reading.words import pattern, quoted

_NO_CODE = r"\s*\(0+\)$"
_STATIONS = {"here": "station", "there": "destination", "start": "origin"}


def without_blanks(table: Table) -> None:
    places = (pl.col(name).str.replace(_NO_CODE, "") for name in (*_STATIONS.values(), "return_station"))
    table.change(pl.when(~cell.str.contains(pattern("nothing"))).then(cell) for cell in places)


def read_wagons(table: Table, directory: Directory, given: StatedSettings) -> pl.DataFrame:
    """Leaves one row for each wagon, with its state. Returns as much of LOCATIONS as needs no routes."""
    without_blanks(table)
    join_numbers(table)
    start, horizon = (given.settings.start, given.settings.horizon) if given.settings else (date.today(), 0)
    join_times(table, start)
    table.change(reported=pl.lit(export_time(table, start + timedelta(horizon)), pl.Datetime("us")))
    table.change(**{name: directory.codes(table.frame[column]) for name, column in _STATIONS.items()})
    give_pools(table)
    read_work(table)
    read_health(table)
    table.frame = with_states(table.frame, table.has("cargo_weight"))
    _keep_newest(table)
    return _locations(table.frame.with_columns(left_out=pl.when(~pl.col("is_numbered")).then(pl.lit("number"))))


def place_wagons(
    table: Table, directory: Directory, routes: pl.DataFrame | None, given: StatedSettings
) -> pl.DataFrame:
    """Replaces the rows of `read_wagons` by a fleet's, with a warning for each wagon left out. Returns LOCATIONS."""
    wagons = with_dates(table.frame, routes, given.defaults).with_columns(
        place=pl.when(NO_GOAL).then("station").otherwise("destination"),
        free_at=pl.coalesce("there", pl.when(~ELSEWHERE).then("here")),
    )
    wagons = wagons.with_columns(left_out=_cause())
    kept, left_out = wagons.filter(pl.col("left_out").is_null()), wagons.drop_nulls("left_out")
    _warn_of_left_out(table, left_out, directory)
    _warn_of_guesses(table, kept)
    _note_counts(table, kept, left_out.height)
    table.frame = with_types(_as_fleet(kept), left_out.filter("is_numbered")["wagon_type"])
    warn_of_check_digits(table)
    _resolve_returns(table, directory)
    return _locations(wagons)


def _resolve_returns(table: Table, directory: Directory) -> None:
    """A wagon whose return station is unknown is planned without one."""
    cells = table.frame["return_station"]
    codes = directory.codes(cells)
    unknown = codes.is_null() & cells.is_not_null()
    directory.unknown.update(cells.filter(unknown))

    def cause(row: dict[str, str]) -> str:
        return say("pools.no_return_station", wagon=row["wagon_number"], cause=directory.cause(row["return_station"]))

    table.warn(unknown, "return_station", cause)
    table.change(codes)


def _keep_newest(table: Table) -> None:
    """Between rows of the same minute the content decides, so that row order does not."""
    content = pl.exclude("seen", "row")
    ordered = table.frame.sort("seen", progress().alias("progress"), content, descending=True, nulls_last=True)
    ordered = ordered.with_columns(newest=pl.col("row").first().over(NUMBER))
    is_older = (pl.col("row") != pl.col("newest")) & pl.col("is_numbered")
    older = ordered.filter(is_older).sort("row")
    table.warnings += table.problems(
        older, None, lambda row: say("export.repeated", wagon=row["wagon_number"], newest=row["newest"])
    )
    table.frame = ordered.filter(~is_older).sort("row")


def _cause() -> pl.Expr:
    no_date, is_broken = pl.col("date").is_null(), STATE.eq_missing("out_of_service")
    is_carried_off = STATE.is_in(["running", "standing"]) | (LOADED & STATE.is_in(["loading", "out_of_service"]))
    tests = {
        "number": ~pl.col("is_numbered"),
        "repair": is_broken & pl.col("repair_end").is_null(),
        "unseen": pl.col("seen").is_null(),
        "nowhere": pl.col("place").is_null(),
        "load": STATE.is_null(),
        "aimless": (is_carried_off & NO_GOAL) | ((STATE == "loading") & LOADED & AT_GOAL),
        "station": pl.col("free_at").is_null(),
        "arrival": no_date,
    }
    return pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in tests.items())


def _warn_of_left_out(table: Table, wagons: pl.DataFrame, directory: Directory) -> None:
    for row, number, cause, place in wagons.select("row", "wagon_number", "left_out", "place").iter_rows():
        if cause == "station":
            directory.unknown[place] += 1
        wagon = quoted(number or "") if cause == "number" else number
        why = directory.cause(place) if cause == "station" else say(f"export.why_{cause}")
        table.warnings.append(Problem(say("export.left_out", wagon=wagon, cause=why), table.file, row))


def _warn_of_guesses(table: Table, wagons: pl.DataFrame) -> None:
    guesses = {basis: pl.col("basis") == basis for basis in ("due_date", "route", "departure")}
    for name, is_guessed in (guesses | {"loading": (STATE == "free") & (pl.col("work") == "loading")}).items():
        if rows := wagons.filter(is_guessed)["row"].to_list():
            table.warnings.append(Problem(say(f"export.guess_{name}", count=len(rows)), table.file, rows[0]))


def _note_counts(table: Table, kept: pl.DataFrame, left_out: int) -> None:
    counts = [say(f"export.{name}", count=count) for name, count in sorted(kept["state"].value_counts().rows())]
    table.source.notes.append(say("export.counts", counts=counts or say("export.none"), left_out=left_out))


def _as_fleet(wagons: pl.DataFrame) -> pl.DataFrame:
    """A loaded wagon's last cargo will be the one in it, and its run will use up some of its mileage.

    The cargo before that one is passed on as `earlier_cargo`, since its dirt stays.
    """
    is_carrying = LOADED.fill_null(False)
    wagons = wagons.with_columns(
        station="free_at",
        passing=pl.lit(None, pl.String),  # whether a wagon can still be turned depends on the plan's day
        passing_date=pl.lit(None, pl.Date),
        wagons=pl.lit(1, pl.Int64),
        last_cargo=pl.when(is_carrying | pl.col("last_cargo").is_null()).then("cargo").otherwise("last_cargo"),
        earlier_cargo=pl.when(is_carrying).then("last_cargo"),
        condition=pl.when(~is_carrying | (pl.col("condition") != "clean")).then("condition"),
        mileage_km=pl.col("mileage_km") - pl.when(ELSEWHERE).then("km_left").fill_null(0),
    )
    return wagons.select("row", *FLEET.in_files().schema, "earlier_cargo")


def _locations(wagons: pl.DataFrame) -> pl.DataFrame:
    stations = {column: pl.coalesce(code, column) for code, column in _STATIONS.items()}
    wagons = wagons.with_columns(**stations, operation=pl.coalesce("operation", "operation_code"))
    return LOCATIONS.conform(wagons.with_columns(NUMBER.fill_null(""))).sort("wagon_number", maintain_order=True)
