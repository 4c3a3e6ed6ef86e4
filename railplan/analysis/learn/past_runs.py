"""The runs to learn from, in one form: out of the `trips` view, or out of a file of past trips."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from railplan.analysis.learn.times import FEWEST_TRIPS
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import EXPORT
from railplan.model.tables.inputs.columns import (
    DESTINATION,
    ORIGIN,
    WAGON_NUMBER,
    WAGONS,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.spec import Spelling, TableSpec
from railplan.reading.clean.declared import read_choices
from railplan.reading.directory import Directory
from railplan.reading.table import Table, read_table
from railplan.record.done import LONGEST_GAP

PAST_TRIPS = TableSpec(
    "trips",
    (
        needed(
            "kind",
            "text",
            "Груж/порож; вид рейса; тип рейса; состояние; load state",
            choices=EXPORT["load_state"].choices,
        ),
        ORIGIN,
        DESTINATION,
        needed(
            "departed", "moment", "Дата отправления; отправлен; depart_date; departure date; left_date", beside="время"
        ),
        needed("arrived", "moment", "Дата прибытия; прибыл; arrive_date; arrival date", beside="время", blanks=True),
        optional("began", "moment", "Дата подачи; подача под погрузку; начало погрузки; placed", beside="время"),
        optional("ended", "moment", "Дата выгрузки; окончание выгрузки; unloaded; released", beside="время"),
        maybe(WAGONS),
        maybe(WAGON_NUMBER),
    ),
    limits.ROWS,
    harmless=each("груз; клиент; накладная; тип вагона; расстояние; вес; заявка; сумма; period; amount"),
)
_MOST_TRIPS = 5_000_000
RECENT_DAYS = 120  # that plans learn from
_LOADED = pl.col("kind") == "loaded"


@dataclass(frozen=True, eq=False)
class PastRuns:
    """Each row of `runs` has `kind`, `origin` and `destination`, and in days:

    - `days`, from the start until the wagon was free or, where `ended` is false, until it was last seen;
    - `watched`, from the start until the records end, on the day `records_end`;
    - `loading` and `unloading`, the parts of a loaded run spent at its two ends, where they are known.
    """

    runs: pl.DataFrame
    warnings: list[Problem]


def from_trips(trips: pl.DataFrame, extra_days: float | None) -> PastRuns:
    """Trips that the first export found under way are left out: a long trip is likelier to be caught so.

    So is a redirect, which starts in mid-run. The run that it cut short counts as one that has not ended.
    """
    whole = trips.filter("seen_from_start", pl.col("kind") != "redirect").drop_nulls(["origin", "began"])
    sharp = whole.filter(pl.col("gap_days") <= LONGEST_GAP)
    blurred = whole.height - sharp.height
    warnings = [Problem(say("learn.blurred", count=blurred, days=LONGEST_GAP))] if blurred else []
    unseen = _days_loading_unseen(sharp) if extra_days is None else extra_days
    extra = pl.when(pl.col("wagon_number").is_not_null()).then(unseen).otherwise(0.0)  # an archive has its own in it
    return PastRuns(
        _runs(sharp.with_columns(records_end=pl.lit(trips["last_reported"].max(), pl.Datetime("us"))), extra), warnings
    )


def _days_loading_unseen(trips: pl.DataFrame) -> float:
    """A wagon that is being loaded shows as empty, and so does one that waits for work.

    The quickest quarter of the wagons are taken to have waited for nothing, so their stay is that of loading.
    """
    stays = trips.filter(_LOADED).select(_days("free_since", "began")).to_series().drop_nulls().sort()
    return max(float(stays[len(stays) // 4]), 0.0) if len(stays) >= FEWEST_TRIPS else 0.0


def as_on_monday(runs: pl.DataFrame) -> pl.DataFrame:
    """The runs of the weeks before this one, as they stood when it began. What is fitted to them holds for a week."""
    watched = pl.col("watched") - (pl.col("records_end").dt.weekday() - 1)
    runs = runs.filter(watched >= 1).with_columns(
        days=pl.min_horizontal("days", watched), ended=pl.col("ended") & (pl.col("days") <= watched), watched=watched
    )
    return runs.filter(pl.col("watched").round().rank("dense") <= RECENT_DAYS - 7)


def recent(trips: pl.DataFrame) -> pl.DataFrame:
    """Those of the latest days on which any began. A gap in the records does not count, so an old archive serves."""
    day = pl.when("seen_from_start").then(pl.col("began").dt.date())
    first = trips.select(day.drop_nulls().unique().top_k(RECENT_DAYS).min()).item()
    return trips.filter(day >= pl.lit(first, pl.Date))


def from_file(
    path: Path, stations: pl.DataFrame, spelling: Spelling, as_of: date | None, extra_days: float | None
) -> PastRuns:
    """A trip with no end is under way on `as_of`, or else on the file's last date. Raises `InputError`."""
    table = read_table(path, PAST_TRIPS, spelling)
    _check(table)
    if table.errors:
        raise InputError(table.errors)
    directory, frame = Directory(stations, spelling), table.frame
    moments = pl.concat([frame[name] for name in ("departed", "arrived", "began", "ended")])
    last = pl.lit(as_of or moments.max()).cast(pl.Datetime("us"))
    ended = pl.when(_LOADED & pl.lit(bool(frame["ended"].count()))).then("ended").otherwise("arrived")
    trips = frame.with_columns(
        *(directory.codes(frame[end]) for end in ("origin", "destination")),
        began=pl.coalesce(pl.when(_LOADED).then("began"), "departed"),
        ended=ended,
        last_reported=last,
        records_end=last,
    )
    each_wagon = np.repeat(np.arange(frame.height), frame["wagons"].fill_null(1))
    runs = _runs(trips[each_wagon], extra_days or 0.0)
    unknown = [part for part, column in (("loading", "began"), ("unloading", "ended")) if not frame[column].count()]
    if unknown and extra_days is None and frame.filter(_LOADED).height:
        table.warnings.append(Problem(say("learn.no_terminal_days"), table.file))
    return PastRuns(runs.with_columns(pl.lit(None, pl.Float64).alias(part) for part in unknown), table.warnings)


