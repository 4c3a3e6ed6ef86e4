"""Accounts for every row of an export: it becomes a wagon of the fleet, or a warning says why not."""

import re
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.cells.dates import readings
from railplan.reading.clean.wagon_numbers import NUMBER, standard, warn_of_check_digits
from railplan.reading.clean.wagon_types import with_types
from railplan.reading.directory import Directory
from railplan.reading.export.arrivals import SEEN, STATE, with_dates
from railplan.reading.export.states import read_states, state
from railplan.reading.settings import Defaults
from railplan.reading.table import Table
from railplan.reading.words import quoted
from railplan.tables.inputs import FLEET, OBSERVATIONS
from railplan.text.catalogue import say

_STATIONS = {"here": "station", "there": "destination", "start": "origin"}
_STAMP = r"(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4})(?:[ T]\d\d?:\d\d)"
_MISTYPED = 0.01  # the share of operations whose date may be wrong, and so does not date the export


@dataclass(frozen=True, eq=False)
class Export:
    """What an export tells besides the fleet."""

    observations: pl.DataFrame
    seen: date | None  # the day that it speaks for
    left_out: int


def place_wagons(table: Table, directory: Directory, routes: pl.DataFrame | None, defaults: Defaults) -> Export:
    """Replaces the table's rows by those of a fleet, with a warning for each wagon left out."""
    table.change(pl.when(~pl.col(name).is_in(["-", "–", "—", "0"])).then(name) for name in _STATIONS.values())
    table.change(is_numbered=standard(NUMBER).is_not_null(), wagon_number=pl.coalesce(standard(NUMBER), NUMBER))
    _keep_newest(table)
    read_states(table)
    reported = _report_time(table)
    codes = {name: directory.codes(table.frame[column]) for name, column in _STATIONS.items()}
    here = pl.coalesce("here", pl.when(pl.col("km_left") == 0).then("there"))  # whatever the export calls the place
    wagons = table.frame.with_columns(**codes).with_columns(here=here).with_columns(state=state())
    is_here = STATE.is_in(["standing_empty", "under_repair", "loading", "unloading"])
    wagons = with_dates(wagons, routes, defaults, reported.date() if reported else None).with_columns(
        place=pl.when(is_here).then(pl.coalesce("station", "destination")).otherwise("destination"),
        free_at=pl.when(is_here & pl.col("station").is_not_null()).then("here").otherwise("there"),
    )
    wagons = wagons.with_columns(cause=_cause())
    kept, left_out = wagons.filter(pl.col("cause").is_null()), wagons.drop_nulls("cause")
    _warn_of_left_out(table, left_out, directory)
    _warn_of_guesses(table, kept)
    _note_counts(table, kept, left_out.height)
    table.frame = with_types(_as_fleet(kept), left_out.filter("is_numbered")["wagon_type"])
    warn_of_check_digits(table)
    seen = reported.date() if reported else _newest_day(wagons["seen"])
    return Export(_observations(wagons, reported), seen, left_out.height)


def _keep_newest(table: Table) -> None:
    """Between rows of the same moment the content decides, so that row order does not."""
    ordered = table.frame.sort("seen", pl.exclude("seen", "row"), descending=True, nulls_last=True, maintain_order=True)
    ordered = ordered.with_columns(newest=pl.col("row").first().over(NUMBER))
    is_older = (pl.col("row") != pl.col("newest")) & pl.col("is_numbered")
    older = ordered.filter(is_older).sort("row")
    table.warnings += table.problems(
        older, None, lambda row: say("export.repeated", wagon=row["wagon_number"], newest=row["newest"])
    )
    table.frame = ordered.filter(~is_older).sort("row")


def _report_time(table: Table) -> datetime | None:
    """The portal puts the time of its report above the header."""
    moments = {moment for stamp in re.findall(_STAMP, table.source.title) for moment in readings(stamp).values()}
    if len({moment.date() for moment in moments}) != 1:
        return None
    table.source.notes.append(say("export.reported", day=max(moments).date()))
    return max(moments)


def _newest_day(moments: pl.Series) -> date | None:
    days = moments.drop_nulls().dt.date().sort(descending=True)
    return days[int(len(days) * _MISTYPED)] if len(days) else None


def _cause() -> pl.Expr:
    no_date, no_place, repair = pl.col("date").is_null(), pl.col("place").is_null(), STATE == "under_repair"
    tests = {
        "number": ~pl.col("is_numbered"),
        "repair": repair & no_date,
        "unseen": SEEN.is_null(),
        "load": pl.col("loaded").is_null() & ~repair,
        "aimless": no_place & (STATE == "running_loaded"),
        "nowhere": no_place,
        "station": pl.col("free_at").is_null(),
        "arrival": no_date,
    }
    return pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in tests.items())


def _warn_of_left_out(table: Table, wagons: pl.DataFrame, directory: Directory) -> None:
    for row, number, cause, place in wagons.select("row", "wagon_number", "cause", "place").iter_rows():
        if cause == "station":
            directory.unknown[place] += 1
        wagon = quoted(number or "") if cause == "number" else number
        why = directory.cause(place) if cause == "station" else say(f"export.why_{cause}")
        table.warnings.append(Problem(say("export.left_out", wagon=wagon, cause=why), table.file, row))


def _warn_of_guesses(table: Table, wagons: pl.DataFrame) -> None:
    guesses = {basis: pl.col("basis") == basis for basis in ("due_date", "route", "departure")}
    for name, is_guessed in (guesses | {"loading": STATE == "loading"}).items():
        if rows := wagons.filter(is_guessed)["row"].to_list():
            table.warnings.append(Problem(say(f"export.guess_{name}", count=len(rows)), table.file, rows[0]))


def _note_counts(table: Table, kept: pl.DataFrame, left_out: int) -> None:
    counts = [say(f"export.{name}", count=count) for name, count in sorted(kept["state"].value_counts().rows())]
    table.source.notes.append(say("export.counts", counts=counts or say("export.none"), left_out=left_out))


def _as_fleet(wagons: pl.DataFrame) -> pl.DataFrame:
    """A loaded wagon's last cargo will be the one in it, and its run will use up some of its mileage."""
    is_carrying = STATE.is_in(["running_loaded", "unloading"])
    wagons = wagons.with_columns(
        station="free_at",
        wagons=pl.lit(1, pl.Int64),
        last_cargo=pl.when(is_carrying | pl.col("last_cargo").is_null()).then("cargo").otherwise("last_cargo"),
        condition=pl.when(~is_carrying | (pl.col("condition") != "clean")).then("condition"),
        mileage_km=pl.col("mileage_km") - pl.col("km_left").fill_null(0),
    )
    return wagons.select("row", *FLEET.in_files().schema)


def _observations(wagons: pl.DataFrame, reported: datetime | None) -> pl.DataFrame:
    stations = (pl.coalesce(code, column).alias(column) for code, column in _STATIONS.items())
    loaded = pl.col("loaded") | (STATE == "running_loaded")  # a wagon that is being loaded may have no weight yet
    wagons = wagons.with_columns(
        *stations, loaded=loaded, repair="broken", reported=pl.lit(reported, pl.Datetime("us"))
    )
    return OBSERVATIONS.conform(wagons.filter("is_numbered"))