def _check(table: Table) -> None:
    if table.has("kind"):
        read_choices(table, PAST_TRIPS["kind"])
    for earlier, later in (("began", "departed"), ("departed", "arrived"), ("arrived", "ended")):
        table.error(
            _days(earlier, later) < 0, later, say("learn.backwards", earlier=table.source.headers.get(earlier, ""))
        )
    if (wagons := table.frame["wagons"].fill_null(1).sum()) > _MOST_TRIPS:
        table.errors.append(Problem(say("learn.too_many", count=wagons, limit=_MOST_TRIPS), table.file))


def _days(first: str, last: str | pl.Expr) -> pl.Expr:
    end = pl.col(last) if isinstance(last, str) else last
    return (end.dt.date() - pl.col(first).dt.date()).dt.total_days().cast(pl.Float64)


def _runs(trips: pl.DataFrame, extra_days: float | pl.Expr) -> pl.DataFrame:
    """`extra_days` are those of a loaded run that its dates do not show."""
    extra = pl.when(_LOADED).then(extra_days).otherwise(0.0)
    is_over = pl.col("ended").is_not_null()
    days = _days("began", pl.coalesce("ended", "last_reported")) + extra
    return trips.select(
        "kind",
        "origin",
        "destination",
        days=pl.max_horizontal(days, is_over.cast(pl.Float64)),  # a run takes at least a day
        ended=is_over,
        watched=_days("began", "records_end") + extra,
        records_end=pl.col("records_end").dt.date(),
        loading=pl.when(_LOADED).then(_days("began", "departed") + extra),
        unloading=pl.when(_LOADED).then(_days("arrived", "ended")),
    )
